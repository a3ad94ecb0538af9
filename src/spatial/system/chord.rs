//! The distance of two points on a sphere, from below.
//!
//! A box about a patch of the sphere is mostly off it, and a distance between boxes errs by as much
//! as the patch is wide. But the patch lies in a thin slab, and so in a slanted prism over two of
//! the box's sides. On the sphere the squared distance is a constant less twice the inner product,
//! which takes its extremes at the vertices of two prisms.

use super::lanes::{each, farthest, maximum, total};
use super::narrowing::{MARGIN, Narrowing, greater};
use super::row::Tangent;
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

const VERTICES: usize = 8;
type Lanes = [f64; VERTICES];

/// `weight` times the squared distance, with a positive weight.
#[derive(Clone, Debug)]
pub struct Chord {
    pub weight: f64,
    pub ends: [OnSphere; 2],
}

/// A point whose squared distance from the centre is known, up to a thin shell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OnSphere {
    pub axes: [u32; 3],
    pub squared_norm: Interval,
}

/// The points whose first two coordinates are in `sides`, and whose third is the third side plus
/// `slants` times those. Coordinates are in the order of `order`.
struct Prism {
    order: [usize; 3],
    sides: [Interval; 3],
    slants: [f64; 2],
    /// At least the magnitude of any coordinate.
    size: f64,
}

impl OnSphere {
    /// The box itself, with its axis that is nearest to the normal last.
    #[inline(always)]
    fn upright(&self, bounds: &[Interval]) -> Prism {
        let sides = [
            bounds[self.axes[0] as usize],
            bounds[self.axes[1] as usize],
            bounds[self.axes[2] as usize],
        ];
        let height = |axis: usize| (sides[axis].lower + sides[axis].upper).abs();
        let order = if height(0) >= greater(height(1), height(2)) {
            [1, 2, 0]
        } else if height(1) >= height(2) {
            [0, 2, 1]
        } else {
            [0, 1, 2]
        };
        Prism {
            order,
            sides: [sides[order[0]], sides[order[1]], sides[order[2]]],
            slants: [0.0; 2],
            size: sides.iter().fold(0.0, |size, side| {
                greater(size, greater(-side.lower, side.upper))
            }),
        }
    }

    /// With `c` the middle of the box, `2 c.x = |x|^2 + |c|^2 - |x - c|^2`, and the last term is
    /// at most the squared half diagonal. `None` if that slab is thicker than the box.
    #[inline(always)]
    fn slanted(&self, upright: &Prism) -> Option<Prism> {
        let [u, v, w] = upright.sides;
        let middle = [
            0.5 * (u.lower + u.upper),
            0.5 * (v.lower + v.upper),
            0.5 * (w.lower + w.upper),
        ];
        let norm = middle[0] * middle[0] + middle[1] * middle[1] + middle[2] * middle[2];
        let widths = [u.upper - u.lower, v.upper - v.lower, w.upper - w.lower];
        let diagonal =
            0.25 * (widths[0] * widths[0] + widths[1] * widths[1] + widths[2] * widths[2]);
        let margin = MARGIN * (self.squared_norm.upper + norm + diagonal);
        let (inner, outer) = (
            self.squared_norm.lower + norm - diagonal - margin,
            self.squared_norm.upper + norm + margin,
        );
        (outer - inner < 2.0 * middle[2].abs() * widths[2]).then_some(())?;
        let factor = 1.0 / middle[2];
        let (a, b) = (0.5 * factor * inner, 0.5 * factor * outer);
        Some(Prism {
            order: upright.order,
            sides: [
                u,
                v,
                if factor > 0.0 {
                    Interval::new(a, b)
                } else {
                    Interval::new(b, a)
                },
            ],
            slants: [-middle[0] * factor, -middle[1] * factor],
            size: 2.0 * upright.size + greater(a.abs(), b.abs()),
        })
    }

    #[inline(always)]
    fn thinnest(&self, bounds: &[Interval]) -> Prism {
        let upright = self.upright(bounds);
        self.slanted(&upright).unwrap_or(upright)
    }
}

impl Prism {
    /// For each axis, times `factor`.
    #[inline(always)]
    fn vertices(&self, factor: f64) -> [Lanes; 3] {
        let ends = |side: usize| {
            [
                factor * self.sides[side].lower,
                factor * self.sides[side].upper,
            ]
        };
        let ([a, b], [c, d], [e, f]) = (ends(0), ends(1), ends(2));
        let (first, second, third) = (
            [a, b, a, b, a, b, a, b],
            [c, c, d, d, c, c, d, d],
            [e, e, e, e, f, f, f, f],
        );
        let mut vertices = [[0.0; VERTICES]; 3];
        vertices[self.order[0]] = first;
        vertices[self.order[1]] = second;
        vertices[self.order[2]] =
            each!(|v| third[v] + self.slants[0] * first[v] + self.slants[1] * second[v]);
        vertices
    }

