//! Finds the points that are confined to a sphere about the centre, and the chords between them.

use rustc_hash::FxHashMap;

use super::chord::{Chord, OnSphere};
use super::multiaffine::Multiaffine;
use super::narrowing::MARGIN;
use super::{Row, Square, Squares};
use crate::numeric::Interval;

/// Against the squared radius. All rules here err by the shell's thickness, however small the box.
const MAX_THICKNESS: f64 = 1e-9;

/// For each point, by its sorted variables, its squared distance from the centre.
type Shells = FxHashMap<Vec<u32>, Interval>;

/// Rows that were widened by `slack` make a thicker shell of a sphere, and may err by as much.
fn shells(rows: &[Row], slack: f64) -> Shells {
    let mut shells = Shells::default();
    for row in rows {
        if let Row::Squares(Squares { squares, rest, .. }) = row
            && let weight = squares[0].weight
            && rest.terms.is_empty()
            && squares.iter().all(|square| {
                (square.weight, square.ratio, square.shift, square.counted)
                    == (weight, 0.0, 0.0, Interval::ALL)
            })
        {
            let mut axes: Vec<u32> = squares.iter().map(|square| square.first).collect();
            axes.sort_unstable();
            let (limit, shell) = (
                -rest.constant / weight,
                shells.entry(axes).or_insert(Interval::NON_NEGATIVE),
            );
            *shell = shell.intersect(match weight > 0.0 {
                true => Interval::at_least(limit - MARGIN * limit.abs()),
                false => Interval::at_most(limit + MARGIN * limit.abs()),
            });
        }
    }
    shells.retain(|_, shell| {
        shell.lower > 0.0
            && (0.0..=MAX_THICKNESS * shell.lower + 4.0 * slack)
                .contains(&(shell.upper - shell.lower))
    });
    shells
}

pub fn radii(rows: &[Row], slack: f64, point: &[usize]) -> Option<Interval> {
    let mut axes: Vec<u32> = point.iter().map(|&variable| variable as u32).collect();
    axes.sort_unstable();
    shells(rows, slack).get(&axes).map(|shell| shell.sqrt())
}

/// The two points of which each of `pairs` has one coordinate, if both are on spheres.
fn ends(shells: &Shells, pairs: &[[u32; 2]]) -> Option<[(Vec<u32>, Interval); 2]> {
    // The lower variable of a pair may belong to either point.
    (pairs.len() <= 8).then_some(())?;
    (0..1usize << (pairs.len().checked_sub(1)?)).find_map(|swaps| {
        let end = |end: usize| {
            let axes: Vec<u32> = pairs
                .iter()
                .enumerate()
                .map(|(axis, pair)| pair[end ^ (swaps >> axis & 1)])
                .collect();
            let mut sorted = axes.clone();
            sorted.sort_unstable();
            Some((axes, *shells.get(&sorted)?))
        };
        Some([end(0)?, end(1)?])
    })
}

/// Spells a limit on the inner product of two points on spheres as one on their distance.
pub fn products_to_distances(rows: &mut [Row]) {
    let shells = shells(rows, 0.0);
    for row in rows {
        if let Row::Multiaffine(product) = row
            && let Some(distance) = distance(product, &shells)
        {
            *row = Row::Squares(distance);
        }
    }
}

/// `-2 x.y` is `|x - y|^2` less the squared norms, which count as favourably as they can.
fn distance(row: &Multiaffine, shells: &Shells) -> Option<Squares> {
    (!row.is_absolute && !row.floor.is_root).then_some(())?;
    let weight = -0.5 * row.terms[0].0;
    let pair = |&(coefficient, set): &(f64, u16)| {
        (coefficient == -2.0 * weight && set.count_ones() == 2)
            .then(|| [set.trailing_zeros(), set.ilog2()].map(|place| row.variables[place as usize]))
    };
    let pairs: Vec<_> = row.terms.iter().map(pair).collect::<Option<_>>()?;
    let [(_, first), (_, second)] = ends(shells, &pairs)?;
    let mut rest = row.floor.affine.negated();
    rest.constant = (Interval::point(rest.constant) - (first + second) * weight).upper;
    let squares = pairs
        .iter()
        .map(|&[a, b]| Square::of_difference(weight, a as usize, b as usize));
    Some(Squares::new(squares.collect(), rest))
}

/// Lets each row that keeps two points on spheres in three dimensions apart make use of that.
pub fn attach_chords(rows: &mut [Row], slack: f64) {
    let shells = shells(rows, slack);
    for row in rows {
        if let Row::Squares(row) = row {
            row.squares.sort_by_key(|square| square.weight < 0.0);
            row.chord = chord(&row.squares, &shells).map(Box::new);
        }
    }
}

fn chord(squares: &[Square], shells: &Shells) -> Option<Chord> {
    let (axes, weight) = (squares.get(..3)?, squares[0].weight);
    let is_axis = |square: &Square| {
        *square == Square::of_difference(weight, square.first as usize, square.second as usize)
    };
    (weight > 0.0 && axes.iter().all(is_axis)).then_some(())?;
    let pairs: Vec<_> = axes
        .iter()
        .map(|square| [square.first, square.second])
        .collect();
    let ends = ends(shells, &pairs)?.map(|(axes, squared_norm)| OnSphere {
        axes: [axes[0], axes[1], axes[2]],
        squared_norm,
    });
    Some(Chord { weight, ends })
}
