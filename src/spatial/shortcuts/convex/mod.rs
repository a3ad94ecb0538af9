//! A convex problem needs no tree: the local solver finds its optimum, and the multipliers prove it.

mod bound;
mod lagrangian;
mod smooth;
#[cfg(test)]
mod tests;

use self::bound::Linearization;
use self::smooth::Smooth;
use super::{Findings, Input, Shortcut};
use crate::model::{Model, Variable};
use crate::nlp::{Carriers, Limits, LocalSolution, LocalSolver, LocalStatus};
use crate::numeric::sparse::largest;
use crate::numeric::{Deadline, Interval};
use crate::spatial::detect::{Cone, Convexity, Needs, Side, Sides, Target};
use crate::spatial::domain::Domain;
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Column, Form, Kind, Problem, Row};
use crate::spatial::propagators::{network, tighten_bounds};
use crate::spatial::reformulate::lift_with_rows;
use crate::tree::Level;

/// The accuracy of the first solve. Near the tip of a cone, a finer one spoils the multipliers.
const ACCURACY: f64 = 1e-8;
const CONIC_ACCURACY: f64 = 1e-6;
/// It is at most this share of `relgap`, and at least the last.
const ACCURACY_SHARE: f64 = 1e-2;
const MIN_ACCURACY: f64 = 1e-12;
/// The bound multiplies errors in the gradient by the widths of the box, so they must be smaller.
const DUAL_ACCURACY: f64 = 1e-9;
/// Without a proof, a solve that converged goes on to this multiple of its accuracy, from this
/// barrier parameter. One that stalled is repeated with the other multiple.
const FINER: (f64, f64) = (1e-3, 1e-9);
const COARSER: f64 = 1e2;
/// A multiplier below this share of the largest is the barrier's, on a row that is not active.
const NOISE: f64 = 1e-7;
/// The share of the gap that the bound may lose to a wide box before more is tried.
const GAP_SHARE: f64 = 0.1;
/// The local solve's work, and what it gains for each entry of the problem.
const FREE_WORK: u64 = 2_000_000_000;
const WORK_PER_ENTRY: u64 = 200_000;
/// With integers it only gives the root a start, and an LP has the simplex. Both get this fraction.
const SMALL_WORK_DIVISOR: u64 = 20;
/// A start is the middle of a range up to this width, and else its point nearest to zero.
const MAX_CENTRED_WIDTH: f64 = 1e3;

pub const PLUGIN: &dyn Shortcut = &Convex;

struct Convex;

impl Shortcut for Convex {
    /// The units are a guess, and can hide the objective's slope. So a continuous model that has
    /// no proof in them gets a second try in the user's.
    fn run(&self, input: &Input, findings: &mut Findings) -> Result<u64, Halt> {
        let work = solve_if_convex(input, findings)?;
        let is_open = findings.relaxed_point.is_some() && !input.search.should_stop();
        if !is_open || input.search.scaling().is_none() || has_integers(input.model) {
            return Ok(work);
        }
        let (model, search) = input.unscaled;
        let unscaled = &Input {
            model,
            search,
            ..*input
        };
        Ok(work + solve_if_convex(unscaled, &mut Findings::default())?)
    }
}

