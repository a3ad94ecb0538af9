//! What becomes of one node: propagation, the relaxation, shaving and branching.

use super::capacity::{Capacities, Fit};
use super::linear::Relaxation;
use super::node::{FreeList, MAX_SLOTS, Node, Slot};
use super::plan::Plan;
use super::propagate::{Propagator, Refuted};
use super::region::{Region, members};
use super::shave::shave;
use super::space::Space;

/// A region that is fewer than this many margins across is not split.
const RESOLUTION: f64 = 32.0;
/// The mean ratio of a region's diagonal to the distance below which the relaxation pays.
const SMALL: f64 = 0.3;
const SHAVING_ROUNDS: usize = 3;
/// The work after which a node shaves no further region, so that time limits hold.
const MAX_SHAVING_WORK: u64 = 3_000_000;
/// About the nanoseconds that a node takes apart from its pairs and its LP.
const NODE_WORK: u64 = 500;

/// How the processing of a node ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeOutcome {
    Refuted,
    /// Into an occupied and an empty tile.
    Decided,
    /// Into halves of a region. The trial centres overlap.
    Split,
    /// The trial centres fit, or the regions are too small to tell. The node is its own child.
    Leaf,
}

/// What a search has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub nodes: u64,
    pub pattern_nodes: u64,
    pub relaxations: u64,
    pub shaves: u64,
    /// Work, at about a nanosecond a unit.
    pub work: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.nodes += other.nodes;
        self.pattern_nodes += other.pattern_nodes;
        self.relaxations += other.relaxations;
        self.shaves += other.shaves;
        self.work += other.work;
    }
}

/// One thread's state.
pub struct Explorer<'a, R> {
    pub propagator: Propagator<'a>,
    /// The size that the propagator's space stands for.
    pub size: f64,
    /// The trial centres of the last node: `dimension` numbers per slot.
    pub points: Vec<f64>,
    relaxation: Relaxation,
    /// Per slot, how much its trial centre overlaps.
    stress: Vec<f64>,
    pool: FreeList<R>,
    tally: Tally,
}

impl<'a, R: Region> Explorer<'a, R> {
    pub fn new(plan: &'a Plan, capacities: &'a Capacities, space: Space, size: f64) -> Self {
        Self {
            points: vec![0.0; MAX_SLOTS * space.dimension],
            propagator: Propagator::new::<R>(plan, capacities, space),
            size,
            relaxation: Relaxation::new(),
            stress: vec![0.0; MAX_SLOTS],
            pool: FreeList::new(),
            tally: Tally::default(),
        }
    }

    pub fn tally(&self) -> Tally {
        let pairs = self.propagator.pairs * R::PAIR_WORK;
        let work = self.tally.nodes * NODE_WORK + pairs + self.relaxation.work;
        Tally { work, ..self.tally }
    }

    /// Appends children that hold every packing of `node`, the most promising first.
    pub fn expand(&mut self, mut node: Node<R>, children: &mut Vec<Node<R>>) -> NodeOutcome {
        self.tally.nodes += 1;
        let Ok(choice) = self.tighten(&mut node) else {
            self.pool.recycle(node);
            return NodeOutcome::Refuted;
        };
        match choice {
            Some(tile) if node.undecided() != 0 => {
                self.tally.pattern_nodes += 1;
                let mut empty = self.pool.copy(&node);
                empty.possible &= !(1 << tile);
                node.occupy(1 << tile);
                children.extend([node, empty]);
                NodeOutcome::Decided
            }
            Some(slot) => {
                self.split(node, slot, children);
                NodeOutcome::Split
            }
            None => {
                children.push(node);
                NodeOutcome::Leaf
            }
        }
    }

    /// Applies every rule, and chooses the slot to branch on.
    fn tighten(&mut self, node: &mut Node<R>) -> Result<Option<usize>, Refuted> {
        if node.size < self.size {
            node.size = self.size;
            self.propagator.enter(node)?;
        }
        self.propagator.propagate(node)?;
        if node.undecided() != 0 {
            return Ok(members(node.undecided()).next());
        }
        self.shave(node)?;
        if self.is_small(node) {
            self.tally.relaxations += 1;
            self.relaxation
                .apply(&self.propagator, node, &mut self.points)?;
            self.propagator.propagate(node)?;
            if self.measure_stress(node) == 0.0 {
                return Ok(None);
            }
        }
        self.centre(node);
        self.measure_stress(node);
        Ok(self.most_stressed(node))
    }

    /// Puts the trial centres in the middle of their regions.
    fn centre(&mut self, node: &Node<R>) {
        let dimension = self.propagator.space.dimension;
        for slot in members(node.certain) {
            for axis in 0..dimension {
                self.points[slot * dimension + axis] = node.slots[slot].region.middle(axis);
            }
        }
    }

    /// Whether the regions are small enough, beside the distances, for the relaxation to pay.
    fn is_small(&self, node: &Node<R>) -> bool {
        let mut excess = 0.0;
        for slot in members(node.certain).map(|slot| &node.slots[slot]) {
            let distance = self
                .propagator
                .space
                .distance(slot.class.into(), slot.class.into());
            let ratio = slot.region.diagonal_squared().sqrt() / distance;
            excess += ratio.min(1.0) - SMALL;
        }
        excess < 0.0
    }

