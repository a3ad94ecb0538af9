//! Merges rows that are multiples of each other (Achterberg, Bixby, Gu, Rothberg and Weninger, 2020).

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

use super::{Pass, Presolver, exact_quotient, meet};
use crate::spatial::halt::Halt;
use crate::spatial::problem::Row;

pub const PLUGIN: &dyn Presolver = &ParallelRows;

struct ParallelRows;

impl Presolver for ParallelRows {
    /// Only exact multiples are merged, so no point is lost. Counts those that became equations.
    fn presolve(&self, pass: &mut Pass) -> Result<usize, Halt> {
        let problem = &mut *pass.problem;
        let mut first_with_key: FxHashMap<u64, usize> = FxHashMap::default();
        let mut changes = 0;
        for row in std::mem::take(&mut problem.rows) {
            let index = *first_with_key
                .entry(direction_key(&row))
                .or_insert(problem.rows.len());
            let known = problem.rows.get_mut(index);
            match known.and_then(|known| Some((ratio(known, &row)?, known))) {
                Some((ratio, known)) => {
                    known.range = meet(known.range, row.range * ratio)?;
                    changes += usize::from(known.range.is_point());
                }
                None => problem.rows.push(row),
            }
        }
        Ok(changes)
    }
}

fn direction_key(row: &Row) -> u64 {
    let mut hasher = FxHasher::default();
    for &(column, coefficient) in &row.terms {
        hasher.write_usize(column);
        hasher.write_u64((coefficient / row.terms[0].1).to_bits());
    }
    hasher.finish()
}

/// The factor that turns the terms of `other` into those of `row`.
fn ratio(row: &Row, other: &Row) -> Option<f64> {
    let ratio = exact_quotient(row.terms.first()?.1, other.terms.first()?.1)?;
    let matches = |(own, other): (&(usize, f64), &(usize, f64))| {
        own.0 == other.0 && exact_quotient(own.1, other.1) == Some(ratio)
    };
    let is_multiple =
        row.terms.len() == other.terms.len() && row.terms.iter().zip(&other.terms).all(matches);
    is_multiple.then_some(ratio)
}
