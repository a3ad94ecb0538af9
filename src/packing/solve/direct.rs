//! Solves a formulation without a model, so without a row for each pair of items.

use super::incumbent::{LayoutSink, Task};
use super::schedule::{self, Successor};
use super::settle::{Repair, is_short, snapped_size};
use super::units::Units;
use crate::model::Sense;
use crate::model::normal::Exact;
use crate::numeric::{Deadline, Interval};
use crate::options::Options;
use crate::packing::count::Phases;
use crate::packing::family::{Formulation, Meaning};
use crate::packing::recognise::{Cost, Form, ObjectiveMap, SizeMap};
use crate::packing::{Goal, Layout, Problem};
use crate::tree::{Level, Search};

/// The share of the extent by which short decimals that fit exactly may overlap as doubles.
const DECIMAL_ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A formulation with the objective of its model. A point is a layout written as one list: the
/// centres, then 1 or 0 for each item that is placed or not, then the size.
pub struct Direct {
    problem: Problem,
    objective_map: ObjectiveMap,
    sense: Sense,
    units: Units,
}

impl Direct {
    pub fn new(formulation: &Formulation) -> Self {
        let mut problem = formulation.problem.clone();
        let meaning = formulation.variable.map(|variable| variable.meaning);
        let objective_map = match problem.goal {
            Goal::LargestSize => ObjectiveMap::Size {
                map: SizeMap {
                    sign: 1.0,
                    form: Form::Plain,
                    bounds: problem.sizes,
                },
                cost: Cost::power(
                    -1.0,
                    if meaning == Some(Meaning::Square) {
                        2
                    } else {
                        1
                    },
                ),
                trusted: Interval::new(-problem.size_scale(), problem.size_scale()),
            },
            Goal::MostWeight => {
                let classes = problem.item_classes();
                let weights = classes
                    .iter()
                    .map(|&class| Exact::new(problem.classes[class].weight).unwrap_or(Exact::ONE));
                let (objective_map, weights) =
                    ObjectiveMap::of_weights(&weights.collect::<Vec<_>>(), Interval::ZERO);
                classes
                    .into_iter()
                    .zip(weights)
                    .for_each(|(class, weight)| problem.classes[class].weight = weight);
                objective_map
            }
            Goal::Feasibility => ObjectiveMap::Constant(Interval::ZERO),
        };
        let is_minimised = meaning == Some(Meaning::Container) || problem.goal == Goal::Feasibility;
        Self {
            units: Units::new(formulation, &objective_map),
            problem,
            objective_map,
            sense: if is_minimised {
                Sense::Minimize
            } else {
                Sense::Maximize
            },
        }
    }

    pub fn sense(&self) -> Sense {
        self.sense
    }

    pub fn units(&self) -> Units {
        self.units
    }

    /// Identifies the problem in a checkpoint. So the `Debug` form of both parts, with the names of
    /// their types and fields, belongs to the checkpoint format.
    pub fn digest(&self) -> u64 {
        crc32fast::hash(format!("{:?} {:?}", self.problem, self.objective_map).as_bytes()).into()
    }

    /// The objective of `point` in the minimisation sense, if nothing overlaps by more than
    /// `tolerance`.
    pub fn check(&self, point: &[f64], tolerance: f64) -> Option<f64> {
        (point.len() == self.problem.item_count() * (self.problem.dimension + 1) + 1)
            .then_some(())?;
        let layout = self.layout(point);
        (self.problem.violation(&layout) <= tolerance)
            .then(|| self.objective_map.objective(self.problem.score(&layout)))
    }

    pub fn layout(&self, point: &[f64]) -> Layout {
        let count = self.problem.item_count();
        let (centres, rest) = point.split_at(count * self.problem.dimension);
        Layout {
            centres: centres.to_vec(),
            size: rest[count],
            placed: rest[..count].iter().map(|&flag| flag != 0.0).collect(),
        }
    }

    pub fn solve(&self, options: &Options, search: &Search) {
        search.note(Level::Summary, format_args!("Packing {}.", self.problem));
        let sink = &DirectSink {
            direct: self,
            search,
        };
        let (problem, relaxed, objective_map) = (
            &self.problem,
            &self.problem.forgiving(),
            &self.objective_map,
        );
        // An item too wide for a strip fits at no length, however far the proof would go.
        let has_no_room = |class| {
            relaxed
                .domain(class, relaxed.sizes.lower)
                .bounds
                .iter()
                .any(|side| side.is_empty())
        };
        if problem.goal == Goal::LargestSize && relaxed.classes.iter().any(has_no_room) {
            return search.raise_bound(f64::INFINITY);
        }
        schedule::run(
            Task {
                problem,
                relaxed,
                objective_map,
                sink,
                options,
                search,
                phases: Phases::ALL[0],
            },
            None,
            Successor::Nothing,
        );
    }
}

fn point(layout: &Layout) -> Vec<f64> {
    let flags = layout.placed.iter().map(|&placed| f64::from(placed));
    layout
        .centres
        .iter()
        .copied()
        .chain(flags)
        .chain([layout.size])
        .collect()
}

struct DirectSink<'a> {
    direct: &'a Direct,
    search: &'a Search<'a>,
}

impl DirectSink<'_> {
    /// The repaired layout, if it overlaps nowhere. On short decimals, an overlap as small as the
    /// rounding of their doubles is none.
    fn repaired(&self, layout: &Layout, repair: Repair, deadline: &Deadline) -> Option<Layout> {
        let problem = &self.direct.problem;
        let mut layout = repair.apply(problem, layout, deadline)?;
        let mut allowed = 0.0;
        if let Repair::Snap { .. } = repair {
            layout.size = snapped_size(layout.size);
            let extent = problem.extent(&layout);

            let is_round =
                (layout.centres.iter().chain([&layout.size])).all(|&x| is_short(x, extent));
            allowed = if is_round {
                DECIMAL_ROUNDING * extent
            } else {
                return None;
            };
        }
        (problem.violation(&layout) <= allowed).then_some(layout)
    }
}

impl LayoutSink for DirectSink<'_> {
    fn is_whole(&self) -> bool {
        true
    }

    fn offer(&self, layout: &Layout, source: &str, deadline: &Deadline) -> bool {
        let mut layout = layout.clone();
        let centres = layout.centres.chunks_mut(self.direct.problem.dimension);
        centres
            .zip(&layout.placed)
            .filter(|(_, placed)| !**placed)
            .for_each(|(centre, _)| centre.fill(0.0));
        let repaired = Repair::ALL
            .into_iter()
            .find_map(|repair| self.repaired(&layout, repair, deadline));
        self.search
            .offer(&point(&repaired.unwrap_or(layout)), source);
        self.search.best_objective().is_finite()
    }

    fn layout_of(&self, point: &[f64]) -> Layout {
        self.direct.layout(point)
    }

    fn finish(&self, deadline: &Deadline) {
        let layout = self
            .search
            .incumbent()
            .map(|incumbent| self.layout_of(&incumbent.point));
        if let Some(round) =
            layout.and_then(|layout| self.repaired(&layout, Repair::FINE_SNAP, deadline))
        {
            self.search.replace_incumbent(&point(&round));
        }
    }
}
