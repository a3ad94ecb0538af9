//! How well a layout meets the conditions, in plain floating point.

use super::{Affine, BallTree, Class, Layout, Problem};

/// Pairs are looked for at this many times their distance, so that rounding loses none.
const WIDENING: f64 = 1.0 + 1e-6;

impl Problem {
    /// The greatest length by which a placed item overlaps another, a wall or a zone.
    pub fn violation(&self, layout: &Layout) -> f64 {
        let mut worst = 0.0f64;
        self.for_each_slack(layout, 0.0, |slack| {
            let excess = -slack.at(layout.size);
            worst = if excess.is_nan() {
                f64::INFINITY
            } else {
                worst.max(excess)
            };
        });
        worst
    }

    /// The largest size, up to the layout's own, at which the conditions that depend on the size
    /// hold with `margin` to spare.
    pub fn fitting_size(&self, layout: &Layout, margin: f64) -> f64 {
        let mut size = layout.size;
        self.for_each_slack(layout, margin, |slack| {
            if slack.slope < 0.0 {
                size = size.min((margin - slack.constant) / slack.slope);
            }
        });
        size.max(self.sizes.lower)
    }

    /// The distance from the origin, along any axis, within which the placed items lie.
    pub fn extent(&self, layout: &Layout) -> f64 {
        let centres = layout.centres.chunks(self.dimension).zip(&layout.placed);
        let coordinates = centres
            .filter(|(_, placed)| **placed)
            .flat_map(|(centre, _)| centre);
        coordinates.fold(0.0f64, |most, x| most.max(x.abs())) + self.largest_radius(layout.size)
    }

    /// Visits the slack, as a function of the size, of every wall and zone condition and of every
    /// pair that is within `reach` of touching.
    pub fn for_each_slack(&self, layout: &Layout, reach: f64, mut visit: impl FnMut(Affine)) {
        let classes = self.item_classes();
        for (item, centre) in layout.centres.chunks(self.dimension).enumerate() {
            if layout.placed[item] {
                let class = &self.classes[classes[item]];
                self.for_each_wall_slack(class, centre, layout.size, &mut visit);
            }
        }
        self.for_each_close_pair(layout, reach, |_, _, slack| visit(slack));
    }

    /// Visits the slack of one centre at each bound, wall and zone.
    pub fn for_each_wall_slack(
        &self,
        class: &Class,
        centre: &[f64],
        size: f64,
        mut visit: impl FnMut(Affine),
    ) {
        for (axis, &coordinate) in centre.iter().enumerate() {
            visit(above(coordinate, class.lower[axis]));
            visit(below(coordinate, class.upper[axis]));
        }
        for (wall, &limit) in self.walls.iter().zip(&class.limits) {
            visit(below(wall.level(centre), limit));
        }
        for (zone, clearances) in self.zones.iter().zip(&class.clearances) {
            let slacks = (zone.parts.iter().zip(clearances))
                .map(|(part, &clearance)| above(part.level(centre), clearance));
            if let Some(best) = slacks.max_by(|a, b| a.at(size).total_cmp(&b.at(size))) {
                visit(best);
            }
        }
    }

    /// Visits the pairs of placed items that are within `reach` of touching, with their slack.
    pub fn for_each_close_pair(
        &self,
        layout: &Layout,
        reach: f64,
        mut visit: impl FnMut(usize, usize, Affine),
    ) {
        let classes = self.item_classes();
        let items: Vec<usize> = (0..classes.len())
            .filter(|&item| layout.placed[item])
            .collect();
        let centre = |&item: &usize| &layout.centres[item * self.dimension..][..self.dimension];
        let radius = |&item: &usize| {
            let radius = self.classes[classes[item]].radius.at(layout.size);
            WIDENING * radius.max(0.0)
        };
        let centres = items.iter().flat_map(centre).copied().collect();
        let tree = BallTree::new(self.dimension, centres, items.iter().map(radius).collect());
        let gaps = self.gaps.iter().map(|gap| gap.at(layout.size));
        let beyond = WIDENING * (gaps.fold(0.0, f64::max) + reach.max(0.0));
        tree.for_each_pair(beyond, |a, b, square| {
            let (a, b) = (items[a], items[b]);
            let slack = above(square.sqrt(), self.distance(classes[a], classes[b]));
            if slack.at(layout.size) <= reach {
                visit(a, b, slack);
            }
        });
    }
}

fn above(value: f64, limit: Affine) -> Affine {
    Affine::new(value - limit.constant, -limit.slope)
}

fn below(value: f64, limit: Affine) -> Affine {
    Affine::new(limit.constant - value, limit.slope)
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use crate::packing::Layout;
    use crate::packing::family::Objective;
    use crate::packing::testing::formulation;

    #[test]
    fn the_tree_finds_the_same_pairs_as_trying_them_all() {
        let mut random = SmallRng::seed_from_u64(0);
        for container in ["box:9", "box:9,9", "box:9,9,9", "box:9,9,9,9,9,9"] {
            let problem = formulation(Objective::Fit, "200x0.3,99x0.9,6", container, &[]).problem;
            let (dimension, classes) = (problem.dimension, problem.item_classes());
            let centres: Vec<f64> = (0..300 * dimension)
                .map(|_| random.random_range(-5.0..5.0))
                .collect();
            let is_close = |&(a, b): &(usize, usize)| {
                let offsets = (0..dimension)
                    .map(|axis| centres[a * dimension + axis] - centres[b * dimension + axis]);
                offsets.fold(0.0, f64::hypot)
                    <= problem.distance(classes[a], classes[b]).constant + 0.2
            };
            let all: Vec<_> = (0..300)
                .flat_map(|a| (a + 1..300).map(move |b| (a, b)))
                .filter(is_close)
                .collect();
            let mut found = Vec::new();
            let layout = Layout {
                centres,
                size: 0.0,
                placed: vec![true; 300],
            };
            problem.for_each_close_pair(&layout, 0.2, |a, b, _| found.push((a.min(b), a.max(b))));
            found.sort_unstable();
            assert!(!all.is_empty() && found == all);
        }
    }
}
