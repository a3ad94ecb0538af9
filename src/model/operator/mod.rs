//! The operators of an expression.
//!
//! A new function of one argument is one entry in the table of [`Function`]. Any other operator
//! is a variant here, and the compiler then asks for its arm in each file of this folder. Only
//! [`Operator::second_partials`] has a default.

mod derivative;
mod image;
#[cfg(test)]
mod tests;
mod value;

use super::Function;

/// What an inner node does with its operands `a`, `b`, ... Truth is 1, falsehood is 0, and a
/// condition holds when it is not zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operator {
    /// Any number of operands.
    Sum,
    Subtract,
    Negate,
    Multiply,
    Divide,
    Power,
    /// `sign(a) |a|^b`.
    SignPower,
    Function(Function),
    Atan2,
    /// As C's `fmod`.
    Remainder,
    /// `a / b` cut toward zero.
    IntegerDivide,
    /// `max(a - b, 0)`.
    Excess,
    /// `a` to `b` significant digits.
    Precision,
    /// `a` rounded to `b` decimals.
    Round,
    /// `a` truncated to `b` decimals.
    Truncate,
    /// One operand or more.
    Min,
    /// One operand or more.
    Max,
    /// Constants (slope, breakpoint, ..., slope), then the argument. Continuous, and 0 at 0.
    PiecewiseLinear,
    /// Condition, then, else. Only the branch taken needs to be defined.
    If,
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
    Not,
    /// Any number of operands, evaluated from the left until one is false.
    And,
    /// Any number of operands, evaluated from the left until one is true.
    Or,
    Iff,
    /// How many operands are true.
    Count,
    /// How many later operands equal the first.
    NumberOf,
    AllDifferent,
}

impl Operator {
    /// Whether every value is 0 or 1.
    pub fn is_logical(self) -> bool {
        matches!(
            self,
            Self::Less
                | Self::LessEqual
                | Self::Equal
                | Self::NotEqual
                | Self::GreaterEqual
                | Self::Greater
                | Self::Not
                | Self::And
                | Self::Or
                | Self::Iff
                | Self::AllDifferent
        )
    }

    /// Whether an operand may go unevaluated, and so need not be defined.
    #[inline]
    pub fn is_lazy(self) -> bool {
        matches!(self, Self::If | Self::And | Self::Or)
    }

    /// A lower-case name for messages.
    pub fn name(self) -> String {
        match self {
            Self::Function(function) => function.name().into(),
            _ => format!("{self:?}").to_lowercase(),
        }
    }
}
