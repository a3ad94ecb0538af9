//! Builds geometric problems that relax the model.

use super::facts::Facts;
use super::length_bound::Reach;
use super::objective::ObjectiveForm;
use super::objective_map::ObjectiveMap;
use super::radii::{self, Radii};
use super::rules::{self, Boundary, Rules};
use super::size::SizeMap;
use super::skeleton::Skeleton;
use super::trust::{highest_trusted, reach};
use crate::numeric::Interval;
use crate::packing::{Class, Goal, Problem};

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

/// The cores, the most symmetric first, and what their scores mean. `None` if there is no core.
pub fn assemble(
    facts: &Facts,
    skeleton: &Skeleton,
    form: ObjectiveForm,
    map: SizeMap,
) -> Option<(Vec<Core>, ObjectiveMap)> {
    let mut assembler = Assembler {
        facts,
        dimension: skeleton.dimension(),
        goal: Goal::Feasibility,
        sizes: map.sizes(map.bounds),
        weights: vec![1.0; skeleton.items.len()],
    };
    let mut objective_map = match form {
        ObjectiveForm::Constant(value) => ObjectiveMap::Constant(value),
        ObjectiveForm::Weights { base, .. } => {
            let weights: Vec<_> = skeleton
                .gates
                .iter()
                .map(|gate| gate.weight.clone())
                .collect();
            let (objective_map, weights) = ObjectiveMap::of_weights(&weights, base);
            (assembler.goal, assembler.weights) = (Goal::MostWeight, weights);
            objective_map
        }
        ObjectiveForm::Size { cost, .. } => {
            assembler.goal = Goal::LargestSize;
            let highest = highest_trusted(facts, assembler.dimension, assembler.sizes.upper);
            (highest >= assembler.sizes.lower && highest > f64::NEG_INFINITY).then_some(())?;
            ObjectiveMap::Size {
                map,
                cost,
                trusted: Interval::at_most(highest),
            }
        }
    };
    let cores = assembler.cores();
    if let ObjectiveMap::Size { trusted, .. } = &mut objective_map {
        let sizes = cores
            .iter()
            .map(|core| reach(&core.problem).size)
            .reduce(f64::min)?;
        *trusted = trusted.intersect(Interval::new(-sizes, sizes));
        (!trusted.is_empty()).then_some(())?;
    }
    (!cores.is_empty()).then_some((cores, objective_map))
}

struct Assembler<'a> {
    facts: &'a Facts,
    dimension: usize,
    goal: Goal,
    sizes: Interval,
    /// Per item.
    weights: Vec<f64>,
}

impl Assembler<'_> {
    /// The most symmetric core, in which a class has the weakest walls of its items; then, if that
    /// leaves something out, one in which items with different walls are told apart.
    fn cores(&self) -> Vec<Core> {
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
        let members = radii::classes(self.facts, |a, b| self.weights[a] == self.weights[b]);
        let mut hulls = self.shared_rules(&members, &own);
        let room = self.room(&members);
        for rules in &mut hulls {
            rules::drop_guards(rules, &self.facts.shapes, room);
        }
        let has_all_walls = (members.iter().zip(&hulls)).all(|(members, hull)| {
            members
                .iter()
                .all(|&item| rules::are_alike(hull, &essential[item]))
        });
        let mut cores = Vec::new();
        // With only two items the distances cannot separate classes, so the walls decide.
        if has_all_walls || self.weights.len() > 2 {
            cores.extend(self.core(&members, &hulls, has_all_walls));
        }
        if !has_all_walls {
            cores.extend(self.whole_core(&essential));
        }
        cores
    }

    /// The core in which only items with like `rules` share a class.
    fn whole_core(&self, rules: &[Rules]) -> Option<Core> {
        let members = radii::classes(self.facts, |a, b| {
            self.weights[a] == self.weights[b] && rules::are_alike(&rules[a], &rules[b])
        });
        self.core(&members, &self.shared_rules(&members, rules), true)
    }

    /// Per class, what holds for all of its items, given the `rules` of each item.
    fn shared_rules(&self, classes: &[Vec<usize>], rules: &[Rules]) -> Vec<Rules> {
        let shared = |members: &Vec<usize>| {
            let weakest = rules::weakest(members.iter().map(|&item| &rules[item]));
            rules::essential(weakest, self.sizes)
        };
        classes.iter().map(shared).collect()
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
        problem.sizes.lower = least_size(&problem);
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

/// The least allowed size at which no radius or gap that grows is negative.
fn least_size(problem: &Problem) -> f64 {
    let radii = problem.classes.iter().map(|class| &class.radius);
    let growing = radii
        .chain(&problem.gaps)
        .filter(|length| length.slope > 0.0);
    let vanishing = growing.map(|length| 0.0 - length.constant / length.slope);
    vanishing.fold(problem.sizes.lower, f64::max)
}
