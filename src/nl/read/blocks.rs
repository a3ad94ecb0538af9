//! Which variables are integers. A file says so by their position alone.

use super::header::{Header, on_line};
use super::source::Parsed;
use crate::model::Model;
use crate::model::annotations::VariableBlocks;
use crate::nl::usage::{IN_BOTH, IN_CONSTRAINTS, IN_OBJECTIVES, usage};
use crate::numeric::Interval;

pub fn mark_integers(header: &Header, model: &mut Model) -> Parsed<()> {
    let blocks = as_jump_writes(header, model).unwrap_or(header.variables);
    check_blocks(&blocks)?;
    for index in blocks.integers().into_iter().flatten() {
        model.variables[index].is_integer = true;
    }
    for variable in &mut model.variables[blocks.binaries()] {
        let Interval { lower, upper } = variable.bounds;
        variable.bounds = Interval::new(lower.max(0.0), upper.min(1.0));
    }
    model.annotations.blocks = Some(blocks);
    Ok(())
}

/// Before MathOptInterface 1.3, JuMP stated how many variables are nonlinear in rows and in
/// objectives, where other writers state the end of each block. When both blocks exist, the later
/// one then ends beyond its stated end, and the usual reading makes the wrong variables integers.
///
/// Returns the true blocks if every variable stands where JuMP would put it, and either the usual
/// reading is impossible or the header has no comment, as only JuMP's has none.
fn as_jump_writes(header: &Header, model: &Model) -> Option<VariableBlocks> {
    let stated = header.variables;
    let first_end = stated.constraint_end.min(stated.objective_end);
    let stated_end = stated.constraint_end.max(stated.objective_end);
    let first_size = first_end
        .checked_sub(stated.both_end)
        .filter(|&size| size > 0)?;
    let true_end = stated_end
        .checked_add(first_size)
        .filter(|&end| end <= stated.count)?;

    let (_, mut flags) = usage(model);
    if header.has_comments && flags[stated_end..].iter().all(|&flags| flags == 0) {
        return None;
    }
    // JuMP counts every variable of a nonlinear row or objective as nonlinear.
    let rows = model.constraints[..header.nonlinear_constraints].iter();
    let objectives = model
        .objectives
        .iter()
        .map(|objective| (&objective.body, IN_OBJECTIVES));
    for (body, flag) in rows
        .map(|row| (&row.body, IN_CONSTRAINTS))
        .chain(objectives)
    {
        body.linear
            .iter()
            .for_each(|&(index, _)| flags[index] |= flag);
    }
    let mut blocks = stated;
    let (first, second) = if stated.objective_end > stated.constraint_end {
        blocks.objective_end = true_end;
        (IN_CONSTRAINTS, IN_OBJECTIVES)
    } else {
        blocks.constraint_end = true_end;
        (IN_OBJECTIVES, IN_CONSTRAINTS)
    };
    let expected = |index| match index {
        _ if index < stated.both_end => IN_BOTH,
        _ if index < first_end => first,
        _ if index < true_end => second,
        _ => 0,
    };
    // A term with the coefficient 0 leaves no flag, so a flag may be missing.
    let fits = (flags.iter().enumerate()).all(|(index, flags)| flags & !expected(index) == 0);
    (fits && flags[stated_end..].iter().any(|&flags| flags != 0)).then_some(blocks)
}

/// After the variables that are nonlinear in both comes whichever of the other two blocks ends
/// first, as Couenne reads it.
fn check_blocks(blocks: &VariableBlocks) -> Parsed<()> {
    let mut middle = [
        (blocks.constraint_end, blocks.constraint_integers),
        (blocks.objective_end, blocks.objective_integers),
    ];
    middle.sort_by_key(|&(end, integers)| (end, integers == 0));
    let linear = (blocks.linear_binaries).saturating_add(blocks.linear_integers);
    let both = (blocks.both_end, blocks.both_integers);
    let mut start = 0;
    for (end, integers) in [both, middle[0], middle[1], (blocks.count, linear)] {
        if end < start {
            return Err(on_line(5, "the counts of nonlinear variables do not fit"));
        }
        if integers > end - start {
            return Err(on_line(7, "the counts of integer variables do not fit"));
        }
        start = end;
    }
    Ok(())
}
