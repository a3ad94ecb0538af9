//! Tangent planes of second-order cones.

use super::{Found, Request, SATISFIED, Separator, Timing};
use crate::numeric::Interval;
use crate::numeric::round::{div_up, mul_up};
use crate::spatial::detect::Cone;
use crate::spatial::relaxation::Inequality;

/// Below this sum of squares the point is at the apex, where no tangent is defined.
const APEX: f64 = 1e-18;

pub const PLUGIN: &dyn Separator = &Cones;

struct Cones;

impl Separator for Cones {
    fn timing(&self) -> Timing {
        Timing::EveryRound
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            structure,
            bounds,
            point,
            ..
        } = *request;
        for cone in &structure.cones {
            found.spend(cone.squares.len());
            found.try_row(point, |row| write(cone, bounds, point, row));
        }
    }
}

/// For any `g`, Cauchy-Schwarz gives `g.x + c <= N sqrt(c + sum w x^2)` with `N^2 = c + sum g^2/w`.
/// The root is at most `sqrt(scale a b)`, and `sqrt(a b) <= (t a + b / t) / 2` for any `t > 0`.
pub fn write(cone: &Cone, bounds: &[Interval], point: &[f64], row: &mut Inequality) -> bool {
    let squares = cone.constant
        + cone
            .squares
            .iter()
            .map(|&(column, weight)| weight * point[column].powi(2))
            .sum::<f64>();
    let [a, b] = cone
        .factors
        .map(|(column, sign)| (sign * point[column]).max(0.0));
    if squares <= cone.scale * a * b * (1.0 + SATISFIED) || squares < APEX {
        return false;
    }
    // The best `t` is that of the cone's nearest ray, which also exists where `a` or `b` is zero.
    let radius = ((a - b).powi(2) + 4.0 * squares / cone.scale).sqrt();
    let ratio = if a <= b {
        (radius + b - a) * (cone.scale / squares).sqrt() / 2.0
    } else {
        2.0 / ((radius + a - b) * (cone.scale / squares).sqrt())
    };
    let shrink = squares.sqrt().recip();
    let constant = Interval::point(cone.constant) * shrink;
    let mut norm = constant * shrink;
    let mut terms = Vec::with_capacity(cone.squares.len() + 2);
    for &(column, weight) in &cone.squares {
        let slope = Interval::point(weight * point[column] * shrink);
        norm = norm + slope.square() / Interval::point(weight);
        terms.push((column, -slope));
    }
    let half = 0.5 * (norm * cone.scale).sqrt().upper;
    let weights = [mul_up(half, ratio), div_up(half, ratio)];
    terms.extend(
        cone.factors
            .iter()
            .zip(weights)
            .map(|(&(column, sign), weight)| (column, Interval::point(sign * weight))),
    );
    ratio > 0.0 && ratio.is_finite() && row.set_enclosed(&mut terms, constant.lower, bounds)
}
