//! Cell lists.

use std::ops::Range;

use super::{Point, Space};
use crate::numeric::sparse::Lists;

/// Cells divide at most this many axes: the cells around a point number 3 to that power.
const AXES: usize = 3;

/// Items sorted into cells, so that those near a point are found without looking at the rest.
#[derive(Clone, Debug, Default)]
pub struct CellList {
    origin: [f64; AXES],
    density: [f64; AXES],
    shape: [usize; AXES],
    /// The items of each cell, and the cell of each item.
    members: Lists<u32>,
    cells: Vec<u32>,
}

impl CellList {
    /// Sorts the first `count` items into cells at least `range` wide.
    pub fn fill(&mut self, space: &Space, coordinates: &[f64], count: usize, range: f64) {
        let along = |axis: usize| &coordinates[axis * space.stride..][..count];
        let mut widths = [0.0; AXES];
        for (axis, width) in widths.iter_mut().enumerate().take(space.dimension) {
            let lower = along(axis).iter().fold(f64::MAX, |a, &b| a.min(b));
            let upper = along(axis).iter().fold(f64::MIN, |a, &b| a.max(b));
            (self.origin[axis], *width) = (lower, upper - lower);
        }
        self.shape = widths.map(|width| ((width / range) as usize).clamp(1, 1 << 20));
        while self.shape.iter().product::<usize>() > 4 * count + 8 {
            self.shape = self.shape.map(|cells| cells.div_ceil(2));
        }
        self.density = std::array::from_fn(|axis| match self.shape[axis] {
            1 => 0.0,
            cells => cells as f64 / widths[axis],
        });

        self.cells.clear();
        for item in 0..count {
            let cell = (0..space.dimension.min(AXES)).rev().fold(0, |cell, axis| {
                cell * self.shape[axis] + self.index(axis, along(axis)[item])
            });
            self.cells.push(cell as u32);
        }
        let entries = self.cells.iter().enumerate();
        let entries = entries.map(|(item, &cell)| (cell as usize, item as u32));
        self.members.refill(self.shape.iter().product(), entries);
    }

    /// Cell after cell.
    #[inline]
    pub(super) fn items(&self) -> &[u32] {
        self.members.items()
    }

    #[inline]
    fn index(&self, axis: usize, coordinate: f64) -> usize {
        let index = (coordinate - self.origin[axis]) * self.density[axis];
        (index as u32 as usize).min(self.shape[axis] - 1)
    }

    /// Visits runs of `items` that together hold every item within the range of `point`.
    #[inline]
    pub(super) fn for_each_run(&self, point: &Point, mut visit: impl FnMut(Range<usize>)) {
        let [columns, rows, layers] = std::array::from_fn(|axis| {
            let index = self.index(axis, point[axis]);
            index.saturating_sub(1)..(index + 2).min(self.shape[axis])
        });
        for layer in layers {
            for row in rows.clone() {
                let first = (layer * self.shape[1] + row) * self.shape[0];
                visit(
                    self.members
                        .places(first + columns.start..first + columns.end),
                );
            }
        }
    }

    /// Visits every item within the range of `point`, and some more.
    #[inline]
    pub fn for_each_near(&self, point: &Point, mut visit: impl FnMut(usize)) {
        self.for_each_run(point, |run| {
            for &item in &self.items()[run] {
                visit(item as usize);
            }
        });
    }
}
