//! The overlap energy and its gradient, on vector instructions chosen at run time.

mod arrangement;
mod barrier;
mod energy;
mod grid;
mod neighbours;
mod pairs;
mod press;
mod scale;
mod space;

pub use arrangement::Arrangement;
pub use barrier::{Barrier, Level, Part};
pub use energy::{Kernel, Measure, State};
pub use grid::Grid;
pub use pairs::PairFinder;
pub use scale::{Scale, ball_volume};
pub use space::{Point, Space};
