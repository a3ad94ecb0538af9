//! The atoms of polynomials, and the arithmetic that creates them.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Exact, Factor, Polynomial, Term};
use crate::model::{Function, Operator};

/// A product or power with more terms than this stays a product or power of atoms.
const MAX_TERMS: usize = 1024;
/// Likewise for its degree.
const HIGHEST_DEGREE: u32 = 64;

/// An atom's place in its [`Atoms`]. Variables come first, and operands before their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtomId(u32);

impl AtomId {
    const FIRST_OPERATOR: u32 = 1 << 31;

    #[inline]
    pub fn variable(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline]
    pub fn as_variable(self) -> Option<usize> {
        (self.0 < Self::FIRST_OPERATOR).then_some(self.0 as usize)
    }

    /// For an atom other than a variable: its rank in [`Atoms::ids`].
    #[inline]
    pub fn rank(self) -> usize {
        (self.0 - Self::FIRST_OPERATOR) as usize
    }
}

/// A view of one atom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Atom<'a> {
    Variable(usize),
    /// The bits of an infinite constant, or of NaN.
    NotFinite(u64),
    /// `Sum` has one operand: a polynomial too large to expand. `Divide` is always `1 / b`.
    /// `Subtract`, `Negate` and `Multiply` never occur, and `a^0.5` is `Sqrt`.
    Apply(Operator, &'a [Polynomial]),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Stored {
    NotFinite(u64),
    Apply(Operator, Vec<Polynomial>),
}

/// What negating one operand does to an operator's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parity {
    Even,
    Odd,
}

impl Parity {
    /// The position of an operand in which the operator is even or odd, and which of the two.
    pub fn of(operator: Operator, operands: &[Polynomial]) -> Option<(usize, Self)> {
        use Function::{Abs, Asin, Asinh, Atan, Atanh, Cos, Cosh, Sin, Sinh, Tan, Tanh};
        match operator {
            Operator::Function(Abs | Cos | Cosh) => Some((0, Self::Even)),
            Operator::Function(Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh)
            | Operator::Sum => Some((0, Self::Odd)),
            Operator::Divide => Some((1, Self::Odd)),
            Operator::Power => match (operands[1].as_constant()?.as_f64()? % 2.0).abs() {
                0.0 => Some((0, Self::Even)),
                1.0 => Some((0, Self::Odd)),
                _ => None,
            },
            _ => None,
        }
    }
}

/// Whether neither value nor domain depends on the order of the operands.
pub fn is_commutative(operator: Operator) -> bool {
    use Operator::{AllDifferent, Count, Equal, Iff, Max, Min, NotEqual};
    matches!(
        operator,
        Min | Max | Equal | NotEqual | Iff | Count | AllDifferent
    )
}

/// The atoms other than variables, each stored once.
#[derive(Clone, Debug, Default)]
pub struct Atoms {
    stored: Vec<Stored>,
    table: HashTable<AtomId>,
}