    /// Shaves the region of each centre under stress, and again while that refutes slices.
    fn shave(&mut self, node: &mut Node<R>) -> Result<(), Refuted> {
        let end = self.propagator.pairs + MAX_SHAVING_WORK / R::PAIR_WORK;
        for _ in 0..SHAVING_ROUNDS {
            let before = self.tally.shaves;
            self.centre(node);
            self.measure_stress(node);
            while self.propagator.pairs < end
                && let Some(slot) = self.most_stressed(node)
            {
                self.stress[slot] = 0.0;
                self.tally.shaves += shave(&mut self.propagator, &mut self.pool, node, slot)?;
            }
            if self.tally.shaves == before {
                break;
            }
        }
        Ok(())
    }

    /// Fills `stress` for the trial centres, and returns its sum.
    fn measure_stress(&mut self, node: &Node<R>) -> f64 {
        let space = &self.propagator.space;
        let point = |slot: usize| &self.points[slot * space.dimension..][..space.dimension];
        for first in members(node.certain) {
            let Slot { class, count, .. } = node.slots[first];
            let class = usize::from(class);
            let domain = &space.domains[class];
            let crowding = f64::from(count - 1) * space.distance(class, class);
            self.stress[first] = domain.violation(point(first)) + crowding;
            let earlier = node.certain & ((1 << first) - 1);
            for second in members(earlier & self.propagator.neighbours(first)) {
                let distance = space.distance(class, node.slots[second].class.into());
                let offsets = point(first).iter().zip(point(second));
                let square: f64 = offsets.map(|(a, b)| (a - b) * (a - b)).sum();
                if square < distance * distance {
                    let overlap = distance - square.sqrt();
                    self.stress[first] += overlap;
                    self.stress[second] += overlap;
                }
            }
        }
        members(node.certain).map(|slot| self.stress[slot]).sum()
    }

    /// The slot with the greatest product of width and stress, so that loose items are not split.
    /// Small items count for less: they seldom decide whether a packing exists.
    fn most_stressed(&self, node: &Node<R>) -> Option<usize> {
        let space = &self.propagator.space;
        let (mut best, mut most) = (None, 0.0);
        for index in members(node.certain).filter(|&index| self.stress[index] > 0.0) {
            let slot = &node.slots[index];
            let width = slot.region.width(slot.region.widest_axis());
            let bulk = 1.0 + space.distance(slot.class.into(), slot.class.into()) / space.margin;
            let score = width * self.stress[index] * bulk * bulk;
            if width > RESOLUTION * space.margin && score > most {
                (best, most) = (Some(index), score);
            }
        }
        best
    }

    /// Halves the region of `slot`, with a child for each way to share out its centres.
    pub fn split(&mut self, mut node: Node<R>, slot: usize, children: &mut Vec<Node<R>>) {
        let space = &self.propagator.space;
        let whole = node.slots[slot];
        let axis = whole.region.widest_axis();
        let at = whole.region.lower()[axis] + 0.5 * whole.region.width(axis);
        let (mut lower, mut upper) = (whole.region, whole.region);
        lower.restrict(axis, f64::NEG_INFINITY, at + space.padding());
        upper.restrict(axis, at - space.padding(), f64::INFINITY);
        let count = usize::from(whole.count);
        let prefers_lower = self.points[slot * space.dimension + axis] < at;
        let share_out = |child: &mut Node<R>, rank: usize| {
            // The even shares come first.
            let few = if rank % 2 == count % 2 {
                (count - rank) / 2
            } else {
                (count + rank).div_ceil(2)
            };
            let below = if prefers_lower { few } else { count - few };
            let parts = [(lower, below), (upper, count - below)].into_iter();
            for (place, (region, count)) in parts.filter(|part| part.1 > 0).enumerate() {
                let part = Slot {
                    region,
                    count: count as u8,
                    ..whole
                };
                if place == 0 {
                    child.slots[slot] = part;
                    child.changed |= 1 << slot;
                } else {
                    child.possible |= 1 << child.slots.len();
                    child.occupy(1 << child.slots.len());
                    child.slots.push(part);
                }
            }
        };
        for rank in 0..count {
            let mut child = self.pool.copy(&node);
            share_out(&mut child, rank);
            children.push(child);
        }
        share_out(&mut node, count);
        children.push(node);
    }
}

/// Whether the items of `space` fit, as far as a search on this thread can tell within `budget`.
pub fn probe<R: Region>(space: &Space, uses_symmetry: bool, budget: u64, tally: &mut Tally) -> Fit {
    let Some(plan) = Plan::new(space, uses_symmetry) else {
        return Fit::Unknown;
    };
    let capacities = Capacities::default();
    let mut explorer = Explorer::<R>::new(&plan, &capacities, space.clone(), 0.0);
    let mut stack = vec![plan.root()];
    let fit = loop {
        let Some(node) = stack.pop() else {
            break Fit::Never;
        };
        let height = stack.len();
        if explorer.expand(node, &mut stack) == NodeOutcome::Leaf {
            break Fit::Fits;
        } else if explorer.tally().work > budget && !stack.is_empty() {
            break Fit::Unknown;
        }
        stack[height..].reverse();
    };
    *tally += explorer.tally();
    fit
}
