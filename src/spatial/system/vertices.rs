//! The values of a function that is affine in each variable, at the vertices of a box.
//!
//! Such a function takes its extremes there. Not all vertices need a visit: among *inner* variables,
//! of which no two are multiplied, it is linear at each vertex of the *outer* ones.

use smallvec::SmallVec;

use super::lanes::{each, total};
use super::narrowing::{MARGIN, greater, lesser};
use crate::numeric::Interval;

/// Enough for the volume of a tetrahedron.
pub const MAX_INNER: usize = 4;
pub const MAX_OUTER: usize = 8;
/// A determinant of three points in the plane has this many of each.
const SMALL: usize = 3;

/// A function's variables as inner and outer ones.
#[derive(Clone, Debug)]
pub struct Split {
    pub inner: SmallVec<[u32; MAX_INNER]>,
    pub outer: SmallVec<[u32; MAX_OUTER]>,
    pub terms: Terms,
}

#[derive(Clone, Debug)]
pub enum Terms {
    /// Of a small bilinear function: by inner variable and then by outer, with the constant last.
    Matrix([[f64; SMALL + 1]; SMALL + 1]),
    /// A coefficient, its set of outer variables, and its inner one if it has one.
    List(Vec<(f64, u16, Option<u8>)>),
}

/// The function at each of `V` vertices of the outer variables, along `I` inner ones. Where there
/// are fewer variables, vertices repeat and slopes are zero.
pub struct Table<const I: usize, const V: usize> {
    pub inner: [Interval; I],
    pub slopes: [[f64; V]; I],
    pub constants: [f64; V],
    /// Over the inner variables, and with the margin.
    pub least: [f64; V],
    pub greatest: [f64; V],
    pub margin: f64,
}

/// Evaluates an expression on a table of the size that the split needs.
macro_rules! with_table {
    ($split:expr, $bounds:expr, |$table:ident| $body:expr) => {{
        use super::vertices::{Terms, apart};
        match &$split.terms {
            Terms::Matrix(matrix) => {
                let $table = &$split.bilinear_table(matrix, $bounds);
                $body
            }
            Terms::List(terms) if $split.outer.len() <= 4 => apart(|| {
                let $table = &$split.table::<16>(terms, $bounds);
                $body
            }),
            Terms::List(terms) => apart(|| {
                let $table = &$split.table::<{ 1 << MAX_OUTER }>(terms, $bounds);
                $body
            }),
        }
    }};
}
pub(super) use with_table;

