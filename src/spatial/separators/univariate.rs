//! Lines below a sum of terms in one column, taken as one function.
//!
//! The terms' own envelopes each err by more than their sum varies, as in `1 / x + log x`. With
//! many such functions in a sum, branching would have to mend all of them at once.

use super::{Found, Request, Separator};
use crate::model::Curve;
use crate::numeric::Interval;
use crate::spatial::detect::{Side, Univariate};
use crate::spatial::problem::{Form, dot};
use crate::spatial::relaxation::Inequality;

/// Samples at even distances, and as many at even ratios.
const SAMPLES: usize = 16;
/// An open end is sampled this far out, and the point's neighbours this near, relative to it.
const REACH: f64 = 1e3;
const STEP: f64 = 1e-6;
/// A cut is derived if the samples promise this violation, relative to the function's value.
const MIN_VIOLATION: f64 = 1e-6;
/// The share of that violation that the proof of the cut may lose.
const MAX_LOSS: f64 = 0.1;
const MAX_SPLITS: usize = 60;
/// A piece whose ends differ by more than this factor is split by ratio.
const RATIO: f64 = 4.0;
/// The work of one step for one piece.
const STEP_WORK: usize = 30;

pub const PLUGIN: &dyn Separator = &Univariates;

struct Univariates;

impl Separator for Univariates {
    fn separate(&self, request: &Request, found: &mut Found) {
        let needs = &request.structure.needs;
        for function in &request.structure.univariates {
            let is_needed = |&side: &Side| match function.target {
                Some(target) => needs.of(target).has(side),
                None => side == Side::Under,
            };
            for side in Side::BOTH.into_iter().filter(is_needed) {
                let mut work = 0;
                found.try_row(request.point, |row| {
                    write(
                        function,
                        side,
                        request.bounds,
                        request.point,
                        &mut work,
                        row,
                    )
                });
                found.spend(work);
            }
            if found.is_over() {
                return;
            }
        }
    }
}

/// Samples choose the slope. Whatever it is, the function is at least that slope times the column,
/// plus the least difference between the two, which intervals bound.
pub fn write(
    function: &Univariate,
    side: Side,
    bounds: &[Interval],
    point: &[f64],
    work: &mut usize,
    row: &mut Inequality,
) -> bool {
    let (sign, range) = (side.sign(), bounds[function.column]);
    let at = range.clamp(point[function.column]);
    let graph = samples(function, sign, range, at);
    *work += graph.len() * function.steps.len();
    let Some(slope) = hull_slope(&graph, at) else {
        return false;
    };
    // Towards an open end, a line that rises is above a function that levels off.
    let is_open = if slope > 0.0 {
        range.upper
    } else {
        range.lower
    }
    .is_infinite();
    let slope = if is_open { 0.0 } else { slope };
    let least = (graph.iter().map(|(x, y)| y - slope * x)).fold(f64::INFINITY, f64::min);
    let line = least + slope * at;
    let violation = line - sign * dot(&function.terms, point);
    if violation.is_nan() || violation <= MIN_VIOLATION * line.abs().max(1.0) {
        return false;
    }
    let difference = Difference {
        function,
        sign,
        slope,
    };
    let intercept = difference.least(range, least, MAX_LOSS * violation, work);
    let terms = function.terms.iter().map(|term| (term.0, sign * term.1));
    let terms: Vec<_> = terms
        .chain((slope != 0.0).then_some((function.column, -slope)))
        .collect();
    intercept.is_finite() && row.set(&terms, intercept, bounds)
}

/// Points of the graph, from left to right.
fn samples(function: &Univariate, sign: f64, range: Interval, at: f64) -> Vec<(f64, f64)> {
    let scale = at.abs().max(STEP);
    let reach = REACH * scale.max(1.0);
    let end = |end: f64| {
        if end.is_finite() {
            end
        } else {
            at + reach.copysign(end)
        }
    };
    let (lower, upper) = (end(range.lower), end(range.upper));
    let shares = (0..=SAMPLES).map(|index| index as f64 / SAMPLES as f64);
    let spread = shares.flat_map(|share| {
        [
            lower + share * (upper - lower),
            lower * (upper / lower).abs().powf(share),
        ]
    });
    let near = [-0.5, -STEP, 0.0, STEP, 0.5].map(|step| at + step * scale);
    let mut values = Vec::with_capacity(function.steps.len() + 1);
    let point = |x: f64| {
        values.clear();
        values.push(x);
        for step in &function.steps {
            values.push(step.value(&values));
        }
        (x, sign * dot(&function.weights, &values))
    };
    let inside = spread
        .chain(near)
        .filter(|&x| x.is_finite() && range.contains(x));
    let mut graph: Vec<_> = inside.map(point).filter(|(_, y)| y.is_finite()).collect();
    graph.sort_by(|a, b| a.0.total_cmp(&b.0));
    graph.dedup_by(|next, kept| next.0 - kept.0 <= 0.1 * STEP * kept.0.abs());
    graph
}

