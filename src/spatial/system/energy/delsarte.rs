//! The linear programming bound of Delsarte and Yudin, for equal points on one sphere.
//!
//! The Gegenbauer polynomials `G_k`, scaled to `G_k(1) = 1`, are positive definite on the sphere:
//! over all pairs of `n` directions with cosines `t`, the sum of `G_k(t)` is at least `-n / 2`. So
//! for any weights `c_k >= 0` the energy is at least `-n / 2 sum c_k`, plus for each pair the
//! minimum of `F - sum c_k G_k`. An LP on a grid chooses the weights, and no bound rests on it.

use std::array::from_fn;
use std::f64::consts::PI;

use super::Energy;
use super::potential::{MARGIN, Potential};
use crate::lp::{Limits, Lp};
use crate::numeric::{Deadline, DisjointSets, Interval};

const MAX_DEGREE: usize = 32;
/// The LP starts with this many angles for each degree.
const ANGLES_PER_DEGREE: usize = 12;
/// After each solve, the angles next to a tight one are taken four times as densely.
const REFINEMENTS: usize = 5;
const MAX_PIVOTS: usize = 2000;
/// The proven minimum may miss the sampled one by this share of the potential's variation.
const TOLERANCE: f64 = 1e-9;
/// It is proven on at most about twice this many cells, none of them shorter than [`MIN_CELL`].
const MAX_CELLS: usize = 1 << 15;
const MIN_CELL: f64 = 1e-9;

/// At most the sum over the pairs. `None` unless they are all pairs of some points on equal spheres.
pub fn bound(energy: &Energy, deadline: &Deadline) -> Option<f64> {
    let sphere = Sphere::new(energy)?;
    let weights = sphere.weights(deadline);
    let least = sphere.least_remainder(&weights, deadline)?;
    let pairs = energy.pairs.len() as f64 * least;
    let diagonal = 0.5 * sphere.count as f64 * weights.iter().sum::<f64>();
    Some(pairs - diagonal - MARGIN * (pairs.abs() + diagonal)).filter(|bound| bound.is_finite())
}

struct Sphere<'a> {
    count: usize,
    dimension: f64,
    potential: &'a Potential,
    softening: f64,
    /// Holds all squared radii.
    squared_radius: Interval,
}

impl<'a> Sphere<'a> {
    /// The pairs must also agree on which coordinates lie on one axis.
    fn new(energy: &'a Energy) -> Option<Self> {
        let first = energy.pairs.first()?;
        let (dimension, softening) = (first.distance.axes.len(), first.distance.softening);
        let (mut axes, mut links) = (DisjointSets::new(energy.is_used.len()), Vec::new());
        for pair in &energy.pairs {
            let [a, b] = pair.spheres?;
            (pair.potential == first.potential && pair.distance.softening == softening)
                .then_some(())?;
            links.push([a.min(b), a.max(b)]);
            for axis in &pair.distance.axes {
                axes.join(axis.first, axis.second?);
            }
        }
        let points = distinct(links.concat());
        let shells = || points.iter().map(|&point| &energy.shells[point]);
        let variables = shells().flat_map(|shell| &shell.distance.axes);
        let axis_count = distinct(variables.map(|axis| axes.root(axis.first)).collect()).len();
        let pair_count = points.len() * (points.len() - 1) / 2;
        let is_complete = links.len() == pair_count && distinct(links).len() == pair_count;
        (is_complete && axis_count == dimension && dimension >= 2).then(|| Self {
            count: points.len(),
            dimension: dimension as f64,
            potential: &energy.potentials[first.potential],
            softening,
            squared_radius: shells().fold(Interval::EMPTY, |hull, shell| hull.hull(shell.range)),
        })
    }

    /// The squared distance falls by this much for each unit of the cosine.
    fn rate(&self) -> f64 {
        2.0 * self.squared_radius.midpoint()
    }

    fn squared_distance(&self, cosine: f64) -> f64 {
        self.softening + self.rate() * (1.0 - cosine)
    }

