//! The sample inputs of `--calibrate`.

use std::collections::BTreeMap;

use mpc_onnx::graph::{Array, Inputs};
use mpc_onnx::{Dimension, Port};

use super::assignment::{self, Assignment};
use super::tensor_file::TensorFile;
use crate::failure::{Failure, Result};

/// For each input, its samples along the first axis.
pub struct Samples(BTreeMap<String, Array>);

impl Samples {
    pub fn new(files: &[Assignment<TensorFile>], ports: &[Port]) -> Result<Self> {
        let ports = assignment::ports(files, ports, "--calibrate")?;
        let mut samples: BTreeMap<String, Array> = BTreeMap::new();
        for (file, port) in files.iter().zip(ports) {
            let stack = stack(&file.value, port)?;
            if samples.values().any(|other| other.shape()[0] != stack.shape()[0]) {
                return Err(file.value.refusal(port, "has not as many samples as the others"));
            }
            samples.insert(port.name.clone(), stack);
        }
        Ok(Self(samples))
    }

    /// The shape of `port` for one sample, or for its fixed batch.
    pub fn shape(&self, port: &Port) -> Option<Vec<usize>> {
        Some(batch_shape(self.0.get(&port.name)?.shape(), port))
    }

    /// All samples, in batches of the shapes that `shape_of` gives for the inputs' names.
    pub fn batches(&self, shape_of: impl Fn(&str) -> Vec<usize>) -> Result<Vec<Inputs>> {
        let mut count = 0;
        for (name, stack) in &self.0 {
            let (shape, sample) = (shape_of(name), &stack.shape()[1..]);
            let (batch, rest) = shape.split_first().unwrap_or((&1, &[]));
            if rest != sample {
                return Err(Failure::Input(format!(
                    "the input {name:?} was calibrated on the shape {sample:?} after its first axis"
                )));
            }
            count = count.max(stack.shape()[0].div_ceil(*batch));
        }
        let batch = |index| {
            let part = |(name, stack): (&String, _)| {
                Ok((name.clone(), cut(stack, index, &shape_of(name))?))
            };
            self.0.iter().map(part).collect()
        };
        (0..count).map(batch).collect()
    }
}

/// A file's samples with the rank of `port`. An axis of batches before that of samples is merged.
fn stack(file: &TensorFile, port: &Port) -> Result<Array> {
    let mut stacked = port.dimensions.clone();
    if let Some(dimensions) = &mut stacked {
        dimensions.splice(..dimensions.len().min(1), [Dimension::Free(String::new())]);
    }
    let mut shape = file.shape(port, stacked.as_deref())?;
    if stacked.is_some_and(|dimensions| dimensions.len() + 1 == shape.len()) {
        shape[1] *= shape[0];
        shape.remove(0);
    }
    if shape.is_empty() || shape.contains(&0) || !port.admits(&batch_shape(&shape, port)) {
        return Err(file.misshapen(port));
    }
    if file.array.values().iter().any(|value| value.is_infinite()) {
        return Err(file.refusal(port, "has a sample that is not finite"));
    }
    file.with_shape(&shape)
}

fn batch_shape(stack: &[usize], port: &Port) -> Vec<usize> {
    let batch = match port.dimensions.as_deref() {
        Some([]) => &[][..],
        Some([Dimension::Fixed(len), ..]) => &[*len],
        _ => &[1],
    };
    [batch, &stack[1..]].concat()
}

/// The batch with this `index`. The last is filled up from the first samples.
fn cut(stack: &Array, index: usize, shape: &[usize]) -> Result<Array> {
    let (values, len): (_, usize) = (stack.values(), shape.iter().product());
    let batch = (index * len..(index + 1) * len).map(|at| values[at % values.len()]);
    Ok(Array::new(shape, batch.collect())?)
}

#[test]
fn every_sample_is_in_a_batch() {
    let stack = Array::new(&[3, 2], vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
    let samples = Samples(BTreeMap::from([("x".into(), stack)]));
    let batches = samples.batches(|_| vec![2, 2]).unwrap();
    let values: Vec<_> = batches.iter().map(|batch| batch["x"].values()).collect();
    assert_eq!(values, [[1.0, 2.0, 3.0, 4.0], [5.0, 6.0, 1.0, 2.0]]);
    assert!(samples.batches(|_| vec![2, 3]).is_err());
}