fn solve_if_convex(input: &Input, findings: &mut Findings) -> Result<u64, Halt> {
    let Input {
        model, environment, ..
    } = *input;
    if !is_candidate(input) {
        return Ok(0);
    }
    input.search.begin("testing for convexity");
    let (mut problem, rows) = lift_with_rows(model, &environment.deadline)?;
    tighten_bounds(&mut problem, environment)?;
    let Some(smooth) = smooth_if_convex(&problem, &rows, &environment.deadline)? else {
        return Ok(problem.size());
    };
    let forms = &smooth.problem.forms();
    Relaxation {
        input,
        lifted: &problem,
        smooth: &smooth,
        forms,
        rows,
    }
    .solve(findings)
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

/// `None` unless the objective and each side of the model's `rows` that matters are convex. This
/// only decides whether to try: the bound checks for itself what it relies on.
fn smooth_if_convex(
    problem: &Problem,
    rows: &[usize],
    deadline: &Deadline,
) -> Result<Option<Smooth>, Halt> {
    let (bounds, forms) = (problem.bounds(), problem.forms());
    let convexity = Convexity::new(problem, &forms, &bounds, deadline)?;
    if convexity
        .least_bends(&problem.objective.terms, 1.0)
        .is_none()
    {
        return Ok(None);
    }
    let is_affine = |terms: &[(usize, f64)]| terms.iter().all(|term| convexity.is_affine(term.0));
    let mut needs = Needs::new(problem, []).rows;
    let mut is_used: Vec<bool> = problem
        .rows
        .iter()
        .map(|row| is_affine(&row.terms))
        .collect();
    rows.iter().for_each(|&row| is_used[row] = true);
    let mut cones = Cone::find(problem, &forms);
    cones.retain(|cone| match cone.target {
        Target::Row(row) => {
            let is_alone = needs[row].iter().eq([cone.side]) && is_used[row];
            let is_cone = is_alone && is_affine(&cone.squares) && is_affine(&cone.factors);
            needs[row] = if is_cone { Sides::NONE } else { needs[row] };
            is_cone
        }
        Target::Column(_) => is_affine(&cone.squares),
    });
    for (step, &index) in rows.iter().enumerate() {
        poll_at(step, deadline)?;
        let is_convex = |side: Side| {
            convexity
                .least_bends(&problem.rows[index].terms, side.sign())
                .is_some()
        };
        if !needs[index].iter().all(is_convex) {
            return Ok(None);
        }
    }
    Ok(Some(Smooth::new(problem.clone(), cones, is_used)))
}

/// A convex problem, without its integrality.
struct Relaxation<'a> {
    input: &'a Input<'a>,
    lifted: &'a Problem,
    smooth: &'a Smooth,
    forms: &'a [Option<&'a Form>],
    /// The problem's row for each of the model's.
    rows: Vec<usize>,
}

