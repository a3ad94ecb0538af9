//! Squared distances and shells in exact arithmetic, as the normal form has them.

use rustc_hash::FxHashMap;

use super::distance::{Axis, Distance, Shell};
use crate::model::normal::{AtomId, Exact, Factor, Polynomial, Term};
use crate::numeric::{Deadline, Interval};

/// Coefficients beyond this, or below its reciprocal, could overflow or vanish in products.
const MAX_SIZE: f64 = 1e60;

pub fn number(value: &Exact) -> Option<f64> {
    Some(value.to_f64()).filter(|&number| value.is_zero() || is_moderate(number))
}

pub fn is_moderate(number: f64) -> bool {
    (1.0 / MAX_SIZE..=MAX_SIZE).contains(&number.abs())
}

/// The first variable, the second and the shift, as in [`Axis`].
pub type ExactAxis = (usize, Option<usize>, Exact);

/// The sum of the axes' squares and a constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Squares {
    pub axes: Vec<ExactAxis>,
    pub constant: Exact,
}

impl Squares {
    /// With the factor that makes it `polynomial`.
    pub fn read(polynomial: &Polynomial) -> Option<(Exact, Self)> {
        (polynomial.is_plain() && polynomial.degree() == 2).then_some(())?;
        let terms = polynomial.terms();
        let square = terms
            .iter()
            .find(|term| term.variable_to_the(2).is_some())?;
        let weight = square.coefficient.clone();
        let mut couples: Vec<_> = terms
            .iter()
            .filter_map(Term::variable_pair)
            .map(|(a, b)| (a, Some(b)))
            .collect();
        let mut coupled: Vec<_> = couples
            .iter()
            .flat_map(|&(a, b)| b.into_iter().chain([a]))
            .collect();
        coupled.sort_unstable();
        coupled.is_sorted_by(|a, b| a < b).then_some(())?;
        let squared = terms.iter().filter_map(|term| term.variable_to_the(2));
        couples.extend(
            squared
                .filter(|k| coupled.binary_search(k).is_err())
                .map(|k| (k, None)),
        );
        let twice = &weight + &weight;
        let shift = |k| {
            &polynomial.coefficient(&[Factor {
                atom: AtomId::variable(k),
                power: 1,
            }]) / &twice
        };
        let mut squares = Self {
            axes: couples.into_iter().map(|(a, b)| (a, b, shift(a))).collect(),
            constant: Exact::ZERO,
        };
        let rest = Polynomial::combine([
            (&Exact::ONE / &weight, polynomial),
            (Exact::from(-1), &squares.expanded()),
        ]);
        squares.constant = rest.as_constant()?;
        Some((weight, squares))
    }

    pub fn expanded(&self) -> Polynomial {
        let mut terms = vec![Term::new(self.constant.clone(), &[])];
        for (first, second, shift) in &self.axes {
            let term = |sign, k| Term::new(Exact::from(sign), &[AtomId::variable(k)]);
            let mut base = vec![term(1, *first), Term::new(shift.clone(), &[])];
            base.extend(second.map(|second| term(-1, second)));
            let base = Polynomial::new(base);
            terms.extend_from_slice(base.times(&base).terms());
        }
        Polynomial::new(terms)
    }
}

pub fn rounded(axes: &[ExactAxis], softening: &Exact) -> Option<Distance> {
    let axis = |&(first, second, ref shift): &ExactAxis| {
        Some(Axis {
            first,
            second,
            shift: number(shift)?,
        })
    };
    Some(Distance {
        axes: axes.iter().map(axis).collect::<Option<_>>()?,
        softening: number(softening)?,
    })
}

/// The sum of the axes' squares lies between two limits.
#[derive(Clone, Debug)]
pub struct ExactShell {
    pub axes: Vec<ExactAxis>,
    inner: Exact,
    outer: Option<Exact>,
}

impl ExactShell {
    fn range(&self) -> Interval {
        let outer = self.outer.as_ref();
        Interval::new(
            self.inner.interval().lower,
            outer.map_or(f64::INFINITY, |outer| outer.interval().upper),
        )
    }

    pub fn rounded(&self) -> Option<Shell> {
        let distance = rounded(&self.axes, &Exact::ZERO)?;
        Some(Shell {
            distance,
            range: self.range(),
        })
    }

    /// What vanishes on the shell, if that is a sphere.
    pub fn equation(&self) -> Option<Polynomial> {
        let outer = self.outer.as_ref().filter(|&outer| *outer == self.inner)?;
        Some(
            Squares {
                axes: self.axes.clone(),
                constant: -outer,
            }
            .expanded(),
        )
    }
}

/// The limits on distances from fixed points, the thinnest first.
pub fn shells(rows: &[Polynomial], deadline: &Deadline) -> Option<Vec<ExactShell>> {
    let (mut shells, mut places) = (Vec::new(), FxHashMap::default());
    for row in rows.iter().filter(|row| {
        row.terms()
            .iter()
            .all(|term| term.variable_pair().is_none())
    }) {
        (!deadline.is_expired()).then_some(())?;
        let Some((weight, Squares { axes, constant })) = Squares::read(row) else {
            continue;
        };
        let place = *places.entry(axes.clone()).or_insert_with(|| {
            shells.push(ExactShell {
                axes,
                inner: Exact::ZERO,
                outer: None,
            });
            shells.len() - 1
        });
        let (shell, limit) = (&mut shells[place], -&constant);
        if weight.is_positive() {
            shell.inner = limit.max(shell.inner.clone());
        } else {
            shell.outer = shell.outer.take().into_iter().chain([limit]).min();
        }
    }
    shells.sort_by(|a, b| a.range().width().total_cmp(&b.range().width()));
    Some(shells)
}
