//! How the model's variable `v` gives the problem's size `t`.

use super::condition::{Anchor, Round, Square};
use super::length_bound::LengthBound;
use crate::numeric::Interval;

/// A square may miss being a perfect one by this share of its terms.
const IMPERFECTION: f64 = 1e-13;

/// With `u = sign * v`, the size grows with `u`.
#[derive(Clone, Copy, Debug)]
pub struct SizeMap {
    pub sign: f64,
    pub form: Form,
    /// Of `v`.
    pub bounds: Interval,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// `t = u`.
    Plain,
    /// `t = sqrt(u + shift)`: the variable is a squared distance.
    GrowingRoot { shift: f64 },
    /// `t = -sqrt(shift - u)`: the variable is the square of a container's radius.
    ShrinkingRoot { shift: f64 },
}

/// A condition on a distance: `distance >= length` if it is far, else `-distance >= length`.
pub struct Demand {
    pub length: LengthBound,
    /// For a row `distance^2 <= length^2`: the size beyond which the length is negative, and the
    /// row therefore loosens again.
    pub turn: Option<Interval>,
}

impl SizeMap {
    /// For a model without a size variable.
    pub const NONE: Self = Self {
        sign: 1.0,
        form: Form::Plain,
        bounds: Interval::ZERO,
    };

    /// The form that suits `round`, if it depends on the size.
    pub fn form_for(round: &Round) -> Option<Form> {
        match round.square {
            Square::Linear { slope, .. } if slope == Interval::ZERO => None,
            Square::Bracket { .. } => Some(Form::Plain),
            Square::Linear { constant, slope } => {
                let shift = (constant / slope.abs()).midpoint();
                Some(if round.is_far {
                    Form::GrowingRoot { shift }
                } else {
                    Form::ShrinkingRoot { shift }
                })
            }
        }
    }

    pub fn value(&self, size: f64) -> f64 {
        self.bounds
            .clamp(self.values(Interval::point(size)).midpoint() + 0.0)
    }

    fn values(&self, sizes: Interval) -> Interval {
        let raised = match self.form {
            Form::Plain => sizes,
            Form::GrowingRoot { shift } => sizes.square() - Interval::point(shift),
            Form::ShrinkingRoot { shift } => Interval::point(shift) - sizes.square(),
        };
        raised * self.sign
    }

    /// Encloses the values whose size is below `size`, or which are too low to have one.
    pub fn values_below(&self, size: f64) -> Interval {
        let size = if matches!(self.form, Form::ShrinkingRoot { .. }) {
            size.min(0.0)
        } else {
            size
        };
        if !size.is_finite() {
            return self.bounds;
        }
        let top = (self.values(Interval::point(size)) * self.sign).upper;
        self.bounds.intersect(Interval::at_most(top) * self.sign)
    }

    /// Encloses the sizes of `values`.
    pub fn sizes(&self, values: Interval) -> Interval {
        let raised = values * self.sign;
        match self.form {
            Form::Plain => raised,
            Form::GrowingRoot { shift } => (raised + Interval::point(shift)).sqrt(),
            Form::ShrinkingRoot { shift } => -(Interval::point(shift) - raised).sqrt(),
        }
    }

    /// No value within the bounds has a smaller size, or none.
    pub fn floor(&self) -> f64 {
        match self.form {
            Form::GrowingRoot { shift }
                if (self.bounds * self.sign + Interval::point(shift)).lower < 0.0 =>
            {
                f64::NEG_INFINITY
            }
            _ => self.sizes(self.bounds).lower,
        }
    }

    /// For `level >= constant + slope v`.
    pub fn linear_bound(&self, constant: Interval, slope: Interval) -> Option<LengthBound> {
        (self.form == Form::Plain || slope == Interval::ZERO).then_some(())?;
        LengthBound::new(constant, slope * self.sign)
    }

    /// For a row whose offsets are `unit * (distance^2 - hidden)`. Roots keep the order of both
    /// sides; what the square misses of a perfect one goes into the length's error.
    pub fn demand(&self, round: &Round, unit: Interval, hidden: Interval) -> Option<Demand> {
        let side = if round.is_far { 1.0 } else { -1.0 };
        let (length, excess, scale, turn) = match round.square {
            Square::Linear { constant, slope } if slope == Interval::ZERO => {
                let length = fixed_length(constant / unit + hidden, round.is_far);
                (
                    LengthBound::new(length * side, slope)?,
                    Interval::ZERO,
                    0.0,
                    None,
                )
            }
            Square::Linear { constant, slope } => {
                let shift = match self.form {
                    Form::GrowingRoot { shift } if round.is_far => shift,
                    Form::ShrinkingRoot { shift } if !round.is_far => shift,
                    _ => return None,
                };
                let factor = slope * (self.sign * side) / unit;
                (factor.lower > 0.0).then_some(())?;
                let excess = constant / unit + hidden - factor * shift;
                let scale = factor.upper * (1.0 + shift.abs()) + hidden.upper;
                (
                    LengthBound::new(Interval::ZERO, factor.sqrt())?,
                    excess,
                    scale,
                    None,
                )
            }
            Square::Bracket {
                constant,
                slope,
                excess,
                is_signed,
            } => {
                // A squared bracket has no sign. Take the one with which a larger size is harder.
                let sign = if is_signed { side } else { self.sign };
                let [constant, slope] = [constant, slope].map(|part| part * sign / unit.sqrt());
                let length = self.linear_bound(constant, slope)?;
                let turn = (!is_signed && !round.is_far).then(|| -constant / (slope * self.sign));
                let scale = (constant.magnitude() + slope.magnitude()).powi(2) + hidden.upper;
                (length, excess / unit + hidden, scale, turn)
            }
        };
        let anchors = round.offsets.iter().map(|offset| match offset.anchor {
            Anchor::Point(centre) => centre.square().upper * offset.weight.upper / unit.lower,
            Anchor::Variable(_) => 0.0,
        });
        (excess.magnitude() <= IMPERFECTION * (scale + anchors.sum::<f64>())).then_some(())?;
        // The root of a sum is at most the sum of the roots.
        let error = Interval::point((excess * -side).upper.max(0.0))
            .sqrt()
            .upper;
        Some(Demand {
            length: length.with_error(error),
            turn,
        })
    }
}

/// The root of a squared length. A negative square asks nothing of a far pair, and gives a wall a
/// negative length, which no distance meets.
fn fixed_length(square: Interval, is_far: bool) -> Interval {
    match square.upper < 0.0 {
        true if is_far => Interval::ZERO,
        true => -(-square).sqrt(),
        false => square.sqrt(),
    }
}
