//! Solves a recognised packing: layouts give the incumbents, and the count search the bounds.

mod answer;
mod direct;
mod effort;
mod incumbent;
mod matching;
mod pool;
mod schedule;
mod settle;
mod sides;
#[cfg(test)]
mod tests;
mod units;

pub use direct::Direct;

use self::answer::ModelSink;
use self::incumbent::{LayoutSink, Task};
use self::schedule::Successor;
use super::Goal;
use super::count::Phases;
use super::recognise::{Core, Recognition, recognise};
use crate::model::Model;
use crate::options::{Geometry, Options, SymmetryMode};
use crate::tree::{Level, Search};

/// With more points no proof is in reach, and the bounds here are the better ones.
const MAX_ON_A_SPHERE: usize = 15;

/// Does nothing unless `model` holds a packing. If it returns with the gap open and no limit hit,
/// the general engine should go on from the bound and incumbent in `search`.
pub fn solve(model: &Model, options: &Options, search: &Search) {
    if options.geometry == Geometry::Off {
        return;
    }
    let resumed = (Phases::ALL.iter()).position(|phases| phases.is_resuming(search));
    // Recognition can outlast the leader's run, and should not begin again with its next one.
    resumed.inspect(|&index| Phases::ALL[index].serve(search));
    search.begin("looking for a packing in the model");
    let Some(recognition) = recognise(model, search.deadline()) else {
        return;
    };
    if resumed.is_none() && suits_count_branching(&recognition, options) {
        return;
    }
    let start: Option<Vec<f64>> = (0..model.variables.len())
        .map(|index| {
            model.variables[index].start.or(recognition
                .variables
                .axis_of(index)
                .is_none()
                .then_some(0.0))
        })
        .collect();
    for (index, (core, phases)) in recognition
        .cores
        .iter()
        .zip(Phases::ALL)
        .enumerate()
        .skip(resumed.unwrap_or(0))
    {
        search.note(Level::Summary, description(&recognition, core));
        let sink = &ModelSink::new(model, &recognition, core, search);
        let has_whole_core_next =
            index + 1 < recognition.cores.len() && recognition.extra_count == 0;
        let successor = if has_whole_core_next {
            Successor::WholeCore
        } else {
            Successor::GeneralEngine
        };
        let (problem, relaxed, objective_map) =
            (&core.problem, &core.relaxed, &recognition.objective_map);
        let task = Task {
            problem,
            relaxed,
            objective_map,
            sink,
            options,
            search,
            phases,
        };
        schedule::run(
            task,
            start.as_ref().map(|start| sink.layout_of(start)),
            successor,
        );
        if search.should_stop() {
            return;
        }
    }
    search.note(
        Level::Summary,
        "The general engine goes on from the packing's bound.",
    );
}

/// The count search bounds a patch of a sphere by a solid, and is several times slower there than
/// the general engine's count branching.
fn suits_count_branching(recognition: &Recognition, options: &Options) -> bool {
    let is_small_sphere = |core: &Core| {
        core.has_all_walls
            && core.problem.is_on_a_sphere()
            && core.problem.item_count() <= MAX_ON_A_SPHERE
            && core.problem.goal == Goal::LargestSize
    };
    matches!(options.symmetry, SymmetryMode::Auto | SymmetryMode::Count)
        && recognition.extra_count == 0
        && recognition.cores.iter().all(is_small_sphere)
}

fn description(recognition: &Recognition, core: &Core) -> String {
    let rest = match (recognition.extra_count, core.has_all_walls) {
        (0, true) => String::new(),
        (0, false) => ", plus tighter bounds on some".into(),
        (1, _) => ", plus 1 other row".into(),
        (count, _) => format!(", plus {count} other rows"),
    };
    format!("Recognised a packing of {}{rest}.", core.problem)
}
