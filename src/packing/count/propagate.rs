//! Cuts the regions of a node until nothing much changes.

use super::bounds::may_share_box;
use super::capacity::Capacities;
use super::node::{Node, Set};
use super::plan::Plan;
use super::region::{Reduction, Region, members};
use super::space::Space;
use super::symmetry::Rotations;

/// The node holds no packing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refuted;

/// A pin's order is enforced when it takes this share of a side.
const PIN_SHARE: f64 = 0.02;

pub struct Propagator<'a> {
    pub plan: &'a Plan,
    pub capacities: &'a Capacities,
    pub space: Space,
    /// How often a region has been compared with another, a wall or a zone.
    pub pairs: u64,
    neighbours: Vec<Set>,
    processor: pulp::Arch,
}

struct Vectorised<'a, 'b, R>(&'a mut Propagator<'b>, &'a mut Node<R>);

impl<R: Region> pulp::WithSimd for Vectorised<'_, '_, R> {
    type Output = Result<(), Refuted>;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        self.0.settle(self.1)
    }
}

impl<'a> Propagator<'a> {
    pub fn new<R: Region>(plan: &'a Plan, capacities: &'a Capacities, space: Space) -> Self {
        let neighbours = plan.neighbours::<R>(&space);
        Self {
            plan,
            capacities,
            space,
            pairs: 0,
            neighbours,
            processor: pulp::Arch::new(),
        }
    }

    #[inline]
    pub fn neighbours(&self, slot: usize) -> Set {
        self.neighbours[slot]
    }

    /// Cuts every region to the bounds, walls and zones: at the root, and after the size grew.
    pub fn enter<R: Region>(&self, node: &mut Node<R>) -> Result<(), Refuted> {
        for index in members(node.possible) {
            let slot = &mut node.slots[index];
            let domain = &self.space.domains[usize::from(slot.class)];
            if domain.bound(&mut slot.region) == Reduction::Empty {
                node.record(index, Reduction::Empty)?;
            } else {
                let cut = domain.confine(&mut slot.region);
                node.record(index, cut)?;
            }
        }
        node.changed = node.certain;
        self.count(node)
    }

    /// Keeps, of each packing in the node, an image that the plan's symmetry rules admit.
    pub fn propagate<R: Region>(&mut self, node: &mut Node<R>) -> Result<(), Refuted> {
        // Wider vectors and bit counts, where the processor has them. The results are the same.
        self.processor.dispatch(Vectorised(self, node))
    }

    #[inline(always)]
    fn settle<R: Region>(&mut self, node: &mut Node<R>) -> Result<(), Refuted> {
        let mut is_counted = node.undecided() == 0;
        while !is_counted || node.changed != 0 {
            if !is_counted {
                self.count(node)?;
            }
            let before = node.possible;
            let sources = self.separate(node)?;
            // Undecided tiles cut nothing, so they are cut only once, by the final regions.
            for source in members(if node.undecided() == 0 { 0 } else { sources }) {
                self.push_away(node, source, node.undecided())?;
            }
            if let Some(rotations) = &self.plan.rotations {
                self.order_pins(node, rotations)?;
            }
            is_counted = node.possible == before;
        }
        Ok(())
    }

    /// Decides the tiles that the counts force, and applies the rules on patterns.
    #[inline(always)]
    pub fn count<R>(&self, node: &mut Node<R>) -> Result<(), Refuted> {
        for (grid, &tiles) in self.plan.grids.iter().zip(&self.plan.tiles) {
            let least = (node.certain & tiles).count_ones();
            let most = (node.possible & tiles).count_ones();
            if least > grid.demand || most < grid.demand {
                return Err(Refuted);
            } else if least == grid.demand {
                node.possible &= node.certain | !tiles;
            } else if most == grid.demand {
                node.occupy(node.possible & tiles);
            }
        }
        let (certain, possible) = (node.certain, node.possible);
        let is_open = self.capacities.admit(certain, possible)
            && self.plan.orbits.may_lead(certain, possible);
        is_open.then_some(()).ok_or(Refuted)
    }

