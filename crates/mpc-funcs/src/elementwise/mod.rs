//! The protocols behind the functions of one value. The catalogue in `function` names them.

pub(crate) mod activation;
pub(crate) mod arc;
pub(crate) mod exponential;
pub(crate) mod hard;
pub(crate) mod logarithm;
pub(crate) mod pow;
pub(crate) mod ramp;
pub(crate) mod sine;
pub(crate) mod smooth;
pub(crate) mod square;
pub(crate) mod step;
