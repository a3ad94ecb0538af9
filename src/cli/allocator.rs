//! The system's allocator, except that a refusal ends the run with an answer and not with an abort.
//!
//! The memory gauge stops the solver in good time unless one request is larger than all the room
//! that is left. Under `ulimit -v` that is common while a large model is read or set up.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::numeric::memory::{MIB, address_space_limit, allocation};

/// Untouched memory that is freed at the first refusal, for the checkpoint and the answer.
static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());
const RESERVE_BYTES: usize = 4 * MIB as usize;
/// A larger request would use up the reserve, and is not tried again.
const MAX_RETRIED_BYTES: usize = RESERVE_BYTES / 4;

static HAS_WATCHDOG: AtomicBool = AtomicBool::new(false);
/// If the watchdog has not ended the process by then, the refusal takes its usual course.
const MAX_STALL: Duration = Duration::from_secs(60);

/// The global allocator of the `rustbb` program.
pub struct Allocator;

// SAFETY: every call goes to `System` with its arguments unchanged, and returns that result. A
// failed call changes nothing, so it may be repeated. `recover` neither allocates nor unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        insist(layout.size(), || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        insist(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        insist(size, || unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

#[inline]
fn insist(size: usize, request: impl Fn() -> *mut u8) -> *mut u8 {
    let block = request();
    if block.is_null() {
        recover(size, &request)
    } else {
        block
    }
}

/// Tells the solver to stop, and gives it the reserve to do so. If that is not enough, holds this
/// thread while the watchdog answers.
#[cold]
fn recover(size: usize, request: &dyn Fn() -> *mut u8) -> *mut u8 {
    allocation::report_failure();
    if let Ok(mut reserve) = RESERVE.lock() {
        *reserve = Vec::new();
    }
    let retried = (size <= MAX_RETRIED_BYTES).then(request);
    let block = retried.unwrap_or(std::ptr::null_mut());
    if block.is_null() && HAS_WATCHDOG.load(Relaxed) {
        allocation::report_stall();
        std::thread::sleep(MAX_STALL);
    }
    block
}

/// To be called before any thread is started.
pub fn prepare() {
    address_space_limit().inspect(|&bytes| limit_arenas(bytes));
    // Allocated outside the lock, which a refusal takes.
    let mut reserve = Vec::new();
    let _ = reserve.try_reserve_exact(RESERVE_BYTES);
    if let Ok(mut slot) = RESERVE.lock() {
        *slot = reserve;
    }
}

/// Says whether a thread is looking out for [`allocation::is_stalled`].
pub fn set_watchdog(is_watching: bool) {
    HAS_WATCHDOG.store(is_watching, Relaxed);
}

/// glibc maps 128 MiB to give a thread its own arena. Where that fails, each of the thread's
/// allocations takes a whole page. So arenas are allowed only where they fit the gauge's margin.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn limit_arenas(address_space: u64) {
    const ADDRESS_SPACE_PER_ARENA: u64 = 2048 * MIB;
    let arenas = i32::try_from(1 + address_space / ADDRESS_SPACE_PER_ARENA).unwrap_or(i32::MAX);
    // SAFETY: the call takes no pointer, and there is no other thread yet.
    unsafe { libc::mallopt(libc::M_ARENA_MAX, arenas) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn limit_arenas(_address_space: u64) {}
