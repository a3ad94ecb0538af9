//! A fit: a few parameters decide every column, and the objective is a long sum.

use super::{Detector, Input, Structure};
use crate::model::{Curve, Function, Monotonicity};
use crate::numeric::Interval;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Definition, Form, Kind, Linear, Problem, Row};

/// Splitting the parameters' box takes time that is exponential in their number.
pub const MAX_PARAMETERS: usize = 8;
/// A shorter sum has a small LP, which bounds it well.
const MIN_TERMS: usize = 8;
const MIN_TERMS_PER_PARAMETER: usize = 3;

pub const PLUGIN: &dyn Detector = &Fits;

struct Fits;

impl Detector for Fits {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        structure.fit = Fit::find(input.problem);
        Ok(usize::from(structure.fit.is_some()))
    }
}

pub struct Fit {
    pub parameters: Vec<usize>,
    /// The definitions, and the equations that are solved for a column, each after its arguments.
    pub steps: Vec<Definition>,
    /// The sum is these columns squared, each with a positive weight, plus the `rest`.
    pub squares: Vec<(usize, f64)>,
    pub rest: Linear,
    /// A column and a sign whose product is at least the sum, and with which the objective grows.
    /// `None` if the sum is the objective.
    pub target: Option<(usize, f64)>,
    /// The remaining rows, and the bounds that the steps do not imply.
    pub constraints: Vec<Row>,
}

impl Fit {
    pub fn find(problem: &Problem) -> Option<Self> {
        let is_continuous = (problem.columns.iter()).all(|column| column.kind != Kind::Integer)
            && problem.sos_sets.is_empty()
            && problem.jumps.is_empty();
        if !is_continuous || problem.definitions.len() < MIN_TERMS {
            return None;
        }
        let mut system = System::new(problem);
        let epigraph = system.take_epigraph();
        system.solve_equations();
        let is_parameter = |&column: &usize| {
            system.forms[column].is_none() && epigraph.as_ref().is_none_or(|own| own.0 != column)
        };
        let parameters: Vec<usize> = (0..problem.columns.len()).filter(is_parameter).collect();
        if !(1..=MAX_PARAMETERS).contains(&parameters.len()) {
            return None;
        }
        let steps = system.steps()?;
        let (target, sum) = match epigraph {
            Some((column, sign, sum)) => (Some((column, sign)), sum),
            None => system.innermost_sum(),
        };
        let (squares, rest) = system.summands(&sum);
        let nonlinear = (rest.terms.iter()).filter(|term| system.forms[term.0].is_some());
        let terms = squares.len() + nonlinear.count();
        let is_long = terms >= MIN_TERMS.max(MIN_TERMS_PER_PARAMETER * parameters.len());
        (is_long && is_composite(&steps, problem.columns.len())).then(|| Self {
            constraints: system.constraints(&steps),
            parameters,
            steps,
            squares,
            rest,
            target,
        })
    }
}

/// Whether a nonlinear function is taken of a curved one. Otherwise the LP's envelopes are about
/// as tight as can be, as in a linear regression.
fn is_composite(steps: &[Definition], columns: usize) -> bool {
    let mut is_curved = vec![false; columns];
    steps.iter().any(|Definition { result, form }| {
        let has_curved_argument = form.arguments().any(|argument| is_curved[argument]);
        let has_kink = matches!(
            form,
            Form::Max { .. } | Form::Curve(Curve::Function(Function::Abs), _)
        );
        let is_linear = matches!(form, Form::Linear(_));
        is_curved[*result] = has_curved_argument || !(has_kink || is_linear);
        has_curved_argument && !is_linear
    })
}

/// The problem while its rows are turned into definitions.
struct System<'a> {
    problem: &'a Problem,
    forms: Vec<Option<Form>>,
    is_used: Vec<bool>,
    /// For each column, the rows that hold it.
    rows_of: Vec<Vec<usize>>,
}

