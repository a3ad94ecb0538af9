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
        let radii = self
            .classes
            .iter()
            .map(|class| class.radius.at(layout.size));
        coordinates.fold(0.0f64, |most, x| most.max(x.abs())) + radii.fold(0.0, f64::max)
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

    /// Visits the pairs of placed items that are within `reach` of touching, with their slack, by
    /// a sweep along the axis on which the centres spread most.
    pub fn for_each_close_pair(
        &self,
        layout: &Layout,
        reach: f64,
        mut visit: impl FnMut(usize, usize, Affine),
    ) {
        let classes = self.item_classes();
        let centre = |item: usize| &layout.centres[item * self.dimension..][..self.dimension];
        let mut items: Vec<_> = (0..classes.len()).filter(|&i| layout.placed[i]).collect();
        let spread = |axis: usize| {
            let coordinates = || items.iter().map(|&item| centre(item)[axis]);
            coordinates().fold(f64::MIN, f64::max) - coordinates().fold(f64::MAX, f64::min)
        };
        let axis = (0..self.dimension).max_by(|&a, &b| spread(a).total_cmp(&spread(b)));
        let axis = axis.unwrap_or(0);
        items.sort_unstable_by(|&a, &b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        let sorted: Vec<f64> = items
            .iter()
            .flat_map(|&item| centre(item))
            .copied()
            .collect();
        let sorted: Vec<&[f64]> = sorted.chunks(self.dimension).collect();

        let radii = self
            .classes
            .iter()
            .map(|class| class.radius.at(layout.size));
        let gaps = self.gaps.iter().map(|gap| gap.at(layout.size));
        let beyond = radii.fold(0.0, f64::max) + gaps.fold(0.0, f64::max) + reach;
        for (place, (&a, from)) in items.iter().zip(&sorted).enumerate() {
            let window = self.classes[classes[a]].radius.at(layout.size) + beyond;
            let later = items[place + 1..].iter().zip(&sorted[place + 1..]);
            for (&b, to) in later.take_while(|(_, to)| to[axis] - from[axis] <= window) {
                let square: f64 = from.iter().zip(*to).map(|(x, y)| (x - y).powi(2)).sum();
                if square <= window * window {
                    let slack = above(square.sqrt(), self.distance(classes[a], classes[b]));
                    if slack.at(layout.size) <= reach {
                        visit(a, b, slack);
                    }
                }
            }
        }
    }
}

fn above(value: f64, limit: Affine) -> Affine {
    Affine::new(value - limit.constant, -limit.slope)
}

fn below(value: f64, limit: Affine) -> Affine {
    Affine::new(limit.constant - value, limit.slope)
}
