//! Removes the translations and rotations of points, by placing a pair of them.
//!
//! The pair is the closest one if the points can only turn, and the farthest if they can also move.
//! All other distances are then compared with its own, the *span*, which confines far more than the
//! pins do.

use super::pattern::Twist;
use crate::numeric::Interval;
use crate::spatial::system::{Affine, Row, Square, Squares, System, Variable};
use crate::symmetry::Motion;

/// Beyond this many points, only distances to the pair are compared with the span.
const MAX_POINTS_COMPARED: usize = 100;

/// What is left of the group.
pub struct Pins {
    /// How many of the first blocks have left their crowd.
    pub count: usize,
    pub twists: Vec<Twist>,
    /// The variables that follow from the span, and so need no splitting.
    pub tied: Vec<usize>,
}

struct Pinning<'a> {
    system: &'a mut System,
    points: Vec<Vec<usize>>,
    /// A new variable.
    span: usize,
    is_farthest: bool,
}

/// Adds bounds and rows that some image of each solution satisfies. Under translations it drops the
/// bounds of the coordinates, which is a relaxation. `shared`
/// marks the variables that no relabelling moves.
///
/// The image: relabel the pair as blocks 0 and 1, and place it. Then, while two axes are left to
/// turn in, turn the next point onto the positive side of the first of them.
pub fn apply(system: &mut System, blocks: &[Vec<usize>], shared: &[bool], motion: &Motion) -> Pins {
    let point = |block: &Vec<usize>| motion.axes.iter().map(|&slot| block[slot]).collect();
    let mut pinning = Pinning {
        points: blocks.iter().map(point).collect(),
        span: system.variables.len(),
        is_farthest: motion.can_translate,
        system,
    };
    pinning
        .system
        .variables
        .push(Variable::auxiliary(Interval::NON_NEGATIVE));
    let (mut used, tied) = match motion.can_translate {
        true => (1, pinning.centre_pair()),
        false => (2, pinning.turn_pair()),
    };
    (0..2).for_each(|point| pinning.flatten(point, used));
    let mut count = 2;
    while used + 2 <= motion.axes.len() && count < blocks.len() {
        pinning.limit(pinning.points[count][used], Interval::NON_NEGATIVE);
        pinning.flatten(count, used + 1);
        (count, used) = (count + 1, used + 1);
    }
    pinning.rewrite_distances(shared);
    pinning.compare_with_span();
    // Reflecting the first axis keeps the pins if the pair trades places.
    let reflection = |&axis: &usize| {
        (0..blocks[0].len())
            .map(|slot| (slot, slot == axis))
            .collect()
    };
    let free_axes = motion.axes[..1].iter().chain(&motion.axes[used..]);
    Pins {
        count,
        twists: free_axes.map(reflection).collect(),
        tied,
    }
}

