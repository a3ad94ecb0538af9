//! Reads rows as conditions on distances and half-spaces, from their exact normal form.
//!
//! Every step derives a consequence of the row, and coefficients leave as enclosing intervals.

use smallvec::{SmallVec, smallvec};

use crate::model::normal::{Atom, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};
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

/// Knows which variables are not coordinates.
pub struct Reader {
    pub size: Option<usize>,
    /// Per variable, the value at which it is on, if it is a gate. Empty without gates.
    pub gates: Vec<Option<bool>>,
}

impl Reader {
    /// Adds what `polynomial >= 0` says to `clauses`. False if some of it could not be read.
    pub fn read(
        &self,
        polynomial: Polynomial,
        row: Option<usize>,
        atoms: &Atoms,
        clauses: &mut Vec<Clause>,
    ) -> bool {
        let (polynomial, gates) = self.open_gates(polynomial);
        let mut push = |any| {
            clauses.push(Clause {
                row,
                gates: gates.clone(),
                any,
            })
        };
        let condition = |polynomial: &Polynomial| self.condition(polynomial, atoms);
        match branches(&polynomial, atoms) {
            None => condition(&polynomial)
                .map(|only| push(smallvec![only]))
                .is_some(),
            Some((branches, true)) => branches
                .iter()
                .map(condition)
                .collect::<Option<_>>()
                .map(push)
                .is_some(),
            Some((branches, false)) => branches.iter().all(|branch| {
                condition(branch)
                    .map(|only| push(smallvec![only]))
                    .is_some()
            }),
        }
    }

    /// The polynomial with each gate at its `on` value, and those gates.
    fn open_gates(&self, polynomial: Polynomial) -> (Polynomial, SmallVec<[usize; 2]>) {
        let mut gates = SmallVec::new();
        if self.gates.is_empty() {
            return (polynomial, gates);
        }
        let gate = |factor: &Factor| {
            let variable = factor.atom.as_variable()?;
            Some((variable, self.gates[variable]?))
        };
        let mut terms = Vec::new();
        for term in polynomial.terms() {
            let own = || term.monomial.iter().filter_map(gate);
            gates.extend(own().map(|(variable, _)| variable));
            if own().all(|(_, on)| on) {
                let rest = term.monomial.iter().filter(|factor| gate(factor).is_none());
                terms.push(Term::from_factors(term.coefficient.clone(), rest.copied()));
            }
        }
        gates.sort_unstable();
        gates.dedup();
        gates.shrink_to_fit();
        (Polynomial::new(terms), gates)
    }

    fn condition(&self, polynomial: &Polynomial, atoms: &Atoms) -> Option<Condition> {
        if let Some((factor, atom, rest)) = split_operator(polynomial, atoms) {
            let Atom::Apply(Operator::Function(Function::Sqrt), [inner]) = atom else {
                return None;
            };
            return self.rooted(&factor, inner, &rest).map(Condition::Round);
        }
        if polynomial.degree() <= 1 {
            return self.flat(polynomial).map(Condition::Flat);
        }
        let (offsets, unit, rest) = self.quadric(polynomial)?;
        let [constant, slope, curvature] = rest.map(|coefficient| -&coefficient);
        let square = if curvature.is_zero() {
            Square::Linear {
                constant: constant.interval(),
                slope: slope.interval(),
            }
        } else {
            curvature.is_positive().then_some(())?;
            let shift = &slope / &(&curvature + &curvature);
            let excess = &constant - &(&curvature * &(&shift * &shift));
            let slope = curvature.interval().sqrt();
            Square::Bracket {
                constant: slope * shift.interval(),
                slope,
                excess: excess.interval(),
                is_signed: false,
            }
        };
        Some(Condition::Round(Round {
            offsets,
            is_far: unit.is_positive(),
            square,
        }))
    }

    /// `factor * sqrt(inner) + rest >= 0`.
    fn rooted(&self, factor: &Exact, inner: &Polynomial, rest: &Polynomial) -> Option<Round> {
        let (offsets, unit, [inner_constant, inner_slope, curvature]) = self.quadric(inner)?;
        (unit.is_positive() && inner_slope.is_zero() && curvature.is_zero()).then_some(())?;
        let line = self.flat(&rest.scaled(&(&Exact::from(-1) / factor)));
        let line = line.filter(|line| line.terms.is_empty())?;
        let [constant, slope] =
            [line.constant, line.slope].map(|part| part / unit.interval().sqrt());
        let excess = -inner_constant.interval();
        let square = match slope == Interval::ZERO {
            true => Square::Linear {
                constant: constant * constant.abs() + excess,
                slope,
            },
            false => Square::Bracket {
                constant,
                slope,
                excess,
                is_signed: true,
            },
        };
        Some(Round {
            offsets,
            is_far: factor.is_positive(),
            square,
        })
    }

