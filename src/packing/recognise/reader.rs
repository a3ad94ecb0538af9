//! Reads one row as conditions, from its exact normal form.
//!
//! Every step derives a consequence of the row, and coefficients leave as enclosing intervals.

use smallvec::{SmallVec, smallvec};

use super::condition::{Clause, Condition, Flat, Round, Square};
use super::objective::ObjectiveForm;
use super::quadric::Quadric;
use crate::model::normal::{Atom, Atoms, Exact, Factor, Polynomial, Term};
use crate::model::{Function, Model, Operator};
use crate::numeric::Interval;

/// Knows which variables are not coordinates.
pub struct Reader {
    pub size: Option<usize>,
    /// Per variable, the value at which it is on, if it is a gate. Empty without gates.
    gates: Vec<Option<bool>>,
}

impl Reader {
    /// `None` if the size is an integer.
    pub fn new(model: &Model, form: &ObjectiveForm) -> Option<Self> {
        let mut reader = Self {
            size: None,
            gates: Vec::new(),
        };
        match form {
            &ObjectiveForm::Size { variable, .. } => {
                let declared = model.variables.get(variable);
                declared
                    .is_none_or(|declared| !declared.is_integer)
                    .then_some(())?;
                reader.size = Some(variable);
            }
            ObjectiveForm::Weights { gates, .. } => {
                reader.gates = vec![None; model.variables.len()];
                for gate in gates {
                    reader.gates[gate.variable] = Some(gate.on);
                }
            }
            ObjectiveForm::Constant(_) => {}
        }
        Some(reader)
    }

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

    /// The polynomial with each gate at its `on` value, and those gates. It says what the row does
    /// whenever they are all on.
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
        let round = Quadric::new(polynomial, self.size)?.into_round();
        round.map(Condition::Round)
    }

    /// `factor * sqrt(inner) + rest >= 0`. A fixed length keeps its sign when it is squared, so a
    /// negative one asks no distance of a far pair.
    fn rooted(&self, factor: &Exact, inner: &Polynomial, rest: &Polynomial) -> Option<Round> {
        let Quadric {
            offsets,
            unit,
            rest: [inner_constant, inner_slope, curvature],
        } = Quadric::new(inner, self.size)?;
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
                .map(|&(variable, coefficient)| (variable, scaled(coefficient)))
                .collect(),
            constant: scaled(&polynomial.constant_term()),
            slope: scaled(&slope),
        })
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
