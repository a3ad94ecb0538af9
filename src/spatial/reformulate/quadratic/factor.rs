//! Writes a semidefinite quadratic form as a sum of squares.

use crate::numeric::Deadline;
use crate::numeric::sparse::{Factorization, Method};

/// A matrix is factored as a dense one if that takes at most this many places, or this many for
/// each entry. Only the dense method pivots, which helps with forms that are nearly singular.
const FREE_PLACES: usize = 160_000;
const PLACES_PER_ENTRY: usize = 8;
/// A sparse factorisation may take this many multiplications for each entry, beside those that
/// the largest free dense one takes. More would make the squares too dense for the LP.
const OPERATIONS_PER_ENTRY: f64 = 2e3;
const FREE_OPERATIONS: f64 = 2e7;
const OPERATIONS_PER_SECOND: f64 = 1e9;
/// A remaining entry below this share of its diagonals is the factorisation's own rounding.
const ROUNDING: f64 = 1e-14;
/// A pivot below this share of its first value ends the factorisation. What remains is kept as
/// products, so that a matrix that is semidefinite only to the digits of its data still counts.
const SMALLEST_PIVOT: f64 = 1e-7;

/// `weight * (x[pivot] + sum of coefficient * x[index])^2`.
pub struct Square {
    pub weight: f64,
    pub pivot: usize,
    pub others: Vec<(usize, f64)>,
}

/// The form is the sum of the squares and of `coefficient * x[i] * x[j]` over the remainder.
#[derive(Default)]
pub struct Factored {
    pub squares: Vec<Square>,
    pub remainder: Vec<(usize, usize, f64)>,
    /// Whether some direction of the form is flat and rounding noise was dropped along it.
    pub is_blurred: bool,
}

impl Factored {
    /// Takes an entry that no square covers, given the geometric mean of its two diagonals. `None` if
    /// it is too large for a semidefinite form.
    fn leave(&mut self, row: usize, column: usize, entry: f64, scale: f64) -> Option<()> {
        match entry.abs() / scale {
            share if share <= ROUNDING => self.is_blurred |= share > 0.0,
            share if share <= 10.0 * SMALLEST_PIVOT => {
                let count = if row == column { 1.0 } else { 2.0 };
                self.remainder.push((row, column, count * entry));
            }
            _ => return None,
        }
        Some(())
    }
}

/// Factors the sum of `coefficient * x[i] * x[j]` over `terms`, in `size` variables. By the law of
/// inertia the weights have the signs of the eigenvalues: `None` if some are clearly negative.
pub fn factor(terms: &[(usize, usize, f64)], size: usize, deadline: &Deadline) -> Option<Factored> {
    let mut diagonal = vec![0.0; size];
    for &(index, _, value) in terms.iter().filter(|term| term.0 == term.1) {
        diagonal[index] += value;
    }
    if diagonal.iter().any(|&entry| entry <= 0.0) {
        return None;
    }
    if size * size <= FREE_PLACES.max(PLACES_PER_ENTRY * terms.len()) {
        dense(terms, &diagonal, deadline)
    } else {
        sparse(terms, &diagonal, deadline)
    }
}

/// LDL' in the order of least fill, on a copy that powers of two scale to a diagonal near one.
fn sparse(
    terms: &[(usize, usize, f64)],
    diagonal: &[f64],
    deadline: &Deadline,
) -> Option<Factored> {
    let unit = |entry: &f64| (0.5 * entry.log2()).round().exp2();
    let units: Vec<f64> = diagonal.iter().map(unit).collect();
    let entry = |&(row, column, value): &(usize, usize, f64)| {
        let share = if row == column { 1.0 } else { 0.5 };
        (
            (row as u32, column as u32),
            share * value / (units[row] * units[column]),
        )
    };
    let (pattern, values): (Vec<_>, Vec<_>) = terms.iter().map(entry).unzip();
    let max_operations = FREE_OPERATIONS + OPERATIONS_PER_ENTRY * terms.len() as f64;
    let mut factors =
        Factorization::new(diagonal.len(), &pattern, Method::Simplicial, max_operations)?;
    // A factorisation cannot be interrupted, so it must fit in the time that is left.
    let seconds = factors.operations() as f64 / OPERATIONS_PER_SECOND;
    if deadline.is_expired() || seconds > deadline.remaining_seconds() {
        return None;
    }
    factors.factorize_skipping(&values, SMALLEST_PIVOT)?;
    let (mut factored, mut left) = (Factored::default(), diagonal.to_vec());
    for (pivot, weight, mut others) in factors.columns() {
        let Some(weight) = weight.map(|weight| weight * units[pivot].powi(2)) else {
            factored.leave(pivot, pivot, left[pivot], diagonal[pivot])?;
            for (other, value) in others {
                let scale = (diagonal[pivot] * diagonal[other]).sqrt();
                factored.leave(pivot, other, value * units[pivot] * units[other], scale)?;
            }
            continue;
        };
        others.retain(|term| term.1 != 0.0);
        for (other, value) in &mut others {
            *value *= units[*other] / units[pivot];
            left[*other] -= weight * value.powi(2);
        }
        factored.squares.push(Square {
            weight,
            pivot,
            others,
        });
    }
    Some(factored)
}

/// LDL' with diagonal pivoting. faer's pivoted Cholesky takes square roots, and would not give back
/// the exact coefficients of an expanded `(x - y)^2`, by which distances are recognised.
fn dense(terms: &[(usize, usize, f64)], diagonal: &[f64], deadline: &Deadline) -> Option<Factored> {
    let size = diagonal.len();
    let mut matrix = vec![0.0; size * size];
    for &(row, column, value) in terms {
        matrix[row * size + column] += 0.5 * value;
        matrix[column * size + row] += 0.5 * value;
    }
    let (mut open, mut squares): (Vec<usize>, _) = ((0..size).collect(), Vec::new());
    loop {
        let share = |index: usize| matrix[index * (size + 1)] / diagonal[index];
        // The first of equals, so that a band matrix keeps its band.
        let best = open
            .iter()
            .copied()
            .min_by(|&a, &b| share(b).total_cmp(&share(a)));
        let Some(pivot) = best.filter(|&index| share(index) > SMALLEST_PIVOT) else {
            break;
        };
        // A negative diagonal entry stays negative, so the form cannot be semidefinite.
        if open
            .iter()
            .any(|&index| share(index) < -10.0 * SMALLEST_PIVOT)
            || deadline.is_expired()
        {
            return None;
        }
        open.retain(|&index| index != pivot);
        let weight = matrix[pivot * (size + 1)];
        let others = open
            .iter()
            .map(|&index| (index, matrix[pivot * size + index] / weight));
        let others: Vec<_> = others.filter(|term| term.1 != 0.0).collect();
        for &(row, left) in &others {
            others.iter().for_each(|&(column, right)| {
                matrix[row * size + column] -= weight * (left * right)
            });
        }
        squares.push(Square {
            weight,
            pivot,
            others,
        });
    }
    let mut factored = Factored {
        squares,
        ..Factored::default()
    };
    for (position, &row) in open.iter().enumerate() {
        for &column in &open[position..] {
            let scale = (diagonal[row] * diagonal[column]).sqrt();
            factored.leave(row, column, matrix[row * size + column], scale)?;
        }
    }
    Some(factored)
}
