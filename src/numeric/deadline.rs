//! The moment at which work must stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// A wall-clock limit and an interrupt flag. Every loop that can run long polls one.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupted: Arc<AtomicBool>,
}

impl Deadline {
    /// Expires only when interrupted.
    pub fn never() -> Self {
        Self::default()
    }

    /// Expires at `end`, or when `interrupted` is set.
    pub fn new(end: Option<Instant>, interrupted: Arc<AtomicBool>) -> Self {
        Self { end, interrupted }
    }

    /// The earlier of this deadline and `seconds` from now, with the same interrupt flag.
    pub fn within(&self, seconds: f64) -> Self {
        let end = Duration::try_from_secs_f64(seconds.max(0.0))
            .ok()
            .and_then(|duration| Instant::now().checked_add(duration));
        Self::new(
            end.into_iter().chain(self.end).min(),
            self.interrupted.clone(),
        )
    }

    /// Costs one clock read: poll it every few microseconds of work, not in innermost loops.
    pub fn is_expired(&self) -> bool {
        self.is_interrupted() || self.end.is_some_and(|end| Instant::now() >= end)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Infinite without a time limit.
    pub fn remaining_seconds(&self) -> f64 {
        self.end.map_or(f64::INFINITY, |end| {
            end.saturating_duration_since(Instant::now()).as_secs_f64()
        })
    }
}
