//! Chooses between count branching and a [`Plan`] of rows and reductions. Never both: two valid ways
//! to break a symmetry are not valid together.

use super::blocks::{Blocks, MAX_SLOTS};
use super::count;
use super::domain::TOLERANCE;
use super::phase::Phase;
use super::plugin::Environment;
use crate::model::Model;
use crate::numeric::{Deadline, Interval};
use crate::options::{Options, SymmetryMode};
use crate::symmetry::{self, Group, Plan};
use crate::tree::{Level, Search};

/// How a model's symmetry is broken.
#[derive(Default)]
pub struct Breaking {
    pub(super) plan: Plan,
    /// Heuristics use them however the symmetry is broken.
    pub(super) blocks: Option<Blocks>,
    /// If so, there are blocks and the plan is empty.
    pub(super) is_counted: bool,
}

impl Breaking {
    pub fn new(model: &Model, options: &Options, search: &Search) -> Self {
        if options.symmetry == SymmetryMode::Off {
            return Self::default();
        }
        search.begin("detecting symmetry");
        let group = symmetry::detect(model, search.deadline());
        search.note(Level::Summary, format_args!("Symmetry: {group}"));
        let blocks = find_blocks(model, &group, options, search);
        let is_counted = (blocks.as_ref()).is_some_and(|blocks| counts(blocks, options, search));
        if options.symmetry == SymmetryMode::Count && blocks.is_none() && !group.is_trivial() {
            let text = "no interchangeable blocks were found, so sym=count does as sym=auto";
            search.note(Level::Warning, text);
        }
        let plan = match is_counted {
            true => Plan::default(),
            false => make_plan(&group, options.symmetry, search),
        };
        Self {
            plan,
            blocks,
            is_counted,
        }
    }
}

/// Unless count branching was asked for, only points, and other small blocks, are worth the reading.
fn find_blocks(model: &Model, group: &Group, options: &Options, search: &Search) -> Option<Blocks> {
    let is_asked_for = options.symmetry == SymmetryMode::Count;
    let is_continuous = |&variable: &usize| !model.variables[variable].is_integer;
    let has_curved_rows = model
        .constraints
        .iter()
        .any(|row| row.body.expression.is_some());
    (is_asked_for
        || has_curved_rows
        || !group.signed.is_complete
        || group.signed.variables().iter().any(is_continuous))
    .then_some(())?;
    let interchange = group.interchange(search.deadline())?;
    let first = &interchange.classes[0];
    (is_asked_for || !first.coordinate_slots.is_empty() || first.blocks[0].len() <= MAX_SLOTS)
        .then_some(())?;
    let blocks = Blocks::new(model, interchange, search.deadline())?;
    // Ordinary nodes decide whether rows that clash do so beyond the tolerance.
    count::propagated_root(&blocks.system, f64::INFINITY)?;
    Some(without_idle_bounds(model, &blocks, search.deadline()).unwrap_or(blocks))
}

/// The blocks of the model without the bounds on its coordinates, if only those keep it from
/// turning and the rows nearly imply them. Bounds of `c - r` and `c + r` on a sphere miss its
/// centre and radius by their rounding.
fn without_idle_bounds(model: &Model, blocks: &Blocks, deadline: &Deadline) -> Option<Blocks> {
    let Blocks {
        interchange,
        system,
    } = blocks;
    (interchange.motion.is_none() && system.is_complete).then_some(())?;
    let class = &interchange.classes[0];
    let coordinates = || {
        class
            .blocks
            .iter()
            .flat_map(|block| class.coordinate_slots.iter().map(|&slot| block[slot]))
    };
    let mut free = system.clone();
    coordinates().for_each(|variable| free.variables[variable].bounds = Interval::ALL);
    let root = count::propagated_root(&free, f64::INFINITY)?;
    let is_idle = |variable: usize| {
        let (bounds, implied) = (system.variables[variable].bounds, root[variable]);
        let excess = (bounds.lower - implied.lower).max(implied.upper - bounds.upper);
        implied.is_bounded() && excess <= TOLERANCE * implied.width()
    };
    coordinates().all(is_idle).then_some(())?;
    let mut relaxed = model.clone();
    coordinates().for_each(|variable| relaxed.variables[variable].bounds = Interval::ALL);
    let interchange = symmetry::detect(&relaxed, deadline).interchange(deadline)?;
    interchange
        .motion
        .as_ref()
        .filter(|motion| !motion.can_translate)?;
    let mut blocks = Blocks::new(&relaxed, interchange, deadline)?;
    blocks.system.clamp_points_to(model);
    blocks.system.is_complete.then_some(blocks)
}

/// A saved tree goes on as it began.
fn counts(blocks: &Blocks, options: &Options, search: &Search) -> bool {
    if let Some((_, is_counted)) = Phase::waiting(search) {
        return is_counted;
    }
    let environment = &Environment::new(options, search);
    count::is_enabled(environment)
        && match options.symmetry {
            SymmetryMode::Count => true,
            SymmetryMode::Auto => count::pays(blocks, environment),
            _ => false,
        }
}

fn make_plan(group: &Group, mode: SymmetryMode, search: &Search) -> Plan {
    let plan = Plan::new(group, mode, search.deadline());
    (plan.notes.iter()).for_each(|note| search.note(Level::Warning, note));
    if !group.is_trivial() {
        let in_tree = match plan.reduction {
            Some(_) => ", and reduction in the tree",
            None => "",
        };
        let rows = plan.rows.len();
        search.note(
            Level::Summary,
            format_args!("Symmetry breaking: {rows} constraints{in_tree}"),
        );
    }
    plan
}