    fn potential_at(&self, cosine: f64) -> f64 {
        self.potential
            .value_and_slope(self.squared_distance(cosine))
            .0
    }

    /// The size of the potential's changes, away from a pole.
    fn variation(&self) -> f64 {
        let change = |cosine| (self.potential_at(cosine) - self.potential_at(0.0)).abs();
        change(-1.0) + change(0.5)
    }

    /// `G_1, G_2, ...`, each with its first three derivatives.
    fn polynomials(&self, t: f64) -> impl Iterator<Item = [f64; 4]> {
        let (mut last, mut this, mut k) = ([1.0, 0.0, 0.0, 0.0], [t, 1.0, 0.0, 0.0], 0.0);
        std::iter::repeat_with(move || {
            k += 1.0;
            let (rise, divisor) = (2.0 * k + self.dimension - 2.0, k + self.dimension - 2.0);
            let product = |j: usize| t * this[j] + j as f64 * this[j.saturating_sub(1)];
            (last, this) = (
                this,
                from_fn(|j| (rise * product(j) - k * last[j]) / divisor),
            );
            last
        })
    }

    /// `sum c_k G_k`, with its first three derivatives.
    fn polynomial(&self, weights: &[f64], t: f64) -> [f64; 4] {
        let terms = weights.iter().zip(self.polynomials(t));
        terms.fold([0.0; 4], |sum, (weight, each)| {
            from_fn(|j| sum[j] + weight * each[j])
        })
    }

    /// Those of `G_1, G_2, ...`. Column 0 of the LP is the minimum of the remainder.
    fn weights(&self, deadline: &Deadline) -> Vec<f64> {
        let degree = (self.count + 2).min(MAX_DEGREE);
        let (base, unit) = (self.potential_at(0.0), self.variation());
        let mut lp = Lp::new(degree + 1);
        lp.set_cost(0, 1.0 - self.count as f64);
        for k in 1..=degree {
            lp.set_cost(k, 1.0);
            lp.set_bounds(k, Interval::NON_NEGATIVE);
        }
        let mut step = PI / (ANGLES_PER_DEGREE * degree) as f64;
        let mut angles: Vec<f64> = (0..=ANGLES_PER_DEGREE * degree)
            .map(|j| j as f64 * step)
            .collect();
        for _ in 0..=REFINEMENTS {
            for angle in &angles[lp.row_count()..] {
                let values = self.polynomials(angle.cos()).map(|each| each[0]);
                let terms: Vec<_> = std::iter::once(1.0)
                    .chain(values)
                    .take(degree + 1)
                    .enumerate()
                    .collect();
                // At a pole any large value will do.
                let limit = ((self.potential_at(angle.cos()) - base) / unit).min(1.0 / TOLERANCE);
                lp.add_row(&terms, Interval::at_most(limit.max(-1.0 / TOLERANCE)));
            }
            lp.solve(Limits {
                iterations: MAX_PIVOTS,
                ..Limits::new(deadline)
            });
            step /= 4.0;
            for row in (0..lp.row_count()).filter(|&row| lp.dual(row) != 0.0) {
                let angle = angles[row];
                angles.extend([-3.0, -2.0, -1.0, 1.0, 2.0, 3.0].map(|j| angle + j * step));
            }
        }
        lp.primal()[1..]
            .iter()
            .map(|weight| (weight * unit).max(0.0))
            .collect()
    }

    /// At most `F - sum c_k G_k`, by halving the cells on which it may be well below its samples.
    fn least_remainder(&self, weights: &[f64], deadline: &Deadline) -> Option<f64> {
        let peaks = self.polynomial(weights, 1.0);
        let tolerance = TOLERANCE * self.variation();
        let (mut least, mut sampled) = (f64::INFINITY, f64::INFINITY);
        let (mut middles, mut radius) = (vec![0.0], 1.0);
        while !middles.is_empty() {
            (!deadline.is_expired()).then_some(())?;
            let cells: Vec<_> = middles
                .iter()
                .map(|&middle| self.remainder(weights, peaks, middle, radius))
                .collect();
            sampled = cells
                .iter()
                .fold(sampled, |sampled, cell| sampled.min(cell.upper));
            let is_last = middles.len() > MAX_CELLS || radius < MIN_CELL;
            radius *= 0.5;
            let mut halves = Vec::new();
            for (middle, cell) in middles.into_iter().zip(cells) {
                (!cell.lower.is_nan()).then_some(())?;
                match is_last || cell.lower >= sampled - tolerance {
                    true => least = least.min(cell.lower),
                    false => halves.extend([middle - radius, middle + radius]),
                }
            }
            middles = halves;
        }
        Some(least)
    }

