//! The order in which an .nl file must list variables and rows.

use crate::model::Model;
use crate::model::annotations::VariableBlocks;
use crate::nl::usage::{IN_BOTH, IN_CONSTRAINTS, IN_OBJECTIVES, usage};
use crate::numeric::Interval;

/// For each position in the file, the model's index of the variable or row that stands there.
///
/// Items move no further than the format demands. A model that came from a file keeps its
/// variables in place, unless a linear one has since entered an expression.
#[derive(Clone, Debug)]
pub struct Order {
    pub variables: Vec<usize>,
    pub constraints: Vec<usize>,
    pub(super) blocks: VariableBlocks,
    /// The flags of each node.
    pub(super) usage: Vec<u8>,
}

impl Order {
    pub fn of(model: &Model) -> Self {
        let (usage, variable_usage) = usage(model);
        let mut variables: Vec<_> = (0..model.variables.len()).collect();
        let blocks = (model.annotations.blocks)
            .filter(|blocks| still_fit(blocks, model, &variable_usage))
            .unwrap_or_else(|| sort_into_blocks(&mut variables, model, &variable_usage));
        let mut constraints: Vec<_> = (0..model.constraints.len()).collect();
        constraints.sort_by_key(|&row| !model.is_nonlinear(&model.constraints[row].body));
        Self {
            variables,
            constraints,
            blocks,
            usage,
        }
    }
}

fn still_fit(blocks: &VariableBlocks, model: &Model, usage: &[u8]) -> bool {
    let (integers, binaries) = (blocks.integers(), blocks.binaries());
    blocks.count == model.variables.len()
        && model.variables.iter().enumerate().all(|(index, variable)| {
            variable.is_integer == integers.iter().any(|range| range.contains(&index))
                && (!binaries.contains(&index) || Interval::UNIT.encloses(variable.bounds))
                && (usage[index] & IN_CONSTRAINTS == 0 || index < blocks.constraint_end)
                && (usage[index] & IN_OBJECTIVES == 0 || index < blocks.objective_end)
        })
}

fn sort_into_blocks(variables: &mut [usize], model: &Model, usage: &[u8]) -> VariableBlocks {
    let class = |index: usize| {
        let variable = &model.variables[index];
        let is_integer = usize::from(variable.is_integer);
        match usage[index] {
            IN_BOTH => is_integer,
            IN_CONSTRAINTS => 2 + is_integer,
            IN_OBJECTIVES => 4 + is_integer,
            _ if variable.bounds == Interval::UNIT => 6 + is_integer,
            _ => 6 + 2 * is_integer,
        }
    };
    variables.sort_by_key(|&index| class(index));
    let mut sizes = [0; 9];
    variables.iter().for_each(|&index| sizes[class(index)] += 1);
    let end = |classes: usize| sizes[..classes].iter().sum::<usize>();
    VariableBlocks {
        count: variables.len(),
        both_end: end(2),
        constraint_end: end(4),
        objective_end: if end(6) > end(4) { end(6) } else { end(2) },
        both_integers: sizes[1],
        constraint_integers: sizes[3],
        objective_integers: sizes[5],
        linear_binaries: sizes[7],
        linear_integers: sizes[8],
    }
}
