//! Watches the resident size of this process.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::sync::Ticker;

const PERIOD: Duration = Duration::from_millis(10);
/// The shares of the limit at which the search goes depth first, and at which it stops.
const TIGHT: f64 = 0.8;
const FULL: f64 = 0.95;

pub(super) struct Gauge {
    limit: u64,
    ticker: Ticker,
    is_tight: AtomicBool,
    is_full: AtomicBool,
}

impl Gauge {
    pub fn new(limit: u64) -> Self {
        Self {
            limit,
            ticker: Ticker::new(Duration::ZERO, PERIOD),
            is_tight: AtomicBool::new(false),
            is_full: AtomicBool::new(false),
        }
    }

    /// Takes a reading if one is due. Once true, it stays so.
    pub fn is_full(&self) -> bool {
        if self.ticker.is_due() {
            let used = resident_bytes().unwrap_or(0) as f64 / self.limit as f64;
            self.is_tight.store(used >= TIGHT, Relaxed);
            self.is_full.fetch_or(used >= FULL, Relaxed);
        }
        self.is_full.load(Relaxed)
    }

    /// As of the last reading.
    pub fn is_tight(&self) -> bool {
        self.is_tight.load(Relaxed)
    }
}

/// `None` where the system does not tell.
pub(super) fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}
