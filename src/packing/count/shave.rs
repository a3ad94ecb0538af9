//! Shaving: propagate each slice of one region, and keep only what some slice leaves.

use smallvec::SmallVec;

use super::node::{FreeList, Node};
use super::propagate::{Propagator, Refuted};
use super::region::{Region, members};

const SLICES: usize = 3;
/// A side is cut to the hull only if that takes this share of it.
const MIN_GAIN: f64 = 0.02;

/// Shaves the certain `slot` of a node with no undecided tile, and returns how many slices failed.
///
/// Its centre lies in one of the slices, so every centre lies in the hull of its regions over the
/// slices that propagation does not refute. A crowd may spread over several, and is left alone.
pub fn shave<R: Region>(
    propagator: &mut Propagator,
    pool: &mut FreeList<R>,
    node: &mut Node<R>,
    slot: usize,
) -> Result<u64, Refuted> {
    if node.slots[slot].count > 1 {
        return Ok(0);
    }
    let (region, padding) = (node.slots[slot].region, propagator.space.padding());
    let axis = region.widest_axis();
    let border =
        |index: usize| region.lower()[axis] + region.width(axis) * index as f64 / SLICES as f64;
    let mut survivors = SmallVec::<[Node<R>; SLICES]>::new();
    for index in 0..SLICES {
        let mut probe = pool.copy(node);
        let (from, to) = (border(index) - padding, border(index + 1) + padding);
        let cut = probe.slots[slot].region.restrict(axis, from, to);
        match (probe.record(slot, cut)).and_then(|()| propagator.propagate(&mut probe)) {
            Ok(()) => survivors.push(probe),
            Err(Refuted) => pool.recycle(probe),
        }
    }
    let failures = SLICES - survivors.len();
    let outcome = match &mut survivors[..] {
        [] => Err(Refuted),
        [only] => {
            std::mem::swap(node, only);
            Ok(())
        }
        several => keep_hull(node, several).and_then(|()| propagator.propagate(node)),
    };
    survivors.into_iter().for_each(|probe| pool.recycle(probe));
    outcome.map(|()| failures as u64)
}

fn keep_hull<R: Region>(node: &mut Node<R>, survivors: &[Node<R>]) -> Result<(), Refuted> {
    for slot in members(node.certain) {
        for axis in 0..R::AXES {
            let regions = || survivors.iter().map(|probe| &probe.slots[slot].region);
            let lower = regions()
                .map(|region| region.lower()[axis])
                .fold(f64::MAX, f64::min);
            let upper = regions()
                .map(|region| region.upper()[axis])
                .fold(f64::MIN, f64::max);
            let region = &mut node.slots[slot].region;
            if upper - lower < (1.0 - MIN_GAIN) * region.width(axis) {
                let cut = region.restrict(axis, lower, upper);
                node.record(slot, cut)?;
            }
        }
    }
    Ok(())
}