    /// Scaled so that the largest coefficient of a coordinate is 1 in size.
    fn flat(&self, polynomial: &Polynomial) -> Option<Flat> {
        let (mut terms, mut slope) = (Vec::new(), Exact::ZERO);
        for term in polynomial.terms().iter().filter(|term| term.degree() > 0) {
            match term.variable_to_the(1)? {
                variable if Some(variable) == self.size => slope = term.coefficient.clone(),
                variable => terms.push((variable, &term.coefficient)),
            }
        }
        let unit = terms
            .iter()
            .map(|term| term.1.abs())
            .max()
            .unwrap_or(Exact::ONE);
        let scaled = |value: &Exact| (value / &unit).interval();
        Some(Flat {
            terms: terms
                .iter()
                .map(|&(variable, a)| (variable, scaled(a)))
                .collect(),
            constant: scaled(&polynomial.constant_term()),
            slope: scaled(&slope),
        })
    }

    /// The polynomial as `unit * (offsets + rest(v))`, with `rest` by rising power.
    fn quadric(
        &self,
        polynomial: &Polynomial,
    ) -> Option<(SmallVec<[Offset; 3]>, Exact, [Exact; 3])> {
        (polynomial.terms().len() <= 6 * crate::packing::MAX_DIMENSION).then_some(())?;
        let mut rest = [Exact::ZERO; 3];
        let mut squares = SmallVec::<[_; 8]>::new();
        let mut lines = SmallVec::<[_; 8]>::new();
        let mut products = SmallVec::<[_; 4]>::new();
        for term in polynomial.terms() {
            let (degree, coefficient) = (term.degree(), &term.coefficient);
            match (degree, term.variable_to_the(degree)) {
                (3.., _) => return None,
                (0, _) => rest[0] = coefficient.clone(),
                (_, Some(variable)) if Some(variable) == self.size => {
                    rest[degree as usize] = coefficient.clone()
                }
                (1, Some(variable)) => lines.push((variable, coefficient)),
                (_, Some(variable)) => squares.push((variable, coefficient)),
                (_, None) => products.push((term.variable_pair()?, coefficient)),
            }
        }
        let unit = squares.first()?.1.clone();
        let take = |list: &mut SmallVec<[(usize, &Exact); 8]>, variable| {
            let place = list.iter().position(|entry| entry.0 == variable)?;
            Some(list.remove(place).1.clone())
        };
        let relative = |weight: &Exact| match *weight == unit {
            true => Interval::point(1.0),
            false => (weight / &unit).interval(),
        };
        let mut offsets = SmallVec::<[Offset; 3]>::new();
        for ((variable, other), coefficient) in products {
            let weight = take(&mut squares, variable)?;
            (take(&mut squares, other)? == weight && *coefficient == -&(&weight + &weight))
                .then_some(())?;
            offsets.push(Offset {
                variable,
                anchor: Anchor::Variable(other),
                weight: relative(&weight),
            });
        }
        for (variable, weight) in squares {
            let centre =
                take(&mut lines, variable).map_or(Exact::ZERO, |a| &a / &-&(weight + weight));
            rest[0] = &rest[0] - &(weight * &(&centre * &centre));
            offsets.push(Offset {
                variable,
                anchor: Anchor::Point(centre.interval()),
                weight: relative(weight),
            });
        }
        (lines.is_empty() && offsets.iter().all(|offset| offset.weight.lower > 0.0))
            .then_some(())?;
        let rest = rest.map(|coefficient| &coefficient / &unit);
        Some((offsets, unit, rest))
    }
}

/// The polynomial as `factor * atom + rest`, if it has a term that is one operator.
fn split_operator<'a>(
    polynomial: &Polynomial,
    atoms: &'a Atoms,
) -> Option<(Exact, Atom<'a>, Polynomial)> {
    let is_operator = |term: &Term| term.degree() == 1 && term.variable_to_the(1).is_none();
    let place = polynomial.terms().iter().position(is_operator)?;
    let mut rest = polynomial.terms().to_vec();
    let term = rest.remove(place);
    Some((
        term.coefficient,
        atoms.get(term.monomial[0].atom),
        Polynomial::new(rest),
    ))
}

/// For a polynomial with a minimum, maximum or absolute value: the polynomial with each operand in
/// its place, and whether one of these is not negative (true) or all are (false).
fn branches(polynomial: &Polynomial, atoms: &Atoms) -> Option<(Vec<Polynomial>, bool)> {
    let (factor, Atom::Apply(operator, operands), rest) = split_operator(polynomial, atoms)? else {
        return None;
    };
    let with =
        |factor: Exact, operand| Polynomial::combine([(factor, operand), (Exact::ONE, &rest)]);
    let branches = match operator {
        Operator::Min | Operator::Max => operands
            .iter()
            .map(|operand| with(factor.clone(), operand))
            .collect(),
        Operator::Function(Function::Abs) => vec![
            with(factor.clone(), &operands[0]),
            with(-&factor, &operands[0]),
        ],
        _ => return None,
    };
    Some((
        branches,
        factor.is_positive() != (operator == Operator::Min),
    ))
}
