//! Replaces columns that are fixed, or affine in one other column, wherever they occur linearly.

use super::{Pass, Presolver, exact_quotient, meet, restrict};
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Form, Kind, Linear, Problem, Row};

/// A sum below this share of its terms is what rounding left of zero.
const CANCELLATION: f64 = 4.0 * f64::EPSILON;
/// A column counts as fixed only up to this width, so that large coefficients cannot magnify the
/// error.
const MAX_NOISE: f64 = 1e-13;
/// The share of large terms by which their sum may be off when they all cancel.
const SUM_ERROR: f64 = 1e-13;
/// Larger or smaller factors would magnify the tolerances.
const FACTORS: Interval = Interval::new(1e-3, 1e3);

#[derive(Clone, Copy, Default)]
struct Role {
    is_defined: bool,
    /// It occurs where only a column can stand, so it cannot go away.
    is_pinned: bool,
    is_in_linear_definition: bool,
    /// Another column is being written in terms of it.
    is_target: bool,
}

struct Plan {
    roles: Vec<Role>,
    replacements: Vec<Option<Linear>>,
}

pub const PLUGIN: &dyn Presolver = &Substitution;

struct Substitution;

impl Presolver for Substitution {
    /// Returns the number of rows and definitions that changed.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        let problem = &mut *pass.problem;
        let folded = fold_definitions(problem);
        let mut plan = Plan::new(problem);
        plan.replace_fixed(problem);
        plan.replace_short_definitions(problem)?;
        plan.aggregate(problem)?;
        Ok(folded + plan.apply(problem))
    }
}

/// Products and quotients with a fixed operand are linear.
fn fold_definitions(problem: &mut Problem) -> usize {
    let fixed = |column: usize| {
        let bounds = problem.columns[column].bounds;
        bounds.is_point().then_some(bounds.lower)
    };
    let scaled = |column: usize, factor: f64| Linear::column(column) * factor;
    let mut count = 0;
    for definition in &mut problem.definitions {
        let linear = match definition.form {
            Form::Product(left, right) => (fixed(left).map(|factor| scaled(right, factor)))
                .or_else(|| fixed(right).map(|factor| scaled(left, factor))),
            Form::Quotient(top, bottom) => fixed(bottom).map(|value| scaled(top, value.recip())),
            Form::Curve(curve, argument) if !definition.form.is_discontinuous() => {
                fixed(argument).map(|value| Linear::constant(curve.value(value)))
            }
            _ => None,
        };
        if let Some(linear) = linear.filter(Linear::is_finite) {
            definition.form = Form::Linear(linear);
            count += 1;
        }
    }
    count
}

impl Plan {
    fn new(problem: &Problem) -> Self {
        let mut roles = vec![Role::default(); problem.columns.len()];
        for definition in &problem.definitions {
            roles[definition.result].is_defined = true;
            for argument in definition.form.arguments() {
                match definition.form {
                    Form::Linear(_) => roles[argument].is_in_linear_definition = true,
                    _ => roles[argument].is_pinned = true,
                }
            }
        }
        let jumps = problem.jumps.iter().map(|jump| jump.column);
        for column in problem.sos_members().chain(jumps) {
            roles[column].is_pinned = true;
        }
        Self {
            replacements: vec![None; roles.len()],
            roles,
        }
    }

    /// A column whose bounds meet is a constant.
    fn replace_fixed(&mut self, problem: &Problem) {
        for (index, column) in problem.columns.iter().enumerate() {
            // Outward rounding leaves the solution of `3x = 1` an interval.
            let noise = (CANCELLATION * column.bounds.magnitude()).min(MAX_NOISE);
            let role = self.roles[index];
            let may_round = !role.is_pinned && !role.is_defined;
            if column.bounds.is_point() || (may_round && column.bounds.width() <= noise) {
                self.replacements[index] = Some(Linear::constant(column.bounds.midpoint()));
            }
        }
    }

