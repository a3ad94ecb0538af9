//! Watches this process's memory against the user's limit and those of the system.

pub mod allocation;
mod system;

use std::fmt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use self::system::Reading;
pub use self::system::address_space_limit;

pub const MIB: u64 = 1 << 20;

/// The shares of a limit at which trees go depth first, and at which work stops. The last tenth
/// is for the nodes in progress, one growth of the node queue, the checkpoint and the answer.
const TIGHT_SHARE: f64 = 0.8;
const FULL_SHARE: f64 = 0.9;
/// About as fast as a process can touch new pages. The next reading comes before that could fill
/// the room that is left.
const MAX_BYTES_PER_SECOND: f64 = 2e9;
const MIN_PERIOD: Duration = Duration::from_millis(5);
const MAX_PERIOD: Duration = Duration::from_millis(250);

/// How near memory is to its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pressure {
    Low,
    /// Trees go depth first, and caches should not grow.
    Tight,
    /// Work must stop.
    Full,
    /// The limit itself has been passed.
    Exceeded,
}

/// Where a limit comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    User,
    Machine,
    ControlGroup,
    AddressSpace,
}

/// The bytes in use under one limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Usage {
    source: Source,
    used: u64,
    limit: u64,
}

impl Usage {
    /// Under the limit that is nearest. The user's replaces the machine's, to allow for swap.
    fn nearest(reading: Reading, user_limit: Option<u64>) -> Option<Self> {
        let Reading { resident, .. } = reading;
        let machine = reading.machine.filter(|_| user_limit.is_none());
        let candidates = [
            (Source::User, resident, user_limit),
            (Source::Machine, resident, machine),
            (Source::ControlGroup, resident, reading.control_group),
            (Source::AddressSpace, reading.mapped, reading.address_space),
        ];
        let usages = candidates.into_iter().filter_map(|(source, used, limit)| {
            limit.map(|limit| Self {
                source,
                used,
                limit,
            })
        });
        usages.max_by(|a, b| a.share().total_cmp(&b.share()))
    }

    fn share(self) -> f64 {
        self.used as f64 / self.limit.max(1) as f64
    }

    fn pressure(self) -> Pressure {
        match self.share() {
            ..TIGHT_SHARE => Pressure::Low,
            ..FULL_SHARE => Pressure::Tight,
            ..1.0 => Pressure::Full,
            _ => Pressure::Exceeded,
        }
    }

    fn time_to_next_reading(self) -> Duration {
        let room = (FULL_SHARE * self.limit as f64 - self.used as f64).max(0.0);
        Duration::from_secs_f64(room / MAX_BYTES_PER_SECOND).clamp(MIN_PERIOD, MAX_PERIOD)
    }
}

impl fmt::Display for Usage {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let source = match self.source {
            Source::User => "that memlim allows",
            Source::Machine => "that the machine has for this process",
            Source::ControlGroup => "that the cgroup has for this process",
            Source::AddressSpace => "of address space that ulimit -v allows",
        };
        let [used, limit] = [self.used, self.limit].map(|bytes| (bytes + MIB / 2) / MIB);
        write!(out, "{used} of the {limit} MiB {source}")
    }
}

/// Takes readings when it is polled, more often as the limit comes near.
#[derive(Debug)]
pub struct Gauge {
    user_limit: Option<u64>,
    started: Instant,
    /// In microseconds since the start.
    next_reading: AtomicU64,
    pressure: AtomicU8,
    /// The last reading, or the one that found memory full.
    usage: Mutex<Option<Usage>>,
}

impl Gauge {
    /// `mebibytes` limits the resident size. If it is infinite, only the system's limits hold.
    pub fn new(mebibytes: f64) -> Self {
        let gauge = Self {
            user_limit: (mebibytes.is_finite()).then_some((mebibytes * MIB as f64) as u64),
            started: Instant::now(),
            next_reading: AtomicU64::new(0),
            pressure: AtomicU8::new(Pressure::Low as u8),
            usage: Mutex::new(None),
        };
        gauge.take_reading(0);
        gauge
    }

    /// The pressure, after a reading if one is due.
    #[inline]
    pub fn poll(&self, now: Instant) -> Pressure {
        let micros = now.saturating_duration_since(self.started).as_micros() as u64;
        if micros >= self.next_reading.load(Relaxed) {
            self.take_reading(micros);
        }
        self.pressure()
    }

    /// As of the last reading. From [`Pressure::Full`] on it never falls.
    #[inline]
    pub fn pressure(&self) -> Pressure {
        use Pressure::{Exceeded, Full, Low, Tight};
        let measured = [Low, Tight, Full, Exceeded][usize::from(self.pressure.load(Relaxed) & 3)];
        match allocation::has_failed() {
            true => measured.max(Full),
            false => measured,
        }
    }

    /// `None` where the system does not tell.
    pub fn usage(&self) -> Option<Usage> {
        *self.usage.lock().ok()?
    }

    #[cold]
    fn take_reading(&self, micros: u64) {
        // One thread reads, and the others go on with the old value.
        let Ok(mut last) = self.usage.try_lock() else {
            return;
        };
        let usage = system::read().and_then(|reading| Usage::nearest(reading, self.user_limit));
        let period = usage.map_or(MAX_PERIOD, Usage::time_to_next_reading);
        (self.next_reading).store(micros + period.as_micros() as u64, Relaxed);
        let old = self.pressure();
        if let Some(usage) = usage.filter(|new| old < Pressure::Full || new.pressure() > old) {
            self.pressure.store(usage.pressure() as u8, Relaxed);
            *last = Some(usage);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_limit_counts_and_the_users_replaces_only_the_machines() {
        let nearest = |reading, user_limit| {
            Usage::nearest(reading, user_limit).map(|usage| (usage.source, usage.pressure()))
        };
        let mut reading = Reading {
            resident: 85,
            mapped: 950,
            machine: Some(100),
            control_group: None,
            address_space: None,
        };
        let machine = (Source::Machine, Pressure::Tight);
        assert_eq!(nearest(reading, None), Some(machine));
        let user = |pressure| Some((Source::User, pressure));
        assert_eq!(nearest(reading, Some(200)), user(Pressure::Low));
        assert_eq!(nearest(reading, Some(80)), user(Pressure::Exceeded));
        reading.control_group = Some(105);
        let group = (Source::ControlGroup, Pressure::Tight);
        assert_eq!(nearest(reading, Some(200)), Some(group));
        reading.address_space = Some(1000);
        let address_space = (Source::AddressSpace, Pressure::Full);
        assert_eq!(nearest(reading, Some(200)), Some(address_space));
    }

    #[test]
    fn a_gauge_reads_this_process() {
        assert_eq!(Gauge::new(0.01).pressure(), Pressure::Exceeded);
        let usage = Gauge::new(f64::INFINITY).usage().unwrap();
        assert!(MIB < usage.used && usage.used < usage.limit, "{usage}");
    }
}
