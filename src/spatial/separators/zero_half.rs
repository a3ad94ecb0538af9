//! Zero-half cuts from odd cycles (Caprara and Fischetti, 1996).
//!
//! If a sum of integer inequalities has even coefficients and an odd right side, half of it may be
//! rounded down. The cut is violated when their slacks add up to less than one. Each inequality is
//! weakened with bounds until it has at most two odd coefficients, and so becomes an edge between
//! columns; a short cycle with an odd right side is then such a sum. On products of binaries these
//! are the odd-cycle inequalities of the cut polytope.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::mip::{Combination, NEAR, Side, System};
use super::{Found, Request, Separator, Timing};
use crate::numeric::Interval;

/// Lengths are counted in these parts of one.
const UNIT: f64 = 1e6;
/// Added to each edge, so that short cycles win ties.
const TOLL: u32 = 300;
const LONGEST: u32 = 980_000;
const MAX_TERMS: usize = 30;

/// A sum of sides whose coefficients are even except at its ends.
#[derive(Clone)]
struct Edge {
    ends: [usize; 2],
    sides: SmallVec<[Side; 3]>,
    length: u32,
    is_odd: bool,
}

#[derive(Clone, Copy)]
struct Arc {
    /// Twice the node, plus one if the edge is odd.
    target: u32,
    length: u32,
    edge: u32,
}

struct Graph<'a> {
    system: &'a System<'a>,
    edges: Vec<Edge>,
    /// By column, and last for the ground: the end of edges with fewer than two odd coefficients.
    arcs: Vec<Vec<Arc>>,
}

fn is_odd(value: f64) -> bool {
    value as i64 & 1 == 1
}

impl<'a> Graph<'a> {
    fn new(system: &'a System) -> Self {
        let mut graph = Self {
            system,
            edges: Vec::new(),
            arcs: vec![Vec::new(); system.column_count + 1],
        };
        for (index, quantity) in system.quantities.iter().enumerate() {
            if quantity.is_integral && quantity.terms.len() <= MAX_TERMS {
                for side in Side::both(index) {
                    graph.read_side(side);
                }
            }
        }
        graph
    }

    fn read_side(&mut self, side: Side) {
        let system = self.system;
        let ground = system.column_count;
        let empty = Edge {
            ends: [ground; 2],
            sides: SmallVec::new(),
            length: TOLL,
            is_odd: false,
        };
        let Some(mut edge) = self.with_side(empty, side) else {
            return;
        };
        let depth = |column: usize| system.slack(system.nearest_side(column));
        if side.quantity < ground {
            if depth(side.quantity) > NEAR {
                self.add(edge, [side.quantity, ground]);
            }
            return;
        }
        let terms = system.quantities[side.quantity].terms.iter();
        let mut odd: SmallVec<[usize; 8]> =
            terms.filter(|at| is_odd(at.1)).map(|at| at.0).collect();
        odd.sort_by(|&a, &b| depth(b).total_cmp(&depth(a)));
        while let Some(column) = odd.pop() {
            if odd.len() < 3 && depth(column) > NEAR {
                odd.push(column);
                break;
            }
            match self.with_side(edge, system.nearest_side(column)) {
                Some(weaker) => edge = weaker,
                None => return,
            }
        }
        match odd[..] {
            [only] => self.add(edge, [only, ground]),
            [first, second] => self.add(edge, [first, second]),
            [a, b, c] => {
                for (dropped, ends) in [(a, [b, c]), (b, [a, c]), (c, [a, b])] {
                    for bound in Side::both(dropped) {
                        if let Some(weaker) = self.with_side(edge.clone(), bound) {
                            self.add(weaker, ends);
                        }
                    }
                }
            }
            _ => {}
        }
    }

    /// None if the sum is too slack to be part of a cut.
    fn with_side(&self, mut edge: Edge, side: Side) -> Option<Edge> {
        edge.length += (self.system.slack(side).min(1.0) * UNIT) as u32;
        edge.is_odd ^= is_odd(self.system.bound(side));
        edge.sides.push(side);
        (edge.length < LONGEST).then_some(edge)
    }

