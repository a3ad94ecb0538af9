//! The terms of a sum that share a variable, enclosed as one function of it.

use std::f64::consts::{FRAC_PI_2, PI};

use super::affine::Affine;
use super::series::{START, Series, Tail};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::problem::Form;

/// A column with values beyond this size is of little use in an LP.
const VAST: f64 = 1e12;
/// The tangent's poles are told apart up to this many quarter turns.
const MAX_TURNS: f64 = 1e6;

const ONE: Interval = Interval::point(1.0);
const QUARTER_TURN: Interval = Interval::new(FRAC_PI_2, FRAC_PI_2.next_up());

pub fn is_vast(range: Interval) -> bool {
    range.magnitude() >= VAST
}

/// Where a column is when terms grow without bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Infinity,
    /// It is never exactly there, since a definition has a pole.
    Zero,
    /// At an odd multiple of `pi / 2`, and never exactly, since it is the argument of a tangent.
    QuarterTurn,
}

/// A place around which a part is expanded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Singularity {
    pub node: usize,
    pub place: Place,
}

pub struct Node {
    pub column: usize,
    pub affine: Affine,
    /// Over earlier nodes. A leaf has none.
    pub form: Option<Form>,
}

pub struct Part {
    /// The first is the source: the column through which the poles and the vast values come.
    pub nodes: Vec<Node>,
    /// Over nodes.
    pub terms: Vec<(usize, Interval)>,
    pub singularities: Vec<Singularity>,
}

/// The node `pivot` is `turns * pi / 2 + step`.
struct Expansion {
    pivot: usize,
    turns: f64,
    step: Value,
    tail: Tail,
}

impl Expansion {
    fn plain(pivot: usize, piece: Interval) -> Self {
        Self {
            pivot,
            turns: 0.0,
            step: Value::constant(piece),
            tail: Tail::new(Interval::at_least(START)),
        }
    }
}

#[derive(Clone)]
struct Value {
    series: Series,
    range: Interval,
}

impl Value {
    fn constant(range: Interval) -> Self {
        Self {
            series: Series::constant(range),
            range,
        }
    }
}

impl Part {
    /// Whether the box reaches a pole or is vast. Otherwise the terms' own envelopes will do.
    pub fn is_singular(&self, bounds: &[Interval]) -> bool {
        let is_reached = |each: &Singularity| {
            each.place == Place::Zero && bounds[self.nodes[each.node].column].contains(0.0)
        };
        self.singularities.iter().any(is_reached)
            || self.nodes.iter().any(|node| is_vast(bounds[node.column]))
    }

    /// Term by term.
    pub fn image(&self, bounds: &[Interval]) -> Interval {
        let add = |sum, &(node, weight): &(usize, Interval)| {
            sum + bounds[self.nodes[node].column] * weight
        };
        self.terms.iter().fold(Interval::ZERO, add)
    }

    /// One node for each set of singularities whose nodes are affine in each other.
    pub fn axes(&self) -> impl Iterator<Item = usize> {
        let nodes = self.singularities.iter().map(|each| each.node);
        let is_first = |&(index, node): &(usize, usize)| {
            !(self.singularities[..index].iter()).any(|each| self.are_tied(each.node, node))
        };
        nodes.enumerate().filter(is_first).map(|entry| entry.1)
    }

    /// Roughly where on `axis` the poles are, each the one nearest to `near`.
    pub fn poles(&self, axis: usize, near: f64) -> impl Iterator<Item = f64> {
        self.singularities_on(axis).filter_map(move |each| {
            let own = self.carried(Interval::point(near), axis, each.node);
            let at = QUARTER_TURN * turns_near(each.place, own)?;
            Some(self.carried(at, each.node, axis).midpoint())
        })
    }

    /// Encloses the values at the feasible points of the box that have `axis` within `piece`.
    pub fn enclose(&self, axis: usize, piece: Interval, bounds: &[Interval]) -> Interval {
        let sides = self.sides(axis, piece, bounds);
        (sides.map(|[left, right]| left.hull(right))).fold(Interval::ALL, Interval::intersect)
    }

    /// Whether none of those values is `allowed`. Across a pole they may miss it on either side.
    pub fn misses(
        &self,
        allowed: Interval,
        axis: usize,
        piece: Interval,
        bounds: &[Interval],
    ) -> bool {
        let is_outside = |side: Interval| side.intersect(allowed).is_empty();
        (self.sides(axis, piece, bounds)).any(|sides| sides.into_iter().all(is_outside))
    }

