//! Exact operations on normal forms that bring out determinants and distances.

use std::cmp::{Ordering, Reverse};

use crate::model::normal::{Atom, AtomId, Atoms, Exact, Factor, Polynomial, Term};
use crate::numeric::{DisjointSets, Interval, classes_by};

/// A square root with more terms than this is not looked for.
const MAX_ROOT_TERMS: usize = 32;

/// Operators are evaluated this many deep. Atoms are shared, so the work grows as a power of it.
const MAX_NESTING: usize = 2;

/// `weight * base^2`.
pub struct Squared {
    pub weight: Exact,
    pub base: Polynomial,
}

impl Squared {
    fn subtract_from(&self, polynomial: &Polynomial) -> Polynomial {
        Polynomial::combine([
            (Exact::ONE, polynomial),
            (-&self.weight, &self.base.times(&self.base)),
        ])
    }
}

pub fn is_affine(polynomial: &Polynomial) -> bool {
    polynomial.is_plain() && polynomial.degree() <= 1
}

pub fn variable(index: usize) -> Polynomial {
    Polynomial::from_atom(AtomId::variable(index))
}

/// `a * first + b * second`.
pub fn mix(a: &Exact, first: &Polynomial, b: &Exact, second: &Polynomial) -> Polynomial {
    Polynomial::combine([(a.clone(), first), (b.clone(), second)])
}

/// The terms that are `wanted`, and the others.
pub fn partition(
    polynomial: &Polynomial,
    wanted: impl Fn(&Term) -> bool,
) -> (Polynomial, Polynomial) {
    let (these, others) = polynomial.terms().iter().cloned().partition(wanted);
    (Polynomial::new(these), Polynomial::new(others))
}

/// Encloses the values on a box, where they are defined.
pub fn image(
    polynomial: &Polynomial,
    atoms: &Atoms,
    bounds: &impl Fn(usize) -> Interval,
) -> Interval {
    image_to_depth(polynomial, atoms, bounds, MAX_NESTING)
}

fn image_to_depth(
    polynomial: &Polynomial,
    atoms: &Atoms,
    bounds: &impl Fn(usize) -> Interval,
    depth: usize,
) -> Interval {
    let of_factor = |factor: &Factor| {
        let base = match atoms.get(factor.atom) {
            Atom::Variable(index) => bounds(index),
            Atom::Apply(operator, operands) if depth > 0 => {
                let operands = operands
                    .iter()
                    .map(|operand| image_to_depth(operand, atoms, bounds, depth - 1));
                operator.image(&operands.collect::<Vec<_>>())
            }
            _ => Interval::ALL,
        };
        let odd = if factor.power % 2 == 1 {
            base
        } else {
            Interval::point(1.0)
        };
        (0..factor.power / 2).fold(odd, |product, _| product * base.square())
    };
    let of_term = |term: &Term| {
        term.monomial
            .iter()
            .map(of_factor)
            .fold(term.coefficient.interval(), |a, b| a * b)
    };
    polynomial
        .terms()
        .iter()
        .map(of_term)
        .fold(Interval::ZERO, |a, b| a + b)
}

/// A square and a rest whose sum is `polynomial`, by long division from its leading term.
pub fn leading_square(polynomial: &Polynomial) -> Option<(Squared, Polynomial)> {
    let leading = |polynomial: &Polynomial| {
        polynomial
            .terms()
            .iter()
            .max_by(|a, b| graded(a, b))
            .cloned()
    };
    let first = leading(polynomial)?;
    let halves = first.monomial.iter().map(|&Factor { atom, power }| {
        (power % 2 == 0).then_some(Factor {
            atom,
            power: power / 2,
        })
    });
    let head = Term::from_factors(Exact::ONE, halves.collect::<Option<Vec<_>>>()?.into_iter());
    let divisor = &Exact::from(2) * &first.coefficient;
    let mut terms = vec![head.clone()];
    while terms.len() <= MAX_ROOT_TERMS {
        let square = Squared {
            weight: first.coefficient.clone(),
            base: Polynomial::new(terms.clone()),
        };
        let rest = square.subtract_from(polynomial);
        let multiples = rest
            .terms()
            .iter()
            .filter_map(|term| quotient(term, &head, &divisor));
        match multiples
            .max_by(graded)
            .filter(|next| graded(next, &head).is_lt())
        {
            Some(next) => terms.push(next),
            None => return Some((square, rest)),
        }
    }
    None
}

/// By degree, and then lexicographically. Multiplying both terms by a third keeps their order.
fn graded(a: &Term, b: &Term) -> Ordering {
    let key = |factor: &Factor| (Reverse(factor.atom), factor.power);
    (a.degree().cmp(&b.degree()))
        .then_with(|| a.monomial.iter().map(key).cmp(b.monomial.iter().map(key)))
}

fn quotient(term: &Term, monomial: &Term, divisor: &Exact) -> Option<Term> {
    let mut factors = term.monomial.clone();
    for factor in &monomial.monomial {
        let own = factors.iter_mut().find(|own| own.atom == factor.atom)?;
        own.power = own.power.checked_sub(factor.power)?;
    }
    Some(Term::from_factors(
        &term.coefficient / divisor,
        factors.into_iter(),
    ))
}

/// A quadratic as squares on disjoint variables and an affine rest, if it is that.
pub fn disjoint_squares(polynomial: &Polynomial) -> Option<(Vec<Squared>, Polynomial)> {
    if !polynomial.is_plain() || polynomial.degree() != 2 {
        return None;
    }
    let mut atoms: Vec<AtomId> = polynomial.atoms().collect();
    atoms.sort_unstable();
    atoms.dedup();
    let place = |factor: &Factor| atoms.partition_point(|&atom| atom < factor.atom);
    let mut sets = DisjointSets::new(atoms.len());
    for term in polynomial.terms() {
        if let [a, b] = &term.monomial[..] {
            sets.join(place(a), place(b));
        }
    }
    let (mut squares, mut rest) = (Vec::new(), Vec::new());
    let set_of = |term: &Term| term.monomial.first().map(|factor| sets.root(place(factor)));
    for terms in classes_by(polynomial.terms().iter().cloned(), set_of) {
        let mut part = Polynomial::new(terms);
        if part.degree() == 2 {
            let square;
            (square, part) = leading_square(&part).filter(|found| is_affine(&found.1))?;
            squares.push(square);
        }
        rest.extend_from_slice(part.terms());
    }
    Some((squares, Polynomial::new(rest)))
}
