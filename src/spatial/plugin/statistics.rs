//! What each plug-in has cost and gained, for `outlev=2`.

use std::sync::{Arc, Mutex};

use super::Id;
use crate::tree::lock;

/// A plug-in that has stopped paying is still called at one chance in this many.
const MAX_SKIPS: u32 = 31;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Record {
    pub calls: u64,
    pub work: u64,
    /// In the role's own unit: bounds, cuts, incumbents, branchings or reductions.
    pub gain: u64,
}

impl Record {
    fn add(&mut self, other: Self) {
        self.calls += other.calls;
        self.work += other.work;
        self.gain += other.gain;
    }
}

/// The sums over all accounts that have been dropped.
#[derive(Default)]
pub struct Statistics {
    records: Mutex<Vec<(&'static Id, Record)>>,
}

impl Statistics {
    fn add(&self, id: &'static Id, record: Record) {
        let mut records = lock(&self.records);
        match records.iter_mut().find(|entry| entry.0 == id) {
            Some(entry) => entry.1.add(record),
            None => records.push((id, record)),
        }
    }

    pub fn record(&self, id: &Id) -> Record {
        let records = lock(&self.records);
        let entry = records.iter().find(|entry| entry.0 == id);
        entry.map_or(Record::default(), |entry| entry.1)
    }

    /// One row for each of `ids`.
    pub fn table<'i>(&self, ids: impl Iterator<Item = &'i Id>) -> String {
        let heading = format!(
            "{:<34}{:>12}{:>16}{:>12}",
            "Plug-ins:", "calls", "work", "gain"
        );
        ids.fold(heading, |text, id| {
            let (name, Record { calls, work, gain }) = (id.to_string(), self.record(id));
            format!("{text}\n  {name:<32}{calls:>12}{work:>16}{gain:>12}")
        })
    }
}

/// One thread's record of one plug-in. It joins the [`Statistics`] when it is dropped, so counting
/// takes no lock.
pub struct Account {
    pub id: &'static Id,
    record: Record,
    /// Calls since the last gain, and chances that have been let go since the last call.
    fruitless_calls: u32,
    skips: u32,
    statistics: Arc<Statistics>,
}

impl Account {
    pub(super) fn new(id: &'static Id, statistics: &Arc<Statistics>) -> Self {
        Self {
            id,
            record: Record::default(),
            fruitless_calls: 0,
            skips: 0,
            statistics: statistics.clone(),
        }
    }

    /// Whether a plug-in that the search can do without should have this chance. For every `stall_limit`
    /// fruitless calls in a row it lets one more chance go between calls.
    pub fn is_due(&mut self, stall_limit: u32) -> bool {
        let is_due = self.skips >= (self.fruitless_calls / stall_limit).min(MAX_SKIPS);
        self.skips = if is_due { 0 } else { self.skips + 1 };
        is_due
    }

    /// Counts one call.
    #[inline]
    pub fn charge(&mut self, work: u64, gain: usize) {
        self.fruitless_calls = if gain > 0 {
            0
        } else {
            self.fruitless_calls.saturating_add(1)
        };
        self.record.add(Record {
            calls: 1,
            work,
            gain: gain as u64,
        });
    }
}

impl Clone for Account {
    /// A copy starts at zero, so that nothing is counted twice.
    fn clone(&self) -> Self {
        Self::new(self.id, &self.statistics)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        if self.record.calls > 0 {
            self.statistics.add(self.id, self.record);
        }
    }
}

#[test]
fn a_plugin_that_stops_paying_is_called_less_until_it_pays_again() {
    let (id, statistics) = (
        &Id {
            role: "test",
            name: "test",
        },
        Arc::default(),
    );
    let mut account = Account::new(id, &statistics);
    let mut calls_with = |gain| {
        (0..10_000)
            .filter(|_| {
                account
                    .is_due(16)
                    .then(|| account.charge(1, gain))
                    .is_some()
            })
            .count()
    };
    let (fruitless, fruitful) = (calls_with(0), calls_with(1));
    assert!(
        (312..700).contains(&fruitless) && fruitful > 9960,
        "{fruitless} {fruitful}"
    );
    drop((account.clone(), account));
    assert_eq!(statistics.record(id).calls, (fruitless + fruitful) as u64);
}
