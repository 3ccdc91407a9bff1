// What the frozen programs share. They are compiled and never run.

trait Is<T> {}

impl<T> Is<T> for T {}

/// Compiles only where `value` has just the type that is wanted, with no coercion.
const fn exact<T: Is<U>, U>(value: T) -> U {
    std::mem::forget(value);
    unimplemented!()
}

fn send<T: Send>(value: T) -> T {
    value
}

/// Compiles only if both paths name one item, since the two globs are otherwise ambiguous.
/// That lint has effect only for a whole crate, so `checkout.py` denies it.
macro_rules! same {
    ($first:path, $second:path) => {
        mod both {
            mod first {
                pub use $first as Item;
            }
            mod second {
                pub use $second as Item;
            }
            use self::{first::*, second::*};
            use self::Item as Used;
        }
    };
}
