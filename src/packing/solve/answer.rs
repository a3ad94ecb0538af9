//! Turns layouts of a core into points of the user's model that violate nothing.

use std::sync::OnceLock;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::incumbent::{LayoutSink, SAME_SCORE};
use super::matching::Matcher;
use super::settle::{MARGINS, Repair, snapped_size};
use super::sides::{SideRow, nudge};
use crate::model::exact::ExactPoint;
use crate::model::{Checker, Model};
use crate::nlp::{self, LocalSolver};
use crate::numeric::{Deadline, Interval};
use crate::packing::recognise::{Core, Recognition};
use crate::packing::{Goal, Layout};
use crate::tree::Search;

/// How many images that miss the model's other rows are given to the local solver.
const MAX_LOCAL_SOLVES: usize = 6;
/// A local solve must end near enough to feasibility for a repair, and starts with a small barrier
/// parameter so as to stay near the layout.
const LOCAL_TOLERANCE: f64 = 1e-10;
const LOCAL_BARRIER: f64 = 1e-5;
/// The random places tried for an item that is left out.
const PARKING_TRIALS: usize = 200;
/// The share of the gap that a point may lose against its layout.
const LOSS_ALLOWED: f64 = 0.005;

/// Far less than a snap undoes, so a snap changes the moved objective only near a short decimal.
const OBJECTIVE_PROBE: f64 = 1e-13;
/// As a share of the extent. A linear row that is violated by more needs a local solve.
const MAX_NUDGE: f64 = 1e-8;
/// Floating point decides a row only if its slack exceeds this share of the largest value.
const ROW_ROUNDING: f64 = 1e-11;

pub struct ModelSink<'a> {
    model: &'a Model,
    recognition: &'a Recognition,
    core: &'a Core,
    search: &'a Search<'a>,
    sides: OnceLock<Vec<SideRow>>,
}

impl LayoutSink for ModelSink<'_> {
    fn is_whole(&self) -> bool {
        self.core.has_all_walls && self.recognition.extra_count == 0
    }

    fn offer(&self, layout: &Layout, source: &str, deadline: &Deadline) -> bool {
        let objective = self
            .recognition
            .objective_map
            .objective(self.core.problem.score(layout));
        let allowed = (LOSS_ALLOWED * self.search.limits().gap_at(objective))
            .max(SAME_SCORE * objective.abs());
        let is_reached = || self.search.best_objective() <= objective + allowed;
        let layout = self.parked(layout);
        let point = self
            .recognition
            .variables
            .point(self.model, self.core, &layout);
        let offer = |layout: &Layout| {
            if let Some(point) = self.settle(layout, deadline, |point| self.is_clean(point)) {
                self.search.offer(&point, source);
            }
            is_reached()
        };
        if self.is_whole() {
            return offer(&layout);
        }
        let matcher = Matcher {
            core: self.core,
            variables: &self.recognition.variables,
            sides: self.sides(),
        };
        let images = matcher.images(&layout, &point, deadline);
        images
            .iter()
            .take(MAX_LOCAL_SOLVES)
            .any(|(violation, image)| {
                *violation == 0.0 && offer(image) || {
                    self.solve_locally(image, source, deadline);
                    is_reached()
                }
            })
    }

    fn layout_of(&self, point: &[f64]) -> Layout {
        self.recognition.variables.layout(self.core, point)
    }

    fn finish(&self, deadline: &Deadline) {
        let Some(incumbent) = self.search.incumbent() else {
            return;
        };
        let layout = self.layout_of(&incumbent.point);
        let is_exact = |point: &[f64]| self.is_clean(point) && self.is_exact(point, deadline);
        let is_short = |value: f64| {
            let moved = value + OBJECTIVE_PROBE * value;
            snapped_size(moved) != moved
        };
        let may_be_round =
            self.core.problem.goal != Goal::LargestSize || is_short(incumbent.objective);
        let round = may_be_round
            .then(|| self.repaired(&layout, Repair::FINE_SNAP, deadline))
            .flatten();
        let point = match round.filter(|point| is_exact(point)) {
            None if is_exact(&incumbent.point) => return,
            None => self.settle(&layout, deadline, is_exact),
            round => round,
        };
        if let Some(point) = point {
            self.search.replace_incumbent(&point);
        }
    }
}

impl<'a> ModelSink<'a> {
    pub fn new(
        model: &'a Model,
        recognition: &'a Recognition,
        core: &'a Core,
        search: &'a Search<'a>,
    ) -> Self {
        Self {
            model,
            recognition,
            core,
            search,
            sides: OnceLock::new(),
        }
    }

    fn sides(&self) -> &[SideRow] {
        self.sides.get_or_init(|| match self.is_whole() {
            true => Vec::new(),
            false => SideRow::all(self.model, self.recognition, self.search.deadline()),
        })
    }

