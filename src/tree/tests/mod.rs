//! Tests of the driver, on an engine whose every leaf is accounted for.

mod checkpoint;
mod cluster;
mod driver;
mod search;

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use super::driver::Outcome;
use super::job::Job;
use super::{Engine, Expansion, Frontier, Limits, Order, Search, Settings};
use super::{encode_state, run};
use crate::model::Sense;
use crate::numeric::Deadline;
use crate::options::Options;

/// The leaves from the first up to the second.
type Range = (u32, u32);

/// A scrambled number from 1 to 2.
fn value(leaf: u32) -> f64 {
    let mixed = (u64::from(leaf) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    1.0 + ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / 2f64.powi(53)
}

fn check(point: &[f64]) -> Option<f64> {
    Some(value(point[0] as u32))
}

fn new_search(limits: Limits) -> Search<'static> {
    Search::with_check(check, limits, Deadline::never())
}

fn new_job(options: &Options) -> Job<'_> {
    Job {
        check: &check,
        integers: &[],
        digest: &|| 7,
        limits: Limits::from_options(options, Sense::Minimize),
        options,
        deadline: Deadline::never(),
        observer: &|_| (),
    }
}

/// Minimises [`value`] over a range that it splits unevenly, and counts its visits to each leaf.
struct Leaves {
    visits: Vec<AtomicU32>,
    /// Whether bounds are tight enough to close nodes. If not, every leaf has to be visited.
    prunes: bool,
    /// Sleep at every eighth leaf, to let other threads act.
    pause: Duration,
    state: u32,
    /// The nodes that came from a checkpoint or from another rank.
    adopted: AtomicU32,
}

impl Leaves {
    fn new(count: u32) -> Self {
        Self {
            visits: (0..count).map(|_| AtomicU32::new(0)).collect(),
            prunes: false,
            pause: Duration::ZERO,
            state: 1,
            adopted: AtomicU32::new(0),
        }
    }

    fn slow(count: u32) -> Self {
        let pause = Duration::from_micros(500);
        Self {
            pause,
            ..Self::new(count)
        }
    }

    fn all(&self) -> Range {
        (0, self.visits.len() as u32)
    }

    fn least((first, end): Range) -> f64 {
        (first..end).map(value).fold(f64::INFINITY, f64::min)
    }

    fn optimum(&self) -> f64 {
        Self::least(self.all())
    }

    fn tree_size(&self) -> u64 {
        2 * self.visits.len() as u64 - 1
    }

    fn visit_counts(&self) -> Vec<u32> {
        self.visits
            .iter()
            .map(|count| count.load(Relaxed))
            .collect()
    }

    fn has_visited_each_leaf_once(&self) -> bool {
        self.visit_counts().iter().all(|&count| count == 1)
    }

    fn root(&self) -> Frontier<Range> {
        Frontier::root(self.all(), 0.0)
    }

    fn explore(
        &self,
        search: &Search,
        frontier: Frontier<Range>,
        settings: Settings,
    ) -> Outcome<Range> {
        run(&Walk(self, search), search, frontier, settings)
    }

    /// The whole tree, as a phase that is saved and shared.
    fn solve(&self, search: &Search, order: Order, threads: usize) -> Outcome<Range> {
        let settings = Settings {
            phase: Some("leaves"),
            ..settings(order, threads)
        };
        self.explore(search, self.root(), settings)
    }
}

fn settings(order: Order, threads: usize) -> Settings {
    Settings {
        order,
        threads,
        ..Settings::default()
    }
}

/// Both orders, on one thread and on several.
const VARIANTS: [(Order, usize); 4] = [
    (Order::BestBound, 1),
    (Order::DepthFirst, 1),
    (Order::BestBound, 3),
    (Order::DepthFirst, 3),
];

struct Walk<'a>(&'a Leaves, &'a Search<'a>);

impl Engine for Walk<'_> {
    type Node = Range;
    type Worker = ();

    fn worker(&self, _: usize) {}

    fn process(&self, _: &mut (), (first, end): Range, _: f64, expansion: &mut Expansion<Range>) {
        let Self(leaves, search) = *self;
        if end - first == 1 {
            leaves.visits[first as usize].fetch_add(1, Relaxed);
            if first % 8 == 0 {
                std::thread::sleep(leaves.pause);
            }
            search.offer(&[first.into()], "leaf");
            return expansion.close(value(first));
        }
        let middle = first + 1 + (f64::from(end - first - 1) * (value(first ^ end) - 1.0)) as u32;
        for part in [(first, middle), (middle, end)] {
            let size = f64::from(part.1 - part.0);
            let bound = match leaves.prunes {
                true => Leaves::least(part) - 1e-4 * size,
                false => 1.0 / size - 0.1,
            };
            expansion.branch(part, bound);
        }
    }

    fn adopt(&self, _: &mut Range) {
        self.0.adopted.fetch_add(1, Relaxed);
    }

    fn state(&self) -> Vec<u8> {
        encode_state(&self.0.state)
    }
}
