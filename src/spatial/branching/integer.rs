//! Reliability branching (Achterberg, Koch and Martin, 2005).

use super::pseudocosts::Pseudocosts;
use super::{BranchingRule, Child, Children, Choice, History, Make, Origin};
use crate::lp::Limits;
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sub_up};
use crate::spatial::focus::Focus;

/// Strong branching may take this much work, plus `param.strong_branching_share`.
const FREE_WORK: f64 = 2e7;
/// How much the rate of closed children counts beside the product of the gains.
const CLOSING_WEIGHT: f64 = 1e-3;
/// Above this fraction, the upper child is searched first.
const UP_FIRST: f64 = 0.3;
/// Keeps scores finite while no branching has moved the objective.
const MIN_MEAN_GAIN: f64 = 1e-9;
/// A child counts as gaining at least this share of the mean, so that its sibling's gain still
/// decides.
const MIN_GAIN: f64 = 1e-4;

pub const PLUGIN: Make = |_| Some(Box::new(Reliability));

struct Reliability;

impl BranchingRule for Reliability {
    fn branch(&mut self, focus: &mut Focus, history: &mut History) -> Option<Choice> {
        let fractional = focus
            .violations
            .fractional(&focus.point, focus.bounds(), focus.scope);
        let fractional: Vec<usize> = fractional.collect();
        let pseudocosts = &mut history.pseudocosts;
        (!fractional.is_empty()).then(|| Selection { focus, pseudocosts }.choose(&fractional))
    }
}

struct Selection<'s, 'a> {
    focus: &'s mut Focus<'a>,
    pseudocosts: &'s mut Pseudocosts,
}

struct Candidate {
    column: usize,
    /// Down, then up.
    gains: [f64; 2],
    bounds: [f64; 2],
    score: f64,
}

impl Selection<'_, '_> {
    /// Every point lies in one half of each probed column. So the lesser of their safe bounds holds
    /// for the node, and a half whose safe bound reaches the cutoff can go.
    fn choose(&mut self, fractional: &[usize]) -> Choice {
        let mut candidates: Vec<Candidate> = fractional
            .iter()
            .map(|&column| self.estimate(column))
            .collect();
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        let (mut best, mut misses, mut forced, mut bound) = (0, 0, Vec::new(), f64::NEG_INFINITY);
        for index in 0..candidates.len() {
            let candidate = &mut candidates[index];
            if self.should_probe(candidate.column) {
                self.probe(candidate);
                bound = bound.max(
                    candidate.bounds[0]
                        .min(candidate.bounds[1])
                        .min(self.focus.cutoff.floor),
                );
                let halves = halves(self.focus.point[candidate.column]);
                let is_closed = |side: &usize| candidate.bounds[*side] >= self.focus.cutoff.limit;
                forced.extend(
                    (0..2)
                        .filter(is_closed)
                        .map(|side| (candidate.column, halves[1 - side])),
                );
            }
            (best, misses) = if candidates[index].score > candidates[best].score {
                (index, 0)
            } else {
                (best, misses + 1)
            };
            if misses > self.focus.context.tuning().lookahead || forced.len() > 2 {
                break;
            }
        }
        if forced.is_empty() {
            Choice::Split(self.children(&candidates[best]), bound)
        } else {
            Choice::Shrink(forced)
        }
    }

    fn should_probe(&self, column: usize) -> bool {
        let (tuning, lp) = (self.focus.context.tuning(), &self.focus.relaxation.lp);
        let allowance = FREE_WORK + tuning.strong_branching_share * lp.work() as f64;
        let is_unreliable = self.pseudocosts.observations(column) < tuning.reliability as f64;
        self.focus.objective.is_some()
            && is_unreliable
            && (self.pseudocosts.probing_work as f64) < allowance
            && !self.focus.context.search.deadline().is_expired()
    }

    fn estimate(&self, column: usize) -> Candidate {
        let fraction = self.focus.point[column] - self.focus.point[column].floor();
        let gains = [
            self.pseudocosts.gain(column, false, fraction),
            self.pseudocosts.gain(column, true, 1.0 - fraction),
        ];
        Candidate {
            column,
            gains,
            bounds: [f64::NEG_INFINITY; 2],
            score: self.score(column, gains, fraction),
        }
    }

    /// The product of the gains. Where the objective does not move, closed children decide.
    fn score(&self, column: usize, gains: [f64; 2], fraction: f64) -> f64 {
        let unit = self.pseudocosts.mean_gain().max(MIN_MEAN_GAIN);
        let product: f64 = gains
            .iter()
            .map(|gain| (gain / unit).max(MIN_GAIN))
            .product();
        product * (1.0 + 0.1 * fraction * (1.0 - fraction))
            + CLOSING_WEIGHT * self.pseudocosts.closing_rate(column)
    }

    fn probe(&mut self, candidate: &mut Candidate) {
        let (column, constant) = (
            candidate.column,
            self.focus.context.problem.objective.constant,
        );
        let cutoff = sub_up(self.focus.cutoff.limit, constant);
        let limits = Limits {
            iterations: self.focus.context.tuning().strong_branching_pivots as usize,
            cutoff,
            deadline: self.focus.context.search.deadline(),
        };
        let (start, bounds) = (self.focus.work(), self.focus.bounds()[column]);
        for (side, half) in halves(self.focus.point[column]).into_iter().enumerate() {
            let probe = self
                .focus
                .relaxation
                .lp
                .probe(column, bounds.intersect(half), limits);
            candidate.bounds[side] = add_down(probe.bound, constant);
            let is_closed = candidate.bounds[side] >= self.focus.cutoff.limit;
            let objective = if is_closed {
                f64::INFINITY
            } else {
                probe.estimate + constant
            };
            if let Some(origin) = origin(column, side == 1, self.focus) {
                self.pseudocosts.learn(origin, objective, self.focus.cutoff);
                candidate.gains[side] = (objective - origin.objective).max(0.0);
            }
        }
        self.pseudocosts.probing_work += self.focus.work() - start;
        candidate.score = self.score(
            column,
            candidate.gains,
            self.focus.point[column] - self.focus.point[column].floor(),
        );
    }

    fn children(&self, candidate: &Candidate) -> Children {
        let (column, value) = (candidate.column, self.focus.point[candidate.column]);
        let mut children = [0, 1].map(|side| Child {
            bound: candidate.bounds[side],
            origin: origin(column, side == 1, self.focus),
            ..Child::new(column, halves(value)[side])
        });
        // Up fixes more in most models, unless the value is nearly down already.
        if value - value.floor() > UP_FIRST {
            children.reverse();
        }
        children.into()
    }
}

fn halves(value: f64) -> [Interval; 2] {
    [
        Interval::at_most(value.floor()),
        Interval::at_least(value.floor() + 1.0),
    ]
}

fn origin(column: usize, is_up: bool, focus: &Focus) -> Option<Origin> {
    let fraction = focus.point[column] - focus.point[column].floor();
    let step = if is_up { 1.0 - fraction } else { fraction };
    Some(Origin {
        column,
        is_up,
        step,
        objective: focus.objective?,
        is_spatial: false,
    })
}
