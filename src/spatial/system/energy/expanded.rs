//! Finds whole powers of squared distances again, after the normal form has multiplied them out.
//!
//! The terms only suggest a power. It is then subtracted exactly, so a wrong guess leaves terms of
//! high degree, and the objective is not taken for an energy.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::squares::Squares;
use crate::model::normal::{AtomId, Exact, Factor, Polynomial, Term};
use crate::numeric::Deadline;

/// The normal form expands no product of more terms, so a larger power is a wrong guess.
const MAX_TERMS: usize = 1024;

type Monomial = SmallVec<[Factor; 2]>;

/// A polynomial in variables, from which terms are taken.
pub struct Expanded(FxHashMap<Monomial, Exact>);

impl Expanded {
    pub fn new<'a>(terms: impl Iterator<Item = &'a Term>) -> Self {
        Self(
            terms
                .map(|term| (term.monomial.clone(), term.coefficient.clone()))
                .collect(),
        )
    }

    pub fn rest(&self) -> Polynomial {
        let terms = self.0.iter().map(|(monomial, coefficient)| {
            Term::from_factors(coefficient.clone(), monomial.iter().copied())
        });
        Polynomial::new(terms.collect())
    }

    /// Takes the powers from the second up, each with its coefficient and exponent.
    ///
    /// In `c s^k`, the term `-2 k c x^(2k - 1) y` names the axis `x - y`, and a term
    /// `x^(2k - 3) y u v` names each other axis.
    pub fn take_powers(&mut self, deadline: &Deadline) -> Option<Vec<(Squares, Exact, u32)>> {
        let whole = self.rest();
        let mut others: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for term in whole.terms() {
            for (axis, other) in axis_pairs(term) {
                others.entry((axis, term.degree())).or_default().push(other);
            }
        }
        let mut powers = Vec::new();
        for term in whole
            .terms()
            .iter()
            .filter(|term| term.degree() >= 4 && term.degree() % 2 == 0)
        {
            let (&[x, y @ Factor { power: 1, .. }], Some(left)) =
                (&term.monomial[..], self.0.get(&term.monomial))
            else {
                continue;
            };
            (!deadline.is_expired()).then_some(())?;
            let (axis, degree) = ([x.atom, y.atom], term.degree());
            let coefficient = left / &Exact::new(-f64::from(degree))?;
            let squares = distance(
                others
                    .get(&(axis, degree))
                    .into_iter()
                    .flatten()
                    .chain([&axis]),
            )?;
            self.subtract(&coefficient, &power(&squares.expanded(), degree / 2)?);
            powers.push((squares, coefficient, degree / 2));
        }
        Some(powers)
    }

    /// Takes the multiple of a known squared distance that cancels the product on its first axis.
    pub fn take_multiple(&mut self, squares: &Squares) -> Option<Exact> {
        let &(first, second, _) = squares.axes.first()?;
        let product = Term::new(Exact::ONE, &[first, second?].map(AtomId::variable));
        let coefficient = self.0.get(&product.monomial)? / &Exact::from(-2);
        self.subtract(&coefficient, &squares.expanded());
        Some(coefficient)
    }

    fn subtract(&mut self, coefficient: &Exact, polynomial: &Polynomial) {
        for term in polynomial.terms() {
            let old = self.0.remove(&term.monomial).unwrap_or(Exact::ZERO);
            let new = &old - &(coefficient * &term.coefficient);
            self.0
                .extend((!new.is_zero()).then(|| (term.monomial.clone(), new)));
        }
    }
}

/// Each way to read the term as `x^m y u v`, with `x < y` and `u < v`.
fn axis_pairs(term: &Term) -> Vec<([AtomId; 2], [AtomId; 2])> {
    const ORDERS: [[usize; 4]; 6] = [
        [0, 1, 2, 3],
        [0, 2, 1, 3],
        [0, 3, 1, 2],
        [1, 2, 0, 3],
        [1, 3, 0, 2],
        [2, 3, 0, 1],
    ];
    let Ok(factors) = <[Factor; 4]>::try_from(&term.monomial[..]) else {
        return Vec::new();
    };
    let readings = ORDERS.iter().map(|order| order.map(|place| factors[place]));
    (readings.filter(|reading| reading[1..].iter().all(|factor| factor.power == 1)))
        .map(|[x, y, u, v]| ([x.atom, y.atom], [u.atom, v.atom]))
        .collect()
}

/// `None` if the axes share a variable.
fn distance<'a>(axes: impl Iterator<Item = &'a [AtomId; 2]>) -> Option<Squares> {
    let term = |factor, atoms: [AtomId; 2]| Term::new(Exact::from(factor), &atoms);
    let terms = axes.flat_map(|&[x, y]| [term(1, [x, x]), term(-2, [x, y]), term(1, [y, y])]);
    Some(Squares::read(&Polynomial::new(terms.collect()))?.1)
}

fn power(base: &Polynomial, exponent: u32) -> Option<Polynomial> {
    let is_small = |product: &Polynomial| product.terms().len() <= MAX_TERMS;
    (1..exponent).try_fold(base.clone(), |product, _| {
        is_small(&product).then(|| product.times(base))
    })
}
