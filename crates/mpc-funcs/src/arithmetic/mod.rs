//! Products, quotients, order and changes of scale.

pub(crate) mod divide;
pub(crate) mod floor;
pub(crate) mod multiply;
pub(crate) mod order;
pub(crate) mod scale;
pub(crate) mod signs;
