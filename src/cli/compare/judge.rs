//! One answer, checked on the original model.

use std::path::Path;

use super::process::Ended;
use super::solver::{STUB, Statistics, log_tail};
use crate::model::{Checker, Model};
use crate::nl::Sol;
use crate::report::{Claim, Run, worst_scaled};

/// The scaled violation that a point may have. It is Couenne's default tolerance.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-5;

/// What the files in `folder` say of a run that has `ended`.
pub fn judge(model: &Model, folder: &Path, ended: &Ended) -> Run {
    let log = log_tail(folder).unwrap_or_default();
    let mut run = Run {
        seconds: ended.seconds,
        ..Run::default()
    };
    let sol = match read_answer(model, folder, ended, &log) {
        Ok(sol) => sol,
        Err(note) => {
            run.status = if ended.was_interrupted {
                Claim::Hung
            } else {
                Claim::Crashed
            };
            run.note = Some(note);
            return run;
        }
    };
    run.status = claim(&sol);
    if matches!(run.status, Claim::Optimal | Claim::Limit) {
        Statistics {
            bound: run.bound,
            nodes: run.nodes,
        } = Statistics::gather(folder, &log, model.sense());
    }
    if sol.has_point(model) {
        let mut checker = Checker::new(model);
        let worst = worst_scaled(&checker.violations(&sol.primals));
        run.violation = Some(worst);
        run.objective =
            (worst <= FEASIBILITY_TOLERANCE).then(|| checker.check(&sol.primals).objective);
    }
    run
}

/// The .sol, or why there is none.
fn read_answer(model: &Model, folder: &Path, ended: &Ended, log: &str) -> Result<Sol, String> {
    let Some(status) = ended.status else {
        return Err("it ignored the time limit and an interrupt, and was killed".into());
    };
    let answer = folder.join(STUB).with_extension("sol");
    if !status.success() || !answer.exists() {
        let last_line = log.lines().map(str::trim).rfind(|line| !line.is_empty());
        let last_line: String = last_line.unwrap_or("").chars().take(200).collect();
        return Err(format!("no answer, {status}; its last line: {last_line:?}"));
    }
    let name = answer.display().to_string();
    Sol::read(&answer, model).map_err(|error| error.to_string().replace(&name, "its .sol"))
}

fn claim(sol: &Sol) -> Claim {
    match sol.code {
        Some(0..200) => Claim::Optimal,
        Some(200..300) => Claim::Infeasible,
        Some(300..400) => Claim::Unbounded,
        Some(400..500) => Claim::Limit,
        Some(_) => Claim::Failed,
        // Without a code only the message tells, as JuMP reads it too.
        None => [
            ("infeasible", Claim::Infeasible),
            ("unbounded", Claim::Unbounded),
            ("limit", Claim::Limit),
            ("optimal", Claim::Optimal),
        ]
        .into_iter()
        .find(|(word, _)| sol.message.to_lowercase().contains(word))
        .map_or(Claim::Failed, |(_, claim)| claim),
    }
}
