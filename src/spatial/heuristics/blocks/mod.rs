//! Moves whole interchangeable blocks, such as the points of a layout.
//!
//! Where the system holds the whole model, a [`LayoutSearch`] works on its rows alone, and the
//! model only checks the results. docs/internals/heuristics.md describes the method.

mod compile;
mod descent;
mod frame;
mod hopping;
mod moves;
mod pattern;
mod penalty;
mod rows;
mod scale;
mod search;
mod task;
#[cfg(test)]
mod tests;

use rand::rngs::SmallRng;

use self::compile::{Numbering, compile, is_readable};
use self::descent::Descent;
use self::hopping::Hopping;
use self::pattern::Symmetries;
use self::search::LayoutSearch;
use super::toolkit::Toolkit;
use super::toolkit::nlp::{TOLERANCE, solve_to};
use super::{Heuristic, Make, Profile, Situation, Urgency};
use crate::model::Variable;
use crate::numeric::{Interval, Meter};
use crate::spatial::blocks::Blocks;
use crate::spatial::focus::Focus;

const LABEL: &str = "block moves";
/// The run before the first LP gets this work for the cube of the number of rows between blocks,
/// within these limits. That is a few times what the optimum takes where a proof is in reach.
const FIRST_WORK: u64 = 60;
const MIN_FIRST_WORK: u64 = 500_000;
const MAX_FIRST_WORK: u64 = 100_000_000;
/// It also ends after this share of the time that is left.
const FIRST_TIME_SHARE: f64 = 0.25;
/// The work of compiling one row.
const COMPILE_WORK: u64 = 60;
/// A layout with a larger error, in spacings, is finished by the general local solver. With more
/// rows that takes as long as many moves, and is done only for a point that the model rejects.
const MAX_ERROR: f64 = 2e-8;
const MAX_FINISHED_ROWS: usize = 1000;
/// So small that the solver stays at the rows that hold, and no |f| changes its sign.
const FINISHING_BARRIER: f64 = 1e-7;

pub const PLUGIN: Make = |context| {
    let Blocks {
        interchange,
        system,
    } = context.blocks?;
    let class = (interchange.classes.first()).filter(|class| !class.coordinate_slots.is_empty())?;
    if is_readable(system) {
        return Some(Box::new(Layouts {
            numbering: Numbering::new(system),
            search: None,
            first_work: 0,
        }));
    }
    // With integers, such as an assignment, a local solve would only move the block back.
    let is_continuous = (context.model.variables.iter()).all(|variable| !variable.is_integer);
    is_continuous.then(|| Box::new(Hopping::new(class, &context.model.bounds())) as _)
};

struct Layouts {
    numbering: Numbering,
    /// Made at the first run, which many threads never get to.
    search: Option<LayoutSearch>,
    first_work: u64,
}

impl Heuristic for Layouts {
    fn profile(&self) -> Profile {
        Profile {
            is_random: true,
            ..Profile::new(LABEL, 20.0)
        }
    }

    fn urgency(&self, situation: &Situation) -> Urgency {
        if situation.is_before_lp {
            Urgency::First
        } else {
            Urgency::InTurn
        }
    }

    fn run<'a>(&mut self, toolkit: &mut Toolkit<'a>, _: &Focus<'a>) {
        let Some(blocks) = toolkit.context.blocks else {
            return;
        };
        let mut search = (self.search.take()).unwrap_or_else(|| self.prepare(toolkit, blocks));
        let incumbent = toolkit.context.search.incumbent();
        if let Some(point) =
            incumbent.and_then(|best| self.numbering.task_point(&blocks.system, &best.point))
        {
            search.adopt(point);
        }
        if toolkit.is_first() {
            self.run_first(toolkit, blocks, &mut search);
        } else {
            while !toolkit.is_spent() {
                self.step(toolkit, blocks, &mut search);
            }
        }
        self.search = Some(search);
    }
}

impl Layouts {
    fn prepare(
        &mut self,
        toolkit: &mut Toolkit,
        Blocks {
            interchange,
            system,
        }: &Blocks,
    ) -> LayoutSearch {
        let (task, frame) = compile(system, &interchange.classes[0], &self.numbering);
        let work = FIRST_WORK.saturating_mul(task.coupling().saturating_pow(3));
        self.first_work = work.clamp(MIN_FIRST_WORK, MAX_FIRST_WORK);
        toolkit.work += COMPILE_WORK * task.rows.len() as u64;
        let descent = metered(toolkit, |random, meter| {
            Descent::new(task, frame, random, meter)
        });
        let motion = interchange.motion.as_ref();
        let symmetries = Symmetries {
            twists: interchange.twists.clone(),
            axes: motion.map_or_else(Vec::new, |motion| motion.axes.clone()),
            can_translate: motion.is_some_and(|motion| motion.can_translate),
        };
        LayoutSearch::new(descent, symmetries)
    }

    /// The size of the tree depends on the incumbent that it starts with.
    fn run_first(&self, toolkit: &mut Toolkit, blocks: &Blocks, search: &mut LayoutSearch) {
        let deadline = toolkit.context.search.deadline();
        let deadline = deadline.within(FIRST_TIME_SHARE * deadline.remaining_seconds());
        while !toolkit.context.search.should_stop() {
            self.step(toolkit, blocks, search);
            if toolkit.spent() > self.first_work || search.is_settled() || deadline.is_expired() {
                return self.offer_best(toolkit, blocks, search);
            }
        }
    }

    fn step(&self, toolkit: &mut Toolkit, blocks: &Blocks, search: &mut LayoutSearch) {
        if metered(toolkit, |random, meter| search.step(random, meter)) {
            self.offer_best(toolkit, blocks, search);
        }
    }

    /// Refines and offers the best layout, if that is new.
    fn offer_best(&self, toolkit: &mut Toolkit, blocks: &Blocks, search: &mut LayoutSearch) {
        let Some((point, error)) = metered(toolkit, |_, meter| search.refine(meter)) else {
            return;
        };
        let point = blocks.system.user_point(&self.numbering.offsets(point));
        let context = toolkit.context;
        toolkit.work += context.model.dag.len() as u64;
        let is_feasible = toolkit.offer(&point) || context.search.check(&point).is_some();
        if is_feasible && (error < MAX_ERROR || blocks.system.rows.len() > MAX_FINISHED_ROWS) {
            return;
        }
        let range = |(variable, &x): (&Variable, &f64)| match variable.is_integer {
            true => Interval::point(x),
            false => variable.bounds,
        };
        let bounds: Vec<_> = context
            .model
            .variables
            .iter()
            .zip(&point)
            .map(range)
            .collect();
        solve_to(toolkit, TOLERANCE, &bounds, &point, FINISHING_BARRIER);
    }
}

/// Lends `run` the random numbers, and a meter whose work is then charged.
fn metered<T>(toolkit: &mut Toolkit, run: impl FnOnce(&mut SmallRng, &mut Meter) -> T) -> T {
    let mut meter = Meter::new(toolkit.context.search.deadline());
    let result = run(&mut toolkit.random, &mut meter);
    toolkit.work += meter.work();
    result
}
