//! The protocols behind the functions of one value. The catalogue in `function` names them.

pub(crate) mod activation;
pub(crate) mod exponential;
pub(crate) mod logarithm;
pub(crate) mod ramp;
mod reciprocal_and_roots;
pub(crate) mod sine;
pub(crate) mod smooth;
