//! Solves a problem through the public interface, and holds the answer against the oracle.

use std::fmt::{self, Display, Formatter};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rustbb::{Status, Stop};

use crate::expression::{Expression, operate};
use crate::oracle::{Oracle, Witness, complement_range, fits_set};
use crate::problem::Problem;

/// Ten times the solver's, for the difference between two evaluations.
const TOLERANCE: f64 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
    /// At the node limit, or with no way to go on.
    Open,
    OutOfTime,
}

pub struct Answer {
    pub claim: Claim,
    /// The point and its objective in the minimisation sense.
    pub incumbent: Option<(Vec<f64>, f64)>,
    pub bound: f64,
    pub message: String,
}

impl Display for Answer {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self {
            claim,
            incumbent,
            bound,
            message,
        } = self;
        write!(
            out,
            "{claim:?}, minimising: bound {bound:?}, incumbent {incumbent:?}. {message}"
        )
    }
}

/// A disagreement: its kind, and the evidence.
#[derive(Debug)]
pub struct Fault(pub &'static str, pub String);

/// Solves on one thread with the options in `words`, and checks all that the answer claims.
pub fn judge(problem: &Problem, words: &str) -> Result<Answer, Fault> {
    judge_with(problem, words, |point| {
        let mut oracle = Oracle::search(problem);
        point.iter().for_each(|point| oracle.walk_from(point));
        oracle.best
    })
}

/// As [`judge`], for a problem that is too large for the oracle, and whose best point is known.
pub fn judge_against(
    problem: &Problem,
    words: &str,
    known: Option<Witness>,
) -> Result<Answer, Fault> {
    judge_with(problem, words, |_| known)
}

/// `witness` looks for the best feasible point, given the solver's.
fn judge_with(
    problem: &Problem,
    words: &str,
    witness: impl FnOnce(Option<&[f64]>) -> Option<Witness>,
) -> Result<Answer, Fault> {
    let answer = catch_unwind(AssertUnwindSafe(|| solve(problem, words)));
    let answer = answer.map_err(|_| Fault("panic", "see above".into()))??;
    let fault = |kind, evidence: String| Err(Fault(kind, format!("{evidence}\n{answer}")));
    if let Some((point, objective)) = &answer.incumbent
        && let Some(breach) = breach(problem, point, *objective)
    {
        return fault("infeasible point", breach);
    }
    let best = witness(answer.incumbent.as_ref().map(|found| &found.0[..]));
    let gap_is_closed = (answer.incumbent.as_ref()).is_some_and(|(_, objective)| {
        objective - answer.bound <= 1.001 * (1e-4 * objective.abs()).max(1e-6)
    });
    match (answer.claim, best) {
        (Claim::Optimal, _) if !gap_is_closed => fault("optimal with an open gap", String::new()),
        (Claim::Unbounded, _) if is_surely_bounded(problem) => {
            fault("wrongly unbounded", String::new())
        }
        (Claim::Infeasible, Some(witness)) => fault("wrongly infeasible", format!("{witness:?}")),
        (_, Some(witness))
            if answer.bound > witness.objective + 1e-9 * witness.objective.abs().max(1.0) =>
        {
            fault("wrong bound", format!("{witness:?}"))
        }
        _ => Ok(answer),
    }
}

fn solve(problem: &Problem, words: &str) -> Result<Answer, Fault> {
    let file = tempfile::Builder::new().suffix(".nl").tempfile().unwrap();
    std::fs::write(&file, problem.to_nl()).unwrap();
    let model = rustbb::read(file.path()).map_err(|error| Fault("refused", error.to_string()))?;
    let mut options = rustbb::Options::default();
    for word in ["threads=1", "outlev=0"]
        .into_iter()
        .chain(words.split_whitespace())
    {
        let (name, value) = word.split_once('=').unwrap();
        options.set(name, value).unwrap();
    }
    let solution =
        rustbb::solve(&model, &options).map_err(|error| Fault("failure", error.to_string()))?;
    let claim = match solution.status {
        Status::Optimal => Claim::Optimal,
        Status::Infeasible => Claim::Infeasible,
        Status::Unbounded => Claim::Unbounded,
        Status::Limit(Stop::Time) => Claim::OutOfTime,
        Status::Limit(_) | Status::Unresolved => Claim::Open,
        _ => return Err(Fault("failure", format!("{solution:?}"))),
    };
    Ok(Answer {
        claim,
        incumbent: (solution.point).zip(solution.objective.map(|value| problem.sign() * value)),
        bound: problem.sign() * solution.bound,
        message: solution.message,
    })
}

/// Whether the variables are bounded and the objective has no pole.
fn is_surely_bounded(problem: &Problem) -> bool {
    let has_pole = |part: &Expression| match part {
        Expression::Apply(5 | 80, operands) => !matches!(operands[1], Expression::Number(0.0..)),
        Expression::Apply(code, _) => matches!(code, 3 | 38 | 42 | 43 | 47 | 55),
        _ => false,
    };
    (problem.variables.iter()).all(|variable| (variable.upper - variable.lower).is_finite())
        && !(problem.objective.iter().chain(&problem.definitions)).any(|body| body.any(&has_pole))
}

/// What is wrong with an answer's point, if anything.
fn breach(problem: &Problem, point: &[f64], claimed_objective: f64) -> Option<String> {
    let values = with_definitions(problem, point.to_vec());
    let lies_within = |body: &Expression, lower: f64, upper: f64| {
        let size = largest_part(body, &values);
        let rounding = 1e-12 * size + resolution(problem, body, point).min(1e-6 * size);
        let (value, slack) = (body.value(&values), TOLERANCE + rounding);
        lower - slack <= value && value <= upper + slack
    };
    let is_near = |index, value| lies_within(&Expression::Variable(index), value, value);
    let variable = problem
        .variables
        .iter()
        .enumerate()
        .position(|(index, variable)| {
            !lies_within(&Expression::Variable(index), variable.lower, variable.upper)
                || (variable.is_integer && !is_near(index, values[index].round()))
        });
    let row = (problem.rows.iter()).position(|row| !lies_within(&row.body, row.lower, row.upper));
    let logic = (problem.logic.iter()).position(|condition| !may_be(true, condition, &values));
    let set = (problem.sets.iter())
        .position(|(kind, members)| !fits_set(*kind, members, |member| is_near(member, 0.0)));
    let pair = problem.complements.iter().position(|(body, index)| {
        let is_at = |bound| is_near(*index, bound);
        let (least, most) = complement_range(problem.variables[*index], is_at);
        !lies_within(body, least, most)
    });
    let claimed = problem.sign() * claimed_objective;
    let objective =
        (problem.objective.iter()).position(|body| !lies_within(body, claimed, claimed));
    let kinds = [
        "variable",
        "row",
        "logical row",
        "set",
        "complementarity",
        "objective",
    ];
    let mut places = kinds
        .into_iter()
        .zip([variable, row, logic, set, pair, objective]);
    places.find_map(|(kind, index)| Some(format!("{kind} {}", index?)))
}

fn with_definitions(problem: &Problem, mut point: Vec<f64>) -> Vec<f64> {
    for definition in &problem.definitions {
        point.push(definition.value(&point));
    }
    point
}

/// How much the last digits of the variables change the value. In a steep row no double does
/// better. The smaller side counts, so that a jump excuses nothing.
fn resolution(problem: &Problem, body: &Expression, point: &[f64]) -> f64 {
    let value_with = |index: usize, share: f64| {
        let mut moved = point.to_vec();
        moved[index] *= 1.0 + share;
        body.value(&with_definitions(problem, moved))
    };
    let change = |index, share| (value_with(index, share) - value_with(index, 0.0)).abs();
    let changes = (0..point.len()).map(|index| change(index, 2e-14).min(change(index, -2e-14)));
    changes.filter(|change| !change.is_nan()).sum()
}

fn largest_part(expression: &Expression, point: &[f64]) -> f64 {
    let own = expression.value(point).abs();
    match expression {
        Expression::Apply(_, operands) => {
            (operands.iter()).fold(own, |most, operand| most.max(largest_part(operand, point)))
        }
        _ => own,
    }
}

/// Whether a condition has the `wanted` truth, if comparisons that admit equality get a tolerance.
fn may_be(wanted: bool, condition: &Expression, point: &[f64]) -> bool {
    if condition.value(point) == f64::from(wanted) {
        return true;
    }
    let Expression::Apply(code, operands) = condition else {
        return false;
    };
    let operand = |position: usize, wanted| may_be(wanted, &operands[position], point);
    let mut positions = 0..operands.len();
    match (code, wanted) {
        (22..=30, _) => {
            let distance = (operands[0].value(point) - operands[1].value(point)).abs();
            distance <= TOLERANCE && operate(*code, &[0.0; 2]) == f64::from(wanted)
        }
        (34, _) => operand(0, !wanted),
        (20 | 71, true) | (21 | 70, false) => positions.any(|position| operand(position, wanted)),
        (20 | 21 | 70 | 71, _) => positions.all(|position| operand(position, wanted)),
        (35 | 72, _) => {
            (operand(0, true) && operand(1, wanted)) || (operand(0, false) && operand(2, wanted))
        }
        (73, _) => [false, true]
            .into_iter()
            .any(|first| operand(0, first) && operand(1, first == wanted)),
        _ => false,
    }
}
