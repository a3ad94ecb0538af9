//! A k-d tree of balls. Unlike cell lists it stays quick with many axes and very unequal radii.

use std::ops::Range;

use crate::numeric::Interval;

/// A node with no more balls than this is not split.
const LEAF_SIZE: usize = 12;

struct Node {
    /// Its balls, as places in `order`.
    places: Range<usize>,
    largest_radius: f64,
    children: Option<[usize; 2]>,
}

/// Balls are numbered in the order in which they were given.
pub struct BallTree {
    dimension: usize,
    centres: Vec<f64>,
    radii: Vec<f64>,
    order: Vec<usize>,
    /// The root is the first.
    nodes: Vec<Node>,
    /// Per node and axis, the range of its centres.
    boxes: Vec<Interval>,
}

/// A ball to be compared with those of a tree.
#[derive(Clone, Copy)]
struct Query<'a> {
    centre: &'a [f64],
    radius: f64,
}

impl BallTree {
    /// Coordinate `axis` of `ball` is at `ball * dimension + axis`.
    pub fn new(dimension: usize, centres: Vec<f64>, radii: Vec<f64>) -> Self {
        let mut tree = Self {
            dimension,
            order: (0..radii.len()).collect(),
            centres,
            radii,
            nodes: Vec::new(),
            boxes: Vec::new(),
        };
        tree.add_node(0..tree.order.len());
        tree
    }

    #[inline]
    pub fn centre(&self, ball: usize) -> &[f64] {
        &self.centres[ball * self.dimension..][..self.dimension]
    }

    pub fn radius(&self, ball: usize) -> f64 {
        self.radii[ball]
    }

    /// Visits each ball that meets the given one, with the squared distance of their centres.
    pub fn for_each_near(&self, centre: &[f64], radius: f64, mut visit: impl FnMut(usize, f64)) {
        self.descend(0, Query { centre, radius }, &mut visit);
    }

    /// Visits once each pair that is at most `reach` apart, with the squared distance of its centres.
    pub fn for_each_pair(&self, reach: f64, mut visit: impl FnMut(usize, usize, f64)) {
        for node in &self.nodes {
            if let Some([low, high]) = node.children {
                self.pairs_between(low, high, reach, &mut visit);
                continue;
            }
            for place in node.places.clone() {
                let (ball, later) = (self.order[place], place + 1..node.places.end);
                let visit = &mut |other, square| visit(ball, other, square);
                self.test_each(later, self.query(ball, reach), visit);
            }
        }
    }

    /// Splits in the middle of the widest side. A split at the median would cut through the layers
    /// of a lattice, and leave boxes that touch.
    fn add_node(&mut self, places: Range<usize>) -> usize {
        let index = self.nodes.len();
        let largest_radius = self.push_box(places.clone());
        self.nodes.push(Node {
            places: places.clone(),
            largest_radius,
            children: None,
        });
        if places.len() > LEAF_SIZE {
            let sides = self.sides(index);
            let width = |axis: usize| sides[axis].upper - sides[axis].lower;
            let axis = (0..self.dimension).max_by(|&a, &b| width(a).total_cmp(&width(b)));
            let axis = axis.unwrap_or(0);
            let middle = self.partition(places.clone(), axis, sides[axis].midpoint());
            if places.start < middle && middle < places.end {
                let halves = [places.start..middle, middle..places.end];
                self.nodes[index].children = Some(halves.map(|half| self.add_node(half)));
            }
        }
        index
    }

    /// Returns the largest radius among the balls.
    fn push_box(&mut self, places: Range<usize>) -> f64 {
        let start = self.boxes.len();
        self.boxes.resize(start + self.dimension, Interval::EMPTY);
        let mut largest_radius = 0.0f64;
        for &ball in &self.order[places] {
            let centre = &self.centres[ball * self.dimension..];
            for (side, &x) in self.boxes[start..].iter_mut().zip(centre) {
                *side = Interval::new(side.lower.min(x), side.upper.max(x));
            }
            largest_radius = largest_radius.max(self.radii[ball]);
        }
        largest_radius
    }

    /// Puts the balls below `limit` first, and returns the place of the first other one.
    fn partition(&mut self, places: Range<usize>, axis: usize, limit: f64) -> usize {
        let mut middle = places.start;
        for place in places {
            if self.centre(self.order[place])[axis] < limit {
                self.order.swap(middle, place);
                middle += 1;
            }
        }
        middle
    }

    #[inline]
    fn sides(&self, node: usize) -> &[Interval] {
        &self.boxes[node * self.dimension..][..self.dimension]
    }

    fn query(&self, ball: usize, reach: f64) -> Query<'_> {
        Query {
            centre: self.centre(ball),
            radius: self.radii[ball] + reach,
        }
    }

    fn pairs_between(
        &self,
        a: usize,
        b: usize,
        reach: f64,
        visit: &mut impl FnMut(usize, usize, f64),
    ) {
        let (first, second) = (&self.nodes[a], &self.nodes[b]);
        let sides = self.sides(a).iter().zip(self.sides(b));
        let square: f64 = sides.map(|(&a, &b)| square_gap(a, b)).sum();
        if square > (first.largest_radius + second.largest_radius + reach).powi(2) {
            return;
        }
        match (first.children, second.children) {
            (None, _) => {
                for &ball in &self.order[first.places.clone()] {
                    let visit = &mut |other, square| visit(ball, other, square);
                    self.descend(b, self.query(ball, reach), visit);
                }
            }
            (Some(_), None) => self.pairs_between(b, a, reach, visit),
            (Some(halves), Some(_)) => {
                for half in halves {
                    self.pairs_between(b, half, reach, visit);
                }
            }
        }
    }

    fn descend(&self, index: usize, query: Query, visit: &mut impl FnMut(usize, f64)) {
        let node = &self.nodes[index];
        let sides = self.sides(index).iter().zip(query.centre);
        let gaps = sides.map(|(&side, &x)| square_gap(side, Interval::point(x)));
        if gaps.sum::<f64>() > (node.largest_radius + query.radius).powi(2) {
            return;
        }
        match node.children {
            Some(halves) => (halves.into_iter()).for_each(|half| self.descend(half, query, visit)),
            None => self.test_each(node.places.clone(), query, visit),
        }
    }

    fn test_each(&self, places: Range<usize>, query: Query, visit: &mut impl FnMut(usize, f64)) {
        for &ball in &self.order[places] {
            let axes = self.centre(ball).iter().zip(query.centre);
            let square: f64 = axes.map(|(x, y)| (x - y).powi(2)).sum();
            if square <= (self.radii[ball] + query.radius).powi(2) {
                visit(ball, square);
            }
        }
    }
}

#[inline]
fn square_gap(a: Interval, b: Interval) -> f64 {
    (a.lower - b.upper).max(b.lower - a.upper).max(0.0).powi(2)
}
