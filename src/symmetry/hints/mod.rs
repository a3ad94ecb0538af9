//! Near symmetries: one bound, type or number that keeps a variable out of its family.
//!
//! A value that stands alone among like variables or like rows is a suspect. It becomes a hint only
//! if the formulation group grows when the value is replaced by the usual one.

mod suspects;

use rustc_hash::FxHashMap;
use suspects::{Suspect, nodes_below, suspects};

use super::group::Group;
use crate::model::{Body, Dag, Model, Node, NodeId};
use crate::numeric::{Deadline, Interval};

/// Each suspect costs one more detection. These limit their number, and their size in all.
const MAX_SUSPECTS: usize = 40;
const MAX_NUMBERS_TRIED: usize = 250_000;
const MAX_HINTS: usize = 5;
/// The work of one such detection.
const TRIAL_BUDGET: u64 = 200_000_000;

/// Where a value stands. A row of `None` is the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    LowerBound(usize),
    UpperBound(usize),
    /// The value is 1 for an integer variable and 0 for a continuous one.
    Type(usize),
    /// The finite ends of a row's range that have the value.
    RightHandSide(usize),
    Coefficient {
        row: Option<usize>,
        variable: usize,
    },
    /// A constant operand of this node.
    Constant {
        row: Option<usize>,
        user: NodeId,
    },
}

#[derive(Clone, Debug)]
pub struct Hint {
    pub site: Site,
    pub value: f64,
    pub usual: f64,
    /// A variable that would gain partners, and one of those.
    pub outsider: usize,
    pub partner: usize,
    /// The order of the formulation group with the usual value.
    pub order: num_bigint::BigUint,
}

/// The changes of a single value that would enlarge the formulation group.
pub fn near_symmetries(model: &Model, group: &Group, deadline: &Deadline) -> Vec<Hint> {
    let Some((mut suspects, size)) = suspects(model, deadline).filter(|_| group.plain.is_complete)
    else {
        return Vec::new();
    };
    suspects.truncate((MAX_NUMBERS_TRIED / size.max(1)).clamp(1, MAX_SUSPECTS));
    let order = group.plain.order();
    let old_orbits: FxHashMap<usize, (usize, usize)> = (group.plain.orbits().iter())
        .flat_map(|orbit| {
            orbit
                .iter()
                .map(|&variable| (variable, (orbit.len(), orbit[0])))
        })
        .collect();
    let old_orbit = |variable: &usize| old_orbits.get(variable).copied().unwrap_or((1, *variable));
    let confirm = |suspect: Suspect| {
        let repaired = Group::find(&repair(model, &suspect), TRIAL_BUDGET, deadline).plain;
        let merged = repaired
            .orbits()
            .into_iter()
            .filter(|orbit| orbit.len() > old_orbit(&orbit[0]).0.max(2));
        let own = site_variable(suspect.site);
        let orbit = merged
            .max_by_key(|orbit| (own.is_some_and(|own| orbit.contains(&own)), orbit.len()))?;
        let outsider = own
            .filter(|own| orbit.contains(own))
            .or(orbit.iter().copied().min_by_key(old_orbit))?;
        let partner = orbit
            .into_iter()
            .find(|other| old_orbit(other) != old_orbit(&outsider))?;
        let Suspect {
            site, value, usual, ..
        } = suspect;
        (repaired.order() > order).then(|| Hint {
            site,
            value,
            usual,
            outsider,
            partner,
            order: repaired.order(),
        })
    };
    let live = suspects.into_iter().take_while(|_| !deadline.is_expired());
    live.filter_map(confirm).take(MAX_HINTS).collect()
}

fn site_variable(site: Site) -> Option<usize> {
    match site {
        Site::LowerBound(variable)
        | Site::UpperBound(variable)
        | Site::Type(variable)
        | Site::Coefficient { variable, .. } => Some(variable),
        Site::RightHandSide(_) | Site::Constant { .. } => None,
    }
}

/// The model with the usual value at the suspect's site.
fn repair(model: &Model, suspect: &Suspect) -> Model {
    let Suspect {
        site, value, usual, ..
    } = *suspect;
    let mut repaired = model.clone();
    let replace = |number: &mut f64| *number = if *number == value { usual } else { *number };
    match site {
        Site::LowerBound(variable) => repaired.variables[variable].bounds.lower = usual,
        Site::UpperBound(variable) => repaired.variables[variable].bounds.upper = usual,
        Site::Type(variable) => repaired.variables[variable].is_integer ^= true,
        Site::RightHandSide(row) => {
            let Interval { lower, upper } = &mut repaired.constraints[row].range;
            [lower, upper].into_iter().for_each(replace);
        }
        Site::Coefficient { row, variable } => {
            let terms = body_of(&mut repaired, row).linear.iter_mut();
            terms
                .filter(|term| term.0 == variable)
                .for_each(|term| term.1 = usual);
        }
        Site::Constant { row, user } => {
            let (old, new) = (repaired.dag.constant(value), repaired.dag.constant(usual));
            let nodes = nodes_below(model, body_of(&mut repaired, row));
            let root = replace_operand(&mut repaired.dag, &nodes, user, old, new);
            body_of(&mut repaired, row).expression = root;
        }
    }
    repaired
}

/// Rebuilds `nodes`, operands first, with `new` for the operand `old` of `user`. Returns the root.
fn replace_operand(
    dag: &mut Dag,
    nodes: &[NodeId],
    user: NodeId,
    old: NodeId,
    new: NodeId,
) -> Option<NodeId> {
    let mut images = FxHashMap::default();
    let mut root = None;
    for &id in nodes {
        if let Node::Apply(operator, operands) = dag.node(id) {
            let image = |&operand: &NodeId| {
                if id == user && operand == old {
                    new
                } else {
                    *images.get(&operand).unwrap_or(&operand)
                }
            };
            let operands: Vec<NodeId> = operands.iter().map(image).collect();
            let rebuilt = dag.apply(operator, &operands);
            images.insert(id, rebuilt);
            root = Some(rebuilt);
        }
    }
    root
}

fn body_of(model: &mut Model, row: Option<usize>) -> &mut Body {
    match row {
        Some(row) => &mut model.constraints[row].body,
        None => &mut model.objectives[model.objective_index].body,
    }
}
