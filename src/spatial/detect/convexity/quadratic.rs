//! A quadratic form that a sum's Hessian is at least, and a proven diagonal below that form.

use std::borrow::Cow;
use std::ops::Mul;

use rustc_hash::FxHashMap;

use super::Convexity;
use crate::numeric::round::{add_up, mul_down, mul_up, sub_down};
use crate::numeric::sparse::{Factorization, Method};
use crate::numeric::{Deadline, DisjointSets, Interval, classes_by};
use crate::spatial::problem::{Form, Linear};

/// Products of sums are multiplied out to this many pairs, and this many more for each term.
const FREE_PAIRS: usize = 4_000_000;
const PAIRS_PER_TERM: usize = 300;
/// Shares of the diagonal that a factorisation tries to spare, and then to lack. The last is for
/// matrices that are semidefinite only to the digits of their data.
const SPARE_SHARES: [f64; 4] = [1e-2, 1e-4, 1e-7, 1e-10];
const LACKING_SHARES: [f64; 2] = [1e-9, 1e-6];
/// A low estimate. A factorisation cannot be interrupted, so it must fit in the time that is left.
const OPERATIONS_PER_SECOND: f64 = 5e8;
/// A factorisation may take this many multiplications, and this many more for each entry.
const FREE_OPERATIONS: f64 = 1e9;
const OPERATIONS_PER_ENTRY: f64 = 1e5;
/// Stands for the constant 1 among the columns of a form.
const ONE: usize = u32::MAX as usize;

/// The sum of `coefficient * d[i] * d[j]` over pairs of affine columns, with `i <= j`.
#[derive(Default)]
pub struct Quadratic {
    entries: FxHashMap<(u32, u32), Interval>,
    /// What has been multiplied out, and what may be.
    pairs: usize,
    allowance: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// A diagonal that is not negative, or hardly.
    Convex,
    /// One that is as large as it can be.
    StronglyConvex,
}

impl Quadratic {
    /// Adds `weight * left * right`, unless that takes too long. Either side is one function
    /// whose coefficients are known, or lie in intervals.
    pub fn add<T>(&mut self, weight: Interval, left: &[(usize, T)], right: &[(usize, T)]) -> bool
    where
        T: Copy,
        Interval: Mul<T, Output = Interval>,
    {
        self.allowance += PAIRS_PER_TERM * (left.len() + right.len());
        if self.pairs + left.len() * right.len() > FREE_PAIRS + self.allowance {
            return false;
        }
        self.pairs += left.len() * right.len();
        let is_square = std::ptr::eq(left, right);
        for (position, &(one, a)) in left.iter().enumerate() {
            let (factor, first) = (weight * a, if is_square { position } else { 0 });
            for &(other, b) in &right[first..] {
                let product = factor * b;
                let place = (one.min(other) as u32, one.max(other) as u32);
                let entry = self.entries.entry(place).or_insert(Interval::ZERO);
                *entry = *entry
                    + if is_square && one != other {
                        product + product
                    } else {
                        product
                    };
            }
        }
        true
    }

    /// Pairs of column and `m` such that the form is at least the sum of `m * d[column]^2`. `None`
    /// if it is clearly not convex, or if the test would take too long.
    pub fn diagonal(self, aim: Aim, deadline: &Deadline) -> Option<Vec<(usize, f64)>> {
        let mut entries: Vec<_> = self.entries.into_iter().collect();
        entries.retain(|entry| entry.1 != Interval::ZERO);
        entries.sort_unstable_by_key(|entry| entry.0);
        let mut columns: Vec<u32> = entries.iter().flat_map(|&((i, j), _)| [i, j]).collect();
        columns.sort_unstable();
        columns.dedup();
        let place = |column: u32| columns.partition_point(|&other| other < column);
        let mut sets = DisjointSets::new(columns.len());
        for &((i, j), _) in &entries {
            sets.join(place(i), place(j));
        }
        let mut diagonal = Vec::with_capacity(columns.len());
        for entries in classes_by(entries, |&((i, _), _)| sets.root(place(i))) {
            let block = Block::new(&entries)?;
            let columns = block.columns.iter().map(|&column| column as usize);
            diagonal.extend(columns.zip(block.least_diagonal(aim, deadline)?));
        }
        Some(diagonal)
    }
}

/// A connected part of a form, as a matrix of floats that the form is at least.
struct Block {
    columns: Vec<u32>,
    diagonal: Vec<f64>,
    /// Places above the diagonal, and the entries there.
    pattern: Vec<(u32, u32)>,
    values: Vec<f64>,
}

