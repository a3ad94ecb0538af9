//! Pseudo-costs: what branching on each column has gained so far.

use crate::spatial::context::Cutoff;

/// Keeps the share of a gap that has closed finite.
const MIN_GAP: f64 = 1e-12;
/// A smaller fraction would blow one gain up into a huge pseudocost.
const MIN_STEP: f64 = 1e-3;
/// Keeps merits finite while no spatial branching has moved the objective.
const MIN_MEAN_SHARE: f64 = 1e-6;

/// The branching that made a node.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub column: usize,
    pub is_up: bool,
    /// The gain is expected to be proportional to this.
    pub step: f64,
    /// The parent's objective.
    pub objective: f64,
    pub is_spatial: bool,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.count += 1.0;
    }

    fn or(self, otherwise: f64) -> f64 {
        if self.count > 0.0 {
            self.sum / self.count
        } else {
            otherwise
        }
    }
}

#[derive(Clone)]
pub struct Pseudocosts {
    /// Gain per unit of fraction, down and up.
    gains: Vec<[Mean; 2]>,
    all_gains: Mean,
    /// The share of children that were closed at once, down and up.
    closings: Vec<[Mean; 2]>,
    /// The share of the gap that a spatial branching closed.
    shares: Vec<Mean>,
    all_shares: Mean,
    /// The strong-branching work so far.
    pub probing_work: u64,
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self {
            gains: vec![Default::default(); columns],
            all_gains: Mean::default(),
            closings: vec![Default::default(); columns],
            shares: vec![Mean::default(); columns],
            all_shares: Mean::default(),
            probing_work: 0,
        }
    }

    pub fn learn(&mut self, origin: Origin, objective: f64, cutoff: Cutoff) {
        if objective.is_nan() {
            return;
        }
        let gain = (objective.min(cutoff.floor) - origin.objective).max(0.0);
        let direction = usize::from(origin.is_up);
        if origin.is_spatial {
            let gap = (cutoff.floor - origin.objective).min(10.0 * origin.objective.abs().max(1.0));
            let share = if objective.is_infinite() {
                1.0
            } else {
                (gain / gap.max(MIN_GAP)).min(1.0)
            };
            self.shares[origin.column].add(share);
            self.all_shares.add(share);
            return;
        }
        self.closings[origin.column][direction].add(f64::from(objective.is_infinite()));
        if gain.is_finite() {
            let unit_gain = gain / origin.step.max(MIN_STEP);
            self.gains[origin.column][direction].add(unit_gain);
            self.all_gains.add(unit_gain);
        }
    }

    pub fn gain(&self, column: usize, is_up: bool, step: f64) -> f64 {
        self.gains[column][usize::from(is_up)].or(self.mean_gain()) * step
    }

    pub fn mean_gain(&self) -> f64 {
        self.all_gains.or(1.0)
    }

    /// In the direction that has fewer.
    pub fn observations(&self, column: usize) -> f64 {
        self.closings[column][0]
            .count
            .min(self.closings[column][1].count)
    }

    pub fn closing_rate(&self, column: usize) -> f64 {
        self.closings[column]
            .iter()
            .map(|mean| mean.sum / (mean.count + 1.0))
            .sum()
    }

    /// How well spatial branching on the column has done against the average, which is 1. Two
    /// average observations are counted in, so that one unlucky try does not rule a column out.
    pub fn merit(&self, column: usize) -> f64 {
        let (own, average) = (
            self.shares[column],
            self.all_shares.or(1.0).max(MIN_MEAN_SHARE),
        );
        (own.sum / average + 2.0) / (own.count + 2.0)
    }
}
