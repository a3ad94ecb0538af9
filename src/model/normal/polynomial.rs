//! Polynomials over atoms.

use smallvec::{SmallVec, smallvec};

use super::{AtomId, Exact};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Factor {
    pub atom: AtomId,
    /// At least one.
    pub power: u32,
}

/// Factors in ascending order of their atoms. The empty monomial is 1.
pub type Monomial = SmallVec<[Factor; 2]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term {
    pub monomial: Monomial,
    pub coefficient: Exact,
}

impl Term {
    /// `coefficient` times the product of `atoms`, which may repeat.
    pub fn new(coefficient: Exact, atoms: &[AtomId]) -> Self {
        Self::from_factors(
            coefficient,
            atoms.iter().map(|&atom| Factor { atom, power: 1 }),
        )
    }

    /// `coefficient` times the product of `factors`, which may repeat and come in any order.
    pub fn from_factors(coefficient: Exact, factors: impl Iterator<Item = Factor>) -> Self {
        let mut term = Self {
            monomial: Monomial::new(),
            coefficient,
        };
        factors.for_each(|factor| term.multiply_by(factor));
        term
    }

    /// A power of zero changes nothing.
    #[inline]
    pub fn multiply_by(&mut self, factor: Factor) {
        match self
            .monomial
            .binary_search_by_key(&factor.atom, |known| known.atom)
        {
            Ok(place) => self.monomial[place].power += factor.power,
            Err(place) if factor.power > 0 => self.monomial.insert(place, factor),
            Err(_) => {}
        }
    }

    pub fn degree(&self) -> u32 {
        self.monomial.iter().map(|factor| factor.power).sum()
    }

    /// The variable `x` if this term is `c x^power`.
    pub fn variable_to_the(&self, power: u32) -> Option<usize> {
        match self.monomial[..] {
            [factor] if factor.power == power => factor.atom.as_variable(),
            _ => None,
        }
    }

    /// The variables `x < y` if this term is `c x y`.
    pub fn variable_pair(&self) -> Option<(usize, usize)> {
        match self.monomial[..] {
            [a, b] if a.power == 1 && b.power == 1 => {
                a.atom.as_variable().zip(b.atom.as_variable())
            }
            _ => None,
        }
    }

    fn operator_atoms(&self) -> impl Iterator<Item = AtomId> {
        let atoms = self.monomial.iter().map(|factor| factor.atom);
        atoms.filter(|atom| atom.as_variable().is_none())
    }
}

/// A sum of terms with distinct monomials and coefficients other than zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Polynomial {
    terms: Vec<Term>,
    cancelled: Vec<AtomId>,
}

impl Polynomial {
    /// The sum of `terms`, which may repeat, be zero and come in any order.
    pub fn new(terms: Vec<Term>) -> Self {
        Self::with_cancelled(terms, Vec::new())
    }

    /// As [`Self::new`], but defined only where all of `cancelled` are.
    pub fn with_cancelled(mut terms: Vec<Term>, mut cancelled: Vec<AtomId>) -> Self {
        terms.sort_unstable_by(|a, b| a.monomial.cmp(&b.monomial));
        terms.dedup_by(|later, kept| {
            let is_repeat = later.monomial == kept.monomial;
            if is_repeat {
                kept.coefficient = &kept.coefficient + &later.coefficient;
            }
            is_repeat
        });
        terms.retain(|term| {
            if term.coefficient.is_zero() {
                cancelled.extend(term.operator_atoms());
            }
            !term.coefficient.is_zero()
        });
        if !cancelled.is_empty() {
            let mut present: Vec<AtomId> = terms.iter().flat_map(Term::operator_atoms).collect();
            present.sort_unstable();
            cancelled.sort_unstable();
            cancelled.dedup();
            cancelled.retain(|atom| {
                atom.as_variable().is_none() && present.binary_search(atom).is_err()
            });
        }
        Self { terms, cancelled }
    }

    pub fn from_constant(value: Exact) -> Self {
        Self::new(vec![Term::new(value, &[])])
    }

    pub fn from_atom(atom: AtomId) -> Self {
        Self::from_factor(Factor { atom, power: 1 })
    }

    pub(super) fn from_factor(factor: Factor) -> Self {
        let term = Term {
            monomial: smallvec![factor],
            coefficient: Exact::ONE,
        };
        Self {
            terms: vec![term],
            cancelled: Vec::new(),
        }
    }