/// Keeps large tables out of the caller's stack frame.
#[inline(never)]
pub fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Split {
    /// `inner` and each term's set are of places in `variables`. `None` if too many are outer.
    pub fn new(variables: &[u32], inner: u16, terms: &[(f64, u16)]) -> Option<Self> {
        let outer = ((1u16 << variables.len()) - 1) & !inner;
        let rank = |set: u16, place: usize| (set & ((1 << place) - 1)).count_ones() as u8;
        let term = |&(coefficient, set): &(f64, u16)| {
            let factors = members(set & outer)
                .map(|place| 1u16 << rank(outer, place))
                .sum();
            (
                coefficient,
                factors,
                members(set & inner).next().map(|place| rank(inner, place)),
            )
        };
        let list: Vec<(f64, u16, Option<u8>)> = terms.iter().map(term).collect();
        let is_small = inner.count_ones().max(outer.count_ones()) as usize <= SMALL;
        let terms = if is_small && list.iter().all(|term| term.1.count_ones() <= 1) {
            let mut matrix = [[0.0; SMALL + 1]; SMALL + 1];
            for (coefficient, factors, line) in list {
                matrix[line.map_or(SMALL, usize::from)][members(factors).next().unwrap_or(SMALL)] =
                    coefficient;
            }
            Terms::Matrix(matrix)
        } else {
            Terms::List(list)
        };
        (outer.count_ones() as usize <= MAX_OUTER).then(|| Self {
            inner: members(inner).map(|place| variables[place]).collect(),
            outer: members(outer).map(|place| variables[place]).collect(),
            terms,
        })
    }

    #[inline(always)]
    pub fn bilinear_table(
        &self,
        matrix: &[[f64; SMALL + 1]; SMALL + 1],
        bounds: &[Interval],
    ) -> Table<SMALL, 8> {
        let (inner, [a, b, c]) = (
            gather::<SMALL>(&self.inner, bounds),
            gather::<SMALL>(&self.outer, bounds),
        );
        let (first, second) = (
            [a.lower, a.upper, a.lower, a.upper],
            [b.lower, b.lower, b.upper, b.upper],
        );
        let (mut lines, mut sizes) = ([[0.0; 8]; SMALL + 1], [0.0; SMALL + 1]);
        let inner_sizes = [size(inner[0]), size(inner[1]), size(inner[2]), 1.0];
        for line in 0..=SMALL {
            let row = matrix[line];
            let half: [f64; 4] = each!(|v| row[3] + row[0] * first[v] + row[1] * second[v]);
            lines[line] = each!(|v| half[v % 4] + row[2] * if v < 4 { c.lower } else { c.upper });
            sizes = each!(|outer| sizes[outer] + row[outer].abs() * inner_sizes[line]);
        }
        let margin = MARGIN
            * total([
                sizes[0] * size(a),
                sizes[1] * size(b),
                sizes[2] * size(c),
                sizes[3],
            ]);
        Table::new(inner, [lines[0], lines[1], lines[2]], lines[3], margin)
    }

    pub fn table<const V: usize>(
        &self,
        terms: &[(f64, u16, Option<u8>)],
        bounds: &[Interval],
    ) -> Table<MAX_INNER, V> {
        let (inner, outer) = (
            gather::<MAX_INNER>(&self.inner, bounds),
            gather::<MAX_OUTER>(&self.outer, bounds),
        );
        let (mut slopes, mut constants, mut margin) = ([[0.0; V]; MAX_INNER], [0.0; V], 0.0);
        for &(coefficient, factors, line) in terms {
            let (line, mut product) = (line.map(usize::from), [coefficient; V]);
            let mut term_size = coefficient.abs() * line.map_or(1.0, |line| size(inner[line]));
            for place in members(factors) {
                let Interval { lower, upper } = outer[place];
                product = each!(|v| product[v] * if v >> place & 1 == 1 { upper } else { lower });
                term_size *= size(outer[place]);
            }
            let sum = line.map_or(&mut constants, |line| &mut slopes[line]);
            *sum = each!(|v| sum[v] + product[v]);
            margin += MARGIN * term_size;
        }
        Table::new(inner, slopes, constants, margin)
    }
}

impl<const I: usize, const V: usize> Table<I, V> {
    #[inline(always)]
    fn new(inner: [Interval; I], slopes: [[f64; V]; I], constants: [f64; V], margin: f64) -> Self {
        let mut least: [f64; V] = each!(|v| constants[v] - margin);
        let mut greatest: [f64; V] = each!(|v| constants[v] + margin);
        for place in 0..I {
            let (slopes, Interval { lower, upper }) = (slopes[place], inner[place]);
            least = each!(|v| least[v] + lesser(slopes[v] * lower, slopes[v] * upper));
            greatest = each!(|v| greatest[v] + greater(slopes[v] * lower, slopes[v] * upper));
        }
        Self {
            inner,
            slopes,
            constants,
            least,
            greatest,
            margin,
        }
    }
}

#[inline(always)]
fn gather<const N: usize>(variables: &[u32], bounds: &[Interval]) -> [Interval; N] {
    let mut gathered = [Interval::ZERO; N];
    for (place, ends) in gathered.iter_mut().enumerate() {
        if let Some(&variable) = variables.get(place) {
            *ends = bounds[variable as usize];
        }
    }
    gathered
}

#[inline(always)]
fn size(bounds: Interval) -> f64 {
    greater(-bounds.lower, bounds.upper)
}

#[inline(always)]
pub fn members(mut set: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        place
    })
}