    fn add(&mut self, mut edge: Edge, ends: [usize; 2]) {
        edge.ends = ends;
        for (from, to) in [(ends[0], ends[1]), (ends[1], ends[0])] {
            self.arcs[from].push(Arc {
                target: 2 * to as u32 + u32::from(edge.is_odd),
                length: edge.length,
                edge: self.edges.len() as u32,
            });
        }
        self.edges.push(edge);
    }
}

/// Dijkstra's search on two copies of the graph, which odd edges connect.
struct Search {
    /// The distance to each state, and the edge that reached it.
    labels: Vec<(u32, u32)>,
    reached: Vec<usize>,
    heap: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Search {
    /// The edges of the shortest odd closed walk through `start`, if it is short enough. It is
    /// found from its middle, where an even and an odd path meet.
    fn odd_walk(&mut self, graph: &Graph, start: usize, found: &mut Found) -> Option<Vec<u32>> {
        for state in self.reached.drain(..) {
            self.labels[state].0 = LONGEST;
        }
        self.heap.clear();
        self.reach(2 * start, 0, 0);
        let (mut middle, mut shortest) = (None, LONGEST);
        while let Some(Reverse((distance, state))) = self.heap.pop() {
            if 2 * distance >= shortest {
                break;
            }
            if distance > self.labels[state as usize].0 {
                continue;
            }
            let arcs = &graph.arcs[state as usize / 2];
            found.spend(20 + 2 * arcs.len());
            for arc in arcs {
                let (target, further) =
                    ((arc.target ^ (state & 1)) as usize, distance + arc.length);
                if further < self.labels[target].0 {
                    self.reach(target, further, arc.edge);
                    if further + self.labels[target ^ 1].0 < shortest {
                        (middle, shortest) = (Some(target), further + self.labels[target ^ 1].0);
                    }
                }
            }
        }
        let mut walk = Vec::new();
        for mut state in [middle?, middle? ^ 1] {
            while state != 2 * start {
                walk.push(self.labels[state].1);
                let edge = &graph.edges[self.labels[state].1 as usize];
                let node = edge.ends[0] + edge.ends[1] - state / 2;
                state = 2 * node + ((state & 1) ^ usize::from(edge.is_odd));
            }
        }
        Some(walk)
    }

    fn reach(&mut self, state: usize, distance: u32, edge: u32) {
        self.labels[state] = (distance, edge);
        self.reached.push(state);
        self.heap.push(Reverse((distance, state as u32)));
    }
}

pub const PLUGIN: &dyn Separator = &ZeroHalf;

struct ZeroHalf;

impl Separator for ZeroHalf {
    fn timing(&self) -> Timing {
        Timing::Pooled(1)
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let system = request.system();
        let graph = Graph::new(system);
        let mut search = Search {
            labels: vec![(LONGEST, 0); 2 * graph.arcs.len()],
            reached: Vec::new(),
            heap: BinaryHeap::new(),
        };
        let mut combination = Combination::new(system);
        let mut starts: Vec<usize> = (0..system.column_count)
            .filter(|&column| system.is_fractional(column) && graph.arcs[column].len() > 2)
            .collect();
        starts.sort_by_key(|&column| Reverse(graph.arcs[column].len()));
        for start in starts {
            if found.is_over() {
                return;
            }
            let Some(walk) = search.odd_walk(&graph, start, found) else {
                continue;
            };
            let edges = walk.iter().map(|&edge| &graph.edges[edge as usize]);
            let mut sides: Vec<Side> = edges.flat_map(|edge| edge.sides.iter().copied()).collect();
            sides.sort_unstable();
            combination.clear();
            for run in sides
                .chunk_by(|a, b| a == b)
                .filter(|run| run.len() % 2 == 1)
            {
                combination.add_slack(system, run[0], -0.5);
            }
            let is_whole = |value: Interval| value.is_point() && value.lower.fract() == 0.0;
            if combination.terms().all(|term| is_whole(term.1)) {
                combination.upper = combination.upper.floor();
                found.offer(combination.to_cut(system));
            }
        }
    }
}