    /// For each singularity, the values to its left and to its right.
    fn sides(
        &self,
        axis: usize,
        piece: Interval,
        bounds: &[Interval],
    ) -> impl Iterator<Item = [Interval; 2]> {
        let expand = move |each: Singularity| {
            self.expand(each, self.carried(piece, axis, each.node), bounds)
        };
        self.singularities_on(axis).map(expand)
    }

    /// Whether `node` is exactly zero wherever `pivot` is, as `exp(x) - 1` is with `x`.
    pub fn vanishes_with(&self, node: usize, pivot: usize, bounds: &[Interval]) -> bool {
        let expansion = Expansion::plain(pivot, Interval::ZERO);
        self.values(&expansion, bounds)[node].range == Interval::ZERO
    }

    /// Encloses the values that have `pivot` within `piece`, in plain interval arithmetic.
    pub fn enclose_plainly(&self, pivot: usize, piece: Interval, bounds: &[Interval]) -> Interval {
        self.evaluate(&Expansion::plain(pivot, piece), bounds)
    }

    fn are_tied(&self, first: usize, second: usize) -> bool {
        self.nodes[first].affine.base == self.nodes[second].affine.base
    }

    fn singularities_on(&self, axis: usize) -> impl Iterator<Item = Singularity> {
        (self.singularities.iter().copied()).filter(move |each| self.are_tied(each.node, axis))
    }

    /// The slope and the offset of `node` as a function of `pivot`.
    fn line(&self, node: usize, pivot: usize) -> (Interval, Interval) {
        if node == pivot {
            return (ONE, Interval::ZERO);
        }
        (self.nodes[node].affine).in_terms_of(self.nodes[pivot].affine)
    }

    fn carried(&self, range: Interval, from: usize, to: usize) -> Interval {
        let (slope, offset) = self.line(to, from);
        range * slope + offset
    }

    /// Takes each side of the singularity on its own, with the distance from a pole as `1 / s`, or
    /// else the distance from zero as `s`. A piece that would start below `START` is scaled.
    pub fn expand(&self, at: Singularity, piece: Interval, bounds: &[Interval]) -> [Interval; 2] {
        let turns = turns_near(at.place, piece);
        if turns.is_none() && piece.contains(0.0) {
            return [self.enclose_plainly(at.node, piece, bounds); 2];
        }
        let steps = piece - QUARTER_TURN * turns.unwrap_or(0.0);
        let side = |sign: f64| {
            let distance = (steps * sign).intersect(Interval::NON_NEGATIVE);
            if distance.upper <= 0.0 {
                return Interval::EMPTY;
            }
            let (s, exponent) = match turns {
                Some(_) => (ONE / distance, -1.0),
                None => (distance, 1.0),
            };
            // A power of two, so that it scales exactly.
            let doublings = (2.0 * START / s.lower).log2().ceil().max(0.0);
            if doublings > 100.0 {
                return self.enclose_plainly(at.node, piece, bounds);
            }
            let scale = (1u128 << doublings as u32) as f64;
            let factor = sign * if turns.is_some() { scale } else { 1.0 / scale };
            let expansion = Expansion {
                pivot: at.node,
                turns: turns.unwrap_or(0.0),
                step: Value {
                    series: Series::power(Interval::point(factor), exponent),
                    range: distance * sign,
                },
                tail: Tail::new(s * scale),
            };
            self.evaluate(&expansion, bounds)
        };
        [-1.0, 1.0].map(side)
    }

    fn evaluate(&self, expansion: &Expansion, bounds: &[Interval]) -> Interval {
        let values = self.values(expansion, bounds);
        let terms = (self.terms.iter()).map(|&(node, weight)| (weight, &values[node]));
        sum(&expansion.tail, terms, Interval::ZERO).range
    }

