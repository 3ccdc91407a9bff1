//! Telling Valgrind's Memcheck which bytes are secret. Outside it, these calls do nothing.
//!
//! Memcheck follows undefined bytes through a program, and reports each branch and address that
//! depends on one. Marking secrets as undefined makes that a check for leaks by timing.

/// The numbers of Valgrind's client requests.
const RUNNING_ON_VALGRIND: u64 = 0x1001;
const COUNT_ERRORS: u64 = 0x1201;
const MAKE_UNDEFINED: u64 = 0x4d43_0001;
const MAKE_DEFINED: u64 = 0x4d43_0002;

/// Marks `values` as secret. They are left as they are.
pub fn mark_secret<T>(values: &[T]) {
    request(MAKE_UNDEFINED, values);
}

/// Marks `values` as public, though they were computed from secrets.
pub fn mark_public<T>(values: &[T]) {
    request(MAKE_DEFINED, values);
}

/// How many faults Valgrind has met so far, or `None` if it is not listening.
pub fn faults() -> Option<u64> {
    (request::<u8>(RUNNING_ON_VALGRIND, &[]) > 0).then(|| request::<u8>(COUNT_ERRORS, &[]))
}

#[cfg(target_arch = "x86_64")]
fn request<T>(number: u64, values: &[T]) -> u64 {
    let address = values.as_ptr().expose_provenance() as u64;
    let (arguments, mut answer) = ([number, address, size_of_val(values) as u64, 0, 0, 0], 0);
    // SAFETY: two full turns of one register and a swap of another with itself change only the
    // flags. Valgrind takes them as a call, with its arguments at `rax` and its answer in `rdx`.
    unsafe {
        std::arch::asm!(
            "rol rdi, 3; rol rdi, 13; rol rdi, 61; rol rdi, 51; xchg rbx, rbx",
            in("rax") arguments.as_ptr(),
            inout("rdx") answer,
            options(nostack),
        );
    }
    answer
}

#[cfg(not(target_arch = "x86_64"))]
fn request<T>(_number: u64, _values: &[T]) -> u64 {
    0
}
