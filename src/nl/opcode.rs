//! The operator codes of .nl expressions.

use crate::model::Function::*;
use crate::model::Operator::{self, *};

/// How many operands follow an operator, and how the count is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    Fixed(u8),
    /// A count, then that many operands.
    List,
    /// A count of slopes, the slopes and breakpoints, then the argument.
    Pieces,
    /// One operand, and the exponent 2 is understood.
    Square,
}

#[derive(Clone, Copy, Debug)]
pub struct Meaning {
    pub operator: Operator,
    pub arity: Arity,
    /// The code stands for the logical negation of `operator`.
    pub is_negated: bool,
}

const ONE: Arity = Arity::Fixed(1);
const TWO: Arity = Arity::Fixed(2);
const THREE: Arity = Arity::Fixed(3);

pub const NUMERIC_IF: usize = 35;
pub const LOGICAL_IF: usize = 72;
pub const NOT_EQUAL: usize = 30;
const NOT_ALL_DIFFERENT: usize = 75;

/// The writer takes the first code that fits.
const CODES: &[(usize, Operator, Arity)] = &[
    (0, Sum, TWO),
    (1, Subtract, TWO),
    (2, Multiply, TWO),
    (3, Divide, TWO),
    (4, Remainder, TWO),
    (5, Power, TWO),
    (6, Excess, TWO),
    (11, Min, Arity::List),
    (12, Max, Arity::List),
    (13, Function(Floor), ONE),
    (14, Function(Ceil), ONE),
    (15, Function(Abs), ONE),
    (16, Negate, ONE),
    (20, Or, TWO),
    (21, And, TWO),
    (22, Less, TWO),
    (23, LessEqual, TWO),
    (24, Equal, TWO),
    (28, GreaterEqual, TWO),
    (29, Greater, TWO),
    (NOT_EQUAL, NotEqual, TWO),
    (34, Not, ONE),
    (NUMERIC_IF, If, THREE),
    (37, Function(Tanh), ONE),
    (38, Function(Tan), ONE),
    (39, Function(Sqrt), ONE),
    (40, Function(Sinh), ONE),
    (41, Function(Sin), ONE),
    (42, Function(Log10), ONE),
    (43, Function(Log), ONE),
    (44, Function(Exp), ONE),
    (45, Function(Cosh), ONE),
    (46, Function(Cos), ONE),
    (47, Function(Atanh), ONE),
    (48, Atan2, TWO),
    (49, Function(Atan), ONE),
    (50, Function(Asinh), ONE),
    (51, Function(Asin), ONE),
    (52, Function(Acosh), ONE),
    (53, Function(Acos), ONE),
    (54, Sum, Arity::List),
    (55, IntegerDivide, TWO),
    (56, Precision, TWO),
    (57, Round, TWO),
    (58, Truncate, TWO),
    (59, Count, Arity::List),
    (60, NumberOf, Arity::List),
    (62, LessEqual, TWO),    // atleast
    (63, GreaterEqual, TWO), // atmost
    (64, PiecewiseLinear, Arity::Pieces),
    (66, Equal, TWO),    // exactly
    (67, Greater, TWO),  // not atleast
    (68, Less, TWO),     // not atmost
    (69, NotEqual, TWO), // not exactly
    (70, And, Arity::List),
    (71, Or, Arity::List),
    (LOGICAL_IF, If, THREE),
    (73, Iff, TWO),
    (74, AllDifferent, Arity::List),
    (NOT_ALL_DIFFERENT, AllDifferent, Arity::List),
    (76, Power, TWO),
    (77, Power, Arity::Square),
    (78, Power, TWO),
    (79, Function(Logistic), ONE),
    (80, SignPower, TWO),
];

static MEANINGS: [Option<Meaning>; 81] = {
    let mut meanings = [None; 81];
    let mut row = 0;
    while row < CODES.len() {
        let (code, operator, arity) = CODES[row];
        meanings[code] = Some(Meaning {
            operator,
            arity,
            is_negated: code == NOT_ALL_DIFFERENT,
        });
        row += 1;
    }
    meanings
};

#[inline]
pub fn meaning(code: i64) -> Option<Meaning> {
    *MEANINGS.get(usize::try_from(code).ok()?)?
}

/// Why `code` has no [`meaning`].
pub fn refusal(code: i64) -> String {
    match code {
        61 => "numberof on strings (o61) is not supported".into(),
        65 => "if-then-else with string values (o65) is not supported".into(),
        _ => format!("unknown operator o{code}"),
    }
}

/// The code for `operator` with `count` operands.
pub fn code(operator: Operator, count: usize) -> Option<(usize, Arity)> {
    let fits = |arity| match arity {
        Arity::Fixed(fixed) => usize::from(fixed) == count,
        Arity::List | Arity::Pieces => true,
        Arity::Square => false,
    };
    CODES
        .iter()
        .find(|&&(_, candidate, arity)| candidate == operator && fits(arity))
        .map(|&(code, _, arity)| (code, arity))
}
