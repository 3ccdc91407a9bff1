//! Picking the best kernels for this CPU, at run time.

/// A set of instructions for which the kernels are compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(super) enum Level {
    Portable,
    Avx2,
    Ifma,
}

#[cfg(test)]
thread_local! {
    /// The best level that a test allows its thread.
    pub(super) static ALLOWED: std::cell::Cell<Level> = const { std::cell::Cell::new(Level::Ifma) };
}

#[cfg(target_arch = "x86_64")]
impl Level {
    /// The best level that this CPU has.
    pub fn current() -> Self {
        let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt");
        let ifma = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512ifma");
        let best = match (avx2, ifma) {
            (true, true) => Self::Ifma,
            (true, false) => Self::Avx2,
            (false, _) => Self::Portable,
        };
        #[cfg(test)]
        let best = best.min(ALLOWED.get());
        best
    }
}

/// Defines a function whose body is compiled for each level. `V` is its vector, and `BLOCK` is how
/// many sums of products fit its registers.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),* $(,)?) $body:block) => {
        $(#[$doc])*
        pub(crate) fn $name($($argument: $type),*) {
            #[inline(always)]
            fn on<V: $crate::kernel::vector::Vector, const BLOCK: usize>($($argument: $type),*) $body

            #[cfg(target_arch = "x86_64")]
            {
                use $crate::kernel::{dispatch::Level, x86};

                #[target_feature(enable = "popcnt,avx2,avx512f,avx512ifma")]
                fn ifma($($argument: $type),*) {
                    on::<x86::Ifma, 8>($($argument),*)
                }

                #[target_feature(enable = "popcnt,avx2")]
                fn avx2($($argument: $type),*) {
                    on::<x86::Avx2, 3>($($argument),*)
                }

                match Level::current() {
                    // SAFETY: the CPU has these features.
                    Level::Ifma => return unsafe { ifma($($argument),*) },
                    // SAFETY: likewise.
                    Level::Avx2 => return unsafe { avx2($($argument),*) },
                    Level::Portable => {}
                }
            }
            on::<u64, 4>($($argument),*)
        }
    };
}
