//! Small tools for state that threads share.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Locks despite an earlier panic, which is already on its way to the caller.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct AtomicFloat(AtomicU64);

impl AtomicFloat {
    pub fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    #[inline]
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }

    pub fn raise(&self, value: f64) {
        let larger = |old| (value > f64::from_bits(old)).then_some(value.to_bits());
        let _ = self.0.fetch_update(Relaxed, Relaxed, larger);
    }
}

/// Picks one caller in each period.
pub(super) struct Ticker {
    started: Instant,
    period: Duration,
    /// In milliseconds since the start.
    next: AtomicU64,
}

impl Ticker {
    pub fn new(delay: Duration, period: Duration) -> Self {
        Self {
            started: Instant::now(),
            period,
            next: AtomicU64::new(delay.as_millis() as u64),
        }
    }

    pub fn is_due(&self) -> bool {
        let now = self.started.elapsed().as_millis() as u64;
        let next = |due| (now >= due).then_some(now + self.period.as_millis() as u64);
        self.next.fetch_update(Relaxed, Relaxed, next).is_ok()
    }
}
