//! Bound propagation over the lifted problem.
//!
//! Every rule removes only points that violate its own row or definition, and rounds outward.
//! A conflict counts only beyond a small tolerance, so that data such as `0.1 + 0.2 = 0.3` is not
//! called infeasible for its last bit.

mod distance;
mod domain;
mod forms;
mod polynomial;
mod powers;
mod rows;
mod sos;
#[cfg(test)]
mod tests;

pub use domain::Domain;

use self::polynomial::Polynomial;
use super::detect::Distance;
use super::halt::{Halt, poll, poll_at};
use super::problem::{Definition, Form, Problem, Row};
use crate::model::SosSet;
use crate::numeric::round::sub_up;
use crate::numeric::{Deadline, Interval};

const TOLERANCE: f64 = 1e-9;
/// One call visits each rule about this often at most: some systems converge only in the limit.
const PASSES: u64 = 20;
const MIN_WORK_LIMIT: u64 = 2000;

/// No point of the box satisfies the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible;

impl From<Infeasible> for Halt {
    fn from(_: Infeasible) -> Self {
        Self::Infeasible
    }
}

enum Rule {
    Distance(Distance),
    Definition(Definition),
    Row(Row),
    Polynomial(Polynomial),
    Sos(SosSet),
    /// The terms and the constant.
    Objective(Vec<(usize, f64)>, f64),
}

/// The rules of one problem, shared by all threads. A [`Domain`] applies them.
pub struct Propagator {
    rules: Vec<Rule>,
    /// For each column, the rules to wake when its lower bound rises, and when its upper falls.
    watchers: Vec<[Vec<u32>; 2]>,
    is_integral: Vec<bool>,
    distance_count: u32,
    objective_rule: u32,
    work_limit: u64,
    deadline: Deadline,
}

impl Propagator {
    pub fn new(problem: &Problem, deadline: &Deadline) -> Result<Self, Halt> {
        let rules = Rule::all(problem, deadline)?;
        let mut watchers = vec![[Vec::new(), Vec::new()]; problem.columns.len()];
        let mut size = 0;
        for (index, rule) in rules.iter().enumerate() {
            poll_at(index, deadline)?;
            rule.watch(&mut |column, side| {
                watchers[column][side].push(index as u32);
                size += 1;
            });
        }
        Ok(Self {
            is_integral: problem.integrality(),
            distance_count: rules.partition_point(|rule| matches!(rule, Rule::Distance(_))) as u32,
            objective_rule: rules.len() as u32 - 1,
            work_limit: MIN_WORK_LIMIT.max(PASSES * size),
            deadline: deadline.clone(),
            watchers,
            rules,
        })
    }

    #[inline]
    fn apply(&self, rule: usize, domain: &mut Domain) -> Result<(), Infeasible> {
        match &self.rules[rule] {
            Rule::Distance(row) => distance::propagate(row, domain),
            Rule::Definition(definition) => forms::propagate(definition, domain),
            Rule::Row(row) => rows::propagate(&row.terms, row.range, domain),
            Rule::Polynomial(polynomial) => polynomial.propagate(domain),
            Rule::Sos(set) => sos::propagate(set, domain),
            Rule::Objective(terms, constant) => {
                let range = Interval::at_most(sub_up(domain.objective_limit, *constant));
                rows::propagate(terms, range, domain)
            }
        }
    }
}

impl Rule {
    /// The distances come first, and the objective last.
    fn all(problem: &Problem, deadline: &Deadline) -> Result<Vec<Self>, Halt> {
        let distances = Distance::find(problem, deadline)?;
        let mut rules: Vec<Self> = distances.into_iter().map(Self::Distance).collect();
        for (index, definition) in problem.definitions.iter().enumerate() {
            poll_at(index, deadline)?;
            rules.push(match definition.row() {
                Some(row) => Self::Row(row),
                None => Self::Definition(definition.clone()),
            });
        }
        rules.extend(problem.rows.iter().cloned().map(Self::Row));
        let polynomials = Polynomial::find(problem, deadline)?;
        rules.extend(polynomials.into_iter().map(Self::Polynomial));
        rules.extend(problem.sos_sets.iter().cloned().map(Self::Sos));
        let objective = &problem.objective;
        rules.push(Self::Objective(objective.terms.clone(), objective.constant));
        Ok(rules)
    }

    /// Names each column and side (0 lower, 1 upper) whose move can let the rule do more.
    fn watch(&self, watch: &mut impl FnMut(usize, usize)) {
        let mut watch_both = |columns: &mut dyn Iterator<Item = usize>| {
            for column in columns {
                watch(column, 0);
                watch(column, 1);
            }
        };
        let (terms, range): (&[_], _) = match self {
            Self::Row(row) => (&row.terms, row.range),
            Self::Objective(terms, _) => (terms, Interval::at_most(0.0)),
            Self::Distance(row) => {
                watch_both(
                    &mut row
                        .axes
                        .iter()
                        .flat_map(|axis| axis.second.into_iter().chain([axis.first])),
                );
                (&row.rest, Interval::at_least(row.least))
            }
            Self::Definition(Definition { result, form }) => {
                return watch_both(&mut Form::arguments(form).chain([*result]));
            }
            Self::Polynomial(polynomial) => return watch_both(&mut polynomial.columns()),
            Self::Sos(set) => return watch_both(&mut set.members.iter().copied()),
        };
        for &(column, coefficient) in terms {
            if range.upper.is_finite() {
                watch(column, usize::from(coefficient < 0.0));
            }
            if range.lower.is_finite() {
                watch(column, usize::from(coefficient > 0.0));
            }
        }
    }
}

/// The common part of two ranges. If they miss each other by no more than the relative
/// `tolerance`, the end of `range` that is nearest.
#[inline]
pub fn meet(range: Interval, other: Interval, tolerance: f64) -> Result<Interval, Infeasible> {
    let common = range.intersect(other);
    if !common.is_empty() {
        return Ok(common);
    }
    let nearest = range.clamp(common.lower);
    let is_near = common.lower - common.upper <= tolerance * nearest.abs().max(1.0);
    (is_near && nearest.is_finite())
        .then_some(Interval::point(nearest))
        .ok_or(Infeasible)
}

/// Propagates a whole problem in place.
pub fn tighten_bounds(problem: &mut Problem, deadline: &Deadline) -> Result<(), Halt> {
    if problem
        .columns
        .iter()
        .any(|column| column.bounds.is_empty())
    {
        return Err(Halt::Infeasible);
    }
    let propagator = Propagator::new(problem, deadline)?;
    let mut domain = Domain::new(&propagator, problem.bounds());
    domain.propagate()?;
    problem.set_bounds(domain.bounds());
    poll(deadline)
}
