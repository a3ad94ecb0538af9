//! Rows evaluated in rational arithmetic, on numbers as the files print them.
//!
//! Every constant of the model counts as the shortest decimal that reads back as its double, which
//! is what modelling systems write. So the printed value 0.3 lies exactly on the bound 0.3.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::{Body, Constraint, Function, Model, Node, NodeId, Operator};
use crate::numeric::Interval;

/// Nested powers double a number's length at every level. Beyond this many bits we give up.
const MAX_BITS: u64 = 1 << 15;
const MAX_DECIMAL_DIGITS: usize = 1200;

/// A point with rational coordinates. Values of subexpressions are computed on demand and kept.
pub struct ExactPoint<'a> {
    model: &'a Model,
    point: Vec<BigRational>,
    /// `None` for a node that has no rational value, or one too long to compute.
    values: FxHashMap<NodeId, Option<BigRational>>,
}

impl<'a> ExactPoint<'a> {
    /// The point as a .sol prints it. `None` if a coordinate is not finite.
    pub fn from_doubles(model: &'a Model, point: &[f64]) -> Option<Self> {
        Self::new(model, point.iter().map(|&value| shortest_decimal(value)))
    }

    /// `None` if a text is not a decimal number.
    pub fn from_decimals(model: &'a Model, texts: &[String]) -> Option<Self> {
        Self::new(model, texts.iter().map(|text| parse_decimal(text)))
    }

    fn new(model: &'a Model, point: impl Iterator<Item = Option<BigRational>>) -> Option<Self> {
        Some(Self {
            model,
            point: point.collect::<Option<_>>()?,
            values: FxHashMap::default(),
        })
    }

    /// `None` unless the row is made of + - * /, integer powers, abs, min and max, and is defined.
    pub fn row_holds(&mut self, row: usize) -> Option<bool> {
        Some(self.row_violation(row)? == 0.0)
    }

    /// For each row, how far its body lies outside its range: zero only if it lies inside exactly,
    /// and `None` as for [`ExactPoint::row_holds`]. Intervals decide the rows that have slack.
    pub fn row_violations(&mut self) -> Vec<Option<f64>> {
        let model = self.model;
        let point: Vec<_> = (self.point.iter())
            .map(|value| around(value.to_f64().unwrap_or(f64::NAN)))
            .collect();
        let nodes = enclose_polynomials(model, &point);
        let has_slack = |row: &Constraint| {
            let mut sum = row
                .body
                .expression
                .map_or(Some(Interval::ZERO), |root| nodes[root.index()])?;
            for &(variable, coefficient) in &row.body.linear {
                sum = bounded(sum + around(coefficient)? * point[variable]?)?;
            }
            // Strictly inside, because a limit's decimal may lie half a step from its double.
            Some(row.range.lower < sum.lower && sum.upper < row.range.upper)
        };
        (model.constraints.iter().enumerate())
            .map(|(index, row)| match has_slack(row) {
                Some(true) => Some(0.0),
                _ => self.row_violation(index),
            })
            .collect()
    }

    fn row_violation(&mut self, row: usize) -> Option<f64> {
        let row = &self.model.constraints[row];
        Some(distance(&self.body(&row.body)?, row.range))
    }

    pub fn bound_violation(&self, variable: usize) -> f64 {
        distance(&self.point[variable], self.model.variables[variable].bounds)
    }

    /// How far the variable lies from an integer.
    pub fn fractionality(&self, variable: usize) -> f64 {
        let value = &self.point[variable];
        magnitude(&(value - value.round()))
    }

    fn body(&mut self, body: &Body) -> Option<BigRational> {
        let mut sum = match body.expression {
            Some(root) => self.expression(root)?,
            None => BigRational::zero(),
        };
        for &(variable, coefficient) in &body.linear {
            sum += shortest_decimal(coefficient)? * &self.point[variable];
        }
        Some(sum)
    }

    fn expression(&mut self, root: NodeId) -> Option<BigRational> {
        let mut stack = vec![(root, false)];
        while let Some((id, has_operands)) = stack.pop() {
            if self.values.contains_key(&id) {
                continue;
            }
            let value = match self.model.dag.node(id) {
                Node::Constant(value) => shortest_decimal(value),
                Node::Variable(index) => Some(self.point[index].clone()),
                Node::Apply(_, operands) if !has_operands => {
                    stack.push((id, true));
                    stack.extend(operands.iter().map(|&operand| (operand, false)));
                    continue;
                }
                Node::Apply(operator, operands) => (operands.iter())
                    .map(|operand| self.values[operand].as_ref())
                    .collect::<Option<Vec<_>>>()
                    .and_then(|operands| apply(operator, &operands)),
            };
            self.values.insert(id, value);
        }
        self.values[&root].clone()
    }
}

fn bounded(interval: Interval) -> Option<Interval> {
    Some(interval).filter(|interval| interval.is_bounded())
}

/// Holds every number that rounds to `value`.
fn around(value: f64) -> Option<Interval> {
    bounded(Interval::new(value.next_down(), value.next_up()))
}

