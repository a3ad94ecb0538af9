//! The overlap energy and its gradient, on vector instructions chosen at run time.

mod arrangement;
mod barrier;
mod cells;
mod energy;
mod neighbours;
mod pairs;
mod press;
mod scale;
mod space;

pub use arrangement::Arrangement;
pub use barrier::{Barrier, Part, SparseShape};
pub use cells::CellList;
pub use energy::{Kernel, Measure, State};
pub use pairs::PairFinder;
pub use scale::{Scale, ball_volume};
pub use space::{Point, Space};

/// Stands in for the distance of coincident centres, so that their direction is 0 and not NaN.
pub const MIN_DISTANCE: f64 = 1e-150;
