//! An allocator that asks Linux for huge pages.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

const HUGE_PAGE: usize = 2 << 20;

/// Smaller blocks are not worth a system call.
const MIDDLING: usize = 64 << 10;

/// Whether blocks under two huge pages come from a heap that has room to spare above them.
static HAS_WIDE_HEAP: AtomicBool = AtomicBool::new(false);

/// The system's allocator, with the advice to back large blocks by huge pages.
///
/// A solve touches much fresh memory once, and with small pages their faults take a tenth of its
/// time. The command and the Python package use this allocator. Outside Linux it changes nothing.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: vlcp::HugePages = vlcp::HugePages;
/// # assert_eq!(vec![1u8; 5 << 20].len(), 5 << 20);
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct HugePages;

impl HugePages {
    /// Extends the advice to middling blocks, by making glibc's heap grow in large steps. That
    /// holds for the whole process, so it is for a program to call, before it starts threads.
    pub fn widen_heap() {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        {
            const STEP: libc::c_int = 2 * HUGE_PAGE as libc::c_int;
            // SAFETY: `mallopt` takes no pointers, and only sets thresholds under glibc's lock.
            unsafe {
                libc::mallopt(libc::M_MMAP_THRESHOLD, STEP);
                libc::mallopt(libc::M_TOP_PAD, 2 * STEP);
                libc::mallopt(libc::M_TRIM_THRESHOLD, 16 * STEP);
            }
            HAS_WIDE_HEAP.store(true, Ordering::Relaxed);
        }
    }
}

/// Gives the advice for a new `block` of this `size`, and passes the block on.
fn advise(block: *mut u8, size: usize) -> *mut u8 {
    if size < MIDDLING || block.is_null() {
        return block;
    }
    if size >= 2 * HUGE_PAGE {
        advise_range(block.addr(), size);
    } else if HAS_WIDE_HEAP.load(Ordering::Relaxed) {
        // A huge page is had only where all of it is advised before any of it is touched.
        advise_range(block.addr(), size + 2 * HUGE_PAGE);
    }
    block
}

#[cfg(target_os = "linux")]
fn advise_range(start: usize, size: usize) {
    // SAFETY: `sysconf` takes no pointers. The advice changes neither the contents nor the access
    // of any page, and where the range is not mapped it fails, which does no harm.
    unsafe {
        let before = start % libc::sysconf(libc::_SC_PAGESIZE).max(1) as usize;
        let page = std::ptr::without_provenance_mut(start - before);
        libc::madvise(page, before + size, libc::MADV_HUGEPAGE);
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_range(_: usize, _: usize) {}

// SAFETY: every block comes from `System` and goes back to it, with the caller's layout.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        advise(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        advise(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as in `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
