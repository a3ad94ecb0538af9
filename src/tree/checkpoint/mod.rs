//! Saving a search, and resuming it. docs/internals/long-runs.md describes the format.

mod contents;
mod file;
mod fingerprint;

use std::path::Path;
use std::time::{Duration, Instant};

use self::contents::Head;
use self::file::CheckpointFile;
pub use self::file::{CheckpointError, checkpoint_files};
pub(super) use self::fingerprint::{Fingerprint, digest};
use super::hub::{Hub, HubState};
use super::parcel::Parcel;
use super::store::{SavedTree, TreeStore};
use super::{Level, Search};
use crate::numeric::memory::allocation::{self, UnsavedSearch};

/// How often a snapshot that has been asked for is looked at.
const SNAPSHOT_POLL: Duration = Duration::from_millis(2);
/// How often to look whether a thread is stalled for lack of memory, and how long to wait for a
/// snapshot then.
const STALL_POLL: Duration = Duration::from_millis(100);
const MAX_STALLED_SNAPSHOT: Duration = Duration::from_secs(1);
/// From this interval on, which is the default, a slow checkpoint delays the next.
const LONG_INTERVAL: Duration = Duration::from_secs(300);
/// The pause is then this many times as long as the checkpoint took.
const PAUSE_PER_COST: u32 = 100;
/// The longest pause, in intervals. A disk that stalls once must not put a day's work at risk.
const MAX_INTERVALS: u32 = 4;

/// Writes the checkpoints of one search.
pub(super) struct Checkpointer<'a> {
    file: CheckpointFile,
    fingerprint: &'a Fingerprint,
    interval: Duration,
    /// From the end of the last write to the start of the next.
    pause: Duration,
    last_write: Instant,
    /// The time spent on copying nodes since then.
    copying: Duration,
    earlier_seconds: f64,
    unsaved: Option<UnsavedSearch>,
    stalled_at: Option<Instant>,
}

