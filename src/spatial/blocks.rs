//! A model's interchangeable blocks, with the rows over them.

use super::system::{Row, System, Variable};
use crate::model::Model;
use crate::numeric::Deadline;
use crate::symmetry::Interchange;

/// The limits of a compact model.
pub const MAX_SLOTS: usize = 6;
const MAX_OTHER_VARIABLES: usize = 4;

#[derive(Clone, Debug)]
pub struct Blocks {
    pub interchange: Interchange,
    pub system: System,
}

impl Blocks {
    /// Whether small blocks make up nearly all of a nonlinear model, whose rows the system holds.
    /// Such a model needs neither cuts nor the lifted problem's LP.
    pub fn is_compact(&self) -> bool {
        let Self {
            interchange,
            system,
        } = self;
        let blocks = || interchange.classes.iter().flat_map(|class| &class.blocks);
        let is_open =
            |variable: &&Variable| !variable.is_eliminated && !variable.is_fixed(variable.bounds);
        let mut followers =
            (interchange.followers.iter()).map(|&variable| &system.variables[variable]);
        system.is_complete
            && (system.energy.is_some() || system.rows.iter().any(|row| !matches!(row, Row::Linear(_))))
            && blocks().all(|block| block.len() <= MAX_SLOTS)
            && system.variables.iter().filter(is_open).count() <= blocks().map(Vec::len).sum::<usize>() + MAX_OTHER_VARIABLES
            // A region is never split on a follower.
            && !followers.any(|follower| is_open(&follower))
    }

    pub fn new(model: &Model, mut interchange: Interchange, deadline: &Deadline) -> Option<Self> {
        interchange.followers.sort_unstable();
        let system = System::new(model, &interchange.followers, deadline)?;
        Some(Self {
            interchange,
            system,
        })
    }
}
