//! Reverse propagation: what a range for the result says about the operands.

use super::Operator;
use super::image::{FALSE, may_be, split_piecewise, visit_segments};
use crate::model::{Curve, Function};
use crate::numeric::round::{add_up, sub_down};
use crate::numeric::{Interval, IntervalSum};

impl Operator {
    /// How many operands, from the left, or which branch, are certain to be evaluated when the
    /// value lies in `result`. Nothing follows for the others, not even that they are defined.
    pub fn evaluated_operands(
        self,
        result: Interval,
        x: &[Interval],
    ) -> impl Fn(usize) -> bool + use<> {
        let (count, branch) = match self {
            Self::If => {
                let may_take = |truth, branch: Interval| {
                    may_be(truth, x[0]) && !branch.intersect(result).is_empty()
                };
                match (may_take(true, x[1]), may_take(false, x[2])) {
                    (true, false) => (1, 1),
                    (false, true) => (1, 2),
                    _ => (1, 0),
                }
            }
            Self::And | Self::Or if may_be(self == Self::Or, result) => {
                let stop = x.iter().position(|&x| may_be(self == Self::Or, x));
                (stop.map_or(x.len(), |index| index + 1), 0)
            }
            _ => (x.len(), 0),
        };
        move |index| index < count || index == branch
    }

    /// Shrinks the operands, keeping every combination whose value lies in `result`. An evaluated
    /// operand becomes empty only if there is no such combination.
    pub fn narrow(self, result: Interval, x: &mut [Interval]) {
        if !self.is_lazy() && x.iter().any(|operand| operand.is_empty()) {
            return;
        }
        let truth = (result.contains(1.0) != result.contains(0.0)).then_some(result.contains(1.0));
        match self {
            Self::Sum => {
                let sum: IntervalSum = x.iter().copied().collect();
                for term in x {
                    *term = term.intersect(result - sum.without(*term));
                }
            }
            Self::Subtract => meet(x, [result + x[1], x[0] - result]),
            Self::Negate => meet(x, [-result]),
            Self::Multiply => meet(x, [factor(result, x[1], x[0]), factor(result, x[0], x[1])]),
            Self::Divide => meet(x, [result * x[1], factor(x[0], result, x[1])]),
            Self::Power | Self::SignPower => self.narrow_power(result, x),
            Self::Function(function) => x[0] = Curve::Function(function).preimage(result, x[0]),
            Self::Atan2 => meet(x, half_planes(result)),
            Self::Remainder => meet(x, [away_from_zero(result)]),
            Self::IntegerDivide => Self::Divide.narrow(untruncated(result), x),
            Self::Excess if result.lower > 0.0 => Self::Subtract.narrow(result, x),
            Self::Excess => Self::Subtract.narrow(Interval::at_most(result.upper), x),
            Self::Round => meet(x, [unrounded(result, x[1], 0.5)]),
            Self::Truncate => meet(x, [unrounded(result, x[1], 1.0)]),
            Self::Precision => meet(x, [result * Interval::new(0.5, 2.0)]),
            Self::Min => narrow_greatest(result, x, -1.0),
            Self::Max => narrow_greatest(result, x, 1.0),
            Self::PiecewiseLinear => x[x.len() - 1] = piecewise_linear(result, x),
            Self::If => {
                let is_evaluated = self.evaluated_operands(result, x);
                if let Some(branch) = (1..=2).find(|&branch| is_evaluated(branch)) {
                    x[0] = with_truth(branch == 1, x[0]);
                    x[branch] = x[branch].intersect(result);
                }
            }
            Self::Less | Self::LessEqual | Self::GreaterEqual | Self::Greater => {
                if let Some(truth) = truth {
                    let is_below = truth == matches!(self, Self::Less | Self::LessEqual);
                    let sign = if is_below { -1.0 } else { 1.0 };
                    Self::Subtract.narrow(Interval::NON_NEGATIVE * sign, x);
                }
            }
            Self::Equal | Self::NotEqual if truth == Some(self == Self::Equal) => {
                meet(x, [x[1], x[0]]);
            }
            Self::Not => x[0] = truth.map_or(x[0], |truth| with_truth(!truth, x[0])),
            Self::And | Self::Or => {
                if let Some(truth) = truth {
                    narrow_junction(self == Self::Or, truth, x);
                }
            }
            Self::Iff => {
                if let Some(truth) = truth {
                    narrow_equivalence(truth, x);
                }
            }
            Self::Count => narrow_count(result, x),
            Self::Equal | Self::NotEqual | Self::NumberOf | Self::AllDifferent => {}
        }
    }

    fn narrow_power(self, result: Interval, x: &mut [Interval]) {
        let (base, exponent) = (x[0], x[1]);
        if exponent.is_point() {
            x[0] = self.with_exponent(exponent.lower).preimage(result, base);
        } else if base.lower > 0.0 {
            // log(result) = exponent * log(base)
            let log = Curve::Function(Function::Log);
            let (product, logarithm) = (log.image(result), log.image(base));
            if product.is_empty() {
                x[0] = Interval::EMPTY;
                return;
            }
            let base = log.preimage(factor(product, exponent, logarithm), base);
            meet(x, [base, factor(product, logarithm, exponent)]);
        }
    }
}

