//! Why a model is refused. No message repeats a weight.

use std::io;

/// The result of reading or lowering a model.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a model could not be read, or turned into a graph.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model's file could not be read.
    #[error("cannot be read: {0}")]
    Io(#[from] io::Error),
    /// The file is cut short, cyclic, or otherwise not a valid model.
    #[error("not a valid ONNX model: {0}; copy or export it again")]
    Malformed(String),
    /// The model is valid, but has something that cannot run here.
    #[error("{0}")]
    Unsupported(String),
    /// The model is larger than a stated limit.
    #[error("the model has more than the limit of {0} {1}")]
    Limit(usize, &'static str),
    /// A tensor of weights is missing, damaged or of no use.
    #[error("{0}")]
    Weights(String),
    /// A node cannot work with what it is given.
    #[error("{0}")]
    Node(String),
    /// The names or shapes in a [`Query`](crate::Query) do not fit the model.
    #[error("{0}")]
    Query(String),
    /// An input, which is declared with these axes, is given no shape.
    #[error("the shape of the input {0:?} is open, {1}: give it one")]
    OpenShape(String, String),
}

impl From<prost::DecodeError> for Error {
    fn from(error: prost::DecodeError) -> Self {
        Self::Malformed(format!("it is cut short or damaged ({error})"))
    }
}
