//! Reals in fixed point: known to one party, or shared. Nothing here approximates or rounds.

mod fixed;
mod format;
mod history;
mod local;
mod private;
mod reveal;

pub use self::fixed::Fixed;
pub use self::format::Format;
pub(crate) use self::format::raw_range;
pub use self::private::Private;
