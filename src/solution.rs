//! What a solve returns.

use crate::model::Sense;
use crate::tree::{Search, Stop};

/// A relative gap up to the default of `relgap` is not worth a note, whatever `relgap` is.
const SMALL_RELATIVE_GAP: f64 = 1e-4;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The point is feasible, and the bound is within the gap of its objective.
    Optimal,
    /// No point is feasible.
    Infeasible,
    /// There are feasible points with ever better objectives.
    Unbounded,
    /// No feasible point is as good as the option `cutoff`.
    Cutoff,
    /// A limit ended the search. The point, if any, is feasible and the bound holds.
    Limit(Stop),
    /// The search ran out of ways to close the gap. The point and the bound hold as at a limit.
    Unresolved,
    /// An internal error.
    Failed,
}

/// The result of a solve, in the user's variables and the user's sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The objective at `point`.
    pub objective: Option<f64>,
    /// No feasible point has a better objective. Infinite if nothing is known.
    pub bound: f64,
    /// The best feasible point that was found.
    pub point: Option<Vec<f64>>,
    /// For each row, the change of the optimum per unit increase of its bound, with the integers
    /// fixed.
    pub duals: Option<Vec<f64>>,
    /// Branch-and-bound nodes.
    pub nodes: u64,
    /// Wall time.
    pub seconds: f64,
    /// What there is to say beyond the status, often nothing.
    pub message: String,
}

impl Solution {
    /// What the search has established so far.
    pub(crate) fn from_search(search: &Search, sense: Sense) -> Self {
        let (incumbent, progress) = (search.incumbent(), search.progress());
        let status = match search.stop_reason() {
            _ if search.is_solved() => Status::Optimal,
            _ if search.bound() == f64::INFINITY => Status::Infeasible,
            _ if search.is_settled() && incumbent.is_none() => Status::Cutoff,
            Some(stop) => Status::Limit(stop),
            None => Status::Unresolved,
        };
        let message = match (status, &incumbent) {
            (Status::Optimal, Some(best)) => {
                absolute_gap_note(best.objective, search.bound(), search.limits().relative_gap)
            }
            _ => String::new(),
        };
        Self {
            objective: incumbent
                .as_ref()
                .map(|best| sense.sign() * best.objective + 0.0),
            bound: sense.sign() * search.bound() + 0.0,
            point: incumbent.map(|best| best.point),
            nodes: progress.nodes,
            seconds: progress.seconds,
            ..Self::without_point(status, sense, &message)
        }
    }

    /// A result with no point, and with no bound on an objective of this `sense`.
    pub(crate) fn without_point(status: Status, sense: Sense, message: &str) -> Self {
        Self {
            status,
            objective: None,
            bound: -sense.sign() * f64::INFINITY,
            point: None,
            duals: None,
            nodes: 0,
            seconds: 0.0,
            message: message.into(),
        }
    }
}

/// Says so if a solved model's relative gap is large, which only `absgap` can have allowed.
fn absolute_gap_note(objective: f64, bound: f64, relative_gap: f64) -> String {
    let distance = objective - bound;
    if distance <= relative_gap.max(SMALL_RELATIVE_GAP) * objective.abs() {
        return String::new();
    }
    let gap = match 100.0 * distance / objective.abs() {
        percent @ ..1.0 => format!("{percent:.3}%"),
        percent @ ..1000.0 => format!("{percent:.1}%"),
        _ => "over 999%".into(),
    };
    format!("within absgap only: the relative gap is {gap}; lower absgap if that matters")
}

#[cfg(test)]
mod tests {
    use super::absolute_gap_note;

    #[test]
    fn only_a_large_relative_gap_gets_a_note() {
        assert!(absolute_gap_note(1e-5, 0.935e-5, 1e-4).contains("gap is 6.5%"));
        assert!(absolute_gap_note(-1e-5, -1.1e-5, 1e-4).contains("gap is 10.0%"));
        assert!(absolute_gap_note(0.0, -1e-7, 1e-4).contains("over 999%"));
        for (objective, bound, relative_gap) in
            [(0.0, 0.0, 0.0), (1.0, 1.0 - 1e-6, 0.0), (1.0, 0.95, 0.1)]
        {
            assert_eq!(absolute_gap_note(objective, bound, relative_gap), "");
        }
    }
}
