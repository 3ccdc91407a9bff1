//! Tables of numbers, as delimited text or NumPy arrays.
//!
//! A [`Reader`] hands each number to a [`Sink`](number::Sink): an [`Encoder`], which makes it fixed
//! point, or an [`Array`] of doubles. A [`Writer`] takes results the other way.

mod array;
mod dialect;
mod element;
mod encoder;
mod intake;
mod npy;
mod number;
mod options;
mod pick;
mod reader;
#[cfg(test)]
mod tests;
mod text;
mod writer;

pub use self::array::Array;
pub use self::element::Element;
pub use self::encoder::{Encoder, Masks};
pub use self::options::Options;
pub use self::reader::Reader;
pub use self::writer::{Destination, Writer};
