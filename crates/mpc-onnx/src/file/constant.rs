//! Tensors whose values are in the file.

use mpc_graph::{Array, Kind};

use super::external::Folder;
use super::proto;
use super::storage::Storage;
use crate::limits;

/// A weight, or the value of an attribute.
#[derive(Clone, Debug)]
pub struct Constant {
    pub array: Array,
    pub kind: Kind,
}

impl Constant {
    pub fn new(shape: &[usize], values: Vec<f64>, kind: Kind) -> Result<Self, String> {
        if values.iter().any(|value| value.is_nan()) {
            return Err("it holds NaN: train or export the model again".into());
        }
        Ok(Self { array: Array::new(shape, values).map_err(|error| error.to_string())?, kind })
    }
}

/// Reads the tensors of one model.
pub struct Decoder {
    /// Where the model's other files are, if it came from one.
    folder: Option<Folder>,
    /// Many tensors can point to the same bytes of a file, so its size is no bound on this.
    weights: usize,
}

impl Decoder {
    pub fn new(folder: Option<Folder>) -> Self {
        Self { folder, weights: 0 }
    }

    pub fn decode(&mut self, tensor: &proto::Tensor) -> Result<Constant, String> {
        let storage = Storage::from_code(tensor.element.into())?;
        let shape = limits::shape(&tensor.dims)?;
        let len: usize = shape.iter().product();
        self.weights = self.weights.saturating_add(len);
        limits::check(self.weights, limits::WEIGHTS, "weights")
            .map_err(|error| error.to_string())?;
        let values = match &tensor.raw {
            _ if storage == Storage::Text => positions(tensor.texts.len()),
            _ if tensor.location == 1 => {
                let folder = self.folder.as_ref();
                let folder = folder.ok_or("it lies in another file: open the model by its path")?;
                unpack(&folder.read(&tensor.external, len * storage.bytes())?, storage)
            }
            Some(raw) if raw.len() == len * storage.bytes() => unpack(raw, storage),
            _ => listed(tensor, storage),
        };
        if values.len() != len {
            return Err(format!("its values do not fill its shape, {shape:?}: export it again"));
        }
        Constant::new(&shape, values, storage.kind())
    }
}

/// What stands for a list of `len` texts.
pub fn positions(len: usize) -> Vec<f64> {
    (0..len).map(|position| position as f64).collect()
}

fn unpack(bytes: &[u8], storage: Storage) -> Vec<f64> {
    if storage == Storage::Float32 {
        // Nearly all weights are these, and this loop is vectorised.
        return bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect();
    }
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
    bytes.chunks_exact(storage.bytes()).map(|bytes| storage.decode(word(bytes))).collect()
}

fn listed(tensor: &proto::Tensor, storage: Storage) -> Vec<f64> {
    match storage {
        Storage::Float32 => tensor.floats.iter().map(|&value| value.into()).collect(),
        Storage::Float64 => tensor.doubles.clone(),
        Storage::Signed(8) => tensor.int64s.iter().map(|&value| value as f64).collect(),
        Storage::Unsigned(4 | 8) => tensor.uint64s.iter().map(|&value| value as f64).collect(),
        _ => tensor.int32s.iter().map(|&word| storage.decode(word as u64)).collect(),
    }
}