/// The slope at `at` of the graph's lower convex hull.
fn hull_slope(graph: &[(f64, f64)], at: f64) -> Option<f64> {
    let slope = |a: (f64, f64), b: (f64, f64)| (b.1 - a.1) / (b.0 - a.0);
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for &next in graph {
        while matches!(hull[..], [.., a, b] if slope(a, b) >= slope(b, next)) {
            hull.pop();
        }
        hull.push(next);
    }
    let edge = (hull.windows(2).find(|edge| edge[1].0 >= at)).or(hull.windows(2).last())?;
    Some(slope(edge[0], edge[1])).filter(|slope| slope.is_finite())
}

/// `sign * function - slope * column`.
struct Difference<'a> {
    function: &'a Univariate,
    sign: f64,
    slope: f64,
}

/// Encloses a value, and its first two derivatives if it is smooth.
type Jet = (Interval, Option<[Interval; 2]>);

impl Difference<'_> {
    /// A lower bound on `range`. The worst piece is split until it is within `loss` of the least
    /// value that is `known`.
    fn least(&self, range: Interval, mut known: f64, loss: f64, work: &mut usize) -> f64 {
        let mut pieces = vec![(f64::NEG_INFINITY, range)];
        for _ in 0..MAX_SPLITS {
            let (bound, piece) = pieces[pieces.len() - 1];
            if bound >= known - loss {
                break;
            }
            pieces.pop();
            let at = middle(piece);
            for half in [
                Interval::new(piece.lower, at),
                Interval::new(at, piece.upper),
            ] {
                pieces.push((self.bound(half, &mut known).max(bound), half));
            }
            pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
            *work += 2 * STEP_WORK * self.function.steps.len();
        }
        pieces[pieces.len() - 1].0
    }

    /// By plain intervals, and by Taylor's theorem with the least second derivative.
    fn bound(&self, piece: Interval, known: &mut f64) -> f64 {
        let centre = Interval::point(middle(piece));
        let (values, derivatives) = self.jet(piece);
        let Some([_, bend]) = derivatives else {
            return values.lower;
        };
        let (value, Some([slope, _])) = self.jet(centre) else {
            return values.lower;
        };
        *known = known.min(value.upper);
        let step = piece - centre;
        let mut change = (slope * step + bend * step.square() * 0.5).lower;
        if bend.lower > 0.0 {
            change = change.max(-(slope.square() / Interval::point(bend.lower) * 0.5).upper);
        }
        values.lower.max((value + Interval::at_least(change)).lower)
    }

    fn jet(&self, x: Interval) -> Jet {
        let mut jets: Vec<Jet> = vec![(x, Some([Interval::point(1.0), Interval::ZERO]))];
        for step in &self.function.steps {
            let value = step.image(|each| jets[each].0);
            // Where a step is undefined, propagation says so, with its tolerance.
            jets.push(match value.is_empty() {
                true => (Interval::ALL, None),
                false => (value, derivatives(step, &jets)),
            });
        }
        let weights = (self.function.weights.iter()).map(|term| (term.0, self.sign * term.1));
        let terms: Vec<_> = weights.chain([(0, -self.slope)]).collect();
        let add = |sum, term: &(usize, f64)| sum + jets[term.0].0 * term.1;
        (
            terms.iter().fold(Interval::ZERO, add),
            of_sum(&terms, &jets),
        )
    }
}

fn derivatives(form: &Form, jets: &[Jet]) -> Option<[Interval; 2]> {
    let chain = |curve: Curve, (x, inner): Jet| {
        let ([value, slope, bend, _], [first, second]) = (curve.derivatives(x)?, inner?);
        Some((
            value,
            Some([slope * first, slope * second + bend * first.square()]),
        ))
    };
    let product = |(a, of_a): Jet, (b, of_b): Jet| {
        let ([a1, a2], [b1, b2]) = (of_a?, of_b?);
        Some([a1 * b + a * b1, a2 * b + a1 * b1 * 2.0 + a * b2])
    };
    match *form {
        Form::Linear(ref linear) => of_sum(&linear.terms, jets),
        Form::Product(left, right) => product(jets[left], jets[right]),
        Form::Quotient(above, below) => {
            product(jets[above], chain(Curve::RECIPROCAL, jets[below])?)
        }
        Form::Curve(curve, argument) => chain(curve, jets[argument])?.1,
        Form::Max { .. } => None,
    }
}

fn of_sum(terms: &[(usize, f64)], jets: &[Jet]) -> Option<[Interval; 2]> {
    terms
        .iter()
        .try_fold([Interval::ZERO; 2], |sum, &(each, weight)| {
            let [first, second] = jets[each].1?;
            Some([sum[0] + first * weight, sum[1] + second * weight])
        })
}

/// A finite point of `piece`.
fn middle(piece: Interval) -> f64 {
    let Interval { lower, upper } = piece.abs();
    let sign = if piece.upper > 0.0 { 1.0 } else { -1.0 };
    piece.clamp(if piece.lower < 0.0 && piece.upper > 0.0 {
        0.0
    } else if upper.is_infinite() {
        sign * (RATIO * lower).clamp(1.0, f64::MAX)
    } else if lower > 0.0 && upper > RATIO * lower {
        sign * lower.sqrt() * upper.sqrt()
    } else {
        piece.midpoint()
    })
}
