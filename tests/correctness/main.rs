//! The solver against an independent evaluator: on random problems, and on fixtures/edge.
//! docs/internals/testing-correctness.md says how to run many problems and how to read a failure.

mod blocks;
mod edge;
mod enclosure;
mod expression;
mod generator;
mod judge;
mod notation;
mod oracle;
mod parts;
mod problem;
mod random;
mod shrink;
mod symmetric;