impl Block {
    /// `None` unless each diagonal entry is positive. The doubt `r` of a coefficient goes to the
    /// diagonal, by `2 |x y| <= t x^2 + y^2 / t`, with `t` such that both lose the same share.
    fn new(entries: &[((u32, u32), Interval)]) -> Option<Self> {
        let squares = entries.iter().filter(|((i, j), _)| i == j);
        let (columns, own): (Vec<u32>, Vec<f64>) =
            squares.map(|&((i, _), value)| (i, value.lower)).unzip();
        if !own.iter().all(|&entry| entry > 0.0 && entry.is_finite()) {
            return None;
        }
        let (mut diagonal, mut pattern, mut values) = (own.clone(), Vec::new(), Vec::new());
        for &((i, j), coefficient) in entries.iter().filter(|((i, j), _)| i != j) {
            let (i, j) = (
                columns.binary_search(&i).ok()?,
                columns.binary_search(&j).ok()?,
            );
            let entry = coefficient * 0.5;
            let (doubt, ratio) = (Interval::point(entry.width()), (own[i] / own[j]).sqrt());
            diagonal[i] = sub_down(diagonal[i], (doubt * ratio).upper);
            diagonal[j] = sub_down(diagonal[j], (doubt / Interval::point(ratio)).upper);
            pattern.push((i as u32, j as u32));
            values.push(entry.lower);
        }
        (diagonal.iter().all(|&entry| entry > 0.0)).then_some(Self {
            columns,
            diagonal,
            pattern,
            values,
        })
    }

    fn least_diagonal(&self, aim: Aim, deadline: &Deadline) -> Option<Vec<f64>> {
        let margins = self.margins();
        let share = if aim == Aim::Convex {
            0.0
        } else {
            SPARE_SHARES[0]
        };
        let has = |share: f64| {
            (margins.iter().zip(&self.diagonal)).all(|(margin, own)| *margin >= share * own)
        };
        if has(share) {
            return Some(margins);
        }
        match self.verified_share(aim, deadline) {
            Some(share) if share > 0.0 || !has(0.0) => Some(
                self.diagonal
                    .iter()
                    .map(|&own| mul_down(share, own))
                    .collect(),
            ),
            _ => has(0.0).then_some(margins),
        }
    }

    /// By how much each diagonal entry exceeds the rest of its row (Gershgorin).
    fn margins(&self) -> Vec<f64> {
        let mut margins = self.diagonal.clone();
        for (&(i, j), value) in self.pattern.iter().zip(&self.values) {
            for index in [i as usize, j as usize] {
                margins[index] = sub_down(margins[index], value.abs());
            }
        }
        margins
    }

    /// A share of its diagonal that the matrix is at least.
    ///
    /// If LDL' of `A` ends with a positive D, it is exact for `A + E`, where `|E[i, j]|` is at most
    /// about `k u sqrt(A[i, i] A[j, j])` for `k` entries in a row of `L + L'` and unit roundoff `u`
    /// (Higham, 2002, theorems 10.3 and 10.5). So `A` is at least `-k^2 u` times its diagonal.
    fn verified_share(&self, aim: Aim, deadline: &Deadline) -> Option<f64> {
        let size = self.diagonal.len();
        // Far from underflow and overflow, where the bound on the error would not hold.
        if deadline.is_expired()
            || !self
                .diagonal
                .iter()
                .all(|entry| (1e-100..1e100).contains(entry))
        {
            return None;
        }
        let own = (0..size as u32).map(|index| (index, index));
        let pattern: Vec<_> = own.chain(self.pattern.iter().copied()).collect();
        let max_operations = (FREE_OPERATIONS + OPERATIONS_PER_ENTRY * pattern.len() as f64)
            .min(OPERATIONS_PER_SECOND * deadline.remaining_seconds());
        let mut factors = Factorization::new(size, &pattern, Method::Fastest, max_operations)?;
        let length = factors.longest_line() as f64 + 4.0;
        let error = mul_up(length * length, f64::EPSILON);
        let spare = SPARE_SHARES
            .into_iter()
            .filter(|&share| aim == Aim::StronglyConvex && share > 2.0 * error);
        let lacking = LACKING_SHARES
            .into_iter()
            .filter(|&share| share > 2.0 * error);
        let mut shares = spare
            .chain([2.0 * error, -2.0 * error])
            .chain(lacking.map(|share| -share));
        let is_definite = |share: &f64| {
            let shift = |&entry: &f64| sub_down(entry, mul_up(*share, entry));
            let shifted: Vec<f64> = self.diagonal.iter().map(shift).collect();
            !deadline.is_expired() && factors.factorize(&[&shifted, &self.values]) == Some(0)
        };
        shares.find(is_definite).map(|share| -add_up(error, -share))
    }
}

