//! The point about which variables are reflected.
//!
//! Any choice is sound, because every symmetry is verified. To miss none, the centre must be a
//! fixed point of them all, so each rule here ignores names, order, signs and the scale of rows.

use rustc_hash::FxHashMap;

use super::{Domain, SourceRow, TERM_WORK};
use crate::model::normal::{Atoms, Exact, Polynomial, Term};
use crate::numeric::{Interval, Meter};

/// How far centres spread from bounded variables to free ones.
const ROUNDS: usize = 3;
/// The most terms into which shifting may turn one term.
const MAX_EXPANSION: u64 = 64;

/// Sets all centres. False if some had to stay at zero to keep the polynomials small.
pub(super) fn choose(
    domains: &mut [Domain],
    rows: &[SourceRow],
    atoms: &Atoms,
    meter: &mut Meter,
) -> Option<bool> {
    let of_rows = rows.iter().map(|row| (&row.body, row.range));
    let polynomials: Vec<_> = of_rows
        .chain(atoms.operands().map(|operand| (operand, Interval::ZERO)))
        .collect();
    let mut centres: Vec<Option<Exact>> = domains.iter().map(centre_of_bounds).collect();
    spread(&mut centres, &polynomials, meter)?;
    let terms = polynomials
        .iter()
        .flat_map(|(polynomial, _)| polynomial.terms());
    let is_fully_centred = uncentre_long_products(&mut centres, terms);
    for (domain, centre) in domains.iter_mut().zip(centres) {
        domain.centre = centre.unwrap_or(Exact::ZERO);
    }
    Some(is_fully_centred)
}

/// Puts each variable without a centre midway between its extreme landmarks.
fn spread(
    centres: &mut [Option<Exact>],
    polynomials: &[(&Polynomial, Interval)],
    meter: &mut Meter,
) -> Option<()> {
    for _ in 0..ROUNDS {
        let mut extremes: FxHashMap<usize, (Exact, Exact)> = FxHashMap::default();
        for &(polynomial, range) in polynomials {
            meter.try_spend(polynomial.terms().len() * TERM_WORK)?;
            for (variable, value) in landmarks(polynomial, range, centres) {
                let (least, most) = extremes
                    .entry(variable)
                    .or_insert_with(|| (value.clone(), value.clone()));
                if value < *least {
                    *least = value;
                } else if value > *most {
                    *most = value;
                }
            }
        }
        for (&variable, (least, most)) in &extremes {
            centres[variable] = Some(middle(least, most));
        }
        if extremes.is_empty() || centres.iter().all(Option::is_some) {
            break;
        }
    }
    Some(())
}

/// Takes the centres from the variables of terms that shifting would blow up. False if one of
/// them was not zero.
fn uncentre_long_products<'a>(
    centres: &mut [Option<Exact>],
    terms: impl Iterator<Item = &'a Term>,
) -> bool {
    let mut is_fully_centred = true;
    for term in terms {
        let variables = || {
            term.monomial
                .iter()
                .filter_map(|factor| Some((factor.atom.as_variable()?, factor.power)))
        };
        let size = variables().fold(1u64, |size, (_, power)| {
            size.saturating_mul(u64::from(power) + 1)
        });
        if size > MAX_EXPANSION {
            for (variable, _) in variables() {
                is_fully_centred &= centres[variable]
                    .take()
                    .is_none_or(|centre| centre.is_zero());
            }
        }
    }
    is_fully_centred
}

fn middle(a: &Exact, b: &Exact) -> Exact {
    &(a + b) / &Exact::from(2)
}

/// A variable with one finite bound can only trade places with another such, end for end.
fn centre_of_bounds(domain: &Domain) -> Option<Exact> {
    match (&domain.implied.lower, &domain.implied.upper) {
        (Some(lower), Some(upper)) => Some(middle(lower, upper)),
        (lower, upper) => lower.as_ref().or(upper.as_ref()).cloned(),
    }
}

/// Values that stand out for variables without a centre, when the others sit at theirs: the mean
/// of the roots of a polynomial in that variable, or where a linear one meets its range.
fn landmarks(
    polynomial: &Polynomial,
    range: Interval,
    centres: &[Option<Exact>],
) -> Vec<(usize, Exact)> {
    let mut open: Vec<usize> = polynomial
        .atoms()
        .filter_map(|atom| atom.as_variable())
        .filter(|&variable| centres[variable].is_none())
        .collect();
    if open.is_empty() {
        return Vec::new();
    }
    open.sort_unstable();
    open.dedup();
    let powers = coefficients_by_power(polynomial, &open, centres);
    let mut found = Vec::new();
    for (&variable, known) in open.iter().zip(powers) {
        let known = known.unwrap_or_default();
        match known.iter().rposition(|coefficient| !coefficient.is_zero()) {
            Some(degree @ 2..) => {
                let divisor = &known[degree] * &Exact::from(-(degree as i32));
                found.push((variable, &known[degree - 1] / &divisor));
            }
            Some(1) if open.len() == 1 && polynomial.is_plain() => {
                let all = polynomial
                    .terms()
                    .iter()
                    .filter_map(|term| cofactor(term, usize::MAX, centres));
                let rest = all.fold(Exact::ZERO, |sum, value| &sum + &value);
                let ends = [range.lower, range.upper]
                    .into_iter()
                    .filter_map(Exact::new);
                found.extend(ends.map(|end| (variable, &(&end - &rest) / &known[1])));
            }
            _ => {}
        }
    }
    found
}

/// For each of the sorted variables without a centre, its coefficients by rising power; `None` if
/// they depend on other unknowns.
fn coefficients_by_power(
    polynomial: &Polynomial,
    open: &[usize],
    centres: &[Option<Exact>],
) -> Vec<Option<Vec<Exact>>> {
    let is_open = |variable: &usize| centres[*variable].is_none();
    let mut powers: Vec<Option<Vec<Exact>>> = vec![Some(Vec::new()); open.len()];
    for term in polynomial.terms() {
        for factor in &term.monomial {
            let Some(variable) = factor.atom.as_variable().filter(is_open) else {
                continue;
            };
            let slot = &mut powers[open.partition_point(|&other| other < variable)];
            *slot = slot.take().and_then(|mut known| {
                let power = factor.power as usize;
                known.resize(known.len().max(power + 1), Exact::ZERO);
                known[power] = &known[power] + &cofactor(term, variable, centres)?;
                Some(known)
            });
        }
    }
    powers
}

/// The term's value at the centres, with the variable `left_out` taken as one.
fn cofactor(term: &Term, left_out: usize, centres: &[Option<Exact>]) -> Option<Exact> {
    let mut value = term.coefficient.clone();
    for factor in &term.monomial {
        let variable = factor.atom.as_variable()?;
        if variable != left_out {
            let centre = centres[variable].as_ref()?;
            value = (0..factor.power).fold(value, |value, _| &value * centre);
        }
    }
    Some(value)
}