fn meet<const N: usize>(operands: &mut [Interval], ranges: [Interval; N]) {
    for (operand, range) in operands.iter_mut().zip(ranges) {
        *operand = operand.intersect(range);
    }
}

/// The members of `own` that give a member of `product` when multiplied by one of `other`.
fn factor(product: Interval, other: Interval, own: Interval) -> Interval {
    if product.contains(0.0) && other.contains(0.0) {
        return own;
    }
    let sides = [Interval::at_most(0.0), Interval::NON_NEGATIVE].map(|side| side.intersect(other));
    (sides.into_iter().filter(|side| !side.is_empty()))
        .map(|side| (product / side).intersect(own))
        .fold(Interval::EMPTY, Interval::hull)
}

fn with_truth(truth: bool, condition: Interval) -> Interval {
    if !truth {
        condition.intersect(FALSE)
    } else if condition == FALSE {
        Interval::EMPTY
    } else {
        condition
    }
}

/// The numbers at least as far from zero as a member of `result`, on the same side.
fn away_from_zero(result: Interval) -> Interval {
    if result.lower > 0.0 {
        Interval::at_least(result.lower)
    } else if result.upper < 0.0 {
        Interval::at_most(result.upper)
    } else {
        Interval::ALL
    }
}

/// The numbers within `units` of the last kept decimal from a member of `result`.
fn unrounded(result: Interval, decimals: Interval, units: f64) -> Interval {
    let unit = 1.001 * 10f64.powf(-decimals.lower.trunc()) + f64::MIN_POSITIVE;
    let reach = units * unit;
    let blurred = result * Interval::new(1.0 - 1e-15, 1.0 + 1e-15);
    blurred + Interval::new(-reach, reach)
}

fn untruncated(result: Interval) -> Interval {
    let (least, most) = (result.lower.ceil(), result.upper.floor());
    // The quotient is rounded before it is cut.
    let blur = 1.0 - f64::EPSILON;
    Interval::new(
        if least > 0.0 {
            least * blur
        } else {
            sub_down(least, 1.0)
        },
        if most < 0.0 {
            most * blur
        } else {
            add_up(most, 1.0)
        },
    )
}

/// The signs of the two operands of `atan2` that a range of angles allows.
fn half_planes(angle: Interval) -> [Interval; 2] {
    let side = |wave: Function| match Curve::Function(wave).image(angle) {
        image if image.lower > 1e-9 => Interval::NON_NEGATIVE,
        image if image.upper < -1e-9 => Interval::at_most(0.0),
        _ => Interval::ALL,
    };
    [side(Function::Sin), side(Function::Cos)]
}

/// No operand exceeds the maximum; if only one can reach it, that one does.
fn narrow_greatest(result: Interval, operands: &mut [Interval], sign: f64) {
    let least = (result * sign).lower;
    let can_reach = |operand: Interval| (operand * sign).upper >= least;
    let is_forced = operands.iter().filter(|&&x| can_reach(x)).count() <= 1;
    let capped = Interval::at_most((result * sign).upper) * sign;
    for operand in operands {
        let is_the_one = is_forced && can_reach(*operand);
        *operand = operand.intersect(if is_the_one { result } else { capped });
    }
}

/// For `Or` the truth `decisive` is true, for `And` false.
fn narrow_junction(decisive: bool, truth: bool, operands: &mut [Interval]) {
    if truth != decisive {
        for operand in operands {
            *operand = with_truth(truth, *operand);
        }
        return;
    }
    let mut deciders = operands.iter_mut().filter(|x| may_be(decisive, **x));
    if let (Some(only), None) = (deciders.next(), deciders.next()) {
        *only = with_truth(decisive, *only);
    }
}

/// An operand whose truth is known decides that of the other.
fn narrow_equivalence(truth: bool, operands: &mut [Interval]) {
    for (known, other) in [(0, 1), (1, 0)] {
        let is_true = may_be(true, operands[known]);
        if is_true != may_be(false, operands[known]) {
            operands[other] = with_truth(truth == is_true, operands[other]);
        }
    }
}

/// A count at an end of its range decides every operand that is still open.
fn narrow_count(result: Interval, operands: &mut [Interval]) {
    let range = Operator::Count.image(operands);
    let needs_all = result.lower > range.upper - 1.0;
    if needs_all || result.upper < range.lower + 1.0 {
        let is_open = |x: &&mut Interval| may_be(true, **x) && may_be(false, **x);
        for operand in operands.iter_mut().filter(is_open) {
            *operand = with_truth(needs_all, *operand);
        }
    }
}

fn piecewise_linear(result: Interval, operands: &[Interval]) -> Interval {
    let (constants, argument) = split_piecewise(operands);
    let mut members = Interval::EMPTY;
    visit_segments(&constants, |segment, slope, anchor, height| {
        let run = factor(result - height, Interval::point(slope), Interval::ALL);
        if !run.is_empty() {
            let part = run + Interval::point(anchor);
            members = members.hull(part.intersect(segment).intersect(argument));
        }
    });
    members
}
