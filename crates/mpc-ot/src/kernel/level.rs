//! What this CPU can do.

use std::sync::LazyLock;

/// A set of instructions for which the kernels are compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Plain Rust, and the `aes` crate.
    Portable,
    /// AES-NI and SSSE3.
    AesNi,
    /// VAES and AVX2.
    Avx2,
    /// VAES and AVX-512.
    Avx512,
}

static BEST: LazyLock<Level> = LazyLock::new(|| {
    #[cfg(target_arch = "x86_64")]
    {
        macro_rules! has {
            ($($feature:tt),*) => { $(is_x86_feature_detected!($feature))&&* };
        }
        match (
            has!("aes", "ssse3"),
            has!("vaes", "avx2", "bmi1", "bmi2"),
            has!("avx512f", "avx512bw", "avx512dq", "avx512vl"),
        ) {
            (true, true, true) => return Level::Avx512,
            (true, true, false) => return Level::Avx2,
            (true, false, _) => return Level::AesNi,
            (false, ..) => {}
        }
    }
    Level::Portable
});

#[cfg(test)]
thread_local! {
    /// Lets a test hold its thread to a lower level.
    pub(super) static CEILING: std::cell::Cell<Level> = const { std::cell::Cell::new(Level::Avx512) };
}

impl Level {
    /// The level in use: the best that this CPU has.
    #[inline]
    pub fn current() -> Self {
        #[cfg(test)]
        return CEILING.get().min(*BEST);
        #[cfg(not(test))]
        *BEST
    }
}

/// Runs `work` compiled for the widest vectors that this CPU has. Mark the closure
/// `#[inline(always)]`, or it is compiled only once, for the baseline.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: `Level::current` gives only a level that this CPU has.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        match Level::current() {
            Level::Avx512 => return avx512(work),
            Level::Avx2 => return avx2(work),
            Level::AesNi | Level::Portable => {}
        }
    }
    portable(work)
}

/// Collects up to `len` values in a [`vectorised`] loop, with no pass to zero their memory first.
#[inline(always)]
pub fn collect<T: Copy>(len: usize, values: impl Iterator<Item = T>) -> Vec<T> {
    let mut vector = Vec::with_capacity(len);
    let slots = &mut vector.spare_capacity_mut()[..len];
    let written = vectorised(
        #[inline(always)]
        || {
            let mut written = 0;
            for (slot, value) in slots.iter_mut().zip(values) {
                slot.write(value);
                written += 1;
            }
            written
        },
    );
    // SAFETY: that many slots, from the first on, have been written.
    unsafe { vector.set_len(written) };
    vector
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "aes,vaes,avx2,bmi1,bmi2,avx512f,avx512bw,avx512dq,avx512vl")]
pub(super) fn avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "aes,vaes,avx2,bmi1,bmi2")]
pub(super) fn avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "aes,ssse3")]
pub(super) fn aes_ni<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[inline(never)]
pub(super) fn portable<T>(work: impl FnOnce() -> T) -> T {
    work()
}
