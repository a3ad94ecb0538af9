//! The moment at which work must stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::memory::{Gauge, Pressure};

/// A wall-clock limit, an interrupt flag and a memory limit. Every loop that can run long polls one.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupted: Arc<AtomicBool>,
    memory: Option<Arc<Gauge>>,
}

impl Deadline {
    /// Expires only when interrupted.
    pub fn never() -> Self {
        Self::default()
    }

    /// Expires at `end`, or when `interrupted` is set.
    pub fn new(end: Option<Instant>, interrupted: Arc<AtomicBool>) -> Self {
        Self {
            end,
            interrupted,
            memory: None,
        }
    }

    /// Also expires when memory is full, unless it watches memory already. See [`Gauge::new`].
    pub fn with_memory_limit(mut self, mebibytes: f64) -> Self {
        (self.memory).get_or_insert_with(|| Arc::new(Gauge::new(mebibytes)));
        self
    }

    /// The earlier of this deadline and `seconds` from now, with the same flag and memory limit.
    pub fn within(&self, seconds: f64) -> Self {
        let end = Duration::try_from_secs_f64(seconds.max(0.0))
            .ok()
            .and_then(|duration| Instant::now().checked_add(duration));
        Self {
            end: end.into_iter().chain(self.end).min(),
            ..self.clone()
        }
    }

    /// Costs one clock read: poll it every few microseconds of work, not in innermost loops.
    pub fn is_expired(&self) -> bool {
        if self.is_interrupted() {
            return true;
        }
        if self.end.is_none() && self.memory.is_none() {
            return false;
        }
        let now = Instant::now();
        self.end.is_some_and(|end| now >= end) || self.is_full_at(now)
    }

    /// Whether memory is full, whatever the time.
    pub fn poll_memory(&self) -> bool {
        self.is_full_at(Instant::now())
    }

    fn is_full_at(&self, now: Instant) -> bool {
        (self.memory()).is_some_and(|gauge| gauge.poll(now) >= Pressure::Full)
    }

    /// As of the last poll.
    pub fn memory_pressure(&self) -> Pressure {
        self.memory().map_or(Pressure::Low, Gauge::pressure)
    }

    pub fn memory(&self) -> Option<&Gauge> {
        self.memory.as_deref()
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Infinite without a time limit, and zero once memory is full.
    pub fn remaining_seconds(&self) -> f64 {
        if self.memory_pressure() >= Pressure::Full {
            return 0.0;
        }
        self.end.map_or(f64::INFINITY, |end| {
            end.saturating_duration_since(Instant::now()).as_secs_f64()
        })
    }
}
