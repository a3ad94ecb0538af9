//! Cuts for products of powers.

use super::{Found, Request, SATISFIED, Separator, Timing};
use crate::model::{Curve, Function};
use crate::numeric::Interval;
use crate::spatial::detect::{Monomial, Side};
use crate::spatial::relaxation::Inequality;
use crate::spatial::relaxation::envelope::estimator;

/// A tangent is taken no closer than this to the face where a factor is zero.
const SMALLEST_FACTOR: f64 = 1e-6;

pub const PLUGIN: &dyn Separator = &Monomials;

struct Monomials;

impl Separator for Monomials {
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
        for monomial in &structure.monomials {
            found.spend(monomial.factors.len());
            let value = monomial.value(point);
            let allowed = SATISFIED * value.abs().clamp(1.0, f64::MAX);
            for side in structure.needs.columns[monomial.result].iter() {
                let holds = side.sign() * (value - point[monomial.result]) <= allowed;
                if !holds {
                    let cut = MonomialCut {
                        monomial,
                        side,
                        bounds,
                        point,
                    };
                    found.try_row(point, |row| cut.write(row));
                }
            }
        }
    }
}

/// One side of a monomial, to be cut at `point` within `bounds`.
pub struct MonomialCut<'a> {
    pub monomial: &'a Monomial,
    pub side: Side,
    pub bounds: &'a [Interval],
    pub point: &'a [f64],
}

impl MonomialCut<'_> {
    pub fn write(&self, row: &mut Inequality) -> bool {
        if self.monomial.convex_side == Some(self.side) {
            self.tangent(row)
        } else {
            self.logarithm(row)
        }
    }

    /// On its convex side a monomial lies beyond every tangent plane. The plane's value and slopes
    /// are enclosed.
    pub fn tangent(&self, row: &mut Inequality) -> bool {
        let (factors, sign) = (&self.monomial.factors, Interval::point(self.side.sign()));
        let at = |column: usize| Interval::point(self.point[column].max(SMALLEST_FACTOR));
        let value = factors.iter().fold(sign, |product, &(column, exponent)| {
            product * Curve::Power(exponent).image(at(column))
        });
        let mut terms = vec![(self.monomial.result, sign)];
        let mut intercept = Interval::point(1.0);
        for &(column, exponent) in factors {
            terms.push((column, -(value * exponent) / at(column)));
            intercept = intercept - Interval::point(exponent);
        }
        value.is_bounded() && row.set_enclosed(&mut terms, (value * intercept).lower, self.bounds)
    }

    /// `log result = sum of exponent * log column`, with each logarithm replaced by a line on the
    /// side that weakens the row.
    pub fn logarithm(&self, row: &mut Inequality) -> bool {
        const LOG: Curve = Curve::Function(Function::Log);
        let (monomial, bounds, point) = (self.monomial, self.bounds, self.point);
        let factors = monomial.factors.iter();
        let logarithms = factors.map(|&(column, exponent)| (column, -exponent, point[column]));
        let value = monomial.value(point).max(point[monomial.result]);
        let (mut terms, mut constant) = (Vec::new(), Interval::ZERO);
        for (column, weight, at) in logarithms.chain([(monomial.result, 1.0, value)]) {
            let weight = self.side.sign() * weight;
            let line = estimator(LOG, Side::Over.times(weight), bounds[column], at);
            let Some(line) = line.filter(|_| bounds[column].lower > 0.0 && at.is_finite()) else {
                return false;
            };
            terms.push((column, Interval::point(line.slope) * weight));
            constant = constant + Interval::point(line.intercept) * weight;
        }
        row.set_enclosed(&mut terms, -constant.upper, bounds)
    }
}
