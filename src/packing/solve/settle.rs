//! From a layout that is feasible up to rounding to ones that may be feasible exactly.

use crate::numeric::Deadline;
use crate::options::LayoutStrategy;
use crate::packing::layout::Searcher;
use crate::packing::{Goal, Layout, Problem};

/// The room left at each contact, as a share of the extent. The later ones are for models whose
/// coefficients were rounded coarsely.
pub const MARGINS: [f64; 3] = [2e-14, 2e-12, 1e-10];
/// How far snapping moves a coordinate, as a share of the extent. In an exact fit, an overlap of
/// `e` lets an item stray by `sqrt(e)`.
const SNAPS: [f64; 2] = [1e-9, 2e-5];
/// The share of the extent by which a snapped layout's size may differ.
const SIZE_SLACK: f64 = 1e-10;

/// Inflating may lose this many times as much: the largest margin, at each of many contacts.
const INFLATION_LOSS: f64 = 1e3;
/// A size within this share of a short decimal is that decimal but for the polish's error.
const SIZE_SNAP: f64 = 1e-11;

/// The decimal grid of a snap is at least so many times its tolerance, so few values snap by chance.
const GRID_PER_TOLERANCE: f64 = 20.0;
/// The share of its tolerance by which a value is moved to see whether it snaps back.
const SLIGHT_MOVE: f64 = 1e-3;

/// One way to remove what rounding leaves of overlaps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Repair {
    /// Give up a little size.
    Shrink { margin: f64 },
    /// Move coordinates to short decimals. An exact fit leaves no room for anything else.
    Snap { tolerance: f64 },
    /// Polish with slightly larger items: the fake spheres of Huang and Yu.
    Inflate { margin: f64 },
}

impl Repair {
    pub const FINE_SNAP: Self = Self::Snap {
        tolerance: SNAPS[0],
    };

    /// The cheapest first.
    pub const ALL: [Self; 6] = [
        Self::Shrink { margin: MARGINS[0] },
        Self::FINE_SNAP,
        Self::Snap {
            tolerance: SNAPS[1],
        },
        Self::Inflate { margin: MARGINS[0] },
        Self::Inflate { margin: MARGINS[1] },
        Self::Inflate { margin: MARGINS[2] },
    ];

    /// The share of the extent to keep in hand at each contact.
    pub fn margin(self) -> f64 {
        match self {
            Self::Shrink { margin } | Self::Inflate { margin } => margin,
            Self::Snap { .. } => 0.0,
        }
    }

    /// `None` if the result would be clearly worse than `layout`.
    pub fn apply(self, problem: &Problem, layout: &Layout, deadline: &Deadline) -> Option<Layout> {
        let extent = problem.extent(layout);
        let slack = SIZE_SLACK * problem.size_per_length() * extent;
        let mut repaired = layout.clone();
        match self {
            Self::Shrink { .. } => {}
            Self::Snap { tolerance } => {
                repaired
                    .centres
                    .iter_mut()
                    .for_each(|x| *x = snapped(*x, tolerance * extent));
                repaired.size = problem.sizes.clamp(layout.size + slack);
            }
            Self::Inflate { margin } => {
                let inflated = problem.inflated(layout.size, margin * extent);
                repaired =
                    Searcher::new(&inflated, 0, LayoutStrategy::Auto).polish(layout, deadline)?;
            }
        }
        if problem.goal == Goal::LargestSize {
            repaired.size = problem.fitting_size(&repaired, self.margin() * extent);
        }
        let loss = problem.score(layout) - problem.score(&repaired);
        let allowed = if matches!(self, Self::Snap { .. }) {
            slack
        } else {
            INFLATION_LOSS * slack
        };
        (matches!(self, Self::Shrink { .. }) || loss <= allowed).then_some(repaired)
    }
}

pub fn snapped_size(size: f64) -> f64 {
    snapped(size, SIZE_SNAP * size.abs())
}

/// Whether `value` is a short decimal beside `extent`: a fine snap undoes a slight move.
pub fn is_short(value: f64, extent: f64) -> bool {
    let tolerance = SNAPS[0] * extent;
    snapped(value + SLIGHT_MOVE * tolerance, tolerance) == value
}

/// The nearest decimal on a grid far coarser than `tolerance`, if it lies within `tolerance`.
pub fn snapped(value: f64, tolerance: f64) -> f64 {
    let exponent = (GRID_PER_TOLERANCE * tolerance).log10().ceil();
    let power = 10f64.powf(exponent.abs());
    let nearest = match exponent <= 0.0 {
        true => (value * power).round() / power,
        false => (value / power).round() * power,
    };
    if (nearest - value).abs() <= tolerance {
        nearest + 0.0
    } else {
        value
    }
}
