//! Sums of squares with either sign: distances from below and above, spheres, touching circles.

use smallvec::SmallVec;

use super::affine::{Affine, raised};
use super::chord::Chord;
use super::floor::subtract_root;
use super::lanes::{each, maximum, total};
use super::narrowing::{MARGIN, Narrowing, greater, lesser};
use super::row::{Tangent, Verdict};
use crate::numeric::Interval;
use crate::spatial::domain::Infeasible;

/// Up to this many squares, what the others can give is summed anew for each.
const MAX_SUMMED_ANEW: usize = 4;

/// The sum of the squares and `rest` may not be negative.
#[derive(Clone, Debug)]
pub struct Squares {
    pub squares: Vec<Square>,
    pub rest: Affine,
    /// The first three squares again, if they are a distance on a sphere.
    pub(super) chord: Option<Box<Chord>>,
}

/// `weight * (first + ratio * second + shift)^2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Square {
    pub weight: f64,
    pub first: u32,
    /// Means nothing if `ratio` is zero.
    pub second: u32,
    pub ratio: f64,
    pub shift: f64,
    /// A base outside this range counts as zero: `distance >= t` asks nothing of a negative `t`.
    /// It is a half-line from zero only if the weight is negative, and else the whole line.
    pub counted: Interval,
}

impl Square {
    /// `weight * variable^2`.
    pub fn of_variable(weight: f64, variable: usize) -> Self {
        Self {
            ratio: 0.0,
            ..Self::of_difference(weight, variable, variable)
        }
    }

    /// `weight * (first - second)^2`.
    pub fn of_difference(weight: f64, first: usize, second: usize) -> Self {
        Self {
            weight,
            first: first as u32,
            second: second as u32,
            ratio: -1.0,
            shift: 0.0,
            counted: Interval::ALL,
        }
    }

    #[inline(always)]
    pub fn base(&self, point: &[f64]) -> f64 {
        self.clamp(
            point[self.first as usize] + self.ratio * point[self.second as usize] + self.shift,
        )
    }

    #[inline(always)]
    fn clamp(&self, base: f64) -> f64 {
        lesser(greater(base, self.counted.lower), self.counted.upper)
    }

    /// Adds `factor` times the base, counted or not, to a tangent.
    #[inline(always)]
    fn add_base(&self, factor: f64, centre: &[f64], tangent: &mut Tangent) {
        tangent.add_value(factor * self.shift);
        tangent.add_value(factor * centre[self.first as usize]);
        tangent.slopes.push((self.first, factor));
        if self.ratio != 0.0 {
            tangent.add_value(factor * self.ratio * centre[self.second as usize]);
            tangent.slopes.push((self.second, factor * self.ratio));
        }
    }

    /// Encloses `ratio * second + shift`.
    #[inline(always)]
    fn partner(&self, bounds: impl Fn(u32) -> Interval) -> Interval {
        let (a, b) = if self.ratio == 0.0 {
            (0.0, 0.0)
        } else {
            let second = bounds(self.second);
            (self.ratio * second.lower, self.ratio * second.upper)
        };
        sum(
            Interval::new(lesser(a, b), greater(a, b)),
            Interval::point(self.shift),
        )
    }

    #[inline(always)]
    fn bases(&self, bounds: impl Fn(u32) -> Interval) -> Interval {
        let bases = sum(bounds(self.first), self.partner(&bounds));
        Interval::new(self.clamp(bases.lower), self.clamp(bases.upper))
    }

    /// Encloses the values of the term.
    #[inline(always)]
    fn values(&self, bases: Interval) -> Interval {
        let near = greater(greater(bases.lower, -bases.upper), 0.0);
        let far = greater(-bases.lower, bases.upper);
        let (near, far) = (self.weight * near * near, self.weight * far * far);
        Interval::new(-raised(-lesser(near, far)), raised(greater(near, far)))
    }