impl Relaxation<'_> {
    /// Returns its work.
    fn solve(&self, findings: &mut Findings) -> Result<u64, Halt> {
        let Input { model, search, .. } = *self.input;
        let (is_integer, count) = (has_integers(model), model.variables.len());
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
        let (smooth_model, columns) = self.smooth.model(&self.declared_bounds());
        let (mut solver, mut start, mut work) =
            (LocalSolver::new(&smooth_model), self.start(&columns), 0);
        let mut limits = self.limits();
        for _ in 0..2 {
            let local = solver.solve(&smooth_model.bounds(), &start, &limits);
            log::debug!(
                "convex solve: {:?} after {} iterations",
                local.status,
                local.iterations
            );
            work += local.work;
            let point = &mut local.point[..count].to_vec();
            Carriers::new(model).restore(model, point);
            let is_incumbent = search.offer(point, "convex solve");
            if !matches!(local.status, LocalStatus::Optimal | LocalStatus::Feasible) {
                break;
            }
            self.prove(&columns, &local)?;
            if is_incumbent && !is_integer && local.status == LocalStatus::Optimal {
                findings.duals = Some((point.to_vec(), self.duals(&columns, &local)));
            }
            findings.relaxed_point = Some(point.to_vec());
            if is_integer || search.should_stop() {
                return Ok(work);
            }
            if local.status == LocalStatus::Optimal {
                (limits.tolerance, limits.initial_barrier) = (FINER.0 * limits.tolerance, FINER.1);
                start = local.last_iterate;
            } else if self.lifted.definitions.is_empty() {
                break;
            } else {
                limits.tolerance *= COARSER;
            }
        }
        if !search.should_stop() && !is_integer {
            search.note(Level::Summary, "Convexity: the local solve gave no proof");
        }
        Ok(work)
    }

    fn limits(&self) -> Limits {
        let search = self.input.search;
        let accuracy = if self.smooth.cones.is_empty() {
            ACCURACY
        } else {
            CONIC_ACCURACY
        };
        Limits {
            tolerance: accuracy
                .min(ACCURACY_SHARE * search.limits().relative_gap)
                .max(MIN_ACCURACY),
            dual_tolerance: DUAL_ACCURACY,
            work: self.work_limit(),
            is_convex: true,
            ..Limits::new(search.deadline().clone())
        }
    }

    fn work_limit(&self) -> u64 {
        let work = FREE_WORK
            + WORK_PER_ENTRY * (self.smooth.problem.size() + self.input.model.dag.len() as u64);
        if has_integers(self.input.model) || self.lifted.definitions.is_empty() {
            work / SMALL_WORK_DIVISOR
        } else {
            work
        }
    }

    /// Propagated bounds would take over the duals of their rows. But those of integers are
    /// stronger than the rows, and a relaxation that ignored them would prove less.
    fn declared_bounds(&self) -> Vec<Interval> {
        let variables = self
            .input
            .model
            .variables
            .iter()
            .zip(&self.smooth.problem.columns);
        let bounds = |(variable, column): (&Variable, &Column)| match column.kind {
            Kind::Integer => column.bounds,
            _ => variable.bounds,
        };
        variables.map(bounds).collect()
    }

    /// The user's start or the middle of the box, moved well inside the cones.
    fn start(&self, columns: &[usize]) -> Vec<f64> {
        let (problem, variables) = (&self.smooth.problem, &self.input.model.variables);
        let start = |(index, &Column { bounds, .. }): (usize, &Column)| match variables
            .get(index)
            .and_then(|variable| variable.start)
        {
            Some(start) => start,
            None if bounds.width() <= MAX_CENTRED_WIDTH && index < variables.len() => {
                bounds.midpoint()
            }
            None => bounds.clamp(0.0),
        };
        let mut point: Vec<f64> = problem.columns.iter().enumerate().map(start).collect();
        problem.complete(&mut point);
        for cone in &self.smooth.cones {
            let squares: f64 = cone
                .squares
                .iter()
                .map(|&(column, weight)| weight * point[column].powi(2))
                .sum();
            let inside = 1.0 + 2.0 * ((squares + cone.constant) / cone.scale).sqrt();
            cone.factors.iter().for_each(|&(column, sign)| {
                point[column] = sign * inside.max(sign * point[column])
            });
        }
        columns.iter().map(|&column| point[column]).collect()
    }

    fn lifted_point(&self, columns: &[usize], local: &LocalSolution) -> Vec<f64> {
        let mut point = vec![0.0; self.forms.len()];
        columns
            .iter()
            .zip(&local.last_iterate)
            .for_each(|(&column, &value)| point[column] = value);
        self.smooth.problem.complete(&mut point);
        point
    }

    /// The duals of the model's rows. That of a cone was divided by one of its factors.
    fn duals(&self, columns: &[usize], local: &LocalSolution) -> Vec<f64> {
        let (point, mut duals) = (self.lifted_point(columns, local), local.duals.clone());
        for cone in &self.smooth.cones {
            if let Target::Row(row) = cone.target {
                duals[row] *= cone.side.sign() / point[cone.factors[1].0].abs();
            }
        }
        let signed = |dual: f64| {
            if dual.is_finite() {
                self.input.model.sense().sign() * dual + 0.0
            } else {
                0.0
            }
        };
        self.rows.iter().map(|&row| signed(duals[row])).collect()
    }

    /// Raises the search's bound: over the propagated box, and if need be over what the incumbent
    /// leaves of it.
    fn prove(&self, columns: &[usize], local: &LocalSolution) -> Result<(), Halt> {
        let Input {
            model,
            search,
            environment,
            ..
        } = *self.input;
        let (Smooth { problem, cones, .. }, point) =
            (self.smooth, self.lifted_point(columns, local));
        let bound = |multipliers: &[f64], bounds: &[Interval], tolerance| {
            let linearization = Linearization::new(
                problem,
                self.forms,
                cones,
                (&point, multipliers),
                &environment.deadline,
            );
            linearization
                .and_then(|it| it.bound(bounds, tolerance))
                .unwrap_or(f64::NEG_INFINITY)
        };
        search.raise_bound(bound(&local.duals, &problem.bounds(), f64::INFINITY));
        let best = search.best_objective();
        if search.should_stop() || !best.is_finite() || has_integers(model) {
            return Ok(());
        }
        let limit = best + search.limits().gap_at(best);
        let tolerance = GAP_SHARE * search.limits().gap_at(best);
        let network = network(self.lifted, environment)?;
        let mut domain = Domain::new(&network, problem.bounds());
        domain.limit_objective(limit);
        // What propagation removes is worse than the limit.
        let within = domain.propagate().map_or(limit, |()| {
            bound(
                &without_noise(&local.duals, problem),
                domain.bounds(),
                tolerance,
            )
        });
        search.raise_bound(within.min(limit));
        Ok(())
    }
}

/// Such noise would leave a slope on a variable that costs nothing and has no bound.
fn without_noise(multipliers: &[f64], problem: &Problem) -> Vec<f64> {
    let least = NOISE * largest(multipliers);
    let is_noise = |multiplier: f64, row: &Row| multiplier.abs() < least && !row.range.is_point();
    let rows = multipliers.iter().zip(&problem.rows);
    rows.map(|(&multiplier, row)| {
        if is_noise(multiplier, row) {
            0.0
        } else {
            multiplier
        }
    })
    .collect()
}
