//! Depth-first searches on a copy of an LP: dives from a node, and neighbourhoods of the root.

use rand::Rng;

use super::local::FAR;
use super::{Heuristics, INTEGRAL, View, fractionality};
use crate::lp::{Limits, Status};
use crate::numeric::Interval;
use crate::spatial::propagators::Domain;
use crate::spatial::relaxation::{Relaxation, Scope, WarmStart};

const DIVE_BACKTRACKS: usize = 10;
const NEIGHBOURHOOD_BACKTRACKS: usize = 200;
/// Rounds of envelope cuts at an integral point, before it is taken as a leaf.
const LEAF_ROUNDS: usize = 3;

/// How to choose the next column and its direction.
#[derive(Clone, Copy)]
enum Rule<'p> {
    /// The least fractional, to its nearest value.
    Nearest,
    /// The largest fraction, upwards.
    Upward,
    /// Towards this point (Danna, Rothberg and Le Pape, Mathematical Programming 102, 2005).
    Guided(&'p [f64]),
    /// Each direction with the probability that the fraction suggests.
    Random,
}

/// The other side of a decision.
struct Alternative {
    mark: usize,
    column: usize,
    limits: Interval,
    warm: WarmStart,
}

/// A private LP with its box.
pub struct Sandbox<'a> {
    pub relaxation: Relaxation<'a>,
    pub domain: Domain<'a>,
}

impl<'a> Sandbox<'a> {
    pub fn new(relaxation: &Relaxation<'a>, domain: &Domain<'a>) -> Self {
        Self {
            relaxation: relaxation.clone(),
            domain: domain.clone(),
        }
    }

    fn work(&self) -> u64 {
        self.relaxation.lp.work() + self.domain.work
    }

    fn restrict(&mut self, column: usize, limits: Interval) -> bool {
        self.domain.impose(column, limits).is_ok() && self.domain.propagate().is_ok()
    }
}

impl<'a> Heuristics<'a> {
    pub(super) fn dive(&mut self, view: &View<'_, 'a>) {
        let incumbent = self.lifted_incumbent();
        let rule = match (self.schedule.turn() % 4, &incumbent) {
            (0, _) => Rule::Upward,
            (1, Some(point)) => Rule::Guided(point),
            (1 | 2, _) => Rule::Nearest,
            _ => Rule::Random,
        };
        self.explore(
            Sandbox::new(view.relaxation, view.domain),
            rule,
            DIVE_BACKTRACKS,
        );
    }

    /// Fixes most integers and searches the rest. Without an incumbent it keeps what is integral
    /// in the LP (RENS; Berthold, Mathematical Programming Computation 6, 2014). With one it
    /// keeps, by turns, what the LP agrees with (RINS; Danna et al.) and a random part.
    pub(super) fn search_neighbourhood(&mut self, point: &[f64]) {
        let Some((relaxation, domain)) = &self.root else {
            return;
        };
        let mut sandbox = Sandbox::new(relaxation, domain);
        let incumbent = self.lifted_incumbent();
        let is_mutation = incumbent.is_some() && self.schedule.turn() % 2 == 1;
        let centre = incumbent.as_deref().unwrap_or(point);
        let (before, share) = (sandbox.work(), self.random.random_range(0.5..0.9));
        sandbox.domain.limit_objective(self.context.cutoff().limit);
        let mut is_alive = sandbox.domain.propagate().is_ok();
        for &column in &self.integers {
            let value = centre[column].round();
            let is_kept = match is_mutation {
                true => self.random.random_bool(share),
                false => (point[column] - value).abs() <= INTEGRAL,
            };
            let mark = sandbox.domain.mark();
            if is_alive && is_kept && !sandbox.restrict(column, Interval::point(value)) {
                sandbox.domain.undo(mark);
            }
            is_alive = is_alive && !self.context.search.deadline().is_expired();
        }
        self.work += sandbox.work() - before;
        if is_alive {
            self.explore(sandbox, Rule::Upward, NEIGHBOURHOOD_BACKTRACKS);
        }
    }

