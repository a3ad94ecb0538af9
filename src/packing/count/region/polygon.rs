//! Polygons: the active regions of de Groot, Peikert and Würtz, for the plane.
//!
//! Every cut removes a part of one convex forbidden set: a chain of vertices inside that set gives
//! way to the chord between the points where the boundary enters and leaves it. The boundary then
//! winds around every point outside the set as it did before, so the argument does not need the
//! rounded vertices to be exactly convex.

use serde::{Deserialize, Serialize};

use super::super::tune;
use super::{Cut, Region, larger, smaller};

const CORNERS: usize = 12;
/// Each cut may move the boundary inwards by a rounding error. So many stay within the margin.
const MOST_CUTS: u16 = 2048;

type Point = [f64; 2];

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
    vertices: [Point; CORNERS],
}

type Stored = (u16, Vec<Point>);

impl Polygon {
    fn new(vertices: &[Point], cuts: u16) -> Self {
        let mut polygon = Self {
            lower: [0.0; 2],
            upper: [0.0; 2],
            mean: [0.0; 2],
            spread: 0.0,
            corners: vertices.len() as u16,
            cuts,
            vertices: [[0.0; 2]; CORNERS],
        };
        polygon.vertices[..vertices.len()].copy_from_slice(vertices);
        polygon.measure();
        polygon
    }

    #[inline(always)]
    fn vertices(&self) -> &[Point] {
        &self.vertices[..usize::from(self.corners).min(CORNERS)]
    }

    #[inline(always)]
    fn measure(&mut self) {
        let first = self.vertices[0];
        let (mut lower, mut upper, mut sum, mut squares) = (first, first, [0.0; 2], [0.0; 2]);
        for vertex in self.vertices() {
            for axis in 0..2 {
                lower[axis] = smaller(lower[axis], vertex[axis]);
                upper[axis] = larger(upper[axis], vertex[axis]);
                sum[axis] += vertex[axis] - first[axis];
                squares[axis] += (vertex[axis] - first[axis]).powi(2);
            }
        }
        let share = 1.0 / f64::from(self.corners);
        let offset = sum.map(|total| total * share);
        (self.lower, self.upper) = (lower, upper);
        self.mean = [first[0] + offset[0], first[1] + offset[1]];
        self.spread = (squares[0] + squares[1]) * share - dot(offset, offset);
    }

    /// Shallower cuts are not made: they cost time and vertices.
    #[inline(always)]
    fn least_depth(&self) -> f64 {
        tune(0, 0.01) * (self.width(0) + self.width(1))
    }

    /// Removes the vertices whose bits are set in `inside`, unless that leaves more than `room`.
    /// `exit` gives the share of an edge, from its inner end, that lies in the forbidden set.
    #[inline(always)]
    fn remove(&mut self, inside: u32, room: usize, exit: impl Fn(Point, Point) -> f64) -> Cut {
        let count = self.vertices().len();
        let crossed = inside ^ (inside >> 1 | (inside & 1) << (count - 1));
        let corners = count + crossed.count_ones() as usize - inside.count_ones() as usize;
        if corners > room {
            return Cut::Slight;
        }
        let old = self.vertices;
        let mut next = 0;
        for index in 0..count {
            let is_inside = inside >> index & 1 == 1;
            if !is_inside {
                self.vertices[next] = old[index];
                next += 1;
            }
            if crossed >> index & 1 == 1 {
                let following = if index + 1 == count { 0 } else { index + 1 };
                let (inner, outer) = match is_inside {
                    true => (old[index], old[following]),
                    false => (old[following], old[index]),
                };
                let edge = minus(outer, inner);
                let share = smaller(larger(exit(inner, edge), 0.0), 1.0);
                self.vertices[next] = [inner[0] + share * edge[0], inner[1] + share * edge[1]];
                next += 1;
            }
        }
        self.corners = next as u16;
        self.cuts = self.cuts.saturating_add(1);
        self.measure();
        Cut::Deep
    }

    /// The most vertices that an optional cut may leave. One is kept spare for a branching.
    #[inline(always)]
    fn room(&self) -> usize {
        if self.cuts < MOST_CUTS {
            tune(1, 11.0) as usize
        } else {
            0
        }
    }

    /// Removes what lies beyond the line, if some vertex is more than `depth` beyond it.
    fn cut_at_line(&mut self, normal: Point, limit: f64, depth: f64, room: usize) -> Cut {
        let (mut inside, mut deepest) = (0, 0.0);
        for (index, &vertex) in self.vertices().iter().enumerate() {
            let excess = dot(normal, vertex) - limit;
            inside |= u32::from(excess > 0.0) << index;
            deepest = larger(deepest, excess);
        }
        if inside + 1 == 1 << self.corners {
            Cut::Empty
        } else if deepest <= depth {
            Cut::Slight
        } else {
            self.remove(inside, room, |from, edge| {
                (limit - dot(normal, from)) / dot(normal, edge)
            })
        }
    }