    /// In ascending order of their monomials, so a constant comes first.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Atoms that are in no term and still have to be defined, as the logarithm in `0 log(x)`.
    /// Whoever needs an equivalent form, and not just a relaxation, must look at these.
    pub fn cancelled(&self) -> &[AtomId] {
        &self.cancelled
    }

    /// Every atom that is used directly, cancelled ones too, with repeats.
    pub fn atoms(&self) -> impl Iterator<Item = AtomId> {
        let factors = self.terms.iter().flat_map(|term| &term.monomial);
        factors
            .map(|factor| factor.atom)
            .chain(self.cancelled.iter().copied())
    }

    /// Whether the only atoms are variables, and no domain is hidden.
    pub fn is_plain(&self) -> bool {
        self.atoms().all(|atom| atom.as_variable().is_some())
    }

    /// Every atom counts as one.
    pub fn degree(&self) -> u32 {
        self.terms.iter().map(Term::degree).max().unwrap_or(0)
    }

    pub fn coefficient(&self, monomial: &[Factor]) -> Exact {
        let place = self.place(monomial);
        place.map_or(Exact::ZERO, |place| self.terms[place].coefficient.clone())
    }

    fn place(&self, monomial: &[Factor]) -> Option<usize> {
        self.terms
            .binary_search_by(|term| term.monomial[..].cmp(monomial))
            .ok()
    }

    pub fn constant_term(&self) -> Exact {
        self.coefficient(&[])
    }

    /// The value, if it is the same everywhere and defined everywhere.
    pub fn as_constant(&self) -> Option<Exact> {
        self.atoms().next().is_none().then(|| self.constant_term())
    }

    pub fn scaled(&self, factor: &Exact) -> Self {
        Self::combine([(factor.clone(), self)])
    }

    pub fn plus_constant(&self, value: &Exact) -> Self {
        let constant = &self.constant_term() + value;
        let mut terms = Vec::with_capacity(self.terms.len() + 1);
        terms.extend((!constant.is_zero()).then(|| Term::new(constant, &[])));
        terms.extend(
            self.terms
                .iter()
                .filter(|term| !term.monomial.is_empty())
                .cloned(),
        );
        Self {
            terms,
            cancelled: self.cancelled.clone(),
        }
    }

    pub fn negated(mut self) -> Self {
        for term in &mut self.terms {
            term.coefficient = -&term.coefficient;
        }
        self
    }

    /// The sum of multiples of polynomials.
    pub fn combine<'a>(parts: impl IntoIterator<Item = (Exact, &'a Self)>) -> Self {
        let mut sum = Sum::default();
        for (factor, part) in parts {
            sum.add(&factor, part);
        }
        sum.finish()
    }

    /// The product, expanded whatever its size.
    pub fn times(&self, other: &Self) -> Self {
        let mut terms = Vec::with_capacity(self.terms.len() * other.terms.len());
        for a in &self.terms {
            terms.extend(other.terms.iter().map(|b| {
                let factors = a.monomial.iter().chain(&b.monomial).copied();
                Term::from_factors(&a.coefficient * &b.coefficient, factors)
            }));
        }
        // Only a zero factor can remove an atom from a product.
        let cancelled = if terms.is_empty() {
            self.atoms().chain(other.atoms()).collect()
        } else {
            [&self.cancelled[..], &other.cancelled[..]].concat()
        };
        Self::with_cancelled(terms, cancelled)
    }
}

/// A polynomial under construction.
#[derive(Default)]
pub(super) struct Sum {
    pub terms: Vec<Term>,
    cancelled: Vec<AtomId>,
}

impl Sum {
    pub fn add(&mut self, factor: &Exact, part: &Polynomial) {
        self.cancelled.extend_from_slice(&part.cancelled);
        self.terms.extend(part.terms.iter().map(|term| Term {
            monomial: Monomial::from_slice(&term.monomial),
            coefficient: factor * &term.coefficient,
        }));
    }

    pub fn add_variable(&mut self, coefficient: Exact, variable: usize) {
        let monomial = smallvec![Factor {
            atom: AtomId::variable(variable),
            power: 1
        }];
        self.terms.push(Term {
            monomial,
            coefficient,
        });
    }

    pub fn finish(self) -> Polynomial {
        Polynomial::with_cancelled(self.terms, self.cancelled)
    }
}
