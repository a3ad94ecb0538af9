//! Chooses between count branching and a [`Plan`] of rows and reductions. Never both: two valid ways
//! to break a symmetry are not valid together.

use super::blocks::Blocks;
use super::count;
use super::phase::Phase;
use super::plugin::Environment;
use crate::model::Model;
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

/// Unless count branching was asked for, only blocks with coordinates are worth the reading.
fn find_blocks(model: &Model, group: &Group, options: &Options, search: &Search) -> Option<Blocks> {
    let is_asked_for = options.symmetry == SymmetryMode::Count;
    let is_continuous = |&variable: &usize| !model.variables[variable].is_integer;
    (is_asked_for || group.signed.variables().iter().any(is_continuous)).then_some(())?;
    let interchange = group.interchange(search.deadline())?;
    (is_asked_for || !interchange.classes[0].coordinate_slots.is_empty()).then_some(())?;
    Blocks::new(model, interchange, search.deadline())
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
