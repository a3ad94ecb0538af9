//! Propagation and the cutting loop, which give the focus node its bound.

use super::lp::{self, Outcome};
use crate::numeric::Interval;
use crate::spatial::context::Context;
use crate::spatial::focus::{End, Focus};
use crate::spatial::separators::Separators;
use crate::spatial::tightening::{Tighteners, Timing};
use crate::spatial::unbounded;

/// The propagators and the tighteners take turns at most this often.
const MAX_TURNS: usize = 10;
/// A point from the LP is offered at once if it violates no row by more than this.
const CLEAN: f64 = 1e-8;
/// A point that lies outside the box by more than this share of its value needs a new LP.
const STALE: f64 = 1e-6;
/// The attempts to prove unboundedness thin out after this many unbounded LPs.
const EAGER_PROOFS: u64 = 20;

/// When to stop cutting while there is something to branch on.
#[derive(Clone, Copy, PartialEq)]
pub struct StallLimits {
    pub rounds: u64,
    /// How many rounds in a row may close less than `progress` of the gap.
    pub stalls: usize,
    pub progress: f64,
}

/// With nothing to branch on, cutting is the only way forward.
const CONVEX: StallLimits = StallLimits {
    rounds: 500,
    stalls: 30,
    progress: 1e-4,
};

/// The focus node, with the plug-ins that bound it.
pub struct Bounder<'a> {
    pub focus: Focus<'a>,
    pub separators: Separators<'a>,
    tighteners: Tighteners,
}

impl<'a> Bounder<'a> {
    pub fn new(focus: Focus<'a>) -> Self {
        Self {
            separators: Separators::new(focus.context.environment),
            tighteners: Tighteners::new(focus.context),
            focus,
        }
    }

    /// Shrinks the box. The objective's least value over it is a bound.
    pub fn propagate(&mut self) -> Result<(), End> {
        let focus = &mut self.focus;
        for _ in 0..MAX_TURNS {
            let outcome = focus.domain.propagate();
            focus.check_debug_solution();
            focus.or_closed(outcome)?;
            let mark = focus.domain.mark();
            self.tighteners.run(Timing::Propagation, focus, u64::MAX)?;
            if focus.domain.mark() == mark {
                break;
            }
        }
        let image = focus
            .context
            .problem
            .objective
            .image(|column| focus.bounds()[column]);
        focus.raise_bound(image.lower)
    }

    /// Runs the tighteners of one timing, and propagates what they find. Returns their work.
    pub fn tighten(&mut self, timing: Timing, work_limit: u64) -> Result<u64, End> {
        let mark = self.focus.domain.mark();
        let work = self.tighteners.run(timing, &mut self.focus, work_limit)?;
        if self.focus.domain.mark() > mark {
            self.propagate()?;
        }
        Ok(work)
    }

    /// Whether the box has shrunk so that the LP's point lies outside it.
    pub fn is_point_stale(&self) -> bool {
        let is_outside = |(&value, bounds): (&f64, &Interval)| {
            (bounds.clamp(value) - value).abs() > STALE * value.abs().max(1.0)
        };
        self.focus
            .point
            .iter()
            .zip(self.focus.bounds())
            .any(is_outside)
    }

    /// The cutting loop of an ordinary node.
    pub fn relax(&mut self) -> Result<(), End> {
        let tuning = self.focus.context.tuning();
        self.relax_with(StallLimits {
            rounds: tuning.node_cut_rounds,
            stalls: 1,
            progress: tuning.node_cut_progress,
        })
    }

    /// Solves the LP and separates its point, by turns.
    pub fn relax_with(&mut self, mut limits: StallLimits) -> Result<(), End> {
        if self.focus.skips_lp {
            let is_spent = self.focus.work() > self.focus.context.work_limit;
            return if is_spent { Err(End::Stopped) } else { Ok(()) };
        }
        self.focus.relaxation.set_bounds(self.focus.domain.bounds());
        let (mut previous, mut stalls) = (None, 0);
        for round in 0.. {
            if !self.solve_lp()? {
                break;
            }
            let is_stalled = match (previous, self.focus.objective) {
                (Some(before), Some(now)) => {
                    now - before <= limits.progress * self.focus.gap_above(now)
                }
                (_, now) => now.is_none(),
            };
            (previous, stalls) = (
                self.focus.objective,
                if is_stalled { stalls + 1 } else { 0 },
            );
            if round >= limits.rounds || stalls >= limits.stalls {
                if limits == CONVEX || self.can_branch() {
                    break;
                }
                limits = CONVEX;
            }
            if limits == CONVEX {
                self.offer_point()?;
                if round % 8 == 0 && self.can_branch() {
                    break;
                }
            }
            let focus = &mut self.focus;
            if !self
                .separators
                .separate(&mut focus.relaxation, &focus.point, focus.scope)
            {
                break;
            }
            focus.counters.rounds += 1;
        }
        lp::take_safe_bound(&mut self.focus)
    }

    fn can_branch(&mut self) -> bool {
        let focus = &mut self.focus;
        focus.has_fraction()
            || focus
                .violations
                .has_nonconvex_violation(&focus.point, focus.domain.bounds())
    }

    /// Returns whether the LP gave a point to separate.
    fn solve_lp(&mut self) -> Result<bool, End> {
        match lp::solve(&mut self.focus)? {
            Outcome::Optimal => Ok(true),
            Outcome::Failed => Ok(false),
            Outcome::Unbounded(ray, has_point) => {
                self.offer_point()?;
                self.prove_unbounded(&ray).map(|()| has_point)
            }
        }
    }

    /// Ends the search if the model itself is unbounded along `ray` or another simple direction.
    pub fn prove_unbounded(&self, ray: &[f64]) -> Result<(), End> {
        let count = self.focus.counters.unbounded_lps;
        let is_due = count <= EAGER_PROOFS || count.is_power_of_two();
        if is_due && unbounded::prove(self.focus.context, ray) {
            Err(End::Unbounded)
        } else {
            Ok(())
        }
    }

    /// Offers the LP's point if it is feasible and better than the incumbent.
    pub fn offer_point(&mut self) -> Result<(), End> {
        let focus = &mut self.focus;
        if focus.has_fraction() {
            return Ok(());
        }
        let Context {
            problem, search, ..
        } = focus.context;
        let point = focus
            .violations
            .exact_point(&focus.point, focus.domain.bounds());
        if problem.objective.value(point) < search.best_objective() && problem.admits(point, CLEAN)
        {
            search.offer(&focus.context.user_point(point), "relaxation");
        }
        self.follow_incumbent()
    }

    /// Offers the LP's point whatever it violates here: the check on the model may pass it.
    pub fn offer_any_point(&mut self) -> Result<(), End> {
        let focus = &mut self.focus;
        let point = focus
            .violations
            .exact_point(&focus.point, focus.domain.bounds());
        focus
            .context
            .search
            .offer(&focus.context.user_point(point), "relaxation");
        self.follow_incumbent()
    }

    /// Takes up a new cutoff.
    pub fn follow_incumbent(&mut self) -> Result<(), End> {
        let (cutoff, focus) = (self.focus.context.cutoff(), &mut self.focus);
        if cutoff == focus.cutoff {
            return Ok(());
        }
        if focus.bound >= cutoff.limit {
            // Nothing more is removed, so the node keeps its own bound if that is the better one.
            return Err(End::Closed(focus.bound.max(cutoff.floor)));
        }
        focus.cutoff = cutoff;
        focus.domain.limit_objective(cutoff.limit);
        self.propagate()
    }
}