    /// Propagates among the certain slots, in sweeps. Returns those that changed.
    #[inline(always)]
    fn separate<R: Region>(&mut self, node: &mut Node<R>) -> Result<Set, Refuted> {
        let (mut sources, mut later) = (0, Set::MAX);
        while node.changed != 0 {
            let ahead = node.changed & later;
            let source = if ahead == 0 { node.changed } else { ahead }.trailing_zeros() as usize;
            later = Set::MAX << source << 1;
            let slot = &mut node.slots[source];
            let class = usize::from(slot.class);
            let domain = &self.space.domains[class];
            self.pairs += (domain.walls.len() + domain.zones.len()) as u64;
            if domain.confine(&mut slot.region) == Reduction::Empty {
                return Err(Refuted);
            }
            if slot.count > 1 {
                let (region, distance) = (&slot.region, self.space.distance(class, class));
                let sides = (0..R::AXES).map(|axis| region.width(axis));
                if !may_share_box(slot.count.into(), sides, distance) {
                    return Err(Refuted);
                }
            }
            node.changed &= !(1 << source);
            sources |= 1 << source;
            self.push_away(node, source, node.certain)?;
        }
        Ok(sources)
    }

    /// Cuts from each of the `targets` what is too near to every point of the certain `source`.
    #[inline(always)]
    fn push_away<R: Region>(
        &mut self,
        node: &mut Node<R>,
        source: usize,
        targets: Set,
    ) -> Result<(), Refuted> {
        let from = node.slots[source];
        for target in members(targets & self.neighbours[source]) {
            let slot = &mut node.slots[target];
            let distance = self.space.distance(from.class.into(), slot.class.into());
            self.pairs += 1;
            let cut = slot.region.keep_away(&from.region, distance);
            node.record(target, cut)?;
        }
        Ok(())
    }

    /// Enforces which centres of their classes the pinned ones are.
    pub fn order_pins<R: Region>(
        &self,
        node: &mut Node<R>,
        rotations: &Rotations,
    ) -> Result<(), Refuted> {
        let (axis, padding) = (rotations.first_axis(), self.space.padding());
        let mut others = node.possible;
        for pin in self.plan.pins.clone() {
            others &= !(1 << pin);
            let class = node.slots[pin].class;
            let top = node.slots[pin].region.upper()[axis] + 2.0 * padding;
            let mut bottom = f64::NEG_INFINITY;
            for other in members(others & node.possible) {
                if node.slots[other].class != class {
                    continue;
                }
                let region = &mut node.slots[other].region;
                let (cut, height) = if pin == self.plan.pins.start {
                    let middle = rotations.centre[axis];
                    let cut = region.keep_in_ball(rotations.axes, &rotations.centre, top - middle);
                    (cut, middle + least_radius(region, rotations))
                } else {
                    (lower_top(region, axis, top), region.lower()[axis])
                };
                node.record(other, cut)?;
                if node.certain >> other & 1 == 1 {
                    bottom = bottom.max(height - 2.0 * padding);
                }
            }
            let region = &mut node.slots[pin].region;
            if bottom > region.lower()[axis] + PIN_SHARE * region.width(axis) {
                let cut = region.restrict(axis, bottom, f64::INFINITY);
                node.record(pin, cut)?;
            }
        }
        Ok(())
    }
}

fn lower_top<R: Region>(region: &mut R, axis: usize, top: f64) -> Reduction {
    if top < region.upper()[axis] - PIN_SHARE * region.width(axis) {
        region.restrict(axis, f64::NEG_INFINITY, top)
    } else {
        Reduction::Slight
    }
}

/// At most the distance of any point of `region` from the middle of the rotations.
fn least_radius<R: Region>(region: &R, rotations: &Rotations) -> f64 {
    let gaps = members(rotations.axes).map(|axis| {
        let middle = rotations.centre[axis];
        (region.lower()[axis] - middle)
            .max(middle - region.upper()[axis])
            .max(0.0)
    });
    gaps.map(|gap| gap * gap).sum::<f64>().sqrt()
}

impl<R> Node<R> {
    /// Takes note of a cut to the region of a possible slot.
    #[inline(always)]
    pub fn record(&mut self, slot: usize, cut: Reduction) -> Result<(), Refuted> {
        match cut {
            Reduction::Slight => {}
            Reduction::Deep => self.changed |= self.certain & 1 << slot,
            Reduction::Empty if self.certain >> slot & 1 == 1 => return Err(Refuted),
            Reduction::Empty => self.possible &= !(1 << slot),
        }
        Ok(())
    }
}
