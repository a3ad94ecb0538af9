//! What a node's children would otherwise work out again: its box and its LP.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use smallvec::SmallVec;

use crate::numeric::Interval;
use crate::spatial::branching::Origin;
use crate::spatial::focus::Focus;
use crate::spatial::relaxation::WarmStart;

/// What the allocator and the cache add to a snapshot's own data.
const OVERHEAD: usize = 200;

/// The snapshots that exist.
#[derive(Default)]
pub struct Usage {
    pub count: AtomicUsize,
    pub bytes: AtomicUsize,
}

/// The state of a node when it was split. Nothing is lost but time if it is dropped.
pub struct Snapshot {
    /// The columns whose bounds differ from the root's.
    pub bounds: Box<[(usize, Interval)]>,
    pub branched: Box<[u32]>,
    pub warm: WarmStart,
    /// For each child.
    pub origins: SmallVec<[Option<Origin>; 2]>,
    pub bytes: usize,
    usage: Arc<Usage>,
}

impl Snapshot {
    pub fn new(
        focus: &mut Focus,
        origins: SmallVec<[Option<Origin>; 2]>,
        usage: &Arc<Usage>,
    ) -> Self {
        let (bounds, warm): (Box<[_]>, _) = (
            focus.domain.changed_bounds().collect(),
            match focus.skips_lp {
                true => WarmStart::default(),
                false => focus.relaxation.warm_start(),
            },
        );
        let bytes = OVERHEAD
            + size_of::<Self>()
            + size_of_val(&*bounds)
            + size_of_val(&*focus.branched)
            + warm.bytes();
        usage.count.fetch_add(1, Relaxed);
        usage.bytes.fetch_add(bytes, Relaxed);
        Self {
            bounds,
            branched: focus.branched[..].into(),
            warm,
            origins,
            bytes,
            usage: usage.clone(),
        }
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        self.usage.count.fetch_sub(1, Relaxed);
        self.usage.bytes.fetch_sub(self.bytes, Relaxed);
    }
}
