//! Global search by perturbation and descent.

mod elite;
mod holes;
mod moves;
mod portfolio;
mod relocation;
mod shares;
mod threshold;
mod walk;

pub use holes::find_hole;
pub use moves::reassign_by_rank;
pub use portfolio::Portfolio;
pub use relocation::Relocation;
pub use threshold::Threshold;
