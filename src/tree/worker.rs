//! One thread's share of a run: dives on a private stack, between visits to the pool.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::frontier::{Open, Summary};
use super::pool::{Lane, Pool, State};
use super::{Engine, Expansion, Order, Search, Settings};

/// Depth first, a worker visits the pool about this often, and at least every so many nodes.
const VISIT_PERIOD: Duration = Duration::from_millis(2);
const MAX_LEASE: u64 = 4096;
/// A plunge goes on while its node lies in this lowest part of the range from bound to cutoff
/// (Achterberg 2007, section 6.3).
const PLUNGE_QUOTA: f64 = 0.25;
/// Plunge number `k` has at most this many nodes, times the largest power of two that divides
/// `k`: any depth is reached in time, yet no endless branch starves the others.
const PLUNGE_UNIT: u64 = 24;

/// What all workers of a run have in common.
pub(super) struct Shared<'a, E: Engine> {
    pub engine: &'a E,
    pub search: &'a Search<'a>,
    pub pool: &'a Pool<E::Node>,
    pub settings: Settings,
}

/// What a worker does after a visit to the pool.
enum Next {
    Dive { has_spare_nodes: bool },
    Wait,
    Leave,
}

pub(super) struct Worker<'a, E: Engine> {
    shared: &'a Shared<'a, E>,
    index: usize,
    /// The next node is at the back. The front has the largest subtree, and is given away first.
    stack: VecDeque<Open<E::Node>>,
    expansion: Expansion<E::Node>,
    lease: u64,
    wanted_lease: u64,
    /// Nodes processed since the last visit.
    processed: u64,
    min_depth: u32,
    plunges: u64,
    plunge_left: u64,
}

impl<'a, E: Engine> Worker<'a, E> {
    pub fn new(shared: &'a Shared<'a, E>) -> Self {
        let mut state = shared.pool.lock();
        state.lanes.push(Lane::default());
        Self {
            shared,
            index: state.lanes.len() - 1,
            stack: VecDeque::new(),
            expansion: Expansion::default(),
            lease: 0,
            wanted_lease: 1,
            processed: 0,
            min_depth: 0,
            plunges: 0,
            plunge_left: 0,
        }
    }

    /// Works until the run ends. Calls `spawn_helper` whenever there is work for one more thread.
    pub fn work(mut self, mut spawn_helper: impl FnMut()) {
        let Shared { engine, pool, .. } = *self.shared;
        let _guard = OnPanic(|| pool.finish());
        let mut scratch = engine.worker(self.index);
        loop {
            match self.visit() {
                Next::Dive { has_spare_nodes } => {
                    if has_spare_nodes {
                        spawn_helper();
                    }
                    self.timed_dive(&mut scratch);
                }
                Next::Wait => {}
                Next::Leave => return engine.retire(scratch),
            }
        }
    }

    /// Dives, and fits the next lease to the time that nodes take.
    fn timed_dive(&mut self, scratch: &mut E::Worker) {
        if self.shared.settings.order == Order::BestBound {
            return self.dive(scratch);
        }
        let started = Instant::now();
        self.min_depth = u32::MAX;
        self.dive(scratch);
        let elapsed = started.elapsed();
        if let Some(phase) = self.shared.settings.phase {
            // benches/long_runs/simulate.py rebuilds the sizes of subtrees from these lines.
            let (micros, nodes, depth) = (elapsed.as_micros(), self.processed, self.min_depth);
            log::trace!("dive in {phase}: {nodes} nodes in {micros} us, least depth {depth}");
        }
        if elapsed > 2 * VISIT_PERIOD {
            self.wanted_lease = self.wanted_lease.div_ceil(2);
        } else if elapsed < VISIT_PERIOD && self.processed == self.wanted_lease {
            self.wanted_lease = MAX_LEASE.min(2 * self.wanted_lease);
        }
    }

    /// The hot loop: no lock, no allocation and no write to shared memory.
    fn dive(&mut self, scratch: &mut E::Worker) {
        let Shared {
            engine,
            search,
            pool,
            ..
        } = *self.shared;
        let expansion = &mut self.expansion;
        while let Some(open) = self.stack.pop_back() {
            if open.bound >= search.cutoff() {
                expansion.closed.close(open.bound);
                continue;
            }
            (expansion.bound, expansion.depth) = (open.bound, open.depth);
            self.min_depth = self.min_depth.min(open.depth);
            engine.process(scratch, open.node, open.bound, expansion);
            let share = open.share / expansion.children.len() as f64;
            while let Some(child) = expansion.children.pop() {
                self.stack.push_back(Open { share, ..child });
            }
            if expansion.is_put_back {
                return pool.finish();
            }
            self.processed += 1;
            let is_called = pool.is_finished() || (pool.has_demand() && self.stack.len() > 1);
            if self.processed == self.lease || is_called || search.should_stop() {
                return;
            }
        }
    }

