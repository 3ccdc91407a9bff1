//! An allocator for tests, which sees what is freed without being wiped.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// While this thread is watched, the largest such block so far.
    static LARGEST: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work`, and gives the size of the largest block that it freed with a byte above 1 in it. A wiped
/// point is the identity, whose coordinates are 0 and 1.
pub(crate) fn largest_unwiped<T>(work: impl FnOnce() -> T) -> (T, usize) {
    LARGEST.set(Some(0));
    let result = work();
    (result, LARGEST.take().unwrap_or_default())
}

#[global_allocator]
static INSPECTOR: Inspector = Inspector;

struct Inspector;

// SAFETY: each call is passed on to the system's allocator, with the caller's promises.
unsafe impl GlobalAlloc for Inspector {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: as above. The block is read before it is freed, and it began as zeros.
        unsafe {
            if let Some(largest) = LARGEST.get()
                && (0..layout.size()).any(|place| start.add(place).read_volatile() > 1)
            {
                LARGEST.set(Some(largest.max(layout.size())));
            }
            System.dealloc(start, layout);
        }
    }
}