impl<'a> Checkpointer<'a> {
    /// Claims the file, and gives a new search and its store what the file holds if it exists.
    pub fn open<'s>(
        path: &Path,
        interval_seconds: f64,
        fingerprint: &'a Fingerprint,
        search: Search<'s>,
    ) -> Result<(Self, Search<'s>, TreeStore), CheckpointError> {
        let interval = Duration::try_from_secs_f64(interval_seconds).unwrap_or(Duration::MAX);
        let mut checkpointer = Self {
            file: CheckpointFile::claim(path)?,
            fingerprint,
            interval,
            pause: interval,
            last_write: Instant::now(),
            copying: Duration::ZERO,
            earlier_seconds: 0.0,
            unsaved: Some(UnsavedSearch::register()),
            stalled_at: None,
        };
        search.begin("reading the checkpoint");
        let (search, trees) = match checkpointer.file.read(contents::read)? {
            Some((head, trees)) => (checkpointer.restore(head, &trees, search)?, trees),
            None => (search, Vec::new()),
        };
        let store = TreeStore::new(Some(checkpointer.file.folder()), trees);
        Ok((checkpointer, search, store))
    }

    fn restore<'s>(
        &mut self,
        saved: Head,
        trees: &[SavedTree],
        search: Search<'s>,
    ) -> Result<Search<'s>, CheckpointError> {
        if let Some(cause) = saved.fingerprint.difference(self.fingerprint) {
            return Err(self.file.error(cause));
        }
        let point = saved.incumbent.as_deref();
        if point.is_some_and(|point| search.check(point).is_none()) {
            // The tree stays valid: it records the bound at which each node was closed.
            search.note(
                Level::Warning,
                "the checkpoint's incumbent is not feasible within feastol, and is dropped",
            );
        }
        let Head { nodes, seconds, .. } = saved;
        self.earlier_seconds = seconds;
        let open: u64 = trees.iter().map(|tree| tree.nodes.summary.open_nodes).sum();
        let search = search.with_earlier_nodes(nodes);
        let path = self.file.path().display();
        let text = format!("resuming from {path}: {nodes} nodes in {seconds:.1} s, {open} open");
        search.note(Level::Summary, text);
        search.raise_bound(saved.bound);
        if let Some(point) = point {
            search.offer(point, "checkpoint");
        }
        Ok(search)
    }

    /// Works towards the next checkpoint, and says when to call again. `gather` gives the other
    /// ranks' nodes once it has them all.
    pub fn step(
        &mut self,
        search: &Search,
        hub: &Hub,
        gather: impl FnOnce(&TreeStore) -> Option<Parcel>,
    ) -> Duration {
        let is_last = allocation::is_stalled() && self.unsaved.is_some();
        if !is_last && let Some(left) = self.pause.checked_sub(self.last_write.elapsed()) {
            return left.min(STALL_POLL);
        }
        let started = Instant::now();
        let is_ready = refresh(&mut hub.lock(), gather).is_some();
        self.copying += started.elapsed();
        // A stalled worker never adds its nodes to the snapshot, so the stored tree has to do.
        let has_waited =
            is_last && self.stalled_at.get_or_insert(started).elapsed() > MAX_STALLED_SNAPSHOT;
        if is_ready || has_waited {
            self.write(search, hub, Search::irrevocable_bound);
            self.unsaved.take_if(|_| is_last);
        }
        SNAPSHOT_POLL
    }

    /// Writes the last checkpoint, once the pipeline has returned.
    pub fn finish(mut self, search: &Search, hub: &Hub) {
        search.begin("writing the checkpoint");
        self.write(search, hub, Search::bound);
    }

    /// Writes the stored trees. A failure costs a warning, not the search.
    fn write<'s>(&mut self, search: &Search<'s>, hub: &Hub, bound: fn(&Search<'s>) -> f64) {
        let started = Instant::now();
        let state = hub.lock();
        // The incumbent is read after the snapshot, so it justifies every node closed before.
        // So is the bound, which stands for every tree that has been dropped.
        let head = Head {
            fingerprint: self.fingerprint.clone(),
            bound: bound(search),
            incumbent: search.incumbent().map(|incumbent| incumbent.point),
            nodes: search.nodes(),
            seconds: self.earlier_seconds + search.progress().seconds,
        };
        let trees = state.store.trees().to_vec();
        drop(state);
        let written = self.file.write(|out| contents::write(&head, &trees, out));
        let cost = started.elapsed() + std::mem::take(&mut self.copying);
        self.pause = match written {
            Ok(bytes) => {
                let seconds = cost.as_secs_f64();
                let text = format_args!("checkpoint: {bytes} bytes written in {seconds:.3} s");
                search.note(Level::Detail, text);
                pause_after(cost, self.interval)
            }
            Err(error) => {
                search.note(Level::Warning, error);
                self.interval
            }
        };
        self.last_write = Instant::now();
    }
}

/// A best-first tree can grow for ever, and at a fixed interval so would the checkpoints' share of
/// the time. Whoever asks for a short interval cares more for the work at risk.
pub(super) fn pause_after(cost: Duration, interval: Duration) -> Duration {
    if interval < LONG_INTERVAL {
        interval
    } else {
        let longest = interval.saturating_mul(MAX_INTERVALS);
        cost.saturating_mul(PAUSE_PER_COST).clamp(interval, longest)
    }
}

/// Brings the stored copy of the running tree up to date. `None` means not yet.
///
/// The other ranks are copied first. No node leaves this rank meanwhile, so a node in transit
/// is in their copy or has arrived in time for ours.
fn refresh(state: &mut HubState, gather: impl FnOnce(&TreeStore) -> Option<Parcel>) -> Option<()> {
    let HubState { store, active, .. } = state;
    let Some(run) = active else {
        return Some(());
    };
    if run.is_closing {
        return None;
    }
    if !run.is_copying {
        let remote = match run.is_shared {
            true => gather(store)?,
            false => store.new_parcel(),
        };
        run.is_copying = true;
        run.exchange.begin_snapshot(remote);
    }
    let (label, nodes) = (run.label.clone(), run.exchange.take_snapshot()?);
    run.is_copying = false;
    store.insert(SavedTree { label, nodes });
    Some(())
}
