//! Memory for a secret that is read at random.

use std::alloc::{Layout, handle_alloc_error};
use std::ops::{Deref, DerefMut, Range};

use memmap2::MmapMut;

use super::Line;

const HUGE_PAGE: usize = 2 << 20;

/// Lines on huge pages where the system gives them, and on ordinary ones where it does not. They
/// are wiped on drop.
pub struct Pages {
    map: MmapMut,
    used: Range<usize>,
}

impl Pages {
    /// `lines` lines of zeros.
    pub fn zeros(lines: usize) -> Self {
        let layout =
            Layout::array::<Line>(lines).expect("a secret of Ferret fits the address space");
        // Only whole, aligned huge pages are given, and what is never touched takes no memory.
        let map = MmapMut::map_anon(layout.size().next_multiple_of(HUGE_PAGE) + HUGE_PAGE)
            .unwrap_or_else(|_| handle_alloc_error(layout));
        #[cfg(target_os = "linux")]
        if let Err(error) = map.advise(memmap2::Advice::HugePage) {
            tracing::debug!(%error, "no huge pages");
        }
        let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        Self { map, used: start..start + layout.size() }
    }
}

impl Deref for Pages {
    type Target = [Line];

    fn deref(&self) -> &[Line] {
        bytemuck::cast_slice(&self.map[self.used.clone()])
    }
}

impl DerefMut for Pages {
    fn deref_mut(&mut self) -> &mut [Line] {
        bytemuck::cast_slice_mut(&mut self.map[self.used.clone()])
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        super::wipe(self);
    }
}