impl<'a> System<'a> {
    fn new(problem: &'a Problem) -> Self {
        let mut rows_of = vec![Vec::new(); problem.columns.len()];
        for (index, row) in problem.rows.iter().enumerate() {
            (row.terms.iter()).for_each(|term| rows_of[term.0].push(index));
        }
        let form = |(form, bounds): (Option<&Form>, Interval)| {
            let fixed = || Form::Linear(Linear::constant(bounds.lower));
            form.cloned().or_else(|| bounds.is_point().then(fixed))
        };
        Self {
            problem,
            forms: problem
                .forms()
                .into_iter()
                .zip(problem.bounds())
                .map(form)
                .collect(),
            is_used: vec![false; problem.rows.len()],
            rows_of,
        }
    }

    /// For `min t` with `t >= sum` as the only use of `t`: the column, its sign and the sum.
    fn take_epigraph(&mut self) -> Option<(usize, f64, Linear)> {
        let [(column, cost)] = self.problem.objective.terms[..] else {
            return None;
        };
        let ([index], None) = (&self.rows_of[column][..], &self.forms[column]) else {
            return None;
        };
        let Row { terms, range } = &self.problem.rows[*index];
        let is_floor = terms.iter().find(|term| term.0 == column)?.1 * cost > 0.0;
        let (side, other) = match is_floor {
            true => (range.lower, range.upper),
            false => (range.upper, range.lower),
        };
        let mut arguments = self.forms.iter().flatten().flat_map(Form::arguments);
        if other.is_finite() || !side.is_finite() || arguments.any(|each| each == column) {
            return None;
        }
        let sum = solved_for(column, terms, side)? * cost.signum();
        self.is_used[*index] = true;
        Some((column, cost.signum(), sum))
    }

    /// Solves each equation for a column that no other row holds, such as a residual.
    fn solve_equations(&mut self) {
        let rows = &self.problem.rows;
        let mut counts: Vec<usize> = (self.rows_of.iter())
            .map(|rows| rows.iter().filter(|&&row| !self.is_used[row]).count())
            .collect();
        let mut uses = vec![0; counts.len()];
        (self.forms.iter().flatten().flat_map(Form::arguments)).for_each(|each| uses[each] += 1);
        let mut queue: Vec<usize> = (0..counts.len())
            .filter(|&each| counts[each] == 1)
            .collect();
        // A parameter is an argument of many definitions.
        queue.sort_by_key(|&column| uses[column]);
        let mut queue = std::collections::VecDeque::from(queue);
        while let Some(column) = queue.pop_front() {
            if self.forms[column].is_none()
                && let Some(&index) = (self.rows_of[column].iter()).find(|&&row| !self.is_used[row])
                && let Row { terms, range } = &rows[index]
                && range.is_point()
                && (uses[column] == 0 || !self.reaches(terms, column))
                && let Some(linear) = solved_for(column, terms, range.lower)
            {
                (self.forms[column], self.is_used[index]) = (Some(Form::Linear(linear)), true);
                for &(other, _) in terms {
                    counts[other] -= 1;
                    queue.extend((counts[other] == 1).then_some(other));
                }
            }
        }
    }

    /// Whether a short search finds that another of the terms depends on `column`.
    fn reaches(&self, terms: &[(usize, f64)], column: usize) -> bool {
        const MAX_VISITS: usize = 64;
        let mut stack: Vec<usize> = terms.iter().map(|term| term.0).collect();
        stack.retain(|&other| other != column);
        let visits = std::iter::from_fn(|| {
            let next = stack.pop()?;
            let arguments = self.forms[next].iter().flat_map(Form::arguments);
            stack.extend(arguments.take(MAX_VISITS));
            Some(next)
        });
        visits.take(MAX_VISITS).any(|next| next == column)
    }