    /// Keeps the points at which the term is at least `needed`. A positive square needs its base
    /// away from zero, which says something once the box allows only one side.
    #[inline(always)]
    fn require(
        &self,
        needed: f64,
        bases: Interval,
        narrowing: &mut Narrowing,
    ) -> Result<(), Infeasible> {
        let root = greater(needed / self.weight, 0.0).sqrt();
        let (near, far) = (-raised(-root), raised(root));
        let limits = if self.weight < 0.0 {
            let end = |counted: f64, limit: f64| {
                if counted == 0.0 {
                    limit.signum() * f64::INFINITY
                } else {
                    limit
                }
            };
            Interval::new(end(self.counted.lower, -far), end(self.counted.upper, far))
        } else if bases.lower > -near {
            Interval::at_least(near)
        } else if bases.upper < near {
            Interval::at_most(-near)
        } else {
            return Ok(());
        };
        let first = sum(limits, -self.partner(|variable| narrowing.get(variable)));
        narrowing.tighten(self.first, first.lower, first.upper)?;
        if self.ratio == 0.0 {
            return Ok(());
        }
        let second = sum(
            limits,
            -sum(narrowing.get(self.first), Interval::point(self.shift)),
        );
        let (a, b) = (second.lower / self.ratio, second.upper / self.ratio);
        narrowing.tighten(self.second, lesser(a, b), greater(a, b))
    }
}

/// With the margin of both operands.
#[inline(always)]
fn sum(a: Interval, b: Interval) -> Interval {
    Interval::new(
        a.lower + b.lower - MARGIN * (a.lower.abs() + b.lower.abs()),
        a.upper + b.upper + MARGIN * (a.upper.abs() + b.upper.abs()),
    )
}

impl Squares {
    pub fn new(squares: Vec<Square>, rest: Affine) -> Self {
        Self {
            squares,
            rest,
            chord: None,
        }
    }

    /// The squares that are not part of the chord.
    #[inline(always)]
    fn plain_squares(&self) -> &[Square] {
        &self.squares[if self.chord.is_some() { 3 } else { 0 }..]
    }

    pub fn variables(&self) -> impl Iterator<Item = u32> {
        let pairs = self
            .squares
            .iter()
            .flat_map(|square| [square.first, square.second]);
        pairs.chain(self.rest.variables())
    }

    #[inline(always)]
    pub fn value(&self, point: &[f64]) -> f64 {
        let terms = self
            .squares
            .iter()
            .map(|square| square.weight * square.base(point).powi(2));
        terms.fold(self.rest.value(point), |sum, term| sum + term)
    }

    /// Each term must give what the others cannot. If no variable is in two terms, as in a
    /// distance, the new bounds are exact.
    #[inline(always)]
    pub(super) fn propagate(&self, narrowing: &mut Narrowing) -> Result<Verdict, Infeasible> {
        let mut terms: SmallVec<[(Interval, Interval); MAX_SUMMED_ANEW]> = SmallVec::new();
        let (mut least, mut greatest) = (
            self.rest.least(|variable| narrowing.at_cutoff(variable)),
            0.0,
        );
        for square in &self.squares {
            let bases = square.bases(|variable| narrowing.get(variable));
            let values = square.values(bases);
            greatest += values.upper;
            least += match narrowing.level {
                Some((level, _)) if level == square.first || level == square.second => {
                    square
                        .values(square.bases(|variable| narrowing.at_cutoff(variable)))
                        .lower
                }
                _ => values.lower,
            };
            terms.push((bases, values));
        }
        if least >= 0.0 {
            return Ok(Verdict::Idle);
        }
        let mut rest = self.rest.greatest(|variable| narrowing.get(variable));
        let (squares, terms) = (
            self.plain_squares(),
            &terms[self.squares.len() - self.plain_squares().len()..],
        );
        let mut chord = 0.0;
        if let Some(ends) = &self.chord {
            greatest = terms.iter().map(|term| term.1.upper).sum();
            chord = ends.require(-(rest + greatest), narrowing)?;
            rest += chord;
        }
        self.rest.require(1.0, -(greatest + chord), narrowing)?;
        for (index, (square, &(bases, values))) in squares.iter().zip(terms).enumerate() {
            let others = if terms.len() <= MAX_SUMMED_ANEW {
                let others = terms.iter().enumerate().filter(|other| other.0 != index);
                others.fold(rest, |sum, (_, other)| sum + other.1.upper)
            } else {
                rest + greatest - values.upper + MARGIN * values.upper.abs()
            };
            if -others > values.lower {
                square.require(-others, bases, narrowing)?;
            }
        }
        Ok(Verdict::Open)
    }