    /// Reports the last dive and arranges the next. Returns `Wait` after having waited.
    fn visit(&mut self) -> Next {
        let Shared { search, pool, .. } = *self.shared;
        if search.should_stop() {
            pool.finish();
        }
        search.tick();
        let mut state = pool.lock();
        self.check_in(&mut state);
        self.lease = self.wanted_lease.min(self.nodes_available(&state));
        let leaves = self.lease == 0 || pool.is_finished();
        if leaves {
            self.stack.drain(..).for_each(|open| state.queue.push(open));
        } else {
            self.exchange_nodes(&mut state);
        }
        let is_idle = self.stack.is_empty();
        state.lanes[self.index] = Lane {
            summary: self.stack_summary(),
            lease: if is_idle { 0 } else { self.lease },
            is_waiting: is_idle && !leaves,
            is_awaited: false,
        };
        pool.signal(&state);
        let summary = state.summary();
        self.publish(summary);
        if leaves {
            Next::Leave
        } else if !is_idle {
            let has_spare_nodes = state.takers() == 0 && state.queue.len() + self.stack.len() > 1;
            Next::Dive { has_spare_nodes }
        } else if summary.open_nodes == 0 && state.remote.is_none() {
            pool.finish();
            Next::Leave
        } else {
            pool.wait(state);
            Next::Wait
        }
    }

    fn check_in(&mut self, state: &mut State<E::Node>) {
        let processed = std::mem::take(&mut self.processed);
        self.shared.search.add_nodes(processed);
        self.plunge_left = self.plunge_left.saturating_sub(processed);
        state.nodes += processed;
        state.closed.merge(&self.expansion.closed);
        state.contribute(self.index, &self.stack);
        state.unpack_arrivals(|node| self.shared.engine.adopt(node));
        state.lanes[self.index] = Lane::default();
    }

    /// The nodes that the budget and the node limit allow, less those promised to other workers.
    fn nodes_available(&self, state: &State<E::Node>) -> u64 {
        let leased = state.lanes.iter().map(|lane| lane.lease).sum();
        let budget = self.shared.settings.node_budget.saturating_sub(state.nodes);
        let left = budget.min(self.shared.search.nodes_left());
        left.saturating_sub(leased)
    }

    /// Ends a plunge that is no longer worth it, gives nodes to idle workers, and takes a node if needed.
    fn exchange_nodes(&mut self, state: &mut State<E::Node>) {
        let cutoff = self.shared.search.cutoff();
        while let Some(open) = self.stack.pop_back_if(|open| open.bound >= cutoff) {
            state.closed.close(open.bound);
        }
        if self.shared.settings.order == Order::BestBound {
            let pruned = state.queue.prune_if_due(cutoff);
            state.closed.close(pruned);
            if !self.keeps_plunging(state.queue.bound(), cutoff) {
                self.stack.drain(..).for_each(|open| state.queue.push(open));
            }
        }
        let wanted = state.takers().saturating_sub(state.queue.len());
        let given = wanted.min(self.stack.len().saturating_sub(1));
        (self.stack.drain(..given)).for_each(|open| state.queue.push(open));
        if self.stack.is_empty() {
            self.stack.extend(state.queue.pop());
            self.plunges += self.stack.len() as u64;
            self.plunge_left = PLUNGE_UNIT << self.plunges.trailing_zeros().min(32);
        }
    }

    fn keeps_plunging(&self, queue_bound: f64, cutoff: f64) -> bool {
        let Some(next) = self.stack.back() else {
            return false;
        };
        let lowest = queue_bound.min(self.stack_summary().bound);
        let range = cutoff - lowest;
        let is_promising = !range.is_finite() || next.bound <= lowest + PLUNGE_QUOTA * range;
        (is_promising && self.plunge_left > 0) || self.shared.search.is_memory_tight()
    }

    fn stack_summary(&self) -> Summary {
        (self.stack.iter()).fold(Summary::default(), |sum, open| sum.plus(open.summary()))
    }

    fn publish(&self, summary: Summary) {
        let search = self.shared.search;
        if self.shared.settings.publishes_bound {
            search.raise_bound(summary.bound);
        }
        search.describe_tree(summary.open_nodes, Some(summary.share_done()));
    }
}

/// Calls its function if the thread unwinds.
struct OnPanic<F: Fn()>(F);

impl<F: Fn()> Drop for OnPanic<F> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            (self.0)();
        }
    }
}
