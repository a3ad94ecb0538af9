//! Divides the work between the proof and the layout search.

use serde::{Deserialize, Serialize};

use super::incumbent::Task;
use crate::numeric::Interval;
use crate::packing::count::{self, Phases};
use crate::tree::Search;

/// The layout search is stale once it has spent this many times the work that found its best, and
/// at least [`MIN_WORK`] times the cube of the number of items. It is exhausted after as many
/// times that again.
const STALL_FACTOR: f64 = 8.0;
const MIN_WORK: f64 = 2e4;
/// The nodes that a thread proves in a second, and the seconds assumed without a time limit.
const NODES_PER_SECOND: f64 = 1e6;
const SECONDS_WITHOUT_LIMIT: f64 = 600.0;
/// With a checkpoint the time limit is that of one run, and the proof may take many.
const SECONDS_WITH_CHECKPOINT: f64 = 7.0 * 86_400.0;
/// A proof is in doubt if its estimated size is within these orders of magnitude of the nodes
/// that there is time for.
const DOUBT: Interval = Interval::new(-1.0, 0.5);
const MEMO: &str = "effort";

/// Per thread: the work so far, and what it was at the last better layout or bound. That on layouts
/// is summed over the ranks. A memo in checkpoints.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Spent {
    pub on_layouts: f64,
    at_best: f64,
    pub on_proof: f64,
    at_bound: f64,
}

impl Spent {
    /// By the runs before the checkpoint.
    pub fn earlier(search: &Search, phases: Phases) -> Self {
        search.recall(&phases.memo(MEMO)).unwrap_or_default()
    }
}

pub struct Effort<'a> {
    task: Task<'a>,
    pub spent: Spent,
    /// The orders of magnitude by which the proof seems to exceed the time.
    excess: f64,
}

impl<'a> Effort<'a> {
    /// For a proof that has to refute about `score`.
    pub fn new(task: Task<'a>, spent: Spent, score: f64) -> Self {
        let options = task.options;
        let limit = Some(options.time_limit).filter(|limit| limit.is_finite());
        let mut seconds = limit.unwrap_or(SECONDS_WITHOUT_LIMIT);
        if options.checkpoint.is_some() {
            seconds = seconds.max(SECONDS_WITH_CHECKPOINT);
        }
        let threads = options.thread_count() * task.search.ranks();
        let nodes = seconds * NODES_PER_SECOND * threads as f64;
        let excess = count::estimate(task.relaxed, score) - nodes.log10();
        Self {
            task,
            spent,
            excess,
        }
    }

    pub fn spend_on_proof(&mut self, work: f64, has_better_bound: bool) {
        self.spent.on_proof += work;
        if has_better_bound {
            self.spent.at_bound = self.spent.on_proof;
        }
        self.remember();
    }

    /// `work` is the leader's. The other ranks search for as long, and unless that counts, no
    /// number of them would shorten the wait for a stale layout search.
    pub fn spend_on_layouts(&mut self, work: f64, has_better_layout: bool) {
        self.spent.on_layouts += work * self.task.search.ranks() as f64;
        if has_better_layout {
            self.spent.at_best = self.spent.on_layouts;
        }
        self.remember();
    }

    fn remember(&self) {
        (self.task.search).remember(&self.task.phases.memo(MEMO), &self.spent);
    }

    pub fn is_hopeless(&self) -> bool {
        self.excess > DOUBT.upper
    }

    pub fn is_stale(&self) -> bool {
        !self.task.options.heuristics || self.spent.on_layouts > self.stale_work()
    }

    fn stale_work(&self) -> f64 {
        let least = MIN_WORK * (self.task.problem.item_count() as f64).powi(3);
        least.max(STALL_FACTOR * self.spent.at_best)
    }

    /// Whether the layout search keeps half of the work, as the proof may not end in time. A run
    /// that can go on until the proof ends stops that once the layout search is exhausted.
    fn should_hedge(&self) -> bool {
        let options = self.task.options;
        let is_open_ended = options.checkpoint.is_some() || options.time_limit.is_infinite();
        let is_exhausted = self.spent.on_layouts > STALL_FACTOR * self.stale_work();
        DOUBT.contains(self.excess) && !(is_open_ended && is_exhausted)
    }

    pub fn proof_share(&self) -> f64 {
        let is_bound_moving = self.spent.on_proof <= 3.0 * self.spent.at_bound + 2e7;
        match (self.is_hopeless(), self.is_stale()) {
            _ if !self.task.options.heuristics => 1.0,
            (false, _) if self.should_hedge() => 0.5,
            (false, true) => 0.95,
            (false, false) => 0.75,
            (true, true) => 0.15,
            (true, false) if is_bound_moving => 0.1,
            (true, false) => 0.02,
        }
    }
}
