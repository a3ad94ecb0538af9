//! How well a layout meets the conditions, in plain floating point.

use super::{Affine, Class, Layout, Problem};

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
    /// Items are sorted into bands across the widest axis, and swept along the next widest.
    pub fn for_each_close_pair(
        &self,
        layout: &Layout,
        reach: f64,
        mut visit: impl FnMut(usize, usize, Affine),
    ) {
        let classes = self.item_classes();
        let centre = |item: usize| &layout.centres[item * self.dimension..][..self.dimension];
        let gaps = self.gaps.iter().map(|gap| gap.at(layout.size));
        let window = (2.0 * self.largest_radius(layout.size) + gaps.fold(0.0, f64::max) + reach)
            * (1.0 + 1e-6);
        let sorted = self.sort_into_bands(layout, window);
        for (place, &(band, at, a)) in sorted.iter().enumerate() {
            let later = &sorted[place + 1..];
            let next = later.partition_point(|other| {
                other.0 == band || other.0 - 1 == band && other.1 < at - window
            });
            let same = later
                .iter()
                .take_while(|other| other.0 == band && other.1 <= at + window);
            let beside = later[next..]
                .iter()
                .take_while(|other| other.0 - 1 == band && other.1 <= at + window);
            for &(_, _, b) in same.chain(beside) {
                let square: f64 = centre(a)
                    .iter()
                    .zip(centre(b))
                    .map(|(x, y)| (x - y).powi(2))
                    .sum();
                if square <= window * window {
                    let slack = above(square.sqrt(), self.distance(classes[a], classes[b]));
                    if slack.at(layout.size) <= reach {
                        visit(a, b, slack);
                    }
                }
            }
        }
    }

    /// The placed items in order, each after its band of this `width` and its place along the band.
    fn sort_into_bands(&self, layout: &Layout, width: f64) -> Vec<(i64, f64, usize)> {
        let [across, along] = self.widest_axes(layout);
        let key = |item: usize| {
            let centre = &layout.centres[item * self.dimension..];
            ((centre[across] / width) as i64, centre[along], item)
        };
        let placed = (0..self.item_count()).filter(|&item| layout.placed[item]);
        let mut sorted: Vec<_> = placed.map(key).collect();
        sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        sorted
    }

    /// The two axes along which the centres spread most; in one dimension, that axis twice.
    fn widest_axes(&self, layout: &Layout) -> [usize; 2] {
        let spread = |axis: usize| {
            let coordinates = || {
                layout
                    .centres
                    .iter()
                    .skip(axis)
                    .step_by(self.dimension)
                    .copied()
            };
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        };
        let mut axes: Vec<_> = (0..self.dimension)
            .map(|axis| (spread(axis), axis))
            .collect();
        axes.sort_by(|a, b| b.0.total_cmp(&a.0));
        [axes[0].1, axes[1 % axes.len()].1]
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
    fn the_sweep_finds_the_same_pairs_as_trying_them_all() {
        let mut random = SmallRng::seed_from_u64(0);
        for container in ["box:9", "box:9,9", "box:9,9,9"] {
            let problem = formulation(Objective::Fit, "40x0.3,20x0.9", container, &[]).problem;
            let (dimension, classes) = (problem.dimension, problem.item_classes());
            let centres: Vec<f64> = (0..60 * dimension)
                .map(|_| random.random_range(-5.0..5.0))
                .collect();
            let is_close = |&(a, b): &(usize, usize)| {
                let offsets = (0..dimension)
                    .map(|axis| centres[a * dimension + axis] - centres[b * dimension + axis]);
                offsets.fold(0.0, f64::hypot)
                    <= problem.distance(classes[a], classes[b]).constant + 0.2
            };
            let all: Vec<_> = (0..60)
                .flat_map(|a| (a + 1..60).map(move |b| (a, b)))
                .filter(is_close)
                .collect();
            let mut found = Vec::new();
            let layout = Layout {
                centres,
                size: 0.0,
                placed: vec![true; 60],
            };
            problem.for_each_close_pair(&layout, 0.2, |a, b, _| found.push((a.min(b), a.max(b))));
            found.sort_unstable();
            assert!(!all.is_empty() && found == all);
        }
    }
}
