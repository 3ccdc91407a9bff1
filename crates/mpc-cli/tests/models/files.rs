//! The models and inputs that the tests share.

use crate::desk::{Desk, numbers};
use crate::sketch::{self, FLOAT, Sketch, raw};

pub const LINEAR: &str = "linear.onnx --range -8..8";

/// What `linear.onnx` gives as `y` for `x.csv`.
pub const Y: [f64; 4] = [0.0, 2.275, 2.125, 0.0];

pub const TEXT: &str = "--input ids=ids.csv --input keep=keep.csv";

/// A desk with `linear.onnx`, whose outputs are `y` and its argmax, `encoder.onnx`, and their inputs.
pub fn desk() -> Desk {
    let desk = Desk::new();
    let linear = Sketch::new(13).input("x", FLOAT, "batch 3");
    let linear = linear.floats("w", &[3, 2], &[0.5, 0.3, -1.25, 0.7, 0.125, 0.225]);
    let linear =
        linear.nodes("s = Gemm x w [0.25,-0.1]; y = Relu s; best = ArgMax s axis=1 keepdims=0");
    desk.write("linear.onnx", linear.file("y best"));
    desk.write("x.csv", "1,2,3\n0.5,-1.5,-2\n");
    desk.write("encoder.onnx", sketch::encoder(1));
    desk.write("ids.csv", "3,19,7,0\n");
    desk.write("keep.csv", "1,1,1,0\n");
    desk
}

/// A NumPy file of a type that [`raw`] writes, with the `description` that NumPy has for it.
pub fn npy(description: &str, element: u64, shape: &str, values: &[f64]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{description}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    let len = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &len[..], header.as_bytes(), &raw(element, values)].concat()
}

#[track_caller]
pub fn assert_table(table: &str, expected: &[f64]) {
    let found = numbers(table);
    let near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.004);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// The number that stands before `unit` in `text`.
pub fn figure(text: &str, unit: &str) -> f64 {
    let (before, _) = text.rsplit_once(unit).expect(text);
    before.split_whitespace().last().unwrap().parse().unwrap()
}
