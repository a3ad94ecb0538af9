//! A convex problem needs no tree: the local solver finds its optimum, and the multipliers prove it.

mod bound;
mod lagrangian;
#[cfg(test)]
mod tests;

use self::bound::Linearization;
use super::{Findings, Input, Shortcut};
use crate::model::{Model, Variable};
use crate::nlp::{Limits, LocalSolution, LocalSolver, LocalStatus};
use crate::numeric::Interval;
use crate::spatial::detect::{Cone, Convexity, Needs, Side, Target};
use crate::spatial::domain::Domain;
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Column, Form, Kind, Problem};
use crate::spatial::propagators::{network, tighten_bounds};
use crate::spatial::reformulate::lift_with_rows;
use crate::tree::Level;

/// The accuracies that are asked of the local solver in turn, with its first barrier parameter.
const ATTEMPTS: [(f64, f64); 2] = [(1e-8, 1e-1), (1e-12, 1e-9)];
/// The share of the gap that the bound may lose to a wide box before more is tried.
const GAP_SHARE: f64 = 0.1;
/// The local solve's work, and what it gains for each entry of the problem.
const FREE_WORK: u64 = 2_000_000_000;
const WORK_PER_ENTRY: u64 = 200_000;
/// With integers it only gives the root a start, so it gets this fraction.
const INTEGER_WORK_DIVISOR: u64 = 20;
/// A start is the middle of a range up to this width, and else its point nearest to zero.
const MAX_CENTRED_WIDTH: f64 = 1e3;

pub const PLUGIN: &dyn Shortcut = &Convex;

struct Convex;

impl Shortcut for Convex {
    fn run(&self, input: &Input, findings: &mut Findings) -> Result<u64, Halt> {
        let Input {
            model, environment, ..
        } = *input;
        if !is_candidate(input) {
            return Ok(0);
        }
        input.search.begin("testing for convexity");
        let (mut problem, rows) = lift_with_rows(model, &environment.deadline)?;
        tighten_bounds(&mut problem, environment)?;
        let forms = problem.forms();
        let Some(cones) = convex_cones(&problem, &forms, input)? else {
            return Ok(problem.size());
        };
        let relaxation = Relaxation {
            input,
            problem: &problem,
            forms: &forms,
            cones,
            rows,
        };
        relaxation.solve(findings)
    }
}

/// Whether the model has only algebraic rows, and is no LP that the simplex does better on.
fn is_candidate(input: &Input) -> bool {
    let model = input.model;
    let rows = model.constraints.iter().map(|row| &row.body);
    let mut bodies = rows.chain(model.objective().map(|objective| &objective.body));
    let entries: usize = bodies.clone().map(|body| body.linear.len()).sum();
    let is_large_lp =
        !has_integers(model) && entries as u64 >= input.environment.tuning.interior_lp_entries;
    let ranges = model.constraints.iter().map(|row| row.range);
    model.sos_sets.is_empty()
        && model.complementarities.is_empty()
        && model.logical_constraints.is_empty()
        && !ranges.chain(model.bounds()).any(Interval::is_empty)
        && (is_large_lp || bodies.any(|body| model.is_nonlinear(body)))
}

fn has_integers(model: &Model) -> bool {
    (model.variables.iter()).any(|variable| variable.is_integer && !variable.bounds.is_point())
}

/// The rows that are cones, if the objective and each other side that matters are convex.
/// This only decides whether to try: the bound checks for itself what it relies on.
fn convex_cones(
    problem: &Problem,
    forms: &[Option<&Form>],
    input: &Input,
) -> Result<Option<Vec<Cone>>, Halt> {
    let (bounds, deadline) = (problem.bounds(), &input.environment.deadline);
    let convexity = Convexity::new(problem, forms, &bounds, deadline)?;
    if convexity
        .least_bends(&problem.objective.terms, 1.0)
        .is_none()
    {
        return Ok(None);
    }
    let mut cones = Cone::find(problem, forms);
    cones.retain(|cone| matches!(cone.target, Target::Row(_)));
    let mut is_cone = vec![[false; 2]; problem.rows.len()];
    for cone in &cones {
        if let Target::Row(row) = cone.target {
            is_cone[row][cone.side as usize] = true;
        }
    }
    let needs = Needs::new(problem, []);
    for (index, row) in problem.rows.iter().enumerate() {
        poll_at(index, deadline)?;
        let is_convex = |side: Side| {
            is_cone[index][side as usize]
                || holds_anyway(&row.terms, side.sign(), side.limit(row.range), &convexity)
                || convexity.least_bends(&row.terms, side.sign()).is_some()
        };
        if !needs.rows[index].iter().all(is_convex) {
            return Ok(None);
        }
    }
    Ok(Some(cones))
}

