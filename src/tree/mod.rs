//! The one branch-and-bound driver: open nodes, threads, incumbent, bound, limits and progress.
//!
//! A [`Search`] is the state of one whole solve. An [`Engine`] knows what a node is, and [`run`]
//! explores its tree. Every objective value and bound is in the minimisation sense.

mod archive;
mod checkpoint;
mod cluster;
mod conduct;
mod driver;
mod engine;
mod event;
mod exchange;
mod frontier;
mod limits;
mod memory;
mod parcel;
mod phases;
mod pool;
mod queue;
mod search;
mod sync;
#[cfg(test)]
mod tests;
mod worker;

pub use checkpoint::{CheckpointError, checkpoint_files};
pub use cluster::Launch;
#[cfg(test)]
pub use cluster::threads::on_threads;
pub use conduct::{Job, conduct};
pub use driver::{Order, Settings, run};
pub use engine::{Engine, Expansion, encode_state};
pub use event::{Event, Level, Observer, Progress};
pub use frontier::Frontier;
pub use limits::{Limits, Stop};
pub use search::{Incumbent, Search};
pub use sync::{AtomicFloat, lock};