    /// A linear definition with at most one term can stand in for its column.
    fn replace_short_definitions(&mut self, problem: &mut Problem) -> Result<(), Infeasible> {
        for index in 0..problem.definitions.len() {
            let column = problem.definitions[index].result;
            let Form::Linear(linear) = &problem.definitions[index].form else {
                continue;
            };
            // An integer `2x` does not make `x` one.
            let keeps_integrality = problem.columns[column].kind != Kind::Integer
                || linear.is_integral(&problem.columns);
            match linear.terms[..] {
                [] => {
                    let value = Interval::point(linear.constant);
                    problem.columns[column].bounds = meet(value, problem.columns[column].bounds)?;
                    self.replacements[column] = Some(linear.clone());
                }
                [(target, factor)]
                    if keeps_integrality && self.may_replace(column, target, factor) =>
                {
                    let linear = linear.clone();
                    self.replace(problem, column, linear)?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Equations with two terms. Once one column is replaced the row is empty, and gets dropped.
    fn aggregate(&mut self, problem: &mut Problem) -> Result<(), Infeasible> {
        for index in 0..problem.rows.len() {
            let Row { terms, range } = &problem.rows[index];
            let (&[first, second], true) = (&terms[..], range.is_point()) else {
                continue;
            };
            let solve = |(own, other): ((usize, f64), (usize, f64))| {
                let factor = exact_quotient(-other.1, own.1)?;
                let linear = Linear::column(other.0) * factor + exact_quotient(range.lower, own.1)?;
                let (role, columns) = (self.roles[own.0], &problem.columns);
                let may_cycle = role.is_in_linear_definition && self.roles[other.0].is_defined;
                let keeps_integrality =
                    !columns[own.0].is_integral() || linear.is_integral(columns);
                let is_allowed = !role.is_defined && !may_cycle && keeps_integrality;
                (is_allowed && self.may_replace(own.0, other.0, factor)).then_some((own.0, linear))
            };
            if let Some((column, linear)) =
                solve((second, first)).or_else(|| solve((first, second)))
            {
                self.replace(problem, column, linear)?;
            }
        }
        Ok(())
    }

    /// No chains: they wait for the next round.
    fn may_replace(&self, column: usize, target: usize, factor: f64) -> bool {
        let role = self.roles[column];
        let are_free = self.replacements[column].is_none() && self.replacements[target].is_none();
        are_free && !role.is_pinned && !role.is_target && FACTORS.contains(factor.abs())
    }

    /// The column's bounds, and its need for branching, pass to the one that stays.
    fn replace(
        &mut self,
        problem: &mut Problem,
        column: usize,
        linear: Linear,
    ) -> Result<(), Infeasible> {
        let (target, factor) = linear.terms[0];
        let own = &mut problem.columns[column];
        let bounds = std::mem::replace(&mut own.bounds, Interval::ALL);
        if own.kind == Kind::Integer {
            problem.columns[target].kind = Kind::Integer;
        }
        let limits = (bounds - Interval::point(linear.constant)) / Interval::point(factor);
        restrict(problem, target, limits)?;
        self.roles[target].is_target = true;
        self.replacements[column] = Some(linear);
        Ok(())
    }

    fn apply(&self, problem: &mut Problem) -> usize {
        let mut changes = 0;
        for row in &mut problem.rows {
            if let Some(constant) = self.rewrite(&mut row.terms) {
                row.range = shifted_range(row, constant);
                changes += 1;
            }
        }
        let definitions = problem.definitions.iter_mut();
        let linears = definitions.filter_map(|definition| match &mut definition.form {
            Form::Linear(linear) => Some(linear),
            _ => None,
        });
        for linear in linears
            .chain(&mut problem.origins)
            .chain([&mut problem.objective])
        {
            if let Some(constant) = self.rewrite(&mut linear.terms) {
                linear.constant += constant.midpoint();
                changes += 1;
            }
        }
        changes
    }

    /// Encloses the constant that the replacements bring, with a margin for the rounding in the
    /// data if no term is left. None if there is nothing to replace.
    fn rewrite(&self, terms: &mut Vec<(usize, f64)>) -> Option<Interval> {
        if terms.iter().all(|term| self.replacements[term.0].is_none()) {
            return None;
        }
        let (mut constant, mut sizes) = (Interval::ZERO, 0.0);
        terms.retain_mut(|(column, coefficient)| {
            let Some(linear) = &self.replacements[*column] else {
                return true;
            };
            constant = constant + Interval::point(linear.constant) * *coefficient;
            sizes += (linear.constant * *coefficient).abs();
            if let Some(&(target, factor)) = linear.terms.first() {
                (*column, *coefficient) = (target, factor * *coefficient);
            }
            !linear.terms.is_empty()
        });
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| {
            let is_repeat = next.0 == kept.0;
            if is_repeat {
                let sum = kept.1 + next.1;
                kept.1 = if sum.abs() <= CANCELLATION * next.1.abs() {
                    0.0
                } else {
                    sum
                };
            }
            is_repeat
        });
        terms.retain(|term| term.1 != 0.0);
        let margin = if terms.is_empty() && sizes > 1e6 {
            SUM_ERROR * sizes
        } else {
            0.0
        };
        Some(constant + Interval::new(-margin, margin))
    }
}

/// The row's range less `constant`. An equation stays one, and a side that cancels up to rounding
/// admits zero: propagation could blow `x >= 1e-16` up into a real restriction.
fn shifted_range(row: &Row, constant: Interval) -> Interval {
    let range = row.range - constant;
    let is_noise = range.clamp(0.0).abs() <= CANCELLATION * constant.magnitude();
    let range = if is_noise {
        range.hull(Interval::ZERO)
    } else {
        range
    };
    if !row.range.is_point() || row.terms.is_empty() {
        range
    } else if range.contains(0.0) {
        Interval::ZERO
    } else {
        Interval::point(row.range.lower - constant.midpoint())
    }
}
