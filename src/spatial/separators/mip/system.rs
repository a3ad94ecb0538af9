//! The LP and its solution as the separators see them.
//!
//! Columns, rows and implied inequalities share one numbering, in that order. Each is a
//! *quantity*: a linear function with a range and a present value.

use super::{Cut, NEAR, norm};
use crate::lp::Lp;
use crate::numeric::Interval;

/// Beyond this, sums of integers may stop being exact, and a bound swamps the other digits.
const LARGE: f64 = 1e9;

#[derive(Clone, Copy)]
pub struct Quantity<'a> {
    /// Empty for a column.
    pub terms: &'a [(usize, f64)],
    pub range: Interval,
    pub value: f64,
    pub norm: f64,
    /// Whether its value and the finite ends of its range are integers.
    pub is_integral: bool,
}

impl Quantity<'_> {
    fn slacks(&self) -> [f64; 2] {
        let slack = |bound: f64, sign: f64| match bound.abs() > LARGE {
            true => f64::INFINITY,
            false => (sign * (bound - self.value)).max(0.0),
        };
        [slack(self.range.lower, -1.0), slack(self.range.upper, 1.0)]
    }
}

/// One end of a quantity's range, read as `sign * quantity <= sign * bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    pub quantity: usize,
    pub is_upper: bool,
}

impl Side {
    pub fn both(quantity: usize) -> [Self; 2] {
        let side = |is_upper| Self { quantity, is_upper };
        [side(false), side(true)]
    }

    pub fn sign(self) -> f64 {
        if self.is_upper { 1.0 } else { -1.0 }
    }

    pub fn opposite(self) -> Self {
        Self {
            is_upper: !self.is_upper,
            ..self
        }
    }
}

/// A side of a row that bounds a continuous column by an affine function of an integer one.
#[derive(Clone, Copy)]
pub struct VariableBound {
    pub side: Side,
    pub coefficient: f64,
    pub integer: (usize, f64),
    /// How far the column is from this bound.
    pub distance: f64,
}

pub struct System<'a> {
    pub quantities: Vec<Quantity<'a>>,
    /// Of each quantity's lower and upper side.
    slacks: Vec<[f64; 2]>,
    pub column_count: usize,
    /// The quantities from here on are not in the LP.
    pub first_implied: usize,
    /// The nearest lower and upper variable bound of each column.
    pub variable_bounds: Vec<[Option<VariableBound>; 2]>,
}

impl<'a> System<'a> {
    pub fn new(lp: &'a Lp, is_integral: &[bool], implied: &'a [Cut]) -> Self {
        let (point, column_count) = (lp.primal(), lp.column_count());
        let has_whole_ends = |range: Interval| {
            let is_whole = |end: f64| end.is_infinite() || is_small_integer(end);
            is_whole(range.lower) && is_whole(range.upper)
        };
        let columns = (0..column_count).map(|column| Quantity {
            terms: &[],
            range: lp.bounds(column),
            value: point[column],
            norm: 1.0,
            is_integral: is_integral[column] && has_whole_ends(lp.bounds(column)),
        });
        let is_whole = |term: &(usize, f64)| is_integral[term.0] && is_small_integer(term.1);
        let implied = implied.iter();
        let rows = (0..lp.row_count())
            .map(|row| lp.row(row))
            .chain(implied.map(|cut| (&cut.terms[..], Interval::at_most(cut.upper))))
            .map(|(terms, range)| Quantity {
                terms,
                range,
                value: terms.iter().map(|&(at, value)| value * point[at]).sum(),
                norm: norm(terms),
                is_integral: terms.iter().all(is_whole) && has_whole_ends(range),
            });
        let quantities: Vec<Quantity> = columns.chain(rows).collect();
        let mut system = Self {
            slacks: quantities.iter().map(Quantity::slacks).collect(),
            quantities,
            column_count,
            first_implied: column_count + lp.row_count(),
            variable_bounds: vec![[None; 2]; column_count],
        };
        for quantity in column_count..system.quantities.len() {
            system.note_variable_bounds(quantity);
        }
        system
    }

    fn note_variable_bounds(&mut self, quantity: usize) {
        let &[mut own, mut integer] = self.quantities[quantity].terms else {
            return;
        };
        if self.quantities[own.0].is_integral {
            std::mem::swap(&mut own, &mut integer);
        }
        if self.quantities[own.0].is_integral
            || !self.quantities[integer.0].is_integral
            || own.1.abs() * 1e7 <= integer.1.abs()
        {
            return;
        }
        for side in Side::both(quantity) {
            let distance = self.slack(side) / own.1.abs();
            let nearest = &mut self.variable_bounds[own.0][usize::from(side.sign() * own.1 > 0.0)];
            if distance < nearest.map_or(f64::INFINITY, |bound| bound.distance) {
                *nearest = Some(VariableBound {
                    side,
                    coefficient: own.1,
                    integer,
                    distance,
                });
            }
        }
    }

    #[inline]
    pub fn bound(&self, side: Side) -> f64 {
        let range = self.quantities[side.quantity].range;
        if side.is_upper {
            range.upper
        } else {
            range.lower
        }
    }

    /// How far the present value is inside a side: infinite if there is no usable bound.
    #[inline]
    pub fn slack(&self, side: Side) -> f64 {
        self.slacks[side.quantity][usize::from(side.is_upper)]
    }

    #[inline]
    pub fn nearest_side(&self, quantity: usize) -> Side {
        let [lower, upper] = self.slacks[quantity];
        Side {
            quantity,
            is_upper: upper < lower,
        }
    }

    pub fn is_binary(&self, column: usize) -> bool {
        let column = &self.quantities[column];
        column.is_integral && column.range == Interval::UNIT
    }

    pub fn is_fractional(&self, column: usize) -> bool {
        let Quantity {
            value, is_integral, ..
        } = self.quantities[column];
        is_integral && (value - value.round()).abs() > NEAR
    }
}

fn is_small_integer(value: f64) -> bool {
    value.abs() < LARGE && value == f64::from(value as i32)
}
