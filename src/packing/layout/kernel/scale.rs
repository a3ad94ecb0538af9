//! Typical lengths of a packing, so that no step or tolerance depends on the model's units.

use super::{Space, SparseShape};

/// Averages over items look at no more than this many.
const SAMPLE: usize = 32;
/// The step of a difference quotient in the size, as a share of the change that moves a wall by a length.
const DIFFERENCE_STEP: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// The size at which these values were taken.
    pub size: f64,
    /// The mean distance between the centres of two items that touch.
    pub length: f64,
    /// The change of size that a strain of 1 stands for: `size + 0.01 * unit` is 1 % tighter.
    pub unit: f64,
    /// The largest magnitude of a coordinate, which sets the rounding error.
    pub extent: f64,
}

impl Scale {
    pub fn at(space: &Space, size: f64) -> Self {
        let bounds = sample(space).flat_map(|item| space.bounds(item, size));
        let reach = bounds.fold(0.0f64, |most, side| most.max(-side.lower).max(side.upper));
        let length = 2.0 * mean_radius(space, size);
        let length = [length, reach, 1.0]
            .into_iter()
            .find(|&length| length > 0.0);
        let length = length.unwrap_or(1.0);
        let extent = reach + length;

        let slopes = space.parts().flat_map(|part| &part.slopes);
        let steepest = (slopes.chain(&space.radius_slopes))
            .fold(space.largest_gap_slope(), |most, &slope| most.max(slope));
        let slowest = if steepest > 0.0 {
            2.0 * extent / steepest
        } else {
            1.0
        };
        let step = DIFFERENCE_STEP * slowest * length / extent;
        let rate = (crowding(space, size) - crowding(space, size - step)) / step;
        let unit = if rate.is_finite() && rate * slowest > 1.0 {
            1.0 / rate
        } else {
            slowest
        };
        Self {
            size,
            length,
            unit,
            extent,
        }
    }

    /// The scale at the size where the items fill as much of the container as a fair packing does.
    pub fn guess(space: &Space) -> Self {
        let sizes = space.problem.sizes;
        let dimension = space.dimension as f64;
        let density = 0.75 * (1.0 + dimension / 2.0) * (-dimension / 2.0).exp2();
        let is_loose = |size: f64| crowding(space, size) < density.ln() / dimension;
        let start = 0.0f64.max(sizes.lower).min(sizes.upper);
        let upwards = is_loose(start);
        let mut near = start;
        let order = (space.problem.size_scale().log2() / 4.0) as i32;
        for exponent in (order - 14).min(-10)..(order + 10).max(20) {
            let step = 16.0f64.powi(exponent);
            let mut far = if upwards { start + step } else { start - step };
            if is_loose(far) != upwards {
                for _ in 0..14 {
                    let middle = 0.5 * (near + far);
                    if is_loose(middle) == upwards {
                        near = middle;
                    } else {
                        far = middle;
                    }
                }
                return Self::at(space, near.min(far).min(sizes.upper));
            }
            near = far;
        }
        Self::at(space, start)
    }

    /// What rounding may take from a slack.
    pub fn rounding(&self) -> f64 {
        8.0 * f64::EPSILON * self.extent
    }
}

/// The volume of the ball of radius 1.
pub fn ball_volume(dimension: usize) -> f64 {
    let first = if dimension % 2 == 1 { 2.0 } else { 1.0 };
    let steps = (2 + dimension % 2..=dimension).step_by(2);
    steps.fold(first, |volume, axes| {
        volume * std::f64::consts::TAU / axes as f64
    })
}

fn sample(space: &Space) -> impl Iterator<Item = usize> {
    let items = (0..space.count).step_by(space.count.div_ceil(SAMPLE).max(1));
    items.filter(|&item| {
        let earlier = item.checked_sub(space.count.div_ceil(SAMPLE));
        earlier.is_none_or(|earlier| space.classes[earlier] != space.classes[item])
    })
}

fn mean_gap(space: &Space, size: f64) -> f64 {
    if !space.has_gaps() || space.count < 2 {
        return 0.0;
    }
    let gaps = (1..space.count).map(|item| space.gap(item - 1, item).at(size));
    gaps.sum::<f64>() / (space.count - 1) as f64
}

fn mean_radius(space: &Space, size: f64) -> f64 {
    let radii = (0..space.count).map(|item| space.radius(item, size));
    radii.sum::<f64>() / space.count.max(1) as f64 + 0.5 * mean_gap(space, size)
}

/// The logarithm of the share of the container that the items fill, over the dimension. Zones and
/// slanted walls are ignored.
fn crowding(space: &Space, size: f64) -> f64 {
    let half_gap = 0.5 * mean_gap(space, size);
    let radius = |item: usize| (space.radius(item, size) + half_gap).max(0.0);
    let mut hull = vec![(f64::INFINITY, f64::NEG_INFINITY); space.dimension];
    for item in sample(space) {
        let bounds = space.problem.domain(space.class(item), size).bounds;
        for (side, (lower, upper)) in bounds.iter().zip(&mut hull) {
            if side.is_empty() {
                return f64::INFINITY;
            }
            *lower = lower.min(side.lower - radius(item));
            *upper = upper.max(side.upper + radius(item));
        }
    }
    let largest = (0..space.count).map(radius).fold(0.0, f64::max);
    if largest <= 0.0 {
        return f64::NEG_INFINITY;
    }
    let powers = (0..space.count).map(|item| (radius(item) / largest).powi(space.dimension as i32));
    let filled = (powers.sum::<f64>() * ball_volume(space.dimension)).ln();
    let sides = hull
        .iter()
        .map(|(lower, upper)| ((upper - lower) / largest).ln());
    let roundness = space.parts().fold(1.0f64, |least, part| match &part.level {
        SparseShape::Round(axes) if part.sign > 0.0 => {
            least.min(ball_volume(axes.len()) / (axes.len() as f64).exp2())
        }
        _ => least,
    });
    (filled - sides.sum::<f64>() - roundness.ln()) / space.dimension as f64
}
