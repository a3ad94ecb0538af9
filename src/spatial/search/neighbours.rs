//! Points just beside one that the lifted problem admits and the model does not.
//!
//! The lifted problem is closed: it holds the far side of a jump, the boundary of a strict
//! inequality and the zero of a cancelled divisor. The model's best points then lie next to its own.

use crate::spatial::context::Context;

/// Relative steps: the first costs no accuracy, and the second survives a square.
const STEPS: [f64; 2] = [1e-12, 2e-8];
/// Enough for every pattern of signs on three variables.
const MAX_PATTERNS: usize = 8;

/// Offers points that differ from `point`, over the columns, by a tiny step in each real variable.
pub fn offer_neighbours(context: &Context, point: &[f64]) {
    let (variables, centre) = (&context.model.variables, context.user_point(point));
    let reals: Vec<usize> = (0..variables.len())
        .filter(|&index| !variables[index].is_integer)
        .collect();
    let patterns = MAX_PATTERNS.min(1 << reals.len().min(MAX_PATTERNS));
    let mut moved = centre.clone();
    for (step, pattern) in STEPS
        .into_iter()
        .flat_map(|step| (0..patterns).map(move |pattern| (step, pattern)))
    {
        for (place, &index) in reals.iter().enumerate() {
            let sign = if pattern >> (place % 3) & 1 == 0 {
                1.0
            } else {
                -1.0
            };
            // Unequal lengths, so that no difference of two variables stays at zero.
            let length = step * centre[index].abs().max(1.0) * (1.0 + (place % 7) as f64 / 7.0);
            moved[index] = variables[index].bounds.clamp(centre[index] + sign * length);
        }
        // Only a real gain counts, not one that the feasibility tolerance gives away.
        if context
            .search
            .check(&moved)
            .is_some_and(|objective| objective < context.search.cutoff())
        {
            context.search.offer(&moved, "beside a jump");
        }
    }
}