    /// Of the inner product with each of `vertices`, along each side.
    #[inline(always)]
    fn slopes(&self, vertices: &[Lanes; 3]) -> [Lanes; 3] {
        let (first, second, third) = (
            &vertices[self.order[0]],
            &vertices[self.order[1]],
            vertices[self.order[2]],
        );
        [
            each!(|v| first[v] + self.slants[0] * third[v]),
            each!(|v| second[v] + self.slants[1] * third[v]),
            third,
        ]
    }

    #[inline(always)]
    fn greatest(&self, slopes: &[Lanes; 3], start: f64) -> Lanes {
        let mut sum = [start; VERTICES];
        for (slopes, side) in slopes.iter().zip(self.sides) {
            sum = each!(|v| sum[v] + greater(slopes[v] * side.lower, slopes[v] * side.upper));
        }
        sum
    }

    /// The sides that are coordinates.
    #[inline(always)]
    fn plain_sides(&self, is_upright: bool) -> std::ops::Range<usize> {
        0..if is_upright { 3 } else { 2 }
    }
}

impl Chord {
    /// The term's value where the inner product is zero, with the margin.
    #[inline(always)]
    fn constant(&self, a: &Prism, b: &Prism) -> f64 {
        let norms = self.ends[0].squared_norm.upper + self.ends[1].squared_norm.upper;
        self.weight * (norms + MARGIN * (norms + 20.0 * a.size * b.size))
    }

    /// Keeps the points at which the term is at least `needed`, and returns its greatest value.
    /// An end of a side goes if it is too near to every vertex of the other point's prism.
    #[inline(always)]
    pub fn require(&self, needed: f64, narrowing: &mut Narrowing) -> Result<f64, Infeasible> {
        let mut greatest = f64::INFINITY;
        for (own, other) in [
            (&self.ends[0], &self.ends[1]),
            (&self.ends[1], &self.ends[0]),
        ] {
            let other = other.thinnest(narrowing.bounds);
            let vertices = other.vertices(-2.0 * self.weight);
            let upright = own.upright(narrowing.bounds);
            let slanted = own.slanted(&upright);
            for (prism, is_upright) in [(slanted.as_ref(), false), (Some(&upright), true)] {
                let Some(prism) = prism else { continue };
                let slopes = prism.slopes(&vertices);
                let values = prism.greatest(&slopes, self.constant(prism, &other));
                greatest = greatest.min(maximum(values));
                if greatest < needed {
                    return Err(Infeasible);
                }
                let (spare, none): (Lanes, _) = (each!(|v| values[v] - needed), [-1.0; VERTICES]);
                for side in prism.plain_sides(is_upright) {
                    let Interval { lower, upper } = prism.sides[side];
                    let rise = upper - farthest(&slopes[side], &spare, &none, upper - lower);
                    let fall = lower + farthest(&slopes[side], &none, &spare, upper - lower);
                    let margin = MARGIN * prism.size;
                    narrowing.tighten(own.axes[prism.order[side]], rise - margin, fall + margin)?;
                }
            }
        }
        Ok(greatest)
    }

    /// The slopes are those between the middles of the prisms. What they leave of the term is
    /// bilinear too, and so greatest at a pair of vertices.
    #[inline(always)]
    pub fn linearise(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
        let prisms = [self.ends[0].thinnest(bounds), self.ends[1].thinnest(bounds)];
        let factor = -2.0 * self.weight;
        let mut slopes = prisms[0].slopes(&prisms[1].vertices(factor));
        let reverse = prisms[1].slopes(&prisms[0].vertices(factor));
        let (mut excess, mut middle) = ([0.0; VERTICES], 0.0);
        for (side, slopes) in slopes.iter().enumerate() {
            middle += total(*slopes) / VERTICES as f64 * prisms[0].sides[side].midpoint();
        }
        for (end, prism) in prisms.iter().enumerate() {
            for side in prism.plain_sides(
                prism.slants == [0.0; 2]
                    && prism.sides[2] == bounds[self.ends[end].axes[prism.order[2]] as usize],
            ) {
                let variable = self.ends[end].axes[prism.order[side]];
                let (at, Interval { lower, upper }) =
                    (centre[variable as usize], prism.sides[side]);
                let slope = total(if end == 0 {
                    slopes[side]
                } else {
                    reverse[side]
                }) / VERTICES as f64;
                if end == 0 {
                    slopes[side] = each!(|v| slopes[side][v] - slope);
                    excess = each!(|v| excess[v] + slope * at);
                } else {
                    excess = each!(|v| excess[v]
                        - slope * (if v >> side & 1 == 1 { upper } else { lower } - at));
                }
                tangent.slopes.push((variable, slope));
            }
        }
        let values = prisms[0].greatest(&slopes, 0.0);
        let greatest = maximum::<VERTICES>(each!(|v| values[v] + excess[v]));
        tangent.value += greatest + self.constant(&prisms[0], &prisms[1]);
        tangent.error += greatest - middle;
    }
}
