//! The driver: which method runs when, limits, recovery, and probing for strong branching.

use super::vector::Entry;
use super::vertex::DUAL_TOLERANCE;
use super::{Basis, Constraint, Limits, Lp, Probe, Status};
use crate::numeric::{Deadline, Interval, Meter};

/// Changes of method after which a solve gives up.
const MAX_ROUNDS: usize = 12;
/// Pivots after which the values are recomputed before they are believed.
const MAX_DRIFT: usize = 25;
/// While recent solves have taken fewer steps than this, exact weights cost more than they save. A
/// solve that turns out long still gets them, after so many steps.
pub(super) const SHORT_SOLVE: f64 = 80.0;
const DEVEX_STEPS: usize = 100;
const REMEMBERED_SOLVES: f64 = 20.0;
/// Work between two optional passes, for each item that they visit.
const PASS_SPACING: u64 = 4;
/// A pass over so few items costs less than the pivot that it may spare.
const FREE_PASS_LENGTH: usize = 1000;
/// Work between two looks at the clock.
const POLL_INTERVAL: u64 = 100_000;

/// What one iteration did.
pub enum Step {
    Moved,
    /// The method has nothing left to improve.
    Finished,
    /// The factors must be rebuilt before the step is tried again.
    Inaccurate,
    Ended(Status),
}

/// The state of one solve.
pub struct Run<'a> {
    limits: Limits<'a>,
    pub steps: usize,
    /// The dual steps up to this one only estimate their weights.
    pub devex_steps: usize,
    /// More steps than any sound solve takes.
    max_steps: usize,
    meter: Meter<&'a Deadline>,
    /// The step from which the cutoff is tested again, and the wait after the next failure.
    next_cutoff_test: usize,
    cutoff_wait: usize,
    /// The work from which the objective is summed again, and the costs may be perturbed again.
    next_objective_sum: u64,
    pub next_perturbation: u64,
    may_refactor: bool,
    pub stalls: usize,
    pub has_unproven_violation: bool,
}

/// What a probe overwrites.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    constraints: Vec<Constraint>,
    tight: Vec<u32>,
    multipliers: Vec<f64>,
}

impl Lp {
    /// Solves from the present basis.
    pub fn solve(&mut self, limits: Limits) -> Status {
        self.may_be_empty = self.may_be_empty && self.ranges.iter().any(|range| range.is_empty());
        if self.may_be_empty {
            self.certificate.declare_infeasible(self.costs.len());
            return Status::Infeasible;
        }
        self.certificate.forget();
        let mut run = self.start_run(limits);
        if !self.fresh.scaling {
            self.rescale();
            self.crash();
        }
        let mut status = self.alternate(&mut run);
        if status == Status::NumericalFailure && !run.has_unproven_violation {
            self.set_basis(&Basis::default());
            self.rescale();
            run.max_steps += run.steps;
            status = self.alternate(&mut run);
        }
        self.remove_shifts();
        self.publish();
        self.mean_steps += (run.steps as f64 - self.mean_steps) / REMEMBERED_SOLVES;
        // Recomputing the values also takes back the tolerances that excused a violation.
        self.fresh.values &= !run.has_unproven_violation;
        status
    }

    /// Makes a few dual pivots with other bounds on one column, and then puts everything back.
    pub fn probe(&mut self, column: usize, bounds: Interval, limits: Limits) -> Probe {
        if bounds.is_empty() {
            return Probe::INFEASIBLE;
        }
        self.refresh_multipliers();
        if !self.fresh.values {
            self.refresh_values(true);
        }
        let (range, fresh, drift) = (self.ranges[column], self.fresh, self.drift);
        let mark = self.factor.mark();
        let saved = &mut self.scratch.saved;
        saved.constraints.clone_from(&self.constraints);
        saved.tight.clone_from(&self.tight);
        saved.multipliers.clone_from(&self.multipliers);

        self.set_range(column, bounds);
        let probe = self.run_probe(limits);

        let saved = &mut self.scratch.saved;
        std::mem::swap(&mut saved.constraints, &mut self.constraints);
        std::mem::swap(&mut saved.tight, &mut self.tight);
        std::mem::swap(&mut saved.multipliers, &mut self.multipliers);
        self.factor.undo_updates(mark);
        (self.ranges[column], self.fresh, self.drift) = (range, fresh, drift);
        self.certificate.forget();
        probe
    }

