//! What the program's allocator tells the other threads when the system refuses it memory.
//!
//! Nothing here allocates. In a library, which has its caller's allocator, no flag is ever set.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

static HAS_FAILED: AtomicBool = AtomicBool::new(false);
static IS_STALLED: AtomicBool = AtomicBool::new(false);
static UNSAVED_SEARCHES: AtomicUsize = AtomicUsize::new(0);

/// From now on every gauge says that memory is full.
pub fn report_failure() {
    HAS_FAILED.store(true, Ordering::Relaxed);
}

#[inline]
pub fn has_failed() -> bool {
    HAS_FAILED.load(Ordering::Relaxed)
}

/// The calling thread will never get its memory, so others must save the search and answer.
pub fn report_stall() {
    IS_STALLED.store(true, Ordering::Relaxed);
}

pub fn is_stalled() -> bool {
    IS_STALLED.load(Ordering::Relaxed)
}

/// While one of these lives, a stalled process should wait for a checkpoint before it exits.
pub struct UnsavedSearch(());

impl UnsavedSearch {
    pub fn register() -> Self {
        UNSAVED_SEARCHES.fetch_add(1, Ordering::AcqRel);
        Self(())
    }

    pub fn exists() -> bool {
        UNSAVED_SEARCHES.load(Ordering::Acquire) > 0
    }
}

impl Drop for UnsavedSearch {
    fn drop(&mut self) {
        UNSAVED_SEARCHES.fetch_sub(1, Ordering::AcqRel);
    }
}
