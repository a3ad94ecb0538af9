//! Polygons: the active regions of de Groot, Peikert and Würtz, for the plane.
//!
//! Every cut removes a part of one convex forbidden set: a chain of vertices inside that set gives
//! way to the chord between the points where the boundary enters and leaves it. The boundary then
//! winds around every point outside the set as it did before, so the argument does not need the
//! rounded vertices to be exactly convex.

use serde::{Deserialize, Serialize};

use super::lanes::{CORNERS, Lanes, Point, dot, lanes, minus, reduce, sum};
use super::{Reduction, Region, larger, smaller};

/// Each cut may move the boundary inwards by a rounding error. So many stay within the margin.
const MAX_CUTS: u16 = 2048;
/// Cuts shallower than this share of width plus height are not made: they cost time and vertices.
const MIN_DEPTH: f64 = 0.005;
/// A neighbour's cut is made anyway if it takes this share of what the diagonal lacks to the
/// distance, and at least the second share of the least depth.
const SLACK_DEPTH: f64 = 0.25;
const SHALLOWEST: f64 = 0.001;

/// A polygon. It is stored as the number of cuts made so far and its vertices in order.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Polygon {
    lower: Point,
    upper: Point,
    /// The mean of the vertices, and their mean squared distance from it.
    mean: Point,
    spread: f64,
    corners: u16,
    cuts: u16,
    xs: Lanes,
    ys: Lanes,
}

type Stored = (u16, Vec<Point>);

impl Polygon {
    fn new(vertices: &[Point], cuts: u16) -> Self {
        let coordinates = |axis: usize| lanes(|i| vertices.get(i).unwrap_or(&vertices[0])[axis]);
        Self::measured(coordinates(0), coordinates(1), vertices.len(), cuts)
    }

    #[inline(always)]
    fn measured(xs: Lanes, ys: Lanes, corners: usize, cuts: u16) -> Self {
        let share = 1.0 / corners as f64;
        let (across, up) = (lanes(|i| xs[i] - xs[0]), lanes(|i| ys[i] - ys[0]));
        let offset = [sum(across) * share, sum(up) * share];
        let squares = lanes(|i| across[i] * across[i] + up[i] * up[i]);
        Self {
            lower: [reduce(xs, smaller), reduce(ys, smaller)],
            upper: [reduce(xs, larger), reduce(ys, larger)],
            mean: [xs[0] + offset[0], ys[0] + offset[1]],
            spread: sum(squares) * share - dot(offset, offset),
            corners: corners as u16,
            cuts,
            xs,
            ys,
        }
    }

    #[inline(always)]
    fn vertex(&self, index: usize) -> Point {
        [self.xs[index % CORNERS], self.ys[index % CORNERS]]
    }

    #[inline(always)]
    fn least_depth(&self) -> f64 {
        MIN_DEPTH * (self.width(0) + self.width(1))
    }

    /// The most vertices that a cut may leave, if it must keep `spare` for later.
    #[inline(always)]
    fn room(&self, spare: usize) -> usize {
        if self.cuts < MAX_CUTS {
            CORNERS - spare
        } else {
            0
        }
    }

    /// Removes the vertices with a positive `excess`, if one exceeds `depth` and no more than `room`
    /// are left. `exit` gives the share of an edge, from its inner end, in the forbidden set.
    #[inline(always)]
    fn remove(
        &mut self,
        excess: Lanes,
        depth: f64,
        room: usize,
        exit: impl Fn(Point, Point) -> f64,
    ) -> Reduction {
        if reduce(excess, smaller) > 0.0 {
            return Reduction::Empty;
        } else if reduce(excess, larger) <= depth {
            return Reduction::Slight;
        }
        let count = usize::from(self.corners);
        let inside = (0..CORNERS).fold(0, |set, i| set | u32::from(excess[i] > 0.0) << i);
        let inside = inside & ((1 << count) - 1);
        // Bit `i` is set if the edge from vertex `i` to the next crosses the forbidden set's border.
        let crossed = inside ^ (inside >> 1 | (inside & 1) << (count - 1));
        let corners = count + crossed.count_ones() as usize - inside.count_ones() as usize;
        if corners > room {
            return Reduction::Slight;
        }
        let (mut xs, mut ys, mut next) = ([0.0; 2 * CORNERS], [0.0; 2 * CORNERS], 0);
        let mut places = [0; CORNERS];
        for (index, place) in places.iter_mut().enumerate() {
            [xs[next % (2 * CORNERS)], ys[next % (2 * CORNERS)]] = self.vertex(index);
            *place = next + (!inside >> index & 1) as usize;
            next = *place + (crossed >> index & 1) as usize;
        }
        for index in super::members(crossed) {
            let following = if index + 1 == count { 0 } else { index + 1 };
            let inner = if inside >> index & 1 == 1 {
                index
            } else {
                following
            };
            let (inner, outer) = (self.vertex(inner), self.vertex(index + following - inner));
            let edge = minus(outer, inner);
            let share = smaller(larger(exit(inner, edge), 0.0), 1.0);
            xs[places[index]] = inner[0] + share * edge[0];
            ys[places[index]] = inner[1] + share * edge[1];
        }
        let padded = |all: [f64; 2 * CORNERS]| lanes(|i| if i < corners { all[i] } else { all[0] });
        *self = Self::measured(padded(xs), padded(ys), corners, self.cuts + 1);
        Reduction::Deep
    }

