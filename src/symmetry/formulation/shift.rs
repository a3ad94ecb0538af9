//! Rewrites polynomials in the variables' offsets from their centres.

use super::{Domain, TERM_WORK};
use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::numeric::Meter;

pub(super) struct Shift<'a> {
    domains: &'a [Domain],
    atoms: Atoms,
    /// For each old atom the new one, and whether that has the opposite sign.
    images: Vec<(AtomId, bool)>,
}

impl<'a> Shift<'a> {
    pub fn new(domains: &'a [Domain], old: &Atoms, meter: &mut Meter) -> Option<Self> {
        let mut shift = Self {
            domains,
            atoms: Atoms::default(),
            images: Vec::new(),
        };
        for id in old.ids() {
            let image = match old.get(id) {
                Atom::Apply(operator, operands) => {
                    let shifted = operands
                        .iter()
                        .map(|operand| shift.apply(operand.clone(), meter));
                    let operands = shifted.collect::<Option<_>>()?;
                    shift.atoms.signed_atom(operator, operands)
                }
                Atom::NotFinite(bits) => (
                    shift.atoms.constant(f64::from_bits(bits)).atoms().next()?,
                    false,
                ),
                Atom::Variable(_) => (id, false),
            };
            shift.images.push(image);
        }
        Some(shift)
    }

    pub fn into_atoms(self) -> Atoms {
        self.atoms
    }

    pub fn apply(&self, polynomial: Polynomial, meter: &mut Meter) -> Option<Polynomial> {
        meter.try_spend(TERM_WORK * (1 + polynomial.terms().len()))?;
        let stays = |atom: AtomId| {
            atom.as_variable()
                .is_some_and(|variable| self.domains[variable].centre.is_zero())
        };
        if polynomial.atoms().all(stays) {
            return Some(polynomial);
        }
        let mut terms = Vec::with_capacity(3 * polynomial.terms().len());
        for term in polynomial.terms() {
            let first = terms.len();
            terms.push(Term::new(term.coefficient.clone(), &[]));
            for &factor in &term.monomial {
                self.multiply(&mut terms, first, factor);
            }
            meter.try_spend(TERM_WORK * (terms.len() - first))?;
        }
        let cancelled = polynomial
            .cancelled()
            .iter()
            .map(|atom| self.images[atom.rank()].0);
        Some(Polynomial::with_cancelled(terms, cancelled.collect()))
    }

    /// Multiplies the terms from `first` on by the shifted `factor`, with the binomial theorem.
    fn multiply(&self, terms: &mut Vec<Term>, first: usize, Factor { atom, power }: Factor) {
        let (atom, is_negated, centre) = match atom.as_variable() {
            Some(variable) => (atom, false, &self.domains[variable].centre),
            None => (
                self.images[atom.rank()].0,
                self.images[atom.rank()].1,
                &Exact::ZERO,
            ),
        };
        for place in first..terms.len() {
            if !centre.is_zero() {
                let (mut scaled, mut binomial) = (terms[place].coefficient.clone(), Exact::ONE);
                for lower in (0..power).rev() {
                    scaled = &scaled * centre;
                    binomial = &(&binomial * &Exact::from(lower as i32 + 1))
                        / &Exact::from((power - lower) as i32);
                    let mut term = Term {
                        monomial: terms[place].monomial.clone(),
                        coefficient: &scaled * &binomial,
                    };
                    term.multiply_by(Factor { atom, power: lower });
                    terms.push(term);
                }
            }
            terms[place].multiply_by(Factor { atom, power });
            if is_negated && power % 2 == 1 {
                terms[place].coefficient = -&terms[place].coefficient;
            }
        }
    }
}