    /// The first repair that is `accepted`. Failing that, one within the user's tolerance: in an
    /// exact fit with irrational coordinates, no point that can be printed is feasible.
    fn settle(
        &self,
        layout: &Layout,
        deadline: &Deadline,
        accepted: impl Fn(&[f64]) -> bool,
    ) -> Option<Vec<f64>> {
        let mut fallback = None;
        for repair in Repair::ALL {
            match self.repaired(layout, repair, deadline) {
                Some(point) if accepted(&point) => return Some(point),
                // No repair mends more than rounding.
                Some(point) if fallback.is_none() => {
                    fallback = Some(self.search.check(&point).map(|_| point)?)
                }
                _ => {}
            }
            if deadline.is_expired() {
                break;
            }
        }
        fallback
    }

    fn repaired(&self, layout: &Layout, repair: Repair, deadline: &Deadline) -> Option<Vec<f64>> {
        let (variables, problem) = (&self.recognition.variables, &self.core.problem);
        let mut layout = self.parked(&repair.apply(problem, layout, deadline)?);
        let mut point = variables.point(self.model, self.core, &layout);
        if !self.is_whole() {
            let extent = problem.extent(&layout);
            let movable = |variable| {
                variables
                    .axis_of(variable)
                    .map(|_| self.model.variables[variable].bounds)
            };
            nudge(self.sides(), &mut point, MAX_NUDGE * extent, movable);
            layout.centres = self.layout_of(&point).centres;
            variables.write_size(
                problem.fitting_size(&layout, repair.margin() * extent),
                &mut point,
            );
        }
        if let (Repair::Snap { .. }, Some(size)) = (repair, variables.size_variable(self.model)) {
            point[size] = snapped_size(point[size]);
        }
        variables.define(self.model, &mut point, repair.margin().min(MARGINS[0]));
        Some(point)
    }

    /// Gives each item that is left out a place within its own walls, which many models demand.
    fn parked(&self, layout: &Layout) -> Layout {
        let problem = &self.core.problem;
        let mut layout = layout.clone();
        let mut random = SmallRng::seed_from_u64(0);
        let centres = layout
            .centres
            .chunks_mut(problem.dimension)
            .zip(&layout.placed);
        for ((centre, _), class) in centres
            .zip(problem.item_classes())
            .filter(|((_, placed), _)| !**placed)
        {
            let class = &problem.classes[class];
            let sides = problem.domain(class, 0.0).bounds;
            for trial in 0..PARKING_TRIALS {
                for (x, side) in centre.iter_mut().zip(&sides) {
                    let share = if trial == 0 { 0.5 } else { random.random() };
                    *x = if side.is_bounded() {
                        side.lower + share * (side.upper - side.lower)
                    } else {
                        0.0
                    };
                }
                let mut is_clear = true;
                problem.for_each_wall_slack(class, centre, 0.0, |slack| {
                    is_clear &= slack.constant >= 0.0
                });
                if is_clear {
                    break;
                }
            }
        }
        layout
    }

    /// Lets the local solver meet the other rows, as by moving a loose item.
    fn solve_locally(&self, layout: &Layout, source: &str, deadline: &Deadline) {
        let variables = &self.recognition.variables;
        let mut start = variables.point(self.model, self.core, layout);
        variables.define(self.model, &mut start, 0.0);
        let bounds: Vec<Interval> = (self.model.variables.iter().zip(&start))
            .map(|(variable, value)| {
                if variable.is_integer {
                    Interval::point(value.round())
                } else {
                    variable.bounds
                }
            })
            .collect();
        let limits = nlp::Limits {
            tolerance: LOCAL_TOLERANCE,
            initial_barrier: LOCAL_BARRIER,
            ..nlp::Limits::new(deadline.clone())
        };
        let solved = LocalSolver::new(self.model)
            .solve(&bounds, &start, &limits)
            .point;
        if self
            .search
            .check(&solved)
            .is_some_and(|objective| objective < self.search.best_objective())
        {
            let settled = self.settle(&self.layout_of(&solved), deadline, |point| {
                self.is_clean(point)
            });
            self.search.offer(&settled.unwrap_or(solved), source);
        }
    }

    /// Whether floating point shows no violation beyond its own rounding.
    fn is_clean(&self, point: &[f64]) -> bool {
        Checker::new(self.model).check(point).is_feasible(0.0, 0.0)
    }

    /// Whether the rows that are too close to call in floating point hold in rational arithmetic.
    /// Rows that are not rational pass, and so do those that the deadline leaves unchecked.
    fn is_exact(&self, point: &[f64], deadline: &Deadline) -> bool {
        let Some(mut exact) = ExactPoint::from_doubles(self.model, point) else {
            return false;
        };
        let mut values = Vec::new();
        self.model.dag.evaluate(point, &mut values);
        let doubt = ROW_ROUNDING
            * values
                .iter()
                .filter(|value| value.is_finite())
                .fold(0.0f64, |most, value| most.max(value.abs()));
        let doubt = doubt.max(
            ROW_ROUNDING
                * point
                    .iter()
                    .fold(1.0f64, |most, value| most.max(value.abs())),
        );
        self.model
            .constraints
            .iter()
            .enumerate()
            .all(|(index, row)| {
                let value = row.body.value(point, &values);
                let is_clear = value - row.range.lower > doubt && row.range.upper - value > doubt;
                is_clear || deadline.is_expired() || exact.row_holds(index) != Some(false)
            })
    }
}
