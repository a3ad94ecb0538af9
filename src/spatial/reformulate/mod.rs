//! From the user's model to the lifted problem.

pub mod lift;
pub mod products;
pub mod quadratic;
