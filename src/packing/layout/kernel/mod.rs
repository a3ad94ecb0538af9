//! The overlap energy and its gradient, on vector instructions chosen at run time.

mod barriers;
mod energy;
mod grid;
mod neighbours;
mod scale;
mod space;

pub use energy::{Kernel, Measure, State};
pub use grid::{Grid, PairFinder};
pub use scale::{Scale, ball_volume};
pub use space::{Arrangement, Barrier, Level, Part, Point, Space};