    #[inline(always)]
    pub(super) fn linearise(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
        let positive = self
            .squares
            .iter()
            .take_while(|square| square.weight > 0.0)
            .count();
        let (axes, others) = self.squares.split_at(positive);
        let is_distance = self.chord.is_none() && (1..=3).contains(&positive);
        match others {
            [] if is_distance
                && self.rest.greatest(|variable| bounds[variable as usize]) <= 0.0 =>
            {
                add_norm(axes, bounds, centre, tangent);
                subtract_root(&self.rest, -1.0, bounds, centre, tangent);
            }
            [limit]
                if is_distance
                    && limit.weight < 0.0
                    && self.rest.terms.is_empty()
                    && self.rest.constant == 0.0 =>
            {
                add_norm(axes, bounds, centre, tangent);
                let sign = limit.base(centre).signum() * f64::from(limit.base(centre) != 0.0);
                limit.add_base(-sign * (-limit.weight).sqrt(), centre, tangent);
            }
            _ => self.linearise_each(bounds, centre, tangent),
        }
    }

    /// A negative square lies below its tangent. A positive one exceeds it by at most its weight
    /// times the square of the farthest that its base can move.
    #[inline(always)]
    fn linearise_each(&self, bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
        if let Some(chord) = &self.chord {
            chord.linearise(bounds, centre, tangent);
        }
        for square in self.plain_squares() {
            let (base, bases) = (
                square.base(centre),
                square.bases(|variable| bounds[variable as usize]),
            );
            let reach = greater(base - bases.lower, bases.upper - base);
            let error = square.weight * reach * reach;
            square.add_base(2.0 * square.weight * base, centre, tangent);
            tangent.add_value(-square.weight * base * base);
            tangent.add_value(greater(error, 0.0));
            tangent.error += error.abs();
        }
        tangent.end_curved_part();
        self.rest.add_to(1.0, centre, tangent);
    }
}

/// Adds an affine function above the root of the sum of up to three positive squares. The root is
/// convex, so it exceeds any affine function the most at a vertex of the bases' ranges.
///
/// Against the squares' own tangents this errs only across the line between two points, and leaves
/// a sum of radii linear.
#[inline(always)]
fn add_norm(axes: &[Square], bounds: &[Interval], centre: &[f64], tangent: &mut Tangent) {
    let (mut bases, mut sum) = ([[0.0; 8]; 3], [0.0; 8]);
    for (axis, (bases, square)) in bases.iter_mut().zip(axes).enumerate() {
        let Interval { lower, upper } = square.bases(|variable| bounds[variable as usize]);
        *bases = each!(|v| if v >> axis & 1 == 1 { upper } else { lower });
        sum = each!(|v| sum[v] + square.weight * bases[v] * bases[v]);
    }
    let norms: [f64; 8] = each!(|v| sum[v].sqrt());
    let (mut excess, mut middle) = (norms, 0.0);
    for (axis, (bases, square)) in bases.iter().zip(axes).enumerate() {
        let rise = total::<8>(each!(|v| if v >> axis & 1 == 1 {
            norms[v]
        } else {
            -norms[v]
        }));
        let width = bases[7] - bases[0];
        // No true slope is steeper, and one that rounding had made so would spoil the margin.
        let steepest = square.weight.sqrt();
        let slope = lesser(greater(0.25 * rise / width, -steepest), steepest);
        excess = each!(|v| excess[v] - slope * bases[v]);
        middle += square.weight * square.base(centre).powi(2);
        square.add_base(slope, centre, tangent);
    }
    tangent.value += maximum(excess) + MARGIN * maximum(norms);
    tangent.error = tangent.value - middle.sqrt();
    tangent.end_curved_part();
}
