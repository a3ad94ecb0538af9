//! The columns that need tangents of their own: convex as a whole, and no cone, monomial or perspective.

use rustc_hash::FxHashSet;

use super::{Convexity, Proven};
use crate::numeric::Interval;
use crate::spatial::detect::{Cover, Detector, Input, Side, Structure, Target};
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Form, Problem};

/// All of them together may rest on this many definitions for each one of the problem.
const MAX_OVERLAP: usize = 20;

pub const PLUGIN: &dyn Detector = &Wholes;

struct Wholes;

/// A column whose tangents bound it on `side`, within the problem's bounds on `leaves`.
#[derive(Clone, Debug)]
pub struct Whole {
    pub result: usize,
    pub side: Side,
    /// Those on which it rests, in order, and the columns without a definition below them.
    pub definitions: Vec<usize>,
    pub leaves: Vec<usize>,
}

impl Detector for Wholes {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        let Input { problem, forms, .. } = *input;
        // A tangent is taken at any point of the leaves' box, where other bounds need not hold.
        let own = |(column, form): (usize, &Option<&Form>)| match form {
            None => problem.columns[column].bounds,
            Some(_) => Interval::ALL,
        };
        let bounds: Vec<Interval> = forms.iter().enumerate().map(own).collect();
        let convexity = Convexity::new(problem, forms, &bounds, input.deadline)?;
        let covered: FxHashSet<_> = (structure.covers.iter())
            .map(|cover| (cover.target, cover.side))
            .collect();
        let mut places = vec![None; forms.len()];
        let mut budget = MAX_OVERLAP * problem.definitions.len();
        for (index, definition) in problem.definitions.iter().enumerate() {
            let (result, shape) = (definition.result, convexity.shapes[definition.result]);
            places[result] = Some(index);
            // The quadratic reformulation has made sums convex term by term, where it could.
            let is_new =
                shape.composed == Proven::NOTHING && !matches!(definition.form, Form::Linear(_));
            let sides = Side::BOTH
                .into_iter()
                .filter(|&side| is_new && shape.value.has(side));
            for side in sides.filter(|&side| !covered.contains(&(Target::Column(result), side))) {
                structure
                    .wholes
                    .extend(Whole::new(problem, &places, result, side, &mut budget));
            }
        }
        structure
            .covers
            .extend(structure.wholes.iter().map(|whole| Cover {
                target: Target::Column(whole.result),
                side: whole.side,
                leaves: whole.leaves.clone(),
            }));
        Ok(structure.wholes.len())
    }
}

impl Whole {
    fn new(
        problem: &Problem,
        places: &[Option<usize>],
        result: usize,
        side: Side,
        budget: &mut usize,
    ) -> Option<Self> {
        let (mut definitions, mut leaves) = (Vec::new(), Vec::new());
        let (mut stack, mut seen) = (vec![result], FxHashSet::default());
        while let Some(column) = stack.pop() {
            let Some(index) = places[column] else {
                leaves.push(column);
                continue;
            };
            *budget = budget.checked_sub(1)?;
            definitions.push(index);
            let arguments = problem.definitions[index].form.arguments();
            stack.extend(arguments.filter(|&argument| seen.insert(argument)));
        }
        definitions.sort_unstable();
        Some(Self {
            result,
            side,
            definitions,
            leaves,
        })
    }
}