/// An interval around the exact value of each node that is a polynomial.
fn enclose_polynomials(model: &Model, point: &[Option<Interval>]) -> Vec<Option<Interval>> {
    use Operator::{Multiply, Negate, Power, Subtract, Sum};
    let mut nodes: Vec<Option<Interval>> = Vec::with_capacity(model.dag.len());
    for id in model.dag.ids() {
        let image = |operator: Operator, operands: &[NodeId]| {
            let operands: Option<Vec<_>> = operands.iter().map(|id| nodes[id.index()]).collect();
            bounded(operator.image(&operands?))
        };
        let is_natural = |id| matches!(model.dag.node(id), Node::Constant(value @ 1.0..1e15) if value.fract() == 0.0);
        nodes.push(match model.dag.node(id) {
            Node::Constant(value) if is_natural(id) => Some(Interval::point(value)),
            Node::Constant(value) => around(value),
            Node::Variable(index) => point[index],
            Node::Apply(operator @ (Sum | Subtract | Negate | Multiply), operands) => {
                image(operator, operands)
            }
            Node::Apply(Power, operands @ &[_, exponent]) if is_natural(exponent) => {
                image(Power, operands)
            }
            Node::Apply(..) => None,
        });
    }
    nodes
}

fn apply(operator: Operator, operands: &[&BigRational]) -> Option<BigRational> {
    let short = |value: BigRational| (bits(&value) <= MAX_BITS).then_some(value);
    short(match (operator, operands) {
        (Operator::Sum, _) => {
            (operands.iter()).try_fold(BigRational::zero(), |sum, &term| short(sum + term))?
        }
        (Operator::Subtract, &[a, b]) => a - b,
        (Operator::Negate, &[a]) => -a,
        (Operator::Multiply, &[a, b]) => a * b,
        (Operator::Divide, &[a, b]) if !b.is_zero() => a / b,
        (Operator::Power, &[a, b]) if b.is_integer() && !(a.is_zero() && b.is_negative()) => {
            let exponent = b.to_i32()?;
            (u64::from(exponent.unsigned_abs()) * bits(a) <= MAX_BITS).then(|| a.pow(exponent))?
        }
        (Operator::Function(Function::Abs), &[a]) => a.abs(),
        (Operator::Min, _) => (*operands.iter().min()?).clone(),
        (Operator::Max, _) => (*operands.iter().max()?).clone(),
        _ => return None,
    })
}

fn bits(value: &BigRational) -> u64 {
    value.numer().bits() + value.denom().bits()
}

fn distance(value: &BigRational, range: Interval) -> f64 {
    if range.is_empty() {
        return f64::INFINITY;
    }
    let below = shortest_decimal(range.lower).filter(|lower| value < lower);
    let above = || shortest_decimal(range.upper).filter(|upper| value > upper);
    (below.or_else(above)).map_or(0.0, |limit| magnitude(&(value - limit)))
}

/// The size of `value` as a double that is zero only if `value` is.
fn magnitude(value: &BigRational) -> f64 {
    match value.is_zero() {
        true => 0.0,
        false => (value.abs().to_f64().unwrap_or(f64::INFINITY)).max(f64::MIN_POSITIVE),
    }
}

fn shortest_decimal(value: f64) -> Option<BigRational> {
    parse_decimal(&format!("{value:e}"))
}

fn parse_decimal(text: &str) -> Option<BigRational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = i32::from(exponent.parse::<i16>().ok()?);
    if mantissa.len().max(exponent.unsigned_abs() as usize) > MAX_DECIMAL_DIGITS {
        return None;
    }
    let digits: BigInt = [whole, fraction].concat().parse().ok()?;
    let shift = exponent - fraction.len() as i32;
    let scale = BigInt::from(10).pow(shift.unsigned_abs());
    Some(match shift < 0 {
        true => BigRational::new(digits, scale),
        false => BigRational::new_raw(digits * scale, BigInt::one()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `x^2 + y^2 <= 0.25` and `sin(x) <= 1`, with `x >= 0.3`.
    fn model() -> Model {
        let text = "g3 1 1 0\n2 2 0\n2 0\n0 0\n2 0 0\n0 0\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n\
                    C0\no0\no5\nv0\nn2\no5\nv1\nn2\nC1\no41\nv0\nr\n1 0.25\n1 1\nb\n2 0.3\n3\n";
        crate::nl::parse_bytes(text.as_bytes()).unwrap()
    }

    #[test]
    fn a_point_on_the_boundary_in_decimals_is_feasible() {
        let model = model();
        let mut point = ExactPoint::from_doubles(&model, &[0.3, -0.4]).unwrap();
        assert_eq!(point.row_holds(0), Some(true));
        assert_eq!(point.bound_violation(0), 0.0);
        assert_eq!(point.row_holds(1), None);
    }

    #[test]
    fn digits_beyond_a_double_count() {
        let model = model();
        let texts = [
            ".29999999999999999999999".into(),
            "4.0000000000000000000001E-1".into(),
        ];
        let mut point = ExactPoint::from_decimals(&model, &texts).unwrap();
        assert_eq!(point.bound_violation(0), 1e-23);
        assert!((point.row_violations()[0].unwrap() / 2e-24 - 1.0).abs() < 1e-9);
    }

    #[test]
    fn intervals_never_change_the_verdict_on_a_row() {
        let model = model();
        let mut y = 0.4 - 1e-14_f64;
        while y < 0.4 + 1e-14 {
            let mut point = ExactPoint::from_doubles(&model, &[0.3, y]).unwrap();
            assert_eq!(point.row_violations(), [point.row_violation(0), None]);
            y = y.next_up();
        }
    }

    #[test]
    fn an_infinite_coordinate_is_no_point() {
        assert!(ExactPoint::from_doubles(&model(), &[0.3, f64::INFINITY]).is_none());
    }
}