/// Whether `sign * terms <= limit` throughout, as the domain of the root of a square is.
fn holds_anyway(terms: &[(usize, f64)], sign: f64, limit: f64, convexity: &Convexity) -> bool {
    let most =
        |&(column, value): &(usize, f64)| (convexity.ranges()[column] * (sign * value)).upper;
    terms.iter().map(most).sum::<f64>() <= limit
}

/// A convex problem, without its integrality.
struct Relaxation<'a> {
    input: &'a Input<'a>,
    problem: &'a Problem,
    forms: &'a [Option<&'a Form>],
    cones: Vec<Cone>,
    /// The problem's row for each of the model's.
    rows: Vec<usize>,
}

impl Relaxation<'_> {
    /// Returns its work.
    fn solve(&self, findings: &mut Findings) -> Result<u64, Halt> {
        let Input { model, search, .. } = *self.input;
        let is_integer = has_integers(model);
        let what = if is_integer {
            "but for its integers"
        } else {
            "so a local optimum is global"
        };
        search.note(
            Level::Summary,
            format_args!("Convexity: the model is convex, {what}"),
        );
        search.begin("solving the convex model");
        let (mut solver, mut start, mut work) = (LocalSolver::new(model), self.start(), 0);
        for (tolerance, initial_barrier) in ATTEMPTS {
            let limits = Limits {
                tolerance,
                initial_barrier,
                work: (FREE_WORK + WORK_PER_ENTRY * self.problem.size())
                    / if is_integer { INTEGER_WORK_DIVISOR } else { 1 },
                ..Limits::new(search.deadline().clone())
            };
            let local = solver.solve(&self.bounds(), &start, &limits);
            log::debug!(
                "convex solve: {:?} after {} iterations",
                local.status,
                local.iterations
            );
            work += local.work;
            let is_incumbent = search.offer(&local.point, "convex solve");
            if local.status != LocalStatus::Optimal {
                break;
            }
            self.prove(&local)?;
            if is_incumbent && !is_integer {
                findings.duals = Some((local.point.clone(), local.duals));
            }
            start.clone_from(findings.relaxed_point.insert(local.point));
            if is_integer || search.should_stop() {
                return Ok(work);
            }
        }
        if !search.should_stop() {
            search.note(
                Level::Summary,
                "Convexity: the local solve gave no proof, so the tree takes over",
            );
        }
        Ok(work)
    }

    /// Propagated bounds would take over the duals of their rows. But those of integers are
    /// stronger than the rows, and a relaxation that ignored them would prove less.
    fn bounds(&self) -> Vec<Interval> {
        let variables = self.input.model.variables.iter().zip(&self.problem.columns);
        let bounds = |(variable, column): (&Variable, &Column)| match column.kind {
            Kind::Integer => column.bounds,
            _ => variable.bounds,
        };
        variables.map(bounds).collect()
    }

    fn start(&self) -> Vec<f64> {
        let variables = self.input.model.variables.iter().zip(&self.problem.columns);
        let start = |(variable, &Column { bounds, .. }): (&Variable, &Column)| match variable.start
        {
            Some(start) => start,
            None if bounds.width() <= MAX_CENTRED_WIDTH => bounds.midpoint(),
            None => bounds.clamp(0.0),
        };
        variables.map(start).collect()
    }

    /// Raises the search's bound: over the propagated box, and if need be over what the incumbent
    /// leaves of it.
    fn prove(&self, local: &LocalSolution) -> Result<(), Halt> {
        let Input {
            model,
            search,
            environment,
            ..
        } = *self.input;
        let mut multipliers = vec![0.0; self.problem.rows.len()];
        for (&row, dual) in self.rows.iter().zip(&local.duals) {
            multipliers[row] = model.sense().sign() * dual;
        }
        let point = self.problem.lifted_point(&local.point);
        let at = (&point[..], &multipliers[..]);
        let Some(linearization) = Linearization::new(
            self.problem,
            self.forms,
            &self.cones,
            at,
            &environment.deadline,
        ) else {
            return Ok(());
        };
        let tolerance = GAP_SHARE * search.limits().gap_at(self.problem.objective.value(&point));
        let bound = |bounds: &[Interval]| {
            linearization
                .bound(bounds, tolerance)
                .unwrap_or(f64::NEG_INFINITY)
        };
        search.raise_bound(bound(&self.problem.bounds()));
        let best = search.best_objective();
        if search.should_stop() || !best.is_finite() || has_integers(model) {
            return Ok(());
        }
        let limit = best + search.limits().gap_at(best);
        let network = network(self.problem, environment)?;
        let mut domain = Domain::new(&network, self.problem.bounds());
        domain.limit_objective(limit);
        // What propagation removes is worse than the limit.
        let within = domain
            .propagate()
            .map_or(limit, |()| bound(domain.bounds()));
        search.raise_bound(within.min(limit));
        Ok(())
    }
}
