//! Depth-first search on a private LP.

use rand::Rng;

use super::fixing::round_and_complete;
use super::nlp::{FAR, complete_integral};
use super::{Toolkit, fractionality};
use crate::lp::{Limits, Status};
use crate::numeric::Interval;
use crate::spatial::detect::Scope;
use crate::spatial::domain::Domain;
use crate::spatial::focus::Focus;
use crate::spatial::relaxation::{Relaxation, WarmStart};
use crate::spatial::separators::Separators;

/// Rounds of envelope cuts at an integral point, before it is taken as a leaf.
const LEAF_ROUNDS: usize = 3;

/// How to choose the next column and its direction.
#[derive(Clone, Copy)]
pub enum Rule<'p> {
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
#[derive(Clone)]
pub struct Sandbox<'a> {
    pub relaxation: Relaxation<'a>,
    pub domain: Domain<'a>,
    separators: Separators<'a>,
}

impl<'a> Sandbox<'a> {
    pub fn new(focus: &Focus<'a>) -> Self {
        Self {
            relaxation: focus.relaxation.clone(),
            domain: focus.domain.clone(),
            separators: Separators::new(focus.context.environment),
        }
    }

    pub fn work(&self) -> u64 {
        self.relaxation.lp.work() + self.domain.work()
    }

    /// Returns whether a cut was added.
    fn separate(&mut self, point: &[f64]) -> bool {
        self.separators
            .separate(&mut self.relaxation, point, Scope::Needed)
    }
}

/// The first plunge may overrun the work limit. If it does so by far, rounding finishes it.
pub fn explore(toolkit: &mut Toolkit, sandbox: &mut Sandbox, rule: Rule, max_backtracks: usize) {
    let mut alternatives: Vec<Alternative> = Vec::new();
    let (mut backtracks, mut counted) = (0, sandbox.work());
    let mut is_alive = true;
    while !toolkit.context.search.should_stop() {
        let point = is_alive.then(|| bound(toolkit, sandbox)).flatten();
        toolkit.work += sandbox.work() - counted + 10 * sandbox.domain.bounds().len() as u64;
        counted = sandbox.work();
        if let Some(point) = point.as_ref().filter(|_| toolkit.is_overrun()) {
            return round_and_complete(toolkit, point);
        }
        match point.map(|point| (decide(toolkit, rule, &point), point)) {
            Some((Some((column, [first, limits])), _))
                if alternatives.len() <= 10 * toolkit.integers.len() =>
            {
                let (mark, warm) = (sandbox.domain.mark(), sandbox.relaxation.warm_start());
                alternatives.push(Alternative {
                    mark,
                    column,
                    limits,
                    warm,
                });
                is_alive = sandbox.domain.assume(column, first);
                continue;
            }
            Some((None, point)) if !toolkit.has_tried(&point) => {
                complete_integral(toolkit, &point, FAR);
            }
            _ => {}
        }
        backtracks += 1;
        let may_go_on = backtracks <= max_backtracks && !toolkit.is_spent();
        let Some(next) = alternatives.pop().filter(|_| may_go_on) else {
            break;
        };
        sandbox.domain.undo(next.mark);
        sandbox.relaxation.load(sandbox.domain.bounds(), &next.warm);
        sandbox
            .domain
            .limit_objective(toolkit.context.cutoff().limit);
        is_alive = sandbox.domain.assume(next.column, next.limits);
    }
}

/// The LP's point after a few cuts, unless it cannot beat the incumbent.
fn bound(toolkit: &Toolkit, sandbox: &mut Sandbox) -> Option<Vec<f64>> {
    let cutoff = toolkit.context.cutoff().limit - toolkit.context.problem.objective.constant;
    sandbox.relaxation.set_bounds(sandbox.domain.bounds());
    let mut round = 0;
    loop {
        let point = solve_lp(toolkit, sandbox, cutoff)?;
        let rounds = if toolkit.fractional(&point).next().is_none() {
            LEAF_ROUNDS
        } else {
            1
        };
        if round >= rounds || !sandbox.separate(&point) {
            return Some(point);
        }
        round += 1;
    }
}

fn solve_lp(toolkit: &Toolkit, sandbox: &mut Sandbox, cutoff: f64) -> Option<Vec<f64>> {
    let lp = &mut sandbox.relaxation.lp;
    let limits = Limits {
        iterations: 200 + 2 * lp.row_count(),
        cutoff,
        deadline: toolkit.context.search.deadline(),
    };
    let is_solved = lp.solve(limits) == Status::Optimal;
    let values = lp.primal().iter().zip(sandbox.domain.bounds());
    is_solved.then(|| values.map(|(&x, bounds)| bounds.clamp(x)).collect())
}

/// A fractional column, with the side to try first and the other.
fn decide(toolkit: &mut Toolkit, rule: Rule, point: &[f64]) -> Option<(usize, [Interval; 2])> {
    let candidates: Vec<usize> = toolkit.fractional(point).collect();
    let scored = candidates.into_iter().map(|column| {
        let (x, fraction) = (point[column], point[column] - point[column].floor());
        let (is_up, cost) = match rule {
            Rule::Nearest => (fraction > 0.5, fractionality(x)),
            Rule::Upward => (true, 1.0 - fraction),
            Rule::Guided(guide) => (guide[column] > x, (guide[column] - x).abs()),
            Rule::Random => (
                toolkit.random.random_bool(fraction),
                toolkit.random.random(),
            ),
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
