//! What a row can say about centres: conditions on distances and half-spaces.

use smallvec::SmallVec;

use crate::numeric::Interval;

/// `weight * (variable - anchor)^2`.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    pub variable: usize,
    pub anchor: Anchor,
    pub weight: Interval,
}

#[derive(Clone, Copy, Debug)]
pub enum Anchor {
    Variable(usize),
    Point(Interval),
}

/// A squared length, as a function of the size variable `v`.
#[derive(Clone, Copy, Debug)]
pub enum Square {
    /// `constant + slope v`.
    Linear { constant: Interval, slope: Interval },
    /// `(constant + slope v)^2 + excess`. With `is_signed`, the row compared the distance itself
    /// with the bracket.
    Bracket {
        constant: Interval,
        slope: Interval,
        excess: Interval,
        is_signed: bool,
    },
}

/// The sum of `offsets` is at least `square` if `is_far`, and at most `square` otherwise.
#[derive(Clone, Debug)]
pub struct Round {
    pub offsets: SmallVec<[Offset; 3]>,
    pub is_far: bool,
    pub square: Square,
}

/// `terms + constant + slope v >= 0`.
#[derive(Clone, Debug)]
pub struct Flat {
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
    pub slope: Interval,
}

#[derive(Clone, Debug)]
pub enum Condition {
    Round(Round),
    Flat(Flat),
}

/// When all of `gates` are on, at least one of the conditions holds.
#[derive(Clone, Debug)]
pub struct Clause {
    /// `None` for a variable's bound, and for what the objective implies.
    pub row: Option<usize>,
    pub gates: SmallVec<[usize; 2]>,
    pub any: SmallVec<[Condition; 1]>,
}

impl Clause {
    /// The condition, if the clause keeps something away from one point or one item.
    pub fn as_far(&self) -> Option<&Round> {
        match &self.any[..] {
            [Condition::Round(round)] if round.is_far => Some(round),
            _ => None,
        }
    }
}

impl Round {
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        let links = self.links().map(|(_, other)| other);
        self.offsets
            .iter()
            .map(|offset| offset.variable)
            .chain(links)
    }

    /// The pairs of variables that are subtracted from each other.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        self.offsets
            .iter()
            .filter_map(|offset| match offset.anchor {
                Anchor::Variable(other) => Some((offset.variable, other)),
                Anchor::Point(_) => None,
            })
    }
}

impl Condition {
    /// All but the size variable.
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Self::Round(round) => round.variables().collect(),
            Self::Flat(flat) => flat.terms.iter().map(|term| term.0).collect(),
        }
    }
}
