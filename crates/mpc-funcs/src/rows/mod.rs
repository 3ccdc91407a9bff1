//! Functions of whole rows.

mod conjunction;
mod exponential_sum;
pub(crate) mod layer_norm;
pub(crate) mod mask;
pub(crate) mod maximum;
pub(crate) mod mean;
mod paper_softmax;
pub(crate) mod softmax;