    /// Removes what lies beyond the line, if some vertex is more than `depth` beyond it.
    fn cut_at_line(&mut self, normal: Point, limit: f64, depth: f64, room: usize) -> Reduction {
        let excess = lanes(|i| dot(normal, self.vertex(i)) - limit);
        self.remove(excess, depth, room, |from, edge| {
            (limit - dot(normal, from)) / dot(normal, edge)
        })
    }

    /// Removes what lies within `radius` of every one of the centres.
    #[inline(always)]
    fn cut_at_discs(&mut self, xs: &Lanes, ys: &Lanes, radius: f64) -> Reduction {
        let square = radius * radius;
        let mut farthest = [0.0; CORNERS];
        for (x, y) in xs.iter().zip(ys) {
            farthest = lanes(|i| {
                let offset = [self.xs[i] - x, self.ys[i] - y];
                larger(farthest[i], dot(offset, offset))
            });
        }
        let excess = lanes(|i| square - farthest[i]);
        let mut depth = 2.0 * radius * self.least_depth();
        // Between tiles that almost hold two centres the first cuts are shallow, but they grow.
        let slack = square - self.diagonal_squared();
        if slack > 0.0 {
            depth = larger(smaller(depth, SLACK_DEPTH * slack), SHALLOWEST * depth);
        }
        self.remove(
            excess,
            depth,
            self.room(1),
            #[inline(always)]
            |from, edge| {
                let length = dot(edge, edge);
                let exits = lanes(|i| {
                    let offset = [from[0] - xs[i], from[1] - ys[i]];
                    let along = dot(offset, edge);
                    (along * along + length * (square - dot(offset, offset))).sqrt() - along
                });
                reduce(exits, smaller) / length
            },
        )
    }

    /// The least and the greatest value of `direction . x`.
    #[inline(always)]
    fn range(&self, direction: Point) -> (f64, f64) {
        let levels = lanes(|i| dot(direction, self.vertex(i)));
        (reduce(levels, smaller), reduce(levels, larger))
    }
}

impl Region for Polygon {
    const AXES: usize = 2;
    const PAIR_WORK: u64 = 36;

    fn from_bounds(lower: &[f64], upper: &[f64]) -> Self {
        let (left, bottom, right, top) = (lower[0], lower[1], upper[0], upper[1]);
        let vertices = [[left, bottom], [right, bottom], [right, top], [left, top]];
        Self::new(&vertices, 0)
    }

    #[inline(always)]
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    #[inline(always)]
    fn upper(&self) -> &[f64] {
        &self.upper
    }

    #[inline(always)]
    fn middle(&self, axis: usize) -> f64 {
        self.mean[axis]
    }

    #[inline]
    fn support(&self, direction: &[f64]) -> f64 {
        self.range([direction[0], direction[1]]).1
    }

