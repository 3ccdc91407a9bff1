//! Where each number of a product goes, and at what cost. All of it follows from public shapes and
//! bounds, by integers and correctly rounded doubles, so both parties find the same. Its tuning
//! constants are thus part of the wire format.

mod key_kind;
mod noise;
mod pass;
mod plan;
mod shape;
mod tiling;
mod window;

pub use self::key_kind::KeyKind;
pub use self::noise::GUARD_BITS;
pub use self::pass::Pass;
pub(crate) use self::pass::Reader;
pub use self::plan::Plan;
pub use self::shape::Shape;
pub(crate) use self::tiling::Lines;
pub use self::window::Window;
