//! What the optimiser and the CPU are told beside the computation itself.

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
