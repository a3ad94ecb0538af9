//! The answers to one model, checked against each other.

use super::judge::FEASIBILITY_TOLERANCE;
use crate::model::Sense;
use crate::options::Options;
use crate::report::{Claim, Run, number};

/// Marks the runs on one model whose claims cannot be true.
pub fn flag_contradictions(runs: &mut [Run], sense: Sense, options: &Options) {
    let sign = sense.sign();
    let best = (runs.iter())
        .filter_map(|run| Some((run.objective?, run.solver.clone())))
        .min_by(|a, b| (sign * a.0).total_cmp(&(sign * b.0)));
    // A point that uses the feasibility tolerance may beat the optimum by more than the gap.
    let refutes = |best: f64, value: f64| {
        let slack = (options.relative_gap + FEASIBILITY_TOLERANCE) * value.abs()
            + options.absolute_gap
            + FEASIBILITY_TOLERANCE;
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