    fn restrict(&mut self, axis: usize, lower: f64, upper: f64) -> Reduction {
        let depth = self.least_depth();
        let mut result = Reduction::Slight;
        for (sign, limit) in [(-1.0, -lower), (1.0, upper)] {
            let excess = larger(sign * self.lower[axis], sign * self.upper[axis]) - limit;
            if excess <= 0.0 {
                continue;
            }
            let mut normal = [0.0; 2];
            normal[axis] = sign;
            let mut cut = self.cut_at_line(normal, limit, 0.0, self.room(0));
            if cut == Reduction::Slight {
                // With no room for the cut, only the bounding box is kept, which rounds nothing.
                let (mut from, mut to) = (self.lower, self.upper);
                from[axis] = larger(from[axis], lower);
                to[axis] = smaller(to[axis], upper);
                let cuts = self.cuts;
                *self = Self::from_bounds(&from, &to);
                self.cuts = cuts;
                cut = if from[axis] > to[axis] {
                    Reduction::Empty
                } else {
                    Reduction::Deep
                };
            }
            if cut == Reduction::Empty {
                return cut;
            }
            if excess > depth {
                result = Reduction::Deep;
            }
        }
        result
    }

    fn clip(&mut self, sign: f64, normal: &[f64], limit: f64) -> Reduction {
        let normal = [sign * normal[0], sign * normal[1]];
        self.cut_at_line(normal, limit, self.least_depth(), self.room(1))
    }

    /// Cuts along the tangent that faces the farthest vertex, while that is worth while.
    fn keep_in_ball(&mut self, _axes: u32, centre: &[f64], radius: f64) -> Reduction {
        if radius < 0.0 {
            return Reduction::Empty;
        }
        let centre = [centre[0], centre[1]];
        let mut result = Reduction::Slight;
        loop {
            let offsets = (0..CORNERS).map(|index| minus(self.vertex(index), centre));
            let farthest = offsets.fold([0.0; 2], |best, offset| {
                if dot(offset, offset) > dot(best, best) {
                    offset
                } else {
                    best
                }
            });
            let length = dot(farthest, farthest).sqrt();
            if length <= radius {
                return result;
            }
            let normal = farthest.map(|coordinate| coordinate / length);
            match self.clip(1.0, &normal, radius + dot(normal, centre)) {
                Reduction::Slight => return result,
                Reduction::Deep => result = Reduction::Deep,
                Reduction::Empty => return Reduction::Empty,
            }
        }
    }

    fn leave_ball(&mut self, _axes: u32, centre: &[f64], radius: f64) -> Reduction {
        self.cut_at_discs(&[centre[0]; CORNERS], &[centre[1]; CORNERS], radius)
    }

    /// A point that is too near to every vertex of `other` is too near to all of it.
    #[inline(always)]
    fn keep_away(&mut self, other: &Self, distance: f64) -> Reduction {
        // The farthest vertex of `other` is at least as far as the mean of the squares says.
        let gap = |axis: usize| {
            let below = self.lower[axis] - other.mean[axis];
            larger(larger(below, other.mean[axis] - self.upper[axis]), 0.0)
        };
        if gap(0).powi(2) + gap(1).powi(2) + other.spread >= distance * distance {
            return Reduction::Slight;
        }
        self.cut_at_discs(&other.xs, &other.ys, distance)
    }

    /// Takes the coordinates along and across the line between the two regions.
    fn secant(&self, other: &Self, distance: f64, normal: &mut [f64]) -> f64 {
        let offset = minus(self.mean, other.mean);
        let length = dot(offset, offset).sqrt();
        let along = if length > 0.0 {
            offset.map(|x| x / length)
        } else {
            [1.0, 0.0]
        };
        let across = [-along[1], along[0]];
        let difference = |direction| {
            let (own, others) = (self.range(direction), other.range(direction));
            (own.0 - others.1, own.1 - others.0)
        };
        let ((mut near, far), (left, right)) = (difference(along), difference(across));
        let needed = distance * distance - larger(left * left, right * right);
        if needed > 0.0 && near > -needed.sqrt() {
            near = smaller(larger(near, needed.sqrt()), far);
        }
        for axis in 0..2 {
            normal[axis] = (near + far) * along[axis] + (left + right) * across[axis];
        }
        distance * distance + near * far + left * right
    }
}

impl From<Polygon> for Stored {
    fn from(polygon: Polygon) -> Self {
        let vertices = (0..polygon.corners.into()).map(|index| polygon.vertex(index));
        (polygon.cuts, vertices.collect())
    }
}

impl TryFrom<Stored> for Polygon {
    type Error = &'static str;

    fn try_from((cuts, vertices): Stored) -> Result<Self, Self::Error> {
        if !(3..=CORNERS).contains(&vertices.len()) {
            return Err("a polygon has too few or too many vertices");
        }
        Ok(Self::new(&vertices, cuts))
    }
}
