//! Costa's improved formulation for points in a square: equations (36) to (52) of his paper.
//!
//! Its rows rest on facts about optimal layouts, not on symmetry, so they are only ever added on
//! request.

use crate::model::{Body, Constraint, Model};
use crate::numeric::Interval;

/// A group of Costa's constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Improvement {
    /// The first k points lie on the left side, and the last k on the right: (36), (37)
    Sides,
    /// Neighbours on a side are between L and 2U apart: (38) to (45)
    Spacing,
    /// The points on a side start low and end high: (46) to (49)
    Ends,
    /// The other points are sorted by x: (50)
    Order,
    /// Half of the points lie in the left half: (51)
    Half,
    /// The triangle inequalities: (52)
    Triangle,
}

/// Adds `groups` to the model of points in a square, whose variables are x1, y1, ..., alpha.
pub fn improve(model: &mut Model, groups: &[Improvement]) -> Result<(), String> {
    use Improvement::{Ends, Half, Order, Sides, Spacing, Triangle};
    let count = model.variables.len() / 2;
    let has = |group| groups.contains(&group);
    if count < 4 {
        return Err("the improved formulation needs at least 4 points".into());
    }
    if (has(Spacing) || has(Ends)) && !has(Sides) {
        return Err("the groups `spacing` and `ends` need `sides`".into());
    }
    if has(Triangle) && !has(Order) {
        return Err("the group `triangle` needs `order`".into());
    }
    let mut costa = Costa::new(model, count, has(Sides));
    for (group, add) in [
        (Sides, Costa::sides as fn(&mut _)),
        (Spacing, Costa::spacing),
        (Ends, Costa::ends),
        (Order, Costa::order),
        (Half, Costa::half),
        (Triangle, Costa::triangle),
    ] {
        if has(group) {
            add(&mut costa);
        }
    }
    Ok(())
}

struct Costa<'a> {
    model: &'a mut Model,
    count: usize,
    /// k(n), the number of points on each side.
    on_side: usize,
    /// L_n and U_n, which enclose the optimal distance.
    distance: Interval,
}

fn x(point: usize) -> usize {
    2 * point
}

fn y(point: usize) -> usize {
    2 * point + 1
}

impl<'a> Costa<'a> {
    fn new(model: &'a mut Model, count: usize, has_sides: bool) -> Self {
        let (n, root) = (count as f64, 3f64.sqrt());
        let lower = (2.0 / (root * n)).sqrt();
        let upper = 1.0 / (n - 1.0) + (1.0 / (n - 1.0).powi(2) + 2.0 / (root * (n - 1.0))).sqrt();
        let more = (0.5 / upper - 0.5f64.sqrt()).floor().max(0.0) as usize;
        Self {
            model,
            count,
            on_side: if has_sides { 2 + more } else { 0 },
            distance: Interval::new(lower, upper),
        }
    }

    /// The first point on the left side, and on the right.
    fn firsts(&self) -> [usize; 2] {
        [0, self.count - self.on_side]
    }

    /// Costa's tau: neighbours on a side are no further apart than this.
    fn widest_spacing(&self) -> f64 {
        (2.0 * self.distance.upper).min(1.0)
    }

    fn sides(&mut self) {
        for (first, at) in self.firsts().into_iter().zip([0.0, 1.0]) {
            (first..first + self.on_side)
                .for_each(|point| self.bound(x(point), Interval::point(at)));
        }
    }

    fn spacing(&mut self) {
        let [left, right] = self.firsts();
        let range = Interval::new(self.distance.lower, self.widest_spacing());
        for point in (1..self.on_side).flat_map(|step| [left + step, right + step]) {
            let terms = vec![(y(point - 1), -1.0), (y(point), 1.0)];
            self.row(format!("spacing[{}]", point + 1), terms, range);
        }
        if self.count.is_multiple_of(2) {
            let terms = vec![
                (y(0), 1.0),
                (y(1), -1.0),
                (y(right), -1.0),
                (y(right + 1), 1.0),
            ];
            self.row("closer_on_left".into(), terms, Interval::NON_NEGATIVE);
        }
    }

    fn ends(&mut self) {
        let high = Interval::at_least((1.0 - self.distance.upper).max(0.5));
        for first in self.firsts() {
            self.bound(y(first), Interval::at_most(self.widest_spacing() / 2.0));
            self.bound(y(first + self.on_side - 1), high);
        }
    }

    /// The points between the sides are interchangeable, so they can be sorted.
    fn order(&mut self) {
        for point in self.on_side + 1..self.count - self.on_side {
            let terms = vec![(x(point - 1), -1.0), (x(point), 1.0)];
            self.row(format!("order[{point}]"), terms, Interval::NON_NEGATIVE);
        }
    }

    /// Mirroring the square puts at least half of the points in its left half. For an even count
    /// the row `closer_on_left` draws on the same mirror, so this does not justify both at once.
    fn half(&mut self) {
        self.bound(x(self.count.div_ceil(2) - 1), Interval::at_most(0.5));
    }

    /// For points in order of x, the difference of their x plus the sum of their y is at least
    /// their distance. That is at least `sqrt(alpha)`, and so at least `alpha` and `alpha / U_n`.
    fn triangle(&mut self) {
        let factor = (1.0 / self.distance.upper).max(1.0);
        for first in 0..self.count - self.on_side {
            for second in (first + 1).max(self.on_side)..self.count {
                let mut terms = vec![
                    (x(first), -1.0),
                    (y(first), 1.0),
                    (x(second), 1.0),
                    (y(second), 1.0),
                ];
                terms.push((2 * self.count, -factor));
                self.row(
                    format!("triangle[{},{}]", first + 1, second + 1),
                    terms,
                    Interval::NON_NEGATIVE,
                );
            }
        }
    }

    fn bound(&mut self, variable: usize, range: Interval) {
        let bounds = &mut self.model.variables[variable].bounds;
        *bounds = bounds.intersect(range);
    }

    fn row(&mut self, name: String, linear: Vec<(usize, f64)>, range: Interval) {
        self.model.constraints.push(Constraint {
            body: Body {
                expression: None,
                linear,
            },
            range,
            name: Some(name.into()),
        });
    }
}