impl Pinning<'_> {
    /// Puts the pair on the first axis, about the centre. Returns the tied variables.
    fn centre_pair(&mut self) -> Vec<usize> {
        let axis = |axis: usize| self.points.iter().map(|point| point[axis]).collect();
        self.system
            .float((0..self.points[0].len()).map(axis).collect());
        self.halve_span(0.0);
        vec![self.points[0][0], self.points[1][0]]
    }

    /// Turns the pair parallel to the first axis, on the positive side of the second.
    ///
    /// In a thin shell it turns the pair's directions so instead, which puts them at equal angles.
    /// Moving one point along its ray to the other's radius then changes each length by at most the
    /// shell's thickness.
    fn turn_pair(&mut self) -> Vec<usize> {
        let ([x0, y0], [x1, y1]) = (
            [0, 1].map(|axis| self.points[0][axis]),
            [0, 1].map(|axis| self.points[1][axis]),
        );
        [y0, y1]
            .into_iter()
            .for_each(|y| self.limit(y, Interval::NON_NEGATIVE));
        let radii = [0, 1].map(|point| self.system.radii(&self.points[point]));
        if let [Some(first), Some(second)] = radii {
            let thickness = first.hull(second).width();
            self.halve_span(thickness);
            self.equate(&[(y0, 1.0), (y1, -1.0)], thickness);
            return vec![x0, x1];
        }
        self.equate(&[(x1, 1.0), (x0, -1.0), (self.span, -1.0)], 0.0);
        self.equate(&[(y0, 1.0), (y1, -1.0)], 0.0);
        vec![y1]
    }

    fn halve_span(&mut self, error: f64) {
        self.equate(&[(self.points[0][0], -2.0), (self.span, -1.0)], error);
        self.equate(&[(self.points[1][0], 2.0), (self.span, -1.0)], error);
    }

    /// Asks that the sum of `terms` is within `error` of zero.
    fn equate(&mut self, terms: &[(usize, f64)], error: f64) {
        let side = |sign: f64| Affine::new(terms.iter().map(|term| (term.0, sign * term.1)), error);
        self.system
            .rows
            .extend([1.0, -1.0].map(side).map(Row::Linear));
    }

    fn limit(&mut self, variable: usize, limits: Interval) {
        let bounds = &mut self.system.variables[variable].bounds;
        *bounds = bounds.intersect(limits);
    }

    /// Fixes a point at zero from this axis on.
    fn flatten(&mut self, point: usize, from: usize) {
        (from..self.points[point].len())
            .for_each(|axis| self.limit(self.points[point][axis], Interval::ZERO));
    }

    /// Puts the span in the place of the pair's distance. A limit that all distances share need
    /// then only be asked of the span, which is the first to miss it.
    fn rewrite_distances(&mut self, shared: &[bool]) {
        let mut places = vec![None; self.system.variables.len()];
        for (index, point) in self.points.iter().enumerate() {
            (point.iter().zip(0..))
                .for_each(|(&variable, axis)| places[variable] = Some((index, axis)));
        }
        let dimension = self.points[0].len();
        let is_compared = self.points.len() <= MAX_POINTS_COMPARED;
        self.system.rows.retain_mut(|row| {
            let Row::Squares(row) = row else { return true };
            let is_coordinate = |square: &Square| places[square.first as usize].is_some();
            let (axes, others): (Vec<_>, Vec<_>) =
                row.squares.iter().copied().partition(is_coordinate);
            let Some(pair) = distance(&axes, &places, dimension) else {
                return true;
            };
            let weight = axes[0].weight;
            if pair == (0, 1) {
                row.squares = [&[Square::of_variable(weight, self.span)], &others[..]].concat();
                return true;
            }
            let mut limits = others
                .iter()
                .flat_map(|square| [square.first, square.second])
                .chain(row.rest.variables());
            !(is_compared
                && (weight < 0.0) == self.is_farthest
                && limits.all(|variable| shared[variable as usize]))
        });
    }

    fn compare_with_span(&mut self) {
        let sign = if self.is_farthest { -1.0 } else { 1.0 };
        for (index, point) in self.points.iter().enumerate().skip(2) {
            let earlier = if self.points.len() <= MAX_POINTS_COMPARED {
                index
            } else {
                2
            };
            for other in &self.points[..earlier] {
                let axes = point
                    .iter()
                    .zip(other)
                    .map(|(&a, &b)| Square::of_difference(sign, a, b));
                let squares = axes
                    .chain([Square::of_variable(-sign, self.span)])
                    .collect();
                self.system
                    .rows
                    .push(Row::Squares(Squares::new(squares, Affine::default())));
            }
        }
    }
}

/// The two points whose squared distance these squares are a multiple of, the lower first.
fn distance(
    squares: &[Square],
    places: &[Option<(usize, usize)>],
    dimension: usize,
) -> Option<(usize, usize)> {
    let ends = |square: &Square| {
        let (first, second) = (square.first as usize, square.second as usize);
        let ((a, axis), (b, other_axis)) = places[first].zip(places[second])?;
        (axis == other_axis && *square == Square::of_difference(squares[0].weight, first, second))
            .then_some((a.min(b), a.max(b)))
    };
    let pair = ends(squares.first()?)?;
    (squares.len() == dimension && squares.iter().all(|square| ends(square) == Some(pair)))
        .then_some(pair)
}