    /// From a bound on the remainder in a cell of cosines, to about its value in the middle.
    /// The `peaks` are the polynomial's derivatives at 1, where each is largest in magnitude.
    fn remainder(&self, weights: &[f64], peaks: [f64; 4], middle: f64, radius: f64) -> Interval {
        let [value, slope, curvature, _] = self.polynomial(weights, middle);
        // The recurrence's errors grow as the square of the degree, as do the derivatives.
        let error = MARGIN
            * peaks
                .iter()
                .zip(0..)
                .map(|(peak, j)| peak * radius.powi((j - 1).max(0)))
                .sum::<f64>();
        // On the cell, the polynomial is at most `top + slope step + bend step^2`.
        let (top, bend) = (value + error, 0.5 * curvature + peaks[3] * radius / 6.0);
        // At radii `a` and `b` the squared distance is `(a - b)^2 + 2 a b (1 - t)`.
        let origin = self.squared_distance(middle);
        let slack = 3.0 * self.squared_radius.width() + MARGIN * (origin + self.rate());
        let reach = self.rate() * radius + slack;
        let range = Interval::new((origin - reach).max(0.0), origin + reach);
        let flat = self.potential.least(range) - radius * (slope.abs() + bend.max(0.0) * radius);
        let parabola = self.potential.parabola(origin, range);
        let loose = slack * (parabola.slope.abs() + 2.0 * parabola.bend.abs() * reach);
        let tilt = (slope + self.rate() * parabola.slope).abs();
        let sag = (bend - self.rate().powi(2) * parabola.bend).max(0.0);
        let sloped = parabola.value - loose - radius * (tilt + sag * radius);
        let is_sound = parabola.size(reach).is_finite() && sloped.is_finite();
        let least = if is_sound { flat.max(sloped) } else { flat };
        let sample = self
            .potential
            .least(Interval::new((origin - slack).max(0.0), origin + slack));
        Interval::new(
            least - top - MARGIN * least.abs().min(f64::MAX),
            sample - value,
        )
    }
}

fn distinct<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_cell_bounds_the_remainder_at_all_its_cosines_and_radii() {
        let random = &mut SmallRng::seed_from_u64(0);
        for _ in 0..3000 {
            let exponent = f64::from(random.random_range(-4..4)) / 2.0;
            let radii = [1.5, 1.5 + if random.random() { 0.0 } else { 1e-4 }];
            let sphere = Sphere {
                count: 2,
                dimension: f64::from(random.random_range(2..6)),
                potential: &Potential::new(&[(random.random_range(-1.0..1.0), exponent)]),
                softening: 0.0,
                squared_radius: Interval::new(radii[0], radii[1]).square(),
            };
            let weights: Vec<f64> = (0..random.random_range(1..9))
                .map(|_| random.random::<f64>().powi(4))
                .collect();
            let radius = 0.5f64.powi(random.random_range(1..12));
            let middle = random.random_range(radius - 1.0..1.0 - radius);
            let cell = sphere.remainder(&weights, sphere.polynomial(&weights, 1.0), middle, radius);
            for t in [-1.0, -0.3, 0.0, 0.6, 1.0].map(|share| middle + share * radius) {
                let [a, b] = from_fn(|_| radii[random.random_range(0..2)]);
                let (potential, _) =
                    (sphere.potential).value_and_slope(a * a + b * b - 2.0 * a * b * t);
                assert!(cell.lower <= potential - sphere.polynomial(&weights, t)[0]);
            }
        }
    }
}
