//! The exact polynomial normal form: one spelling for `x^2 + y^2 - 2xy` and `(y - x)^2`.
//!
//! An expression becomes a [`Polynomial`] with [`Exact`] coefficients over [`Atom`]s: variables,
//! and other operators applied to polynomials. Equal forms are equal functions with equal domains.
//! The converse holds for polynomials that are small enough to expand.

mod atoms;
mod convert;
mod exact;
mod polynomial;
#[cfg(test)]
mod tests;

pub use atoms::{Atom, AtomId, Atoms, Parity, is_commutative};
pub use convert::Normalizer;
pub use exact::Exact;
pub use polynomial::{Factor, Polynomial, Term};
