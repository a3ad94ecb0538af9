//! Compressed lists, and sparse matrices whose pattern is built once and whose values change often.

mod ldlt;
mod lists;

use sprs::CsMatI;

pub use ldlt::{Factorization, Method};
pub use lists::Lists;

pub type Matrix = CsMatI<f64, u32>;

/// The upper triangle, by columns, of a symmetric matrix of zeros with the given entries, and
/// the place of each entry among its values. Entries may repeat and lie in either triangle.
pub fn symmetric_pattern(size: usize, entries: &[(u32, u32)]) -> (Matrix, Vec<u32>) {
    triangle(size, entries, |(a, b)| (a.min(b), a.max(b)))
}

/// As [`symmetric_pattern`], for the triangle into which `fold` puts each entry.
fn triangle(
    size: usize,
    entries: &[(u32, u32)],
    fold: impl Fn((u32, u32)) -> (u32, u32),
) -> (Matrix, Vec<u32>) {
    let row = |entry: u32| fold(entries[entry as usize]).0;
    let column = |entry: u32| fold(entries[entry as usize]).1;
    let all: Vec<u32> = (0..entries.len() as u32).collect();
    let sorted = counting_sort(counting_sort(&all, size, row).items(), size, column);
    let mut starts = vec![0; size + 1];
    let mut rows = Vec::new();
    let mut places = all;
    let mut last = None;
    for &entry in sorted.items() {
        let position = Some((row(entry), column(entry)));
        if position != last {
            last = position;
            rows.push(row(entry));
            starts[column(entry) as usize + 1] += 1;
        }
        places[entry as usize] = rows.len() as u32 - 1;
    }
    accumulate(&mut starts);
    let values = vec![0.0; rows.len()];
    (Matrix::new_csc((size, size), starts, rows, values), places)
}

/// Stable, for keys below `size`.
fn counting_sort(items: &[u32], size: usize, key: impl Fn(u32) -> u32) -> Lists<u32> {
    Lists::new(size, items.iter().map(|&item| (key(item) as usize, item)))
}

fn accumulate(counts: &mut [u32]) {
    for index in 1..counts.len() {
        counts[index] += counts[index - 1];
    }
}

/// The indices and values of one row of a matrix stored by rows, or column if by columns.
#[inline]
pub fn line(matrix: &Matrix, outer: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let starts = matrix.indptr().into_raw_storage();
    let range = starts[outer] as usize..starts[outer + 1] as usize;
    let indices = matrix.indices()[range.clone()].iter();
    (indices.map(|&index| index as usize)).zip(matrix.data()[range].iter().copied())
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest absolute value.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| most.max(value.abs()))
}