    /// Removes what lies within `radius` of every one of the `centres`.
    #[inline(always)]
    fn cut_at_discs(&mut self, centres: &[Point], radius: f64) -> Cut {
        let square = radius * radius;
        let (mut inside, mut nearest) = (0, square);
        for (index, &vertex) in self.vertices().iter().enumerate() {
            let offsets = centres.iter().map(|&centre| minus(vertex, centre));
            let farthest = offsets.fold(0.0, |most, offset| larger(most, dot(offset, offset)));
            inside |= u32::from(farthest < square) << index;
            nearest = smaller(nearest, farthest);
        }
        if inside + 1 == 1 << self.corners {
            return Cut::Empty;
        }
        if square - nearest <= 2.0 * radius * self.least_depth() {
            return Cut::Slight;
        }
        self.remove(inside, self.room(), |from, edge| {
            let length = dot(edge, edge);
            let exits = centres.iter().map(|&centre| {
                let offset = minus(from, centre);
                let along = dot(offset, edge);
                (along * along + length * (square - dot(offset, offset))).sqrt() - along
            });
            exits.fold(length, smaller) / length
        })
    }

    /// The least and the greatest value of `direction . x`.
    #[inline(always)]
    fn range(&self, direction: Point) -> (f64, f64) {
        let levels = self.vertices().iter().map(|&vertex| dot(direction, vertex));
        levels.fold((f64::MAX, f64::MIN), |(least, most), level| {
            (smaller(least, level), larger(most, level))
        })
    }
}

impl Region for Polygon {
    const AXES: usize = 2;
    const PAIR_WORK: u64 = 30;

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

    fn restrict(&mut self, axis: usize, lower: f64, upper: f64) -> Cut {
        let depth = self.least_depth();
        let mut result = Cut::Slight;
        for (sign, limit) in [(-1.0, -lower), (1.0, upper)] {
            let excess = larger(sign * self.lower[axis], sign * self.upper[axis]) - limit;
            if excess <= 0.0 {
                continue;
            }
            let mut normal = [0.0; 2];
            normal[axis] = sign;
            let room = if self.room() > 0 { CORNERS } else { 0 };
            let mut cut = self.cut_at_line(normal, limit, 0.0, room);
            if cut == Cut::Slight {
                // With no room for the cut, only the bounding box is kept, which rounds nothing.
                let (mut from, mut to) = (self.lower, self.upper);
                from[axis] = larger(from[axis], lower);
                to[axis] = smaller(to[axis], upper);
                let cuts = self.cuts;
                *self = Self::from_bounds(&from, &to);
                self.cuts = cuts;
                cut = if from[axis] > to[axis] {
                    Cut::Empty
                } else {
                    Cut::Deep
                };
            }
            if cut == Cut::Empty {
                return cut;
            }
            if excess > depth {
                result = Cut::Deep;
            }
        }
        result
    }

    fn clip(&mut self, sign: f64, normal: &[f64], limit: f64) -> Cut {
        let normal = [sign * normal[0], sign * normal[1]];
        self.cut_at_line(normal, limit, self.least_depth(), self.room())
    }

    /// Cuts along the tangent that faces the farthest vertex, while that is worth while.
    fn keep_in_ball(&mut self, _axes: u32, centre: &[f64], radius: f64) -> Cut {
        let centre = [centre[0], centre[1]];
        let mut result = Cut::Slight;
        while radius >= 0.0 {
            let offsets = self.vertices().iter().map(|&vertex| minus(vertex, centre));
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
                Cut::Slight => return result,
                Cut::Deep => result = Cut::Deep,
                Cut::Empty => break,
            }
        }
        Cut::Empty
    }

    fn leave_ball(&mut self, _axes: u32, centre: &[f64], radius: f64) -> Cut {
        self.cut_at_discs(&[[centre[0], centre[1]]], radius)
    }

    /// A point that is too near to every vertex of `other` is too near to all of it.
    #[inline(always)]
    fn keep_away(&mut self, other: &Self, distance: f64) -> Cut {
        // The farthest vertex of `other` is at least as far as the mean of the squares says.
        let gap = |axis: usize| {
            let below = self.lower[axis] - other.mean[axis];
            larger(larger(below, other.mean[axis] - self.upper[axis]), 0.0)
        };
        if gap(0).powi(2) + gap(1).powi(2) + other.spread >= distance * distance {
            return Cut::Slight;
        }
        self.cut_at_discs(other.vertices(), distance)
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

#[inline(always)]
fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
fn minus(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

impl From<Polygon> for Stored {
    fn from(polygon: Polygon) -> Self {
        (polygon.cuts, polygon.vertices().to_vec())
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