impl Atoms {
    pub fn get(&self, id: AtomId) -> Atom<'_> {
        if let Some(index) = id.as_variable() {
            return Atom::Variable(index);
        }
        match &self.stored[id.rank()] {
            Stored::NotFinite(bits) => Atom::NotFinite(*bits),
            Stored::Apply(operator, operands) => Atom::Apply(*operator, operands),
        }
    }

    /// All atoms other than variables, operands first.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = AtomId> + DoubleEndedIterator + use<> {
        (0..self.stored.len() as u32).map(|rank| AtomId(AtomId::FIRST_OPERATOR + rank))
    }

    pub fn constant(&mut self, value: f64) -> Polynomial {
        match Exact::new(value) {
            Some(value) => Polynomial::from_constant(value),
            None => Polynomial::from_atom(self.intern(Stored::NotFinite(value.to_bits()))),
        }
    }

    /// The normal form of an operator applied to normal forms.
    pub fn apply(&mut self, operator: Operator, operands: &[&Polynomial]) -> Polynomial {
        match (operator, operands) {
            (Operator::Sum, _) => Polynomial::combine(operands.iter().map(|&a| (Exact::ONE, a))),
            (Operator::Subtract, &[a, b]) => {
                Polynomial::combine([(Exact::ONE, a), (Exact::from(-1), b)])
            }
            (Operator::Negate, &[a]) => a.clone().negated(),
            (Operator::Multiply, &[a, b]) => self.multiply(a, b),
            (Operator::Divide, &[a, b]) => {
                let reciprocal = self.reciprocal(b);
                self.multiply(a, &reciprocal)
            }
            (Operator::Power, &[a, b]) => self.power(a, b),
            _ => self.keep(operator, operands.iter().map(|&a| a.clone()).collect()),
        }
    }

    /// The atom for an operator that is not expanded, and whether it has to be negated.
    pub fn signed_atom(&mut self, operator: Operator, operands: Vec<Polynomial>) -> (AtomId, bool) {
        let (atom, is_negated) = standardise(operator, operands);
        (self.intern(atom), is_negated)
    }

    /// As [`Self::signed_atom`], for an atom that exists already.
    pub fn find(&self, operator: Operator, operands: Vec<Polynomial>) -> Option<(AtomId, bool)> {
        let (atom, is_negated) = standardise(operator, operands);
        let code = FxBuildHasher.hash_one(&atom);
        let id = self.table.find(code, |id| self.stored[id.rank()] == atom)?;
        Some((*id, is_negated))
    }

    /// The operands of all atoms.
    pub fn operands(&self) -> impl Iterator<Item = &Polynomial> {
        self.stored.iter().flat_map(|atom| match atom {
            Stored::NotFinite(_) => &[][..],
            Stored::Apply(_, operands) => operands,
        })
    }

    fn keep(&mut self, operator: Operator, operands: Vec<Polynomial>) -> Polynomial {
        let (atom, is_negated) = self.signed_atom(operator, operands);
        let polynomial = Polynomial::from_atom(atom);
        if is_negated {
            polynomial.negated()
        } else {
            polynomial
        }
    }

    /// The same function as a single atom, unless it is one.
    pub(super) fn wrap(&mut self, polynomial: &Polynomial) -> Polynomial {
        if polynomial.terms().len() <= 1 && polynomial.degree() <= 1 && !is_oversized(polynomial) {
            return polynomial.clone();
        }
        self.keep(Operator::Sum, vec![polynomial.clone()])
    }

    fn multiply(&mut self, a: &Polynomial, b: &Polynomial) -> Polynomial {
        if a.terms().len() * b.terms().len() <= MAX_TERMS
            && a.degree() + b.degree() <= HIGHEST_DEGREE
        {
            a.times(b)
        } else {
            self.wrap(a).times(&self.wrap(b))
        }
    }

    fn reciprocal(&mut self, divisor: &Polynomial) -> Polynomial {
        match divisor.as_constant() {
            Some(value) if !value.is_zero() => Polynomial::from_constant(&Exact::ONE / &value),
            _ => {
                let one = Polynomial::from_constant(Exact::ONE);
                self.keep(Operator::Divide, vec![one, divisor.clone()])
            }
        }
    }

    fn power(&mut self, base: &Polynomial, exponent: &Polynomial) -> Polynomial {
        let degree = f64::from(base.degree().max(1));
        match exponent.as_constant().and_then(|value| value.as_f64()) {
            Some(0.5) => self.keep(Operator::Function(Function::Sqrt), vec![base.clone()]),
            Some(0.0) => {
                Polynomial::with_cancelled(vec![Term::new(Exact::ONE, &[])], base.atoms().collect())
            }
            Some(power)
                if power.fract() == 0.0 && power.abs() * degree <= HIGHEST_DEGREE.into() =>
            {
                if power > 0.0 {
                    return self.expand_power(base, power as u32);
                }
                let reciprocal = self.reciprocal(base);
                self.expand_power(&reciprocal, -power as u32)
            }
            _ => self.keep(Operator::Power, vec![base.clone(), exponent.clone()]),
        }
    }

    fn expand_power(&mut self, base: &Polynomial, power: u32) -> Polynomial {
        // The number of monomials of degree `power` in as many unknowns as there are terms.
        let terms = base.terms().len() as f64;
        let size: f64 = (1..=power)
            .map(|k| (terms - 1.0 + f64::from(k)) / f64::from(k))
            .product();
        if size > MAX_TERMS as f64 {
            let (atom, is_negated) = self.signed_atom(Operator::Sum, vec![base.clone()]);
            let result = Polynomial::from_factor(Factor { atom, power });
            return if is_negated && power % 2 == 1 {
                result.negated()
            } else {
                result
            };
        }
        if power == 1 {
            return base.clone();
        }
        (2..power).fold(base.times(base), |product, _| product.times(base))
    }

    fn intern(&mut self, atom: Stored) -> AtomId {
        let Self { stored, table } = self;
        let code = FxBuildHasher.hash_one(&atom);
        if let Some(&id) = table.find(code, |id| stored[id.rank()] == atom) {
            return id;
        }
        let id = AtomId(AtomId::FIRST_OPERATOR + stored.len() as u32);
        stored.push(atom);
        table.insert_unique(code, id, |id| FxBuildHasher.hash_one(&stored[id.rank()]));
        id
    }
}

pub(super) fn is_oversized(polynomial: &Polynomial) -> bool {
    polynomial
        .terms()
        .iter()
        .any(|term| term.coefficient.is_oversized())
}

/// Settles the order and the signs of the operands where the operator leaves them open.
/// The flag says that the result is the negative of what was asked for.
fn standardise(operator: Operator, mut operands: Vec<Polynomial>) -> (Stored, bool) {
    let mut is_negated = false;
    if let Some((position, parity)) = Parity::of(operator, &operands)
        && let Some(last) = operands[position].terms().last()
        && last.coefficient.is_negative()
    {
        operands[position] = std::mem::take(&mut operands[position]).negated();
        is_negated = parity == Parity::Odd;
    }
    if is_commutative(operator) {
        operands.sort_unstable();
    }
    (Stored::Apply(operator, operands), is_negated)
}
