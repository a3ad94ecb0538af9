//! Guesses a column: the variables that fill one slot in all blocks of a class.

use std::cmp::Reverse;

use crate::numeric::{DisjointSets, Meter, classes_by};
use crate::symmetry::permutation::Literal;
use crate::symmetry::search::{Cells, Searcher};

/// Enough for each axis of a point in space, and for the point's own other coordinates.
const MAX_GUESSES: usize = 4;

/// Columns that start with the first literal of `cell`, the likeliest first. Once that literal is
/// singled out, the rest of its column still looks alike, and so lies in one part of the cell.
pub(super) fn guess(
    cell: &[Literal],
    searcher: &Searcher,
    axes: &DisjointSets,
    meter: &mut Meter,
) -> Option<Vec<Vec<Literal>>> {
    let (&seed, others) = cell.split_first()?;
    let mut cells = Cells::new(searcher, meter)?;
    cells.set_apart(cell, meter)?;
    cells.set_apart(&[seed], meter)?;
    let mut parts = classes_by(others.iter().copied(), |&literal| cells.of(literal));
    parts.sort_by_key(|part| {
        let is_on_axis = axes.are_joined(seed.variable(), part[0].variable());
        (!is_on_axis, Reverse(part.len()))
    });
    let state = cells.state();
    let columns = parts.into_iter().take(MAX_GUESSES).map(|part| {
        cells.undo(state);
        let rest = one_of_each_block(part, &mut cells, meter)?;
        Some([vec![seed], rest].concat())
    });
    columns.collect()
}

/// A block may have several literals in `part`, like a rod with two equal ends. Singling one out
/// parts all of them from those of the other blocks.
fn one_of_each_block(
    mut part: Vec<Literal>,
    cells: &mut Cells,
    meter: &mut Meter,
) -> Option<Vec<Literal>> {
    let mut column = Vec::new();
    let mut block_share = 0;
    while part.len() > block_share {
        meter.try_spend(4 * part.len())?;
        cells.set_apart(&part[..1], meter)?;
        let alike = classes_by(part[1..].iter().copied(), |&literal| cells.of(literal));
        let rest = alike.into_iter().max_by_key(Vec::len).unwrap_or_default();
        block_share = part.len() - rest.len();
        if block_share == 1 {
            column.append(&mut part);
            return Some(column);
        }
        column.push(part[0]);
        part = rest;
    }
    column.extend(part.first().filter(|_| part.len() == block_share));
    Some(column)
}
