//! Cases that planted layouts reach too seldom.

use crate::numeric::Interval;
use crate::spatial::count::crowd;
use crate::spatial::count::pattern::Grid;
use crate::spatial::count::region::Region;

#[test]
fn a_crowd_has_equal_boxes_in_one_cell() {
    let classes = [vec![vec![0], vec![1]]];
    let crowds = |bounds: [Interval; 2], pattern| {
        crowd::find(&classes, &Region::new(bounds.into(), pattern)).len()
    };
    assert_eq!(crowds([Interval::ZERO, Interval::UNIT], None), 0);
    // Both blocks lie on the border, but the pattern has one on each side of it.
    let grid = Grid::new(&[vec![(0, true)]], &[Some(Interval::new(-1.0, 1.0))]);
    let root = grid.root(2).unwrap();
    let parted = grid.child(&root, &grid.next(&root), 0..2, 1).unwrap();
    assert_eq!(crowds([Interval::ZERO; 2], Some(root)), 1);
    assert_eq!(crowds([Interval::ZERO; 2], parted), 0);
}

#[test]
fn slots_that_trade_places_share_their_borders() {
    // Propagation may leave such slots with unequal ranges.
    let ranges = [1.0, 2.0].map(|reach| Some(Interval::new(-reach, reach)));
    let grid = Grid::new(&[vec![(1, false), (0, false)]], &ranges);
    let (mut pattern, mut borders) = (grid.root(1), Vec::new());
    while let Some(parent) = pattern {
        let halving = grid.next(&parent);
        borders.push(halving.border);
        pattern = grid.child(&parent, &halving, 0..1, 0).unwrap();
    }
    assert_eq!(borders, [0.0, 0.0, 1.0, 1.0]);
}
