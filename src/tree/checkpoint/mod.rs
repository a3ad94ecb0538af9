//! Saving a search, and resuming it. docs/guide/checkpoints.md describes the format.

mod file;
mod fingerprint;

use std::borrow::Cow;
use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use self::file::CheckpointFile;
pub use self::file::{CheckpointError, checkpoint_files};
pub(super) use self::fingerprint::{Fingerprint, digest};
use super::archive::{Archive, Purpose, SavedTree, Shelf};
use super::parcel::Parcel;
use super::{Level, Search};

/// How often a snapshot that has been asked for is looked at.
const SNAPSHOT_POLL: Duration = Duration::from_millis(2);
/// From this interval on, which is the default, a slow checkpoint delays the next.
const LONG_INTERVAL: Duration = Duration::from_secs(300);
/// The pause is then this many times as long as the checkpoint took.
const PAUSE_PER_COST: u32 = 100;
/// The longest pause, in intervals. A disk that stalls once must not put a day's work at risk.
const MOST_INTERVALS: u32 = 4;

/// The body of a checkpoint. Any change to this type, or to one within it, is a new version.
#[derive(Debug, Serialize, Deserialize)]
struct Contents<'a> {
    fingerprint: Cow<'a, Fingerprint>,
    incumbent: Option<Vec<f64>>,
    bound: f64,
    /// Over all runs so far.
    nodes: u64,
    seconds: f64,
    trees: Cow<'a, [SavedTree]>,
}

/// Writes the checkpoints of one search.
pub(super) struct Keeper<'a> {
    file: CheckpointFile,
    fingerprint: &'a Fingerprint,
    interval: Duration,
    /// From the end of the last write to the start of the next.
    pause: Duration,
    last_write: Instant,
    /// The time spent on copying nodes since then.
    copying: Duration,
    earlier_seconds: f64,
}

impl<'a> Keeper<'a> {
    /// Claims the file, and gives a new search what it holds if it exists.
    pub fn open<'s>(
        path: &Path,
        interval_seconds: f64,
        fingerprint: &'a Fingerprint,
        search: Search<'s>,
    ) -> Result<(Self, Search<'s>), CheckpointError> {
        let interval = Duration::try_from_secs_f64(interval_seconds).unwrap_or(Duration::MAX);
        let mut keeper = Self {
            file: CheckpointFile::claim(path)?,
            fingerprint,
            interval,
            pause: interval,
            last_write: Instant::now(),
            copying: Duration::ZERO,
            earlier_seconds: 0.0,
        };
        let search = match keeper.file.read()? {
            Some(saved) => keeper.restore(saved, search)?,
            None => search.with_archive(Archive::new(Purpose::Saving, Vec::new()), 0),
        };
        Ok((keeper, search))
    }

    fn restore<'s>(
        &mut self,
        saved: Contents,
        search: Search<'s>,
    ) -> Result<Search<'s>, CheckpointError> {
        if let Some(cause) = saved.fingerprint.difference(self.fingerprint) {
            return Err(self.file.error(cause));
        }
        let point = saved.incumbent.as_deref();
        if point.is_some_and(|point| search.check(point).is_none()) {
            return Err(self.file.error("its incumbent is not feasible".into()));
        }
        let Contents { nodes, seconds, .. } = saved;
        self.earlier_seconds = seconds;
        let trees = saved.trees.into_owned();
        let open: u64 = trees.iter().map(|tree| tree.nodes.summary.open_nodes).sum();
        let search = search.with_archive(Archive::new(Purpose::Saving, trees), nodes);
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
        archive: &Archive,
        gather: impl FnOnce() -> Option<Parcel>,
    ) -> Duration {
        if let Some(left) = self.pause.checked_sub(self.last_write.elapsed()) {
            return left;
        }
        let started = Instant::now();
        let is_ready = refresh(&mut archive.lock(), gather).is_some();
        self.copying += started.elapsed();
        if is_ready {
            self.write(search, archive, Search::lasting_bound);
        }
        SNAPSHOT_POLL
    }

    /// Writes the last checkpoint, once the pipeline has returned.
    pub fn finish(&mut self, search: &Search, archive: &Archive) {
        self.write(search, archive, Search::bound);
    }

    /// Writes the stored trees. A failure costs a warning, not the search.
    fn write<'s>(&mut self, search: &Search<'s>, archive: &Archive, bound: fn(&Search<'s>) -> f64) {
        let started = Instant::now();
        let shelf = archive.lock();
        // The incumbent is read after the snapshot, so it justifies every node closed before.
        // So is the bound, which stands for every tree that has been dropped.
        let body = postcard::to_stdvec(&Contents {
            fingerprint: Cow::Borrowed(self.fingerprint),
            bound: bound(search),
            incumbent: search.incumbent().map(|incumbent| incumbent.point),
            nodes: search.nodes(),
            seconds: self.earlier_seconds + search.progress().seconds,
            trees: Cow::Borrowed(&shelf.trees),
        })
        .expect("a checkpoint is plain data");
        drop(shelf);
        let written = self.file.write(&body);
        let cost = started.elapsed() + std::mem::take(&mut self.copying);
        self.pause = match written {
            Ok(()) => {
                let (bytes, seconds) = (body.len(), cost.as_secs_f64());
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
        let longest = interval.saturating_mul(MOST_INTERVALS);
        cost.saturating_mul(PAUSE_PER_COST).clamp(interval, longest)
    }
}

/// Brings the stored copy of the running tree up to date. `None` means not yet.
///
/// The other ranks are copied first. No node leaves this rank meanwhile, so a node in transit
/// is in their copy or has arrived in time for ours.
fn refresh(shelf: &mut Shelf, gather: impl FnOnce() -> Option<Parcel>) -> Option<()> {
    let Some(current) = &mut shelf.current else {
        return Some(());
    };
    if current.is_closing {
        return None;
    }
    if current.remote_snapshot.is_none() {
        let remote = if current.is_shared {
            gather()?
        } else {
            Parcel::default()
        };
        current.remote_snapshot = Some(remote);
        current.exchange.begin_snapshot();
    }
    let mut nodes = current.exchange.take_snapshot()?;
    nodes.append(&current.remote_snapshot.take()?);
    let label = current.label.clone();
    shelf.store(SavedTree { label, nodes });
    Some(())
}
