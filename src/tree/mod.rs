//! The one branch-and-bound driver: open nodes, threads, incumbent, bound, limits and progress.
//!
//! A [`Search`] is the state of one whole solve. An [`Engine`] knows what a node is, and [`run`]
//! explores its tree. Every objective value and bound is in the minimisation sense.
//!
//! A [`Job`] adds what long runs need: `store` keeps the trees that `checkpoint` writes, `mailbox`
//! has the invitations that `cluster` brings from the leading rank, and `hub` ties both to a run.

mod checkpoint;
mod cluster;
mod driver;
mod engine;
mod event;
mod exchange;
mod frontier;
mod hub;
mod job;
mod limits;
mod mailbox;
mod parcel;
mod pool;
mod queue;
mod search;
mod spool;
mod store;
mod sync;
#[cfg(test)]
mod tests;
mod worker;

pub use checkpoint::{CheckpointError, checkpoint_files};
pub use cluster::Launch;
#[cfg(test)]
pub use cluster::threads::on_threads;
pub use driver::{Order, Settings, run, spawn};
pub use engine::{Engine, Expansion, encode_state};
pub use event::{Event, Level, Observer, Progress};
pub use frontier::Frontier;
pub use job::{Job, run_model};
pub use limits::{Limits, Stop};
pub use search::{Incumbent, Search};
pub use sync::{AtomicFloat, lock};