    /// A node that does not depend on the pivot stands for its column's bounds.
    fn values(&self, expansion: &Expansion, bounds: &[Interval]) -> Vec<Value> {
        let Expansion { pivot, tail, .. } = expansion;
        let mut values: Vec<Value> = Vec::with_capacity(self.nodes.len());
        let mut depends = Vec::with_capacity(self.nodes.len());
        for (index, node) in self.nodes.iter().enumerate() {
            let value = match &node.form {
                _ if self.are_tied(index, *pivot) => {
                    let (slope, offset) = self.line(index, *pivot);
                    let centre = slope * QUARTER_TURN * expansion.turns + offset;
                    Some(sum(tail, [(slope, &expansion.step)], centre))
                }
                Some(form) if form.arguments().any(|argument| depends[argument]) => {
                    let series = (self.turned(form, expansion))
                        .unwrap_or_else(|| series_of(form, &values, tail));
                    let image = form.image(|argument| values[argument].range);
                    Some(within(tail, series, image))
                }
                _ => None,
            };
            depends.push(value.is_some());
            values.push(value.unwrap_or_else(|| Value::constant(bounds[node.column])));
        }
        values
    }

    /// A sine, cosine or tangent whose argument is a whole number of quarter turns from a multiple
    /// of the step, written as a function of that multiple. Rounding `pi` would lose its zero.
    fn turned(&self, form: &Form, expansion: &Expansion) -> Option<Series> {
        let Expansion { pivot, tail, .. } = expansion;
        let &Form::Curve(Curve::Function(function), argument) = form else {
            return None;
        };
        if expansion.turns == 0.0 || !self.are_tied(argument, *pivot) {
            return None;
        }
        let (slope, offset) = self.line(argument, *pivot);
        let [own, unit] = [argument, *pivot].map(|node| self.nodes[node].affine.slope);
        let turns = own * expansion.turns / unit;
        let is_whole = turns.is_point() && turns.lower.fract() == 0.0;
        if offset != Interval::ZERO || !is_whole || turns.magnitude() > MAX_TURNS {
            return None;
        }
        let step = tail.sum([(slope, &expansion.step.series)]);
        let sine = |more: i64| {
            let quadrant = (turns.lower as i64 + more).rem_euclid(4) as usize;
            let wave = Curve::Function([Function::Sin, Function::Cos][quadrant % 2]);
            tail.sum([([ONE, -ONE][quadrant / 2], &tail.curve(wave, &step))])
        };
        match function {
            Function::Sin => Some(sine(0)),
            Function::Cos => Some(sine(1)),
            Function::Tan => Some(tail.quotient(&sine(0), &sine(1))),
            _ => None,
        }
    }
}

/// The pole nearest to the middle of `range`, in quarter turns.
fn turns_near(place: Place, range: Interval) -> Option<f64> {
    match place {
        Place::Infinity => None,
        Place::Zero => Some(0.0),
        Place::QuarterTurn => {
            Some(2.0 * (range.midpoint() / PI).floor() + 1.0).filter(|odd| odd.abs() < MAX_TURNS)
        }
    }
}

fn series_of(form: &Form, values: &[Value], tail: &Tail) -> Series {
    let series = |node: usize| &values[node].series;
    match *form {
        Form::Linear(ref linear) => {
            let constant = Series::constant(Interval::point(linear.constant));
            let terms = linear.terms.iter();
            let terms = terms.map(|&(node, weight)| (Interval::point(weight), series(node)));
            tail.sum(terms.chain([(ONE, &constant)]))
        }
        Form::Product(left, right) => tail.product(series(left), series(right)),
        Form::Quotient(above, below) => tail.quotient(series(above), series(below)),
        Form::Curve(curve, argument) => tail.curve(curve, series(argument)),
        Form::Max {
            first,
            second,
            difference,
        } => match values[difference].range {
            range if range.lower >= 0.0 => series(first).clone(),
            range if range.upper <= 0.0 => series(second).clone(),
            _ => Series::constant(Interval::ALL),
        },
    }
}

fn sum<'a>(
    tail: &Tail,
    terms: impl IntoIterator<Item = (Interval, &'a Value), IntoIter: Clone>,
    constant: Interval,
) -> Value {
    let terms = terms.into_iter();
    let image = (terms.clone()).fold(constant, |sum, (weight, value)| sum + value.range * weight);
    let constant = Series::constant(constant);
    let mut parts: Vec<_> = (terms.map(|(weight, value)| (weight, &value.series))).collect();
    parts.push((ONE, &constant));
    within(tail, tail.sum(parts), image)
}

/// A value that both `series` and `image` enclose.
fn within(tail: &Tail, series: Series, image: Interval) -> Value {
    match tail.range(&series).intersect(image) {
        range if range.is_empty() => Value::constant(Interval::ALL),
        range if series.is_constant() => Value::constant(range),
        range => Value { series, range },
    }
}
