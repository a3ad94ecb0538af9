//! A model's interchangeable blocks, with the rows over them.

use super::system::System;
use crate::model::Model;
use crate::numeric::Deadline;
use crate::symmetry::Interchange;

#[derive(Clone, Debug)]
pub struct Blocks {
    pub interchange: Interchange,
    pub system: System,
}

impl Blocks {
    /// Whether a follower is neither eliminated nor fixed.
    pub fn has_open_followers(&self) -> bool {
        let mut followers = self
            .interchange
            .followers
            .iter()
            .map(|&variable| &self.system.variables[variable]);
        followers.any(|follower| !follower.is_eliminated && !follower.is_fixed(follower.bounds))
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