    /// The first plunge may overrun the work limit. If it does so by far, rounding finishes it.
    fn explore(&mut self, mut sandbox: Sandbox, rule: Rule, most_backtracks: usize) {
        let mut alternatives: Vec<Alternative> = Vec::new();
        let (mut backtracks, mut counted) = (0, sandbox.work());
        let mut is_alive = true;
        while !self.context.search.should_stop() {
            let point = is_alive.then(|| self.bound(&mut sandbox)).flatten();
            self.work += sandbox.work() - counted + 10 * sandbox.domain.bounds().len() as u64;
            counted = sandbox.work();
            if let Some(point) = point
                .as_ref()
                .filter(|_| self.schedule.is_overrun(self.total_work()))
            {
                return self.round_and_complete(point);
            }
            match point.map(|point| (self.decide(rule, &point), point)) {
                Some((Some((column, [first, limits])), _))
                    if alternatives.len() <= 10 * self.integers.len() =>
                {
                    let (mark, warm) = (sandbox.domain.mark(), sandbox.relaxation.warm_start());
                    alternatives.push(Alternative {
                        mark,
                        column,
                        limits,
                        warm,
                    });
                    is_alive = sandbox.restrict(column, first);
                    continue;
                }
                Some((None, point)) if !self.tried.contains(&self.assignment(&point)) => {
                    self.complete_integral(&point, FAR);
                }
                _ => {}
            }
            backtracks += 1;
            let may_go_on = backtracks <= most_backtracks && !self.is_spent();
            let Some(next) = alternatives.pop().filter(|_| may_go_on) else {
                break;
            };
            sandbox.domain.undo(next.mark);
            sandbox.relaxation.load(sandbox.domain.bounds(), &next.warm);
            sandbox.domain.limit_objective(self.context.cutoff().limit);
            is_alive = sandbox.restrict(next.column, next.limits);
        }
    }

    /// The LP's point after a few cuts, unless it cannot beat the incumbent.
    fn bound(&self, sandbox: &mut Sandbox) -> Option<Vec<f64>> {
        let cutoff = self.context.cutoff().limit - self.context.problem.objective.constant;
        sandbox.relaxation.set_bounds(sandbox.domain.bounds());
        let mut round = 0;
        loop {
            let point = self.solve_lp(sandbox, cutoff)?;
            let rounds = if self.fractional(&point).next().is_none() {
                LEAF_ROUNDS
            } else {
                1
            };
            if round >= rounds || !sandbox.relaxation.separate(&point, Scope::Needed) {
                return Some(point);
            }
            round += 1;
        }
    }

    pub(super) fn solve_lp(&self, sandbox: &mut Sandbox, cutoff: f64) -> Option<Vec<f64>> {
        let lp = &mut sandbox.relaxation.lp;
        let limits = Limits {
            iterations: 200 + 2 * lp.row_count(),
            cutoff,
            deadline: self.context.search.deadline(),
        };
        let is_solved = lp.solve(limits) == Status::Optimal;
        let values = lp.primal().iter().zip(sandbox.domain.bounds());
        is_solved.then(|| values.map(|(&x, bounds)| bounds.clamp(x)).collect())
    }

    /// A fractional column, with the side to try first and the other.
    fn decide(&mut self, rule: Rule, point: &[f64]) -> Option<(usize, [Interval; 2])> {
        let candidates: Vec<usize> = self.fractional(point).collect();
        let scored = candidates.into_iter().map(|column| {
            let (x, fraction) = (point[column], point[column] - point[column].floor());
            let (is_up, cost) = match rule {
                Rule::Nearest => (fraction > 0.5, fractionality(x)),
                Rule::Upward => (true, 1.0 - fraction),
                Rule::Guided(guide) => (guide[column] > x, (guide[column] - x).abs()),
                Rule::Random => (self.random.random_bool(fraction), self.random.random()),
            };
            (column, is_up, cost)
        });
        let (column, is_up, _) = scored.min_by(|a, b| a.2.total_cmp(&b.2))?;
        let (down, up) = (
            Interval::at_most(point[column].floor()),
            Interval::at_least(point[column].ceil()),
        );
        Some((column, if is_up { [up, down] } else { [down, up] }))
    }
}
