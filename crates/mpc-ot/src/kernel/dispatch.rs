//! Compiling a kernel for each level, and picking one at run time.

/// Defines a function whose body is compiled for each level, with `R` as its register type, `N` the
/// number of those in a strip, and `M` in a line.
macro_rules! kernel {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        $visibility fn $name($($argument: $type),*) $(-> $result)? {
            use $crate::kernel::{level, register};

            #[inline(always)]
            fn generic<R: register::Register, const N: usize, const M: usize>($($argument: $type),*) $(-> $result)? $body

            // SAFETY: `Level::current` gives only a level that this CPU has.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                use $crate::kernel::{Level, x86};
                match Level::current() {
                    Level::Avx512 => return level::avx512(#[inline(always)] || generic::<x86::Zmm, 4, 1>($($argument),*)),
                    Level::Avx2 => return level::avx2(#[inline(always)] || generic::<x86::Ymm, 8, 2>($($argument),*)),
                    Level::AesNi => return level::aes_ni(#[inline(always)] || generic::<x86::Xmm, 16, 4>($($argument),*)),
                    Level::Portable => {}
                }
            }
            level::portable(|| generic::<$crate::Block, 16, 4>($($argument),*))
        }
    };
}