    fn run_probe(&mut self, limits: Limits) -> Probe {
        let mut run = self.start_run(limits);
        run.may_refactor = false;
        self.refresh_values(true);
        self.shift_to_dual_feasibility();
        let status = self.run_dual(&mut run);
        self.remove_shifts();
        if status == Some(Status::Infeasible) {
            return Probe::INFEASIBLE;
        }
        let bound = self.safe_bound();
        Probe {
            estimate: self.vertex_objective().max(bound),
            bound,
        }
    }

    fn start_run<'a>(&self, limits: Limits<'a>) -> Run<'a> {
        let meter = Meter::borrowing(limits.deadline).with_poll_interval(POLL_INTERVAL);
        Run {
            limits,
            steps: 0,
            devex_steps: if self.mean_steps < SHORT_SOLVE {
                DEVEX_STEPS
            } else {
                0
            },
            max_steps: 2000 + 20 * self.constraints.len(),
            meter: meter.starting_at(self.work()),
            next_cutoff_test: 0,
            cutoff_wait: 1,
            next_objective_sum: 0,
            next_perturbation: 0,
            may_refactor: true,
            stalls: 0,
            has_unproven_violation: false,
        }
    }

    /// Runs the dual method on shifted costs until the vertex is feasible, and the primal method
    /// on the true costs until it is optimal, for as long as either finds something to do.
    fn alternate(&mut self, run: &mut Run) -> Status {
        self.remove_shifts();
        // After a change of objective alone, flipping bounds would throw feasibility away.
        let stays_feasible =
            self.fresh.values && !self.constraints.iter().any(Constraint::is_violated);
        self.refresh_values(!stays_feasible);
        for round in 0..MAX_ROUNDS {
            if !self.is_primal_feasible() {
                self.shift_to_dual_feasibility();
                if let Some(status) = self.run_dual(run) {
                    return status;
                }
                self.remove_shifts();
            }
            if run.has_unproven_violation {
                return Status::NumericalFailure;
            }
            if !self.is_dual_feasible()
                && let Some(status) = self.run_primal(run)
            {
                return status;
            }
            if self.drift > MAX_DRIFT {
                self.fresh.values = false;
                self.fresh.multipliers = false;
                self.refresh_multipliers();
                self.refresh_values(false);
            }
            self.loosen_tolerances(round);
            if self.is_primal_feasible() && self.is_dual_feasible() {
                return self.final_status();
            }
        }
        Status::NumericalFailure
    }

    /// When the methods keep undoing each other's work, what is left is rounding noise.
    fn loosen_tolerances(&mut self, round: usize) {
        if round >= 3 {
            for constraint in &mut self.constraints {
                constraint.tolerance *= 4.0 * round as f32;
            }
            self.suspects
                .select(&self.constraints, Constraint::is_violated);
        }
    }

    fn final_status(&self) -> Status {
        if self.vertex_objective().is_finite() {
            Status::Optimal
        } else {
            Status::NumericalFailure
        }
    }

    /// None once the vertex is feasible.
    fn run_dual(&mut self, run: &mut Run) -> Option<Status> {
        run.stalls = 0;
        loop {
            if self.is_cut_off(run) {
                return Some(Status::Cutoff);
            }
            if let Some(status) = self.limit_reached(run) {
                return (!self.is_primal_feasible()).then_some(status);
            }
            match self.dual_step(run) {
                Step::Finished => return None,
                Step::Ended(status) => return Some(status),
                Step::Inaccurate if !run.may_refactor => return Some(Status::NumericalFailure),
                Step::Moved if !(run.may_refactor && self.factor.is_worn()) => {}
                Step::Moved | Step::Inaccurate => {
                    self.discard_factor();
                    self.refresh_multipliers();
                    self.refresh_values(true);
                    self.shift_to_dual_feasibility();
                    run.has_unproven_violation = false;
                }
            }
        }
    }

    /// None once the multipliers have their proper signs.
    fn run_primal(&mut self, run: &mut Run) -> Option<Status> {
        run.stalls = 0;
        self.reset_devex();
        loop {
            if let Some(status) = self.limit_reached(run) {
                return (!self.is_dual_feasible()).then_some(status);
            }
            match self.primal_step(run) {
                Step::Finished => return None,
                Step::Ended(status) => return Some(status),
                Step::Moved if !self.factor.is_worn() => {}
                Step::Inaccurate if self.factor.update_count() == 0 => {
                    return Some(Status::NumericalFailure);
                }
                Step::Moved | Step::Inaccurate => {
                    self.discard_factor();
                    self.refresh_multipliers();
                    self.refresh_values(false);
                    self.list_releasable();
                }
            }
        }
    }

    /// Counts a step.
    fn limit_reached(&self, run: &mut Run) -> Option<Status> {
        if run.steps >= run.limits.iterations {
            return Some(Status::Limit);
        }
        run.meter.advance_to(self.work());
        if run.meter.is_exhausted() {
            return Some(Status::Limit);
        }
        run.steps += 1;
        (run.steps > run.max_steps).then_some(Status::NumericalFailure)
    }

    fn is_cut_off(&mut self, run: &mut Run) -> bool {
        let cutoff = run.limits.cutoff;
        let is_due = run.steps >= run.next_cutoff_test && self.work() >= run.next_objective_sum;
        if cutoff == f64::INFINITY || !is_due {
            return false;
        }
        run.next_objective_sum = self.work_after_pass(self.scaled_costs.len());
        if self.vertex_objective() < cutoff {
            return false;
        }
        if self.safe_bound() >= cutoff {
            return true;
        }
        self.certificate.forget();
        run.next_cutoff_test = run.steps + run.cutoff_wait;
        run.cutoff_wait *= 2;
        false
    }

    /// The work at which a pass over `length` items may be repeated, if such passes are to stay a
    /// small part of the time.
    pub(super) fn work_after_pass(&self, length: usize) -> u64 {
        self.work() + PASS_SPACING * length.saturating_sub(FREE_PASS_LENGTH) as u64
    }

    fn vertex_objective(&self) -> f64 {
        let term = |entry: &Entry| entry.value * self.constraints[entry.index()].value;
        self.cost_unit * self.scaled_costs.iter().map(term).sum::<f64>()
    }

    fn is_primal_feasible(&mut self) -> bool {
        self.suspects
            .best(|at| self.constraints[at].price())
            .is_none()
    }

    fn is_dual_feasible(&self) -> bool {
        (self.tight.iter().zip(&self.multipliers)).all(|(&index, &multiplier)| {
            self.constraints[index as usize].dual_violation(multiplier) <= DUAL_TOLERANCE
        })
    }

    /// Stores the point and the duals in the caller's units.
    fn publish(&mut self) {
        for (column, value) in self.point.iter_mut().enumerate() {
            *value = self.constraints[column].value * self.units[column];
        }
        self.matrix.clear_duals();
        for (&index, &multiplier) in self.tight.iter().zip(&self.multipliers) {
            if let Some(row) = (index as usize).checked_sub(self.costs.len()) {
                let dual = multiplier * self.cost_unit / self.units[index as usize];
                self.matrix.set_dual(row, dual);
            }
        }
    }
}

impl Probe {
    const INFEASIBLE: Self = Self {
        estimate: f64::INFINITY,
        bound: f64::INFINITY,
    };
}