impl Convexity<'_> {
    /// A form `Q` such that the sum, at `x + d` on a segment from `x`, is at least its tangent plus
    /// `Q(d)`. It is empty if each term is convex. `None` if a term is neither
    /// convex, nor quadratic, nor a function of one affine column.
    pub fn hessian_floor(&self, terms: &[(usize, Interval)]) -> Option<Quadratic> {
        let is_convex =
            |&(column, weight): &(usize, Interval)| self.of(column).times(weight).convex;
        let mut floor = self.new_form();
        if terms.iter().all(is_convex) {
            return Some(floor);
        }
        let (mut stack, mut opened) = (terms.to_vec(), 0);
        while let Some(term @ (column, weight)) = stack.pop() {
            match self.forms[column] {
                _ if self.is_affine(column) => {}
                // Sums that share sums could hold exponentially many terms.
                Some(Form::Linear(sum)) if opened < self.forms.len() => {
                    opened += sum.terms.len();
                    stack.extend(
                        sum.terms
                            .iter()
                            .map(|&(term, factor)| (term, weight * factor)),
                    );
                }
                _ => (self.add_term(term, is_convex(&term), &mut floor) || is_convex(&term))
                    .then_some(())?,
            }
            if stack.len() % 1024 == 1023 && self.deadline.is_expired() {
                return None;
            }
        }
        Some(floor)
    }

    /// All forms share the free pairs, since many sums can hold one long square.
    fn new_form(&self) -> Quadratic {
        Quadratic {
            pairs: self.pairs.get().min(FREE_PAIRS),
            ..Quadratic::default()
        }
    }

    fn multiply(
        &self,
        form: &mut Quadratic,
        weight: Interval,
        left: &[(usize, f64)],
        right: &[(usize, f64)],
    ) -> bool {
        let is_added = form.add(weight, left, right);
        self.pairs
            .set(self.pairs.get() + usize::from(is_added) * left.len() * right.len());
        is_added
    }

    fn add_term(
        &self,
        (column, weight): (usize, Interval),
        is_convex: bool,
        floor: &mut Quadratic,
    ) -> bool {
        if let Some([left, right]) = self.affine_factors(column) {
            return self.multiply(floor, weight, &left.terms, &right.terms);
        }
        let Some(ridge) = self.shapes[column].ridge else {
            return false;
        };
        let least = (ridge.bend * weight * 0.5).lower;
        if is_convex && least <= 0.0 {
            return true;
        }
        let base = &self.expanded(ridge.base).terms;
        least.is_finite() && self.multiply(floor, Interval::point(least), base, base)
    }

    fn affine_factors(&self, column: usize) -> Option<[Cow<'_, Linear>; 2]> {
        let (left, right) = self.forms[column]?.factors()?;
        (self.is_affine(left) && self.is_affine(right))
            .then(|| [left, right].map(|factor| self.expanded(factor)))
    }

    /// The diagonal below the Hessian of `sign * terms`.
    pub fn least_bends(&self, terms: &[(usize, f64)], sign: f64) -> Option<Vec<(usize, f64)>> {
        let signed = |&(column, weight): &(usize, f64)| (column, Interval::point(sign * weight));
        let terms: Vec<_> = terms.iter().map(signed).collect();
        self.hessian_floor(&terms)?
            .diagonal(Aim::Convex, self.deadline)
    }

    pub(super) fn is_convex_sum(&self, terms: &[(usize, f64)], sign: f64) -> bool {
        (self.least_bends(terms, sign)).is_some_and(|bends| bends.iter().all(|bend| bend.1 >= 0.0))
    }

    /// Whether the sum is a quadratic that is semidefinite as a form in its columns and in 1.
    pub(super) fn is_sum_of_squares(&self, sum: &Linear) -> bool {
        let homogeneous =
            |linear: Cow<Linear>| [&linear.terms[..], &[(ONE, linear.constant)]].concat();
        let (mut form, one) = (self.new_form(), [(ONE, 1.0)]);
        let mut add = |&(column, weight): &(usize, f64)| match self.affine_factors(column) {
            Some([left, right]) => self.multiply(
                &mut form,
                Interval::point(weight),
                &homogeneous(left),
                &homogeneous(right),
            ),
            None => {
                self.is_affine(column) && form.add(Interval::point(weight), &[(column, 1.0)], &one)
            }
        };
        sum.terms.iter().all(&mut add)
            && form.add(Interval::point(sum.constant), &one, &one)
            && (form.diagonal(Aim::Convex, self.deadline))
                .is_some_and(|bends| bends.iter().all(|bend| bend.1 >= 0.0))
    }
}
