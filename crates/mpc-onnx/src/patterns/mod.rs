//! Functions that exporters spell out in several nodes. Step by step, their ranges could not be
//! proved, and they would cost more. Each is looked for from its last node backwards. The nodes
//! before it have been lowered by then, and the planner drops those that nothing else reads.

mod gate;
mod mask;
mod norm;

pub use self::gate::{gated, logistic, swish};
pub use self::mask::{masked_mean, note_mask};
pub use self::norm::{Norm, norm, unit};
