//! What a solve returns.

use crate::model::Sense;
use crate::tree::{Search, Stop};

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
        Self {
            objective: incumbent
                .as_ref()
                .map(|best| sense.sign() * best.objective + 0.0),
            bound: sense.sign() * search.bound() + 0.0,
            point: incumbent.map(|best| best.point),
            nodes: progress.nodes,
            seconds: progress.seconds,
            ..Self::without_point(status, sense, "")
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