    /// `None` if the solved equations form a cycle.
    fn steps(&self) -> Option<Vec<Definition>> {
        let mut users = vec![Vec::new(); self.forms.len()];
        let mut missing = vec![0; self.forms.len()];
        for (column, form) in self.forms.iter().enumerate() {
            for argument in form.iter().flat_map(Form::arguments) {
                users[argument].push(column);
                missing[column] += 1;
            }
        }
        let mut ready: Vec<usize> = (0..missing.len())
            .filter(|&each| missing[each] == 0)
            .collect();
        let mut steps = Vec::new();
        while let Some(result) = ready.pop() {
            steps.extend((self.forms[result].clone()).map(|form| Definition { result, form }));
            for &user in &users[result] {
                missing[user] -= 1;
                ready.extend((missing[user] == 0).then_some(user));
            }
        }
        missing.iter().all(|&count| count == 0).then_some(steps)
    }

    /// Looks through monotone functions of one column, such as the root of a sum of squares.
    fn innermost_sum(&self) -> (Option<(usize, f64)>, Linear) {
        let (mut target, mut sum) = (None, self.problem.objective.clone());
        while let [(column, weight)] = sum.terms[..] {
            let sign = weight.signum();
            sum = match self.forms[column] {
                Some(Form::Linear(ref linear)) => {
                    target = Some((column, sign));
                    linear.clone() * sign
                }
                Some(Form::Curve(curve, argument)) => {
                    let sign = match curve.monotonicity(self.problem.columns[argument].bounds) {
                        Monotonicity::Increasing => sign,
                        Monotonicity::Decreasing => -sign,
                        _ => break,
                    };
                    target = Some((argument, sign));
                    Linear::column(argument) * sign
                }
                _ => break,
            };
        }
        (target, sum)
    }

    /// The squares with their weights, and the rest. An inner sum is opened if that is exact.
    fn summands(&self, sum: &Linear) -> (Vec<(usize, f64)>, Linear) {
        let opened = |&(column, weight): &(usize, f64)| match &self.forms[column] {
            Some(Form::Linear(inner)) if inner.constant == 0.0 => (inner.terms.iter())
                .map(|term| Some((term.0, exact(Interval::point(term.1) * weight)?)))
                .collect(),
            _ => None,
        };
        let terms = (sum.terms.iter()).flat_map(|term| opened(term).unwrap_or(vec![*term]));
        let (mut squares, mut rest) = (Vec::new(), Linear::constant(sum.constant));
        for (column, weight) in terms {
            match self.forms[column].as_ref().and_then(Form::squared) {
                Some(base) if weight > 0.0 => squares.push((base, weight)),
                _ => rest.terms.push((column, weight)),
            }
        }
        (squares, rest)
    }

    fn constraints(&self, steps: &[Definition]) -> Vec<Row> {
        let bounds = |column: usize| self.problem.columns[column].bounds;
        let binding = steps.iter().filter_map(|step| {
            let range = bounds(step.result);
            let terms = vec![(step.result, 1.0)];
            (!range.encloses(step.form.image(bounds))).then_some(Row { terms, range })
        });
        let rows = self.problem.rows.iter().zip(&self.is_used);
        let rows = rows.filter(|entry| !entry.1).map(|entry| entry.0.clone());
        rows.chain(binding).collect()
    }
}

/// The value of `column` at which the terms sum to `side`, if the divisions are exact.
fn solved_for(column: usize, terms: &[(usize, f64)], side: f64) -> Option<Linear> {
    let own = Interval::point(terms.iter().find(|term| term.0 == column)?.1);
    let divided = |value: f64| exact(Interval::point(value) / own);
    let others = terms.iter().filter(|term| term.0 != column);
    Some(Linear {
        terms: (others.map(|term| Some((term.0, divided(-term.1)?)))).collect::<Option<_>>()?,
        constant: divided(side)?,
    })
}

fn exact(value: Interval) -> Option<f64> {
    (value.is_point() && value.is_bounded()).then_some(value.lower)
}
