//! What `rustbb check` finds out about an answer.

use std::fmt;

use serde::Serialize;

use super::printable;
use crate::model::exact::ExactPoint;
use crate::model::{Checker, Model, Violation, ViolationKind};
use crate::nl::{Real, Sol};

/// The violations that a point may have and still pass.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub feasibility: f64,
    pub integrality: f64,
    /// Allow no violation wherever rational arithmetic can decide.
    pub is_exact: bool,
}

#[derive(Debug, Serialize)]
pub struct CheckReport {
    pub feasible: bool,
    /// `None` without a point, or where the objective is undefined.
    objective: Option<f64>,
    code: Option<i32>,
    message: String,
    has_point: bool,
    /// The worst violation, divided by the size of its limit and of its row's largest term.
    scaled_violation: Option<f64>,
    /// With `--exact`, the rows that had to be judged in floating point.
    inexact_rows: Option<usize>,
    /// How many violations are too large.
    failures: usize,
    /// The worst violations, failures first.
    violations: Vec<Finding>,
}

#[derive(Debug, Serialize)]
struct Finding {
    kind: &'static str,
    name: String,
    /// Infinite, or null in JSON, where an expression is undefined.
    amount: f64,
    fails: bool,
}

impl CheckReport {
    /// Judges `sol`, and keeps its `shown` worst violations.
    pub fn new(model: &Model, sol: &Sol, allowance: Allowance, shown: usize) -> Self {
        let mut report = Self {
            feasible: false,
            objective: None,
            code: sol.code,
            message: sol.message.clone(),
            has_point: sol.has_point(model),
            scaled_violation: None,
            inexact_rows: None,
            failures: 0,
            violations: Vec::new(),
        };
        if !report.has_point {
            return report;
        }
        let mut checker = Checker::new(model);
        let violations = checker.violations(&sol.primals);
        report.scaled_violation = Some(worst_scaled(&violations));
        let mut judged: Vec<_> = (violations.iter())
            .map(|violation| Judged::within(violation, allowance))
            .collect();
        if allowance.is_exact {
            report.inexact_rows = Some(judge_exactly(model, sol, &mut judged));
        }
        judged.sort_by(|a, b| b.fails.cmp(&a.fails).then(b.amount.total_cmp(&a.amount)));
        report.objective =
            Some(checker.check(&sol.primals).objective).filter(|value| value.is_finite());
        report.failures = judged.iter().filter(|violation| violation.fails).count();
        report.feasible = report.failures == 0;
        report.violations = (judged.iter().take(shown))
            .map(|violation| violation.named(model))
            .collect();
        report
    }
}

pub fn worst_scaled(violations: &[Violation]) -> f64 {
    // An undefined row has no scale, and its NaN must not be lost in the maximum.
    (violations.iter())
        .map(|violation| violation.scaled.min(violation.absolute))
        .fold(0.0, f64::max)
}

struct Judged {
    kind: ViolationKind,
    index: usize,
    amount: f64,
    fails: bool,
}

impl Judged {
    fn within(violation: &Violation, allowance: Allowance) -> Self {
        let tolerance = match violation.kind {
            ViolationKind::Integrality => allowance.integrality,
            ViolationKind::Sos if allowance.is_exact => 0.0,
            _ => allowance.feasibility,
        };
        Self {
            kind: violation.kind,
            index: violation.index,
            amount: violation.absolute,
            fails: violation.excess > tolerance || violation.absolute.is_infinite(),
        }
    }

    fn named(&self, model: &Model) -> Finding {
        let index = self.index;
        let or_generic = |name: &Option<Box<str>>, generic: &str| {
            (name.as_deref()).map_or_else(|| format!("{generic}[{}]", index + 1), String::from)
        };
        let (kind, name) = match self.kind {
            ViolationKind::Bound => ("bound", model.variable_name(index)),
            ViolationKind::Integrality => ("integrality", model.variable_name(index)),
            ViolationKind::Row => ("row", model.constraint_name(index)),
            ViolationKind::LogicalRow => (
                "logical row",
                or_generic(&model.logical_constraints[index].name, "_slogcon"),
            ),
            ViolationKind::Sos => (
                "SOS set",
                model.variable_name(model.sos_sets[index].members[0]),
            ),
            ViolationKind::Complementarity => (
                "complementarity",
                model.constraint_name(model.complementarities[index].constraint),
            ),
            ViolationKind::Objective => (
                "objective",
                or_generic(&model.objectives[index].name, "_sobj"),
            ),
        };
        Finding {
            kind,
            name,
            amount: self.amount,
            fails: self.fails,
        }
    }
}

/// Replaces what floating point found by what rational arithmetic finds. Returns the number of
/// rows that it cannot decide.
fn judge_exactly(model: &Model, sol: &Sol, judged: &mut Vec<Judged>) -> usize {
    let point = match sol.printed_primals.is_empty() {
        true => ExactPoint::from_doubles(model, &sol.primals),
        false => ExactPoint::from_decimals(model, &sol.printed_primals),
    };
    let others = model.logical_constraints.len() + model.complementarities.len();
    let Some(mut point) = point else {
        return model.constraints.len() + others;
    };
    let rows = point.row_violations();
    judged.retain(|violation| match violation.kind {
        ViolationKind::Bound | ViolationKind::Integrality => false,
        ViolationKind::Row => rows[violation.index].is_none(),
        _ => true,
    });
    let mut note = |kind, index, amount: f64| {
        if amount > 0.0 {
            judged.push(Judged {
                kind,
                index,
                amount,
                fails: true,
            });
        }
    };
    for (index, variable) in model.variables.iter().enumerate() {
        note(ViolationKind::Bound, index, point.bound_violation(index));
        if variable.is_integer {
            note(
                ViolationKind::Integrality,
                index,
                point.fractionality(index),
            );
        }
    }
    for (index, amount) in rows.iter().enumerate() {
        note(ViolationKind::Row, index, amount.unwrap_or(0.0));
    }
    rows.iter().filter(|amount| amount.is_none()).count() + others
}

impl fmt::Display for CheckReport {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            out,
            "Message    {}",
            printable(self.message.lines().next().unwrap_or(""))
        )?;
        if let Some(code) = self.code {
            writeln!(out, "Code       {code}")?;
        }
        if !self.has_point {
            return writeln!(out, "Verdict    the answer holds no point");
        }
        match self.objective {
            Some(objective) => writeln!(out, "Objective  {}", Real(objective))?,
            None => writeln!(out, "Objective  undefined")?,
        }
        for Finding {
            kind,
            name,
            amount,
            fails,
        } in &self.violations
        {
            let label = if *fails { "Violation" } else { "Tolerated" };
            match amount.is_finite() {
                true => writeln!(out, "{label}  {amount:<9.2e}  {kind} {}", printable(name))?,
                false => writeln!(out, "{label}  undefined  {kind} {}", printable(name))?,
            }
        }
        write!(out, "Verdict    ")?;
        match (self.failures, self.inexact_rows) {
            (0, None) => writeln!(out, "feasible within the tolerances"),
            (0, Some(0)) => writeln!(out, "feasible in exact arithmetic"),
            (0, Some(rows)) => writeln!(
                out,
                "feasible in exact arithmetic, except for {rows} rows that are not rational and hold within the tolerances"
            ),
            (1, _) => writeln!(out, "infeasible: 1 violation"),
            (failures, _) => writeln!(out, "infeasible: {failures} violations"),
        }
    }
}
