//! The inner loops, with run-time detection of the CPU. **Not part of the stable API**: it is public
//! for the other mpc2 crates and the benchmarks.
//!
//! Each kernel is written once, on strips of 16 blocks, and compiled for each
//! [`Level`]. All levels give the same bits. This is the only module with unsafe code.

#![allow(unsafe_code)]

/// Defines a function whose body is compiled for each level, with `R` as its register type, `N` the
/// number of those in a strip, and `M` in a line.
macro_rules! kernel {
    ($(#[$doc:meta])* $visibility:vis fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        $visibility fn $name($($argument: $type),*) $(-> $result)? {
            use $crate::kernel::{Level, level, register};

            #[inline(always)]
            fn generic<R: register::Register, const N: usize, const M: usize>($($argument: $type),*) $(-> $result)? $body

            // SAFETY: `Level::current` gives only a level that this CPU has.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                use $crate::kernel::x86;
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

mod cipher;
mod feed;
mod hash;
mod level;
mod lpn;
mod matrix;
pub mod memcheck;
mod pack;
mod pages;
mod register;
mod strip;
#[cfg(test)]
mod tests;
mod tree;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use self::cipher::Aes;
pub use self::feed::Feed;
#[cfg(test)]
pub(crate) use self::hash::MADE;
pub use self::hash::{Hash, Hashes, PADS_PER_KEY};
pub use self::level::{Level, collect, vectorised};
pub use self::lpn::{Columns, Lpn};
pub use self::matrix::{MATRIX, Matrix, Row, fold, spread, transpose};
pub use self::pack::{pack, unpack};
pub use self::pages::Pages;
pub use self::strip::{LINE, Line, STRIP};
pub use self::tree::{grow, grow_punctured};

/// Zeroes `values`, in a way that the optimiser keeps.
pub fn wipe<T: bytemuck::Pod>(values: &mut [T]) {
    bytemuck::fill_zeroes(values);
    zeroize::optimization_barrier(values);
}

/// Asks for the cache line at any address, where the CPU takes such hints.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    // SAFETY: a hint reads nothing, and every x86-64 CPU has this one.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
}

/// 1, hidden from the optimiser. If it knew that a mask is all zeros or all ones, it would turn the
/// mask into a branch or a choice of address. This is pure, so loops around it still vectorise.
#[inline(always)]
pub fn opaque_one() -> u64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    {
        let mut one = 1;
        // SAFETY: there is no instruction.
        unsafe {
            std::arch::asm!("/* {} */", inout(reg) one, options(pure, nomem, nostack, preserves_flags))
        };
        one
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    std::hint::black_box(1)
}
