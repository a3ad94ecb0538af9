//! Builds geometric problems that relax the model.

use super::facts::Facts;
use super::need::Reach;
use super::radii::{self, Radii};
use super::rules::{self, Boundary, Rules};
use crate::numeric::{Interval, round};
use crate::packing::{Affine, Class, Goal, Problem, Shape};

/// A geometric relaxation of the model: every feasible point is a layout of `relaxed`.
#[derive(Clone, Debug)]
pub struct Core {
    /// With the model's lengths rounded to nearest, for finding layouts.
    pub problem: Problem,
    /// With them weakened by their rounding errors, for proofs.
    pub relaxed: Problem,
    /// The skeleton's item for each of the problem's.
    pub slots: Vec<usize>,
    /// Whether it has each item's own bounds, walls and zones.
    pub has_all_walls: bool,
}

pub struct Assembler<'a> {
    pub facts: &'a Facts,
    pub dimension: usize,
    pub goal: Goal,
    pub sizes: Interval,
    /// Per item.
    pub weights: Vec<f64>,
}

impl Assembler<'_> {
    /// The most symmetric core, in which a class has the weakest walls of its items; then, if that
    /// leaves something out, one in which items with different walls are told apart.
    pub fn cores(&self) -> Vec<Core> {
        let own: Vec<Rules> = self
            .facts
            .rules
            .iter()
            .map(|rules| rules::keyed(rules))
            .collect();
        let essential: Vec<Rules> = own
            .iter()
            .map(|rules| rules::essential(rules.clone(), self.sizes))
            .collect();
        let shared = |members: &Vec<usize>, rules: &[Rules]| {
            rules::essential(
                rules::weakest(members.iter().map(|&item| &rules[item])),
                self.sizes,
            )
        };

        let members = radii::classes(self.facts, |a, b| self.weights[a] == self.weights[b]);
        let mut hulls: Vec<Rules> = members
            .iter()
            .map(|members| shared(members, &own))
            .collect();
        let room = self.room(&members);
        hulls
            .iter_mut()
            .for_each(|rules| rules::drop_guards(rules, &self.facts.shapes, room));
        let has_all_walls = (members.iter().zip(&hulls)).all(|(members, hull)| {
            members
                .iter()
                .all(|&item| rules::are_alike(hull, &essential[item]))
        });
        // Any two items are twins, so for two their walls alone tell what they are.
        let is_worthwhile = has_all_walls || self.weights.len() > 2;
        let mut cores = Vec::from_iter(
            is_worthwhile
                .then(|| self.core(&members, &hulls, has_all_walls))
                .flatten(),
        );
        if !has_all_walls {
            let members = radii::classes(self.facts, |a, b| {
                self.weights[a] == self.weights[b] && rules::are_alike(&essential[a], &essential[b])
            });
            let exact: Vec<Rules> = members
                .iter()
                .map(|members| shared(members, &essential))
                .collect();
            cores.extend(self.core(&members, &exact, true));
        }
        cores
    }

    /// The radius of a ball that holds the centres on a cubic grid.
    fn room(&self, classes: &[Vec<usize>]) -> f64 {
        let count = self.weights.len();
        let others = |item: usize| {
            (0..count)
                .filter(move |&other| other != item)
                .map(move |other| (item, other))
        };
        let distances = classes.iter().flat_map(|members| others(members[0]));
        let widest = distances
            .map(|(a, b)| self.facts.distance(a, b).nominal.constant)
            .fold(0.0, f64::max);
        let dimension = self.dimension as f64;
        ((count as f64).powf(1.0 / dimension).ceil() - 1.0) * widest * dimension.sqrt() / 2.0
    }

    fn core(&self, members: &[Vec<usize>], rules: &[Rules], has_all_walls: bool) -> Option<Core> {
        let radii = Radii::fit(self.facts, members, rules);
        let boundary = Boundary::new(rules, &self.facts.shapes, self.dimension);
        let build = |reach: Option<Reach>| Problem {
            dimension: self.dimension,
            classes: (members.iter().zip(rules).enumerate())
                .map(|(index, (members, rules))| Class {
                    count: members.len(),
                    radius: radii.radius(index, reach),
                    weight: self.weights[members[0]],
                    ..boundary.class(rules, reach)
                })
                .collect(),
            gaps: radii.gaps.clone(),
            walls: boundary.walls(),
            zones: boundary.zones(),
            sizes: self.sizes,
            goal: self.goal,
        };
        let mut problem = build(None);
        let lengths = problem
            .classes
            .iter()
            .map(|class| &class.radius)
            .chain(&problem.gaps);
        let vanishing = lengths
            .filter(|length| length.slope > 0.0)
            .map(|length| 0.0 - length.constant / length.slope);
        problem.sizes.lower = vanishing.fold(self.sizes.lower, f64::max);
        let is_sloped = problem
            .classes
            .iter()
            .flat_map(Class::lengths)
            .any(|length| length.slope != 0.0);
        let is_sound = is_sloped == (self.goal == Goal::LargestSize) && !problem.sizes.is_empty();
        (is_sound && problem.is_bounded()).then_some(())?;
        let relaxed = Problem {
            sizes: problem.sizes,
            ..build(Some(reach(&problem))).forgiving()
        };
        Some(Core {
            problem,
            relaxed,
            slots: members.concat(),
            has_all_walls,
        })
    }
}

