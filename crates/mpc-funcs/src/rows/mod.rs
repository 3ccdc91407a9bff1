//! Functions of whole rows.

pub(crate) mod layer_norm;
pub(crate) mod maximum;
pub(crate) mod mean;
pub(crate) mod softmax;
