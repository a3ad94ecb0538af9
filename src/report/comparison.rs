//! The results of `rustbb compare`: a table, CSV, JSON and a performance profile.

use std::io::{self, Write};

use serde::Serialize;

use super::profile::performance_profile;
use super::text::number;
use super::{csv_text, printable};

/// The shift of the geometric mean, which keeps the shortest runs from dominating it.
const SHIFT_SECONDS: f64 = 0.1;

/// What a solver said, or what became of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
    Limit,
    /// The solver reported a failure.
    Failed,
    /// It left no readable answer.
    #[default]
    Crashed,
    /// It overran the time limit, and left no readable answer when it was stopped.
    Hung,
}

/// One solver on one model.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Run {
    pub model: String,
    pub solver: String,
    pub status: Claim,
    pub seconds: f64,
    /// Recomputed from the solver's point, if that is feasible.
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub nodes: Option<u64>,
    pub violation: Option<f64>,
    /// How a checked point refutes this run's claim.
    pub contradiction: Option<String>,
    pub note: Option<String>,
}

impl Run {
    fn solved_in(&self) -> Option<f64> {
        let is_final = matches!(
            self.status,
            Claim::Optimal | Claim::Infeasible | Claim::Unbounded
        );
        (is_final && self.contradiction.is_none()).then_some(self.seconds)
    }
}

/// All runs, model by model, each model's in the order of `solvers`.
#[derive(Debug, Serialize)]
pub struct Comparison {
    pub time_limit: f64,
    pub solvers: Vec<String>,
    pub runs: Vec<Run>,
}

impl Comparison {
    fn line(&self, cells: [&str; 6]) -> String {
        let width = self
            .solvers
            .iter()
            .map(|name| name.chars().count())
            .max()
            .unwrap_or(0);
        let [solver, status, seconds, objective, bound, nodes] = cells;
        format!(
            "  {solver:width$}  {status:10} {seconds:>9} {objective:>16} {bound:>16} {nodes:>10}\n"
        )
    }

    pub fn heading(&self) -> String {
        self.line(["solver", "status", "seconds", "objective", "bound", "nodes"])
    }

    /// The lines of the table for the runs on one model.
    pub fn table(&self, runs: &[Run]) -> String {
        let mut text = runs
            .first()
            .map_or(String::new(), |run| printable(&run.model) + "\n");
        for run in runs {
            text += &self.line([
                &printable(&run.solver),
                &format!("{:?}", run.status).to_lowercase(),
                &format!("{:.3}", run.seconds),
                &number(run.objective),
                &number(run.bound),
                &run.nodes.map_or("-".into(), |nodes| nodes.to_string()),
            ]);
            for (label, remark) in [("CONTRADICTION", &run.contradiction), ("note", &run.note)] {
                text.extend(
                    remark
                        .iter()
                        .map(|remark| format!("    {label}: {}\n", printable(remark))),
                );
            }
        }
        text
    }

    fn times(&self, solver: usize) -> Vec<Option<f64>> {
        (self.runs.iter().skip(solver).step_by(self.solvers.len()))
            .map(Run::solved_in)
            .collect()
    }

    pub fn contradictions(&self) -> usize {
        self.runs
            .iter()
            .filter(|run| run.contradiction.is_some())
            .count()
    }

    pub fn summary(&self) -> String {
        let mut text = String::from("\n");
        for (position, name) in self.solvers.iter().enumerate() {
            let times = self.times(position);
            let logarithms = times
                .iter()
                .map(|time| (time.unwrap_or(self.time_limit) + SHIFT_SECONDS).ln());
            let mean = (logarithms.sum::<f64>() / times.len().max(1) as f64).exp() - SHIFT_SECONDS;
            let (name, solved) = (printable(name), times.iter().flatten().count());
            text += &format!(
                "{name}: {solved} of {} solved, geometric mean {mean:.3} s\n",
                times.len()
            );
        }
        text + &format!(
            "The means are shifted by {SHIFT_SECONDS} s and count an unsolved model as {} s. Contradictions: {}\n",
            self.time_limit,
            self.contradictions()
        )
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(out);
        for run in &self.runs {
            writer.serialize(Run {
                model: csv_text(&run.model),
                solver: csv_text(&run.solver),
                contradiction: run.contradiction.as_deref().map(csv_text),
                note: run.note.as_deref().map(csv_text),
                ..*run
            })?;
        }
        writer.flush()
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, self)?;
        writeln!(out)
    }

    pub fn write_profile(&self, out: &mut dyn Write) -> io::Result<()> {
        let solvers: Vec<_> = (self.solvers.iter().enumerate())
            .map(|(position, name)| (name.clone(), self.times(position)))
            .collect();
        out.write_all(performance_profile(&solvers).as_bytes())
    }
}
