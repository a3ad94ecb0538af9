//! Every answer is checked on the original model, and then against the other answers.

use std::path::Path;

use super::process::Ended;
use super::solver::{STUB, Statistics, log_tail};
use crate::model::{Checker, Model, Sense};
use crate::nl::Sol;
use crate::options::Options;
use crate::report::{Claim, Run, number, worst_scaled};

/// The scaled violation that a point may have. It is Couenne's default tolerance.
const TOLERANCE: f64 = 1e-5;

/// What the files in `folder` say of a run that has `ended`.
pub fn judge(model: &Model, folder: &Path, ended: &Ended) -> Run {
    let log = log_tail(folder).unwrap_or_default();
    let mut run = Run {
        seconds: ended.seconds,
        ..Run::default()
    };
    let answer = folder.join(STUB).with_extension("sol");
    let sol = match ended.status {
        None => Err("it ignored the time limit and an interrupt, and was killed".into()),
        Some(status) if !status.success() || !answer.exists() => {
            let last_line = log
                .lines()
                .rfind(|line| !line.trim().is_empty())
                .unwrap_or("");
            let last_line: String = last_line.trim().chars().take(200).collect();
            Err(format!("no answer, {status}; its last line: {last_line:?}"))
        }
        Some(_) => Sol::read(&answer, model).map_err(|error| {
            error
                .to_string()
                .replace(&answer.display().to_string(), "its .sol")
        }),
    };
    let sol = match sol {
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
        run.objective = (worst <= TOLERANCE).then(|| checker.check(&sol.primals).objective);
    }
    run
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

/// Marks the runs on one model whose claims cannot be true.
pub fn flag_contradictions(runs: &mut [Run], sense: Sense, options: &Options) {
    let sign = sense.sign();
    let best = (runs.iter())
        .filter_map(|run| Some((run.objective?, run.solver.clone())))
        .min_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
    // Beyond the gap, a point may gain a little from the tolerance.
    let refutes = |best: f64, value: f64| {
        let slack =
            (options.relative_gap + TOLERANCE) * value.abs() + options.absolute_gap + TOLERANCE;
        sign * (value - best) > 2.0 * slack
    };
    for run in runs.iter_mut() {
        let found = |claim: String| {
            let (objective, finder) = best.as_ref()?;
            Some(format!(
                "{claim}, but {finder} has a feasible point of objective {}",
                number(Some(*objective))
            ))
        };
        let is_beaten = |value: Option<f64>| {
            (best.as_ref().zip(value)).is_some_and(|(best, value)| refutes(best.0, value))
        };
        run.contradiction = match (run.status, run.objective, run.violation) {
            (Claim::Optimal, None, None) => Some("claims an optimum, but gives no point".into()),
            (Claim::Optimal, None, Some(violation)) => Some(format!(
                "claims an optimum, but its point violates the model by {violation:.1e}"
            )),
            (Claim::Optimal, ..) if is_beaten(run.objective) => found("claims an optimum".into()),
            (Claim::Infeasible, ..) => found("claims infeasibility".into()),
            _ if is_beaten(run.bound) => found(format!("claims the bound {}", number(run.bound))),
            _ => None,
        };
    }
    flag_unbounded(runs);
}

/// No single point decides between these claims, so both sides are marked.
fn flag_unbounded(runs: &mut [Run]) {
    let standing = |claim| {
        let run = runs
            .iter()
            .find(|run| run.status == claim && run.contradiction.is_none())?;
        Some(run.solver.clone())
    };
    let (Some(unbounded), Some(optimal)) = (standing(Claim::Unbounded), standing(Claim::Optimal))
    else {
        return;
    };
    for run in runs
        .iter_mut()
        .filter(|run| matches!(run.status, Claim::Optimal | Claim::Unbounded))
    {
        (run.contradiction).get_or_insert(format!(
            "{optimal} claims an optimum and {unbounded} unboundedness"
        ));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn flagged(claims: &[(Claim, Option<f64>, Option<f64>)]) -> Vec<bool> {
        let run = |&(status, objective, bound)| Run {
            status,
            objective,
            bound,
            ..Run::default()
        };
        let mut runs: Vec<_> = claims.iter().map(run).collect();
        flag_contradictions(&mut runs, Sense::Maximize, &Options::default());
        runs.iter().map(|run| run.contradiction.is_some()).collect()
    }

    #[test]
    fn a_checked_point_refutes_only_the_claims_that_exclude_it() {
        let runs = [
            (Claim::Limit, Some(2.0), Some(3.0)),
            (Claim::Optimal, Some(1.9999), Some(2.0)),
            (Claim::Optimal, Some(1.9), None),
            (Claim::Optimal, None, None),
            (Claim::Infeasible, None, None),
            (Claim::Limit, None, Some(1.5)),
            (Claim::Crashed, None, None),
        ];
        assert_eq!(
            flagged(&runs),
            [false, false, true, true, true, true, false]
        );
    }

    #[test]
    fn an_optimum_and_unboundedness_contradict_each_other() {
        let runs = [
            (Claim::Optimal, Some(1e13), None),
            (Claim::Unbounded, None, None),
        ];
        assert_eq!(flagged(&runs), [true, true]);
    }
}
