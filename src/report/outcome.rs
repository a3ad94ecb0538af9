//! The end of a solve, as a summary, as JSON and as a .sol.

use std::io::{self, Write};

use serde::Serialize;

use super::{BANNER, number, printable};
use crate::model::annotations::{Suffix, SuffixTarget};
use crate::nl::{Real, Sol};
use crate::solution::{Solution, Status};
use crate::tree::Stop;

/// As JSON, an infinite number becomes null.
#[derive(Serialize)]
pub struct Outcome<'a> {
    status: &'static str,
    objective: Option<f64>,
    bound: f64,
    gap: Option<f64>,
    nodes: u64,
    seconds: f64,
    /// AMPL's `solve_result_num`.
    code: i32,
    message: String,
    #[serde(skip)]
    solution: &'a Solution,
}

/// The name in JSON, the words for people, and the codes with and without a point. The codes
/// follow AMPL's own solver drivers.
fn describe(status: Status) -> (&'static str, &'static str, [i32; 2]) {
    match status {
        Status::Optimal => ("optimal", "optimal solution", [0, 0]),
        Status::Infeasible => ("infeasible", "infeasible problem", [200, 200]),
        Status::Unbounded => ("unbounded", "unbounded problem", [300, 350]),
        Status::Unresolved => ("unresolved", "the gap could not be closed", [400, 470]),
        Status::Limit(Stop::Interrupt) => ("interrupted", "interrupted", [401, 471]),
        Status::Limit(Stop::Time) => ("time_limit", "time limit", [402, 472]),
        Status::Limit(Stop::Nodes) => ("node_limit", "node limit", [404, 474]),
        Status::Cutoff => ("cutoff", "nothing reaches the cutoff", [406, 475]),
        Status::Limit(Stop::Objective) => ("objective_limit", "objective limit", [407, 470]),
        Status::Limit(Stop::Memory) => ("memory_limit", "memory limit", [410, 480]),
        Status::Failed => ("failed", "internal error", [500, 500]),
    }
}

/// The distance from objective to bound as a share of the objective, as `relgap` measures it.
pub(super) fn gap(objective: f64, bound: f64) -> Option<f64> {
    let share = match objective - bound {
        0.0 => 0.0,
        distance => (distance / objective).abs(),
    };
    share.is_finite().then_some(share)
}

pub(super) fn percent(share: Option<f64>) -> String {
    match share {
        None => "-".into(),
        Some(10.0..) => ">999%".into(),
        Some(share @ 0.1..) => format!("{:.1}%", 100.0 * share),
        Some(share) => format!("{:.3}%", 100.0 * share),
    }
}

impl<'a> Outcome<'a> {
    pub fn new(solution: &'a Solution, seconds: f64) -> Self {
        let (status, words, codes) = describe(solution.status);
        let code = codes[usize::from(solution.point.is_none())];
        // JuMP looks for the words "time limit, feasible solution".
        let mut message = match code {
            400..450 => format!("{words}, feasible solution"),
            450..500 => format!("{words}, no solution"),
            _ => words.into(),
        };
        if !solution.message.is_empty() {
            message += &format!(" ({})", printable(&solution.message));
        }
        Self {
            status,
            objective: solution.objective,
            bound: solution.bound,
            gap: (solution.objective).and_then(|objective| gap(objective, solution.bound)),
            nodes: solution.nodes,
            seconds,
            code,
            message,
            solution,
        }
    }

    /// What the client shows to its user.
    pub fn message(&self) -> String {
        let mut text = format!("{BANNER}: {}", self.message);
        text.extend(
            self.objective
                .map(|value| format!("; objective {}", Real(value))),
        );
        if self.bound.is_finite() {
            text += &format!("\nbound {}; nodes {}", Real(self.bound), self.nodes);
        }
        text
    }

    fn absolute_gap(&self) -> Option<f64> {
        self.objective
            .map(|objective| (objective - self.bound).abs())
    }

    pub fn summary(&self) -> String {
        let gap = match self.absolute_gap().filter(|distance| distance.is_finite()) {
            Some(distance) => format!("{} ({distance:.1e} absolute)", percent(self.gap)),
            None => "-".into(),
        };
        format!(
            "\nStatus     {}\nObjective  {}\nBound      {}\nGap        {gap}\nNodes      {}\nSeconds    {:.3}\n",
            self.message,
            number(self.objective),
            number(Some(self.bound)),
            self.nodes,
            self.seconds,
        )
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, self)?;
        writeln!(out)
    }

    /// The answer for the objective with this index, if one was optimised.
    pub fn sol(&self, objective_index: Option<usize>) -> Sol {
        let values = [
            ("bestbound", Some(self.bound)),
            ("absmipgap", self.absolute_gap()),
            ("relmipgap", self.gap),
        ];
        let mut suffixes = Vec::new();
        for (name, value) in values {
            if let (Some(value), Some(index)) =
                (value.filter(|value| value.is_finite()), objective_index)
            {
                let places = [
                    (SuffixTarget::Objectives, index),
                    (SuffixTarget::Problem, 0),
                ];
                suffixes.extend(places.map(|(target, index)| Suffix {
                    name: name.into(),
                    target,
                    is_real: true,
                    entries: vec![(index, value)],
                }));
            }
        }
        Sol {
            message: self.message(),
            duals: self.solution.duals.clone().unwrap_or_default(),
            primals: self.solution.point.clone().unwrap_or_default(),
            objective_index: objective_index.unwrap_or(0),
            code: Some(self.code),
            suffixes,
            ..Sol::default()
        }
    }
}
