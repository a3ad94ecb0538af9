//! When a search ends.

use crate::model::Sense;
use crate::numeric::Deadline;
use crate::numeric::memory::Pressure;
use crate::options::Options;

/// The gaps and limits of a search, apart from those on time and memory in its deadline.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub relative_gap: f64,
    pub absolute_gap: f64,
    /// Points with a larger objective are of no interest.
    pub cutoff: f64,
    /// The search stops once the incumbent is this good.
    pub objective_stop: f64,
    pub nodes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            relative_gap: 1e-4,
            absolute_gap: 1e-6,
            cutoff: f64::INFINITY,
            objective_stop: f64::NEG_INFINITY,
            nodes: u64::MAX,
        }
    }
}

impl Limits {
    /// The limits in `options`, for an objective of the given sense.
    pub fn from_options(options: &Options, sense: Sense) -> Self {
        let minimised = |value: f64| sense.sign() * value;
        Self {
            relative_gap: options.relative_gap,
            absolute_gap: options.absolute_gap,
            cutoff: options.cutoff.map_or(f64::INFINITY, minimised),
            objective_stop: options.objective_stop.map_or(f64::NEG_INFINITY, minimised),
            nodes: options.node_limit,
        }
    }

    /// How far the bound may lie below a finite `objective` that is called optimal.
    pub fn gap_at(&self, objective: f64) -> f64 {
        // Beyond 1, a better incumbent would raise the cutoff and so reopen closed nodes.
        let relative = self.relative_gap.min(1.0);
        self.absolute_gap.max(relative * objective.abs())
    }
}

/// The limit that a search has hit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Time,
    Nodes,
    Memory,
    Interrupt,
    /// The incumbent is as good as [`Limits::objective_stop`].
    Objective,
}

impl Stop {
    /// Why `deadline` has expired, given that it has.
    pub(crate) fn of_expired(deadline: &Deadline) -> Self {
        if deadline.is_interrupted() {
            Self::Interrupt
        } else if deadline.memory_pressure() >= Pressure::Full {
            Self::Memory
        } else {
            Self::Time
        }
    }
}
