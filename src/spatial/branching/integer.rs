//! Reliability branching (Achterberg, Koch and Martin, 2005).

use super::{Brancher, Child, Children, Choice, Origin, View};
use crate::lp::{Limits, Lp};
use crate::numeric::Interval;
use crate::numeric::round::{add_down, sub_up};

/// Probing stops after this many candidates in a row that are not the best.
const LOOKAHEAD: usize = 8;
const PROBE_PIVOTS: usize = 50;
/// Strong branching may take this much work, plus a share of all LP work.
const FREE_WORK: f64 = 2e7;
const PROBING_SHARE: f64 = 0.4;
/// Pseudo-costs are trusted after this many observations in each direction.
const RELIABLE: f64 = 4.0;
/// How much the rate of closed children counts beside the product of the gains.
const CLOSING_WEIGHT: f64 = 1e-3;
/// Above this fraction, the upper child is searched first.
const UP_FIRST: f64 = 0.3;

struct Candidate {
    column: usize,
    /// Down, then up.
    gains: [f64; 2],
    bounds: [f64; 2],
    score: f64,
}

impl Brancher<'_> {
    /// Every point lies in one half of each probed column. So the lesser of their safe bounds holds
    /// for the node, and a half whose safe bound reaches the cutoff can go.
    pub(super) fn choose_integer(
        &mut self,
        fractional: &[usize],
        view: &View,
        lp: &mut Lp,
    ) -> Choice {
        let mut candidates: Vec<Candidate> = fractional
            .iter()
            .map(|&column| self.estimate(column, view))
            .collect();
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        let (mut best, mut misses, mut forced, mut bound) = (0, 0, Vec::new(), f64::NEG_INFINITY);
        for index in 0..candidates.len() {
            let candidate = &mut candidates[index];
            if self.should_probe(candidate.column, view, lp) {
                self.probe(candidate, view, lp);
                bound = bound.max(
                    candidate.bounds[0]
                        .min(candidate.bounds[1])
                        .min(view.cutoff.floor),
                );
                let halves = halves(view.point[candidate.column]);
                let is_closed = |side: &usize| candidate.bounds[*side] >= view.cutoff.limit;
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
            if misses > LOOKAHEAD || forced.len() > 2 {
                break;
            }
        }
        if forced.is_empty() {
            Choice::Split(self.children(&candidates[best], view), bound)
        } else {
            Choice::Shrink(forced)
        }
    }

    fn should_probe(&self, column: usize, view: &View, lp: &Lp) -> bool {
        let allowance = FREE_WORK + PROBING_SHARE * lp.work() as f64;
        let is_unreliable = self.pseudocosts.observations(column) < RELIABLE;
        view.objective.is_some()
            && is_unreliable
            && (self.pseudocosts.probing_work as f64) < allowance
            && !self.context.search.deadline().is_expired()
    }

    fn estimate(&self, column: usize, view: &View) -> Candidate {
        let fraction = view.point[column] - view.point[column].floor();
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
        let unit = self.pseudocosts.mean_gain().max(1e-9);
        let product: f64 = gains.iter().map(|gain| (gain / unit).max(1e-4)).product();
        product * (1.0 + 0.1 * fraction * (1.0 - fraction))
            + CLOSING_WEIGHT * self.pseudocosts.closing_rate(column)
    }

    fn probe(&mut self, candidate: &mut Candidate, view: &View, lp: &mut Lp) {
        let (column, constant) = (candidate.column, self.context.problem.objective.constant);
        let cutoff = sub_up(view.cutoff.limit, constant);
        let limits = Limits {
            iterations: PROBE_PIVOTS,
            cutoff,
            deadline: self.context.search.deadline(),
        };
        let start = lp.work();
        for (side, half) in halves(view.point[column]).into_iter().enumerate() {
            let probe = lp.probe(column, view.bounds[column].intersect(half), limits);
            candidate.bounds[side] = add_down(probe.bound, constant);
            let is_closed = candidate.bounds[side] >= view.cutoff.limit;
            let objective = if is_closed {
                f64::INFINITY
            } else {
                probe.estimate + constant
            };
            if let Some(origin) = origin(column, side == 1, view) {
                self.pseudocosts.learn(origin, objective, view.cutoff);
                candidate.gains[side] = (objective - origin.objective).max(0.0);
            }
        }
        self.pseudocosts.probing_work += lp.work() - start;
        candidate.score = self.score(
            column,
            candidate.gains,
            view.point[column] - view.point[column].floor(),
        );
    }

    fn children(&self, candidate: &Candidate, view: &View) -> Children {
        let (column, value) = (candidate.column, view.point[candidate.column]);
        let mut children = [0, 1].map(|side| Child {
            bound: candidate.bounds[side],
            origin: origin(column, side == 1, view),
            ..Child::new(column, halves(value)[side])
        });
        // Up fixes more in most models, unless the value is nearly down already.
        if value - value.floor() > UP_FIRST {
            children.reverse();
        }
        children
    }
}

fn halves(value: f64) -> [Interval; 2] {
    [
        Interval::at_most(value.floor()),
        Interval::at_least(value.floor() + 1.0),
    ]
}

fn origin(column: usize, is_up: bool, view: &View) -> Option<Origin> {
    let fraction = view.point[column] - view.point[column].floor();
    let step = if is_up { 1.0 - fraction } else { fraction };
    Some(Origin {
        column,
        is_up,
        step,
        objective: view.objective?,
        is_spatial: false,
    })
}
