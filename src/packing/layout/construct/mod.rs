//! A first feasible layout in near-linear time, without any descent.
//!
//! Items of like radius form a batch. Each batch takes the free sites of a lattice of its own, row
//! by row. A free size is found by doubling and then by bisection.

mod batch;
mod fill;
mod region;

use self::batch::Batch;
use self::fill::{Pattern, fill};
use crate::numeric::{Deadline, Meter};
use crate::packing::{Goal, Layout, Problem};

/// The steps of one fill: a constant, and so many for each item and for each of its coordinates.
/// Only a container with little free room, or a thin and slanted one, uses them up.
const STEPS_PER_FILL: u64 = 20_000;
const STEPS_PER_ITEM: u64 = 50;
const STEPS_PER_COORDINATE: u64 = 10;
/// The search for a size that fits gives up after the steps of so many fills.
const MAX_FILLS: u64 = 40;
/// The most doublings or halvings of a size: 2^200 exceeds the range of lengths.
const MAX_TRIALS: i32 = 200;
/// The first change of the size, as a share of [`Problem::size_scale`].
const FIRST_STEP: f64 = 1e-6;

/// Bisection spends these steps even beyond the time limit: some milliseconds, and a few fills.
const MIN_BISECTION_STEPS: u64 = 300_000;
const MIN_BISECTION_STEPS_PER_ITEM: u64 = 15;
const MAX_BISECTION_STEPS: u64 = 20_000_000;
/// The relative width at which bisection ends, after [`MIN_BISECTION_STEPS`].
const COARSE_WIDTH: f64 = 1e-5;
/// Before that it goes on to this width: a layout that closes the gap is never polished.
const FINE_WIDTH: f64 = 1e-13;
/// An exact fit is tried if it beats the other patterns by this share, far more than their margins.
const MIN_EXACT_GAIN: f64 = 1e-7;

/// The patterns that leave room for rounding.
const STRICT: &[Pattern] = &[Pattern::Checkered, Pattern::Simple, Pattern::Shifted];
const EXACT: &[Pattern] = &[Pattern::Touching];

/// A layout that is feasible as those of a [`Searcher`](super::Searcher) are, if the lattices hold
/// one. The work is bounded, and the time limit only cuts short the improvement of the size.
pub fn construct(problem: &Problem, deadline: &Deadline) -> Option<Layout> {
    let per_item = STEPS_PER_ITEM + STEPS_PER_COORDINATE * problem.dimension as u64;
    let mut constructor = Constructor {
        problem,
        deadline,
        batches: batch::by_radius(problem),
        steps_per_fill: STEPS_PER_FILL + per_item * problem.item_count() as u64,
        steps: 0,
    };
    match problem.goal {
        Goal::LargestSize => constructor.largest(),
        Goal::MostWeight => constructor.heaviest(),
        Goal::Feasibility => constructor.fill(&Pattern::ALL, 0.0),
    }
}

struct Constructor<'a> {
    problem: &'a Problem,
    deadline: &'a Deadline,
    batches: Vec<Batch>,
    steps_per_fill: u64,
    steps: u64,
}

impl Constructor<'_> {
    /// The layout of the first pattern that gives one.
    fn fill(&mut self, patterns: &[Pattern], size: f64) -> Option<Layout> {
        let mut patterns = (patterns.iter()).take_while(|_| !self.deadline.is_interrupted());
        patterns.find_map(|&pattern| {
            let mut meter = Meter::default().with_limit(self.steps_per_fill);
            let layout = fill(self.problem, &self.batches, pattern, size, &mut meter);
            self.steps += meter.work();
            layout
        })
    }

    /// The best of all patterns, with the largest items first or the most valuable for their volume.
    fn heaviest(&mut self) -> Option<Layout> {
        let mut best = self.heaviest_in_order(None);
        if batch::sort_by_density(self.problem, &mut self.batches) {
            best = self.heaviest_in_order(best);
        }
        best
    }

    fn heaviest_in_order(&mut self, mut best: Option<Layout>) -> Option<Layout> {
        let problem = self.problem;
        for pattern in Pattern::ALL {
            let score = best.as_ref().map_or(0.0, |best| problem.score(best));
            let layout = self.fill(&[pattern], 0.0);
            best = layout.filter(|new| problem.score(new) > score).or(best);
        }
        best
    }

    fn largest(&mut self) -> Option<Layout> {
        let mut failed = None;
        for size in trial_sizes(self.problem) {
            for patterns in [STRICT, EXACT] {
                if let Some(layout) = self.fill(patterns, size) {
                    return Some(self.improve(layout, patterns, failed.unwrap_or(size)));
                }
            }
            if self.steps > MAX_FILLS * self.steps_per_fill {
                break;
            }
            failed = Some(size);
        }
        None
    }

    /// Raises the size of a layout of `patterns` towards one at which every pattern `failed`.
    fn improve(&mut self, mut layout: Layout, patterns: &[Pattern], failed: f64) -> Layout {
        self.steps = 0;
        if patterns == STRICT {
            let beyond = self.bisect(&mut layout, STRICT, failed);
            let size = beyond + MIN_EXACT_GAIN * beyond.abs();
            let is_due = size < failed && !self.is_spent();
            match is_due.then(|| self.fill(EXACT, size)).flatten() {
                Some(exact) => layout = exact,
                None => return layout,
            }
        }
        // An exact fit survives rounding only on short decimals, so the size must be exact too.
        layout.size = self.bisect(&mut layout, EXACT, failed);
        layout.size = self.problem.fitting_size(&layout, 0.0);
        layout
    }

    /// Returns the least size that failed.
    fn bisect(&mut self, layout: &mut Layout, patterns: &[Pattern], mut failed: f64) -> f64 {
        for _ in 0..MAX_TRIALS {
            let width = match self.steps > MIN_BISECTION_STEPS {
                true => COARSE_WIDTH,
                false => FINE_WIDTH,
            };
            if failed - layout.size <= width * failed.abs() || self.is_spent() {
                break;
            }
            let size = layout.size.midpoint(failed);
            match self.fill(patterns, size) {
                Some(better) => *layout = better,
                None => failed = size,
            }
        }
        failed
    }

    fn is_spent(&self) -> bool {
        let for_items = MIN_BISECTION_STEPS_PER_ITEM * self.problem.item_count() as u64;
        self.steps > MAX_BISECTION_STEPS
            || self.steps > MIN_BISECTION_STEPS + for_items && self.deadline.is_expired()
            || self.deadline.is_interrupted()
    }
}

/// Ever easier sizes. A fill at a size that is far too hard fails in few steps.
fn trial_sizes(problem: &Problem) -> Vec<f64> {
    let (lower, scale) = (problem.sizes.lower, problem.size_scale());
    let hardest = problem.sizes.clamp(scale);
    let size = |trial: i32| match lower.is_finite() {
        true => lower + (hardest - lower) * 0.5f64.powi(trial),
        false => hardest.min(0.0) - FIRST_STEP * scale * 2f64.powi(trial),
    };
    let mut sizes = vec![hardest];
    sizes.extend((1..MAX_TRIALS).map(size));
    sizes.dedup();
    sizes
}
