//! One pattern of occupied tiles from each orbit of the container's symmetries.
//!
//! Patterns are ordered by the count in the first half of the first grid, and then tile by tile.
//! Some image of every packing has the greatest pattern of its orbit, so a node may go if a map
//! makes each of its patterns greater. The dense half comes first, where it fails soonest.

use super::grid::Grid;
use super::node::Set;
use super::region::members;
use super::symmetry::Map;

/// The comparison of a pattern with its image under one map.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The tiles that count for the first half of only the pattern, and of only its image.
    own: Set,
    others: Set,
    /// The tiles that move, in order, each with its image.
    moves: Vec<(u8, u8)>,
}

#[derive(Clone, Debug, Default)]
pub struct Orbits {
    first_grid: Set,
    demand: u32,
    comparisons: Vec<Comparison>,
}

impl Orbits {
    /// Each of the `maps` keeps the space and the `grids`.
    pub fn new(grids: &[Grid], maps: &[Map]) -> Self {
        let Some(first) = grids.first() else {
            return Self::default();
        };
        let half = first.first_half();
        let compare = |map: &Map| {
            let image = members(half).fold(0, |set: Set, slot| set | 1 << first.image(map, slot));
            let moves = grids.iter().flat_map(|grid| {
                (grid.slots()).map(move |slot| (slot as u8, grid.image(map, slot) as u8))
            });
            Comparison {
                own: half & !image,
                others: image & !half,
                moves: moves.filter(|(from, to)| from != to).collect(),
            }
        };
        Self {
            first_grid: first.tiles(),
            demand: first.demand,
            comparisons: maps.iter().map(compare).collect(),
        }
    }

    /// Whether a pattern that has all of `certain` and only tiles of `possible` may be the
    /// greatest of its orbit.
    #[inline(always)]
    pub fn may_lead(&self, certain: Set, possible: Set) -> bool {
        let count = |set: Set| set.count_ones() as i32;
        let open = possible & !certain & self.first_grid;
        let unplaced = self.demand as i32 - count(certain & self.first_grid);
        self.comparisons.iter().all(|comparison| {
            // At best the unplaced centres go to the own half first, and to the other half last.
            let gained = unplaced.min(count(open & comparison.own));
            let lost = (unplaced - count(open & !comparison.others)).max(0);
            let lead = count(certain & comparison.own) - count(certain & comparison.others);
            let leads_by_tile = comparison
                .moves
                .iter()
                .map(|&(from, to)| (possible >> from & 1) as i32 - (certain >> to & 1) as i32);
            let mut leads = std::iter::once(lead + gained - lost).chain(leads_by_tile);
            leads.find(|&lead| lead != 0).is_none_or(|lead| lead > 0)
        })
    }
}
