//! Keeps the snapshots within a budget, by dropping those that will be needed last.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use super::node::Ancestor;
use super::snapshot::{Snapshot, Usage};
use crate::spatial::context::Context;
use crate::tree::lock;

/// So many of the newest snapshots stay whatever their bounds, since a plunge soon returns to them.
const NEWEST: usize = 64;
/// The budget is `param.snapshot_memory` or room for this many snapshots, whichever is more, plus
/// some bytes for each node processed.
const MIN_SNAPSHOTS: usize = 256;
const BYTES_PER_NODE: usize = 24;

/// A node's bound as an integer of the same order, then its number.
type Priority = (i64, u64);

#[derive(Default)]
struct Owners {
    count: u64,
    newest: VecDeque<(Priority, Weak<Ancestor>)>,
    older: BTreeMap<Priority, Weak<Ancestor>>,
}

#[derive(Default)]
pub struct Cache {
    pub usage: Arc<Usage>,
    owners: Mutex<Owners>,
}

impl Cache {
    /// Gives `owner`, whose bound this is, its snapshot. The tree takes the least bound next and the
    /// oldest among equals, so the snapshots at the other end make room.
    pub fn store(&self, owner: &Arc<Ancestor>, snapshot: Snapshot, bound: f64, context: &Context) {
        let budget = budget(snapshot.bytes, context);
        *lock(&owner.snapshot) = Some(Arc::new(snapshot));
        let owners = &mut *lock(&self.owners);
        owners.count += 1;
        owners
            .newest
            .push_back(((ordered(bound), owners.count), Arc::downgrade(owner)));
        if owners.newest.len() > NEWEST {
            owners.older.extend(
                owners
                    .newest
                    .pop_front()
                    .filter(|entry| has_snapshot(&entry.1)),
            );
        }
        while self.usage.bytes.load(Relaxed) > budget
            && let Some((_, owner)) = owners.older.pop_last()
        {
            if let Some(owner) = owner.upgrade() {
                lock(&owner.snapshot).take();
            }
        }
        if owners.older.len() > NEWEST + 2 * self.usage.count.load(Relaxed) {
            owners.older.retain(|_, owner| has_snapshot(owner));
        }
    }
}

fn budget(snapshot_bytes: usize, context: &Context) -> usize {
    let granted = (context.tuning().snapshot_memory * 1024.0 * 1024.0) as usize;
    if granted == 0 || context.search.is_memory_tight() {
        return 0;
    }
    granted.max(MIN_SNAPSHOTS * snapshot_bytes) + BYTES_PER_NODE * context.search.nodes() as usize
}

fn has_snapshot(owner: &Weak<Ancestor>) -> bool {
    owner
        .upgrade()
        .is_some_and(|owner| lock(&owner.snapshot).is_some())
}

fn ordered(value: f64) -> i64 {
    let bits = value.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