/// Bounds on the sizes of interest, and on the coordinates at any of them. The second is doubled,
/// which covers what rounding moves the walls by.
pub fn reach(problem: &Problem) -> Reach {
    let size = problem.size_scale().min(problem.sizes.magnitude());
    let loosest = problem.sizes.clamp(-size);
    let sides = problem
        .classes
        .iter()
        .flat_map(|class| problem.domain(class, loosest).bounds);
    let ends = sides.flat_map(|side| [side.lower.abs(), side.upper.abs()]);
    let lengths = problem
        .classes
        .iter()
        .flat_map(Class::lengths)
        .map(|length| length.at(loosest).abs());
    let largest = ends
        .chain(lengths)
        .filter(|end| end.is_finite())
        .fold(0.0, f64::max);
    Reach {
        size,
        coordinate: 2.0 * largest,
    }
}

/// The largest size at which a refutation holds for the model.
///
/// A row `|x - c|^2 <= L(t)^2` allows `|x - c| <= |L(t)|`, which grows again once `L` is negative.
/// A point feasible at a size above the target meets the target's wall only if `L(target)` is at
/// least `-L` at the highest size.
pub fn highest_trusted(facts: &Facts, dimension: usize, highest: f64) -> f64 {
    let highest = highest.min(last_feasible(facts, dimension).unwrap_or(f64::INFINITY));
    let turns = facts
        .turns
        .iter()
        .map(|turn| turn.at.lower)
        .filter(|&at| at < highest);
    turns
        .map(|at| round::sub_down(2.0 * at, highest))
        .fold(f64::INFINITY, f64::min)
}

/// A size beyond which two items in one ball are further apart than the ball ever lets them be,
/// however its turned wall grows: so the radius in `|x|^2 <= (1 - r)^2` needs no upper bound.
fn last_feasible(facts: &Facts, dimension: usize) -> Option<f64> {
    let is_ball = |shape: &Shape| matches!(shape, Shape::Ball { axes, .. } if axes.count_ones() as usize == dimension);
    let mut turns = facts
        .turns
        .iter()
        .filter(|turn| is_ball(&facts.shapes[turn.wall.shape]));
    let first = turns.next()?;
    let second =
        turns.find(|turn| turn.item != first.item && turn.wall.shape == first.wall.shape)?;
    let last = first.at.upper.max(second.at.upper);
    let distance = facts.distance(first.item, second.item);
    let slopes = [first, second]
        .map(|turn| round::add_up(turn.wall.need.nominal.slope, turn.wall.need.slope_error));
    let outruns = round::sub_down(distance.nominal.slope, distance.slope_error)
        >= round::add_up(slopes[0], slopes[1]);
    let width: f64 = ([first, second].iter().zip(slopes))
        .map(|(turn, slope)| slope * (last - turn.at.lower) + turn.wall.need.error)
        .sum();
    let least: Affine = distance.length(Some(Reach {
        size: last.abs(),
        coordinate: 0.0,
    }));
    (outruns && least.down(last) > 2.0 * width).then_some(last)
}
