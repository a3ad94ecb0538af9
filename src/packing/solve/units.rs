//! The units in which the default tolerances of `pack` are meant.

use crate::packing::count::root_bound;
use crate::packing::family::Formulation;
use crate::packing::recognise::ObjectiveMap;
use crate::packing::{Class, Goal};

/// The unit of length is at least this share of the largest radius, whose rounding must fit into
/// the tolerances.
const MIN_RADIUS_SHARE: f64 = 1e-3;

/// Both are 1 for unit spheres in a ball or a box, and scale with the user's lengths and weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    pub length: f64,
    /// No objective of a good layout is much smaller, unless it is 0.
    pub objective: f64,
}

impl Units {
    pub(super) fn new(formulation: &Formulation, objective_map: &ObjectiveMap) -> Self {
        let (problem, radii) = (&formulation.problem, &formulation.radii);
        if radii.is_empty() {
            // The container sets the length, and the objective shrinks as the items multiply.
            let bound = objective_map.objective(root_bound(problem));
            return Self {
                length: 1.0,
                objective: bound.abs().min(1.0),
            };
        }
        let smallest = radii.iter().copied().fold(f64::INFINITY, f64::min);
        let largest = radii.iter().copied().fold(0.0, f64::max);
        let length = smallest.max(MIN_RADIUS_SHARE * largest);
        let objective = match problem.goal {
            Goal::LargestSize => {
                let slopes = problem.classes.iter().flat_map(Class::lengths);
                let steepest = slopes.fold(0.0f64, |most, length| most.max(length.slope.abs()));
                // Where no wall moves, every size is as good as the hardest.
                if steepest > 0.0 {
                    length / steepest
                } else {
                    length
                }
            }
            Goal::MostWeight => {
                let weights = problem.classes.iter().map(|class| class.weight);
                weights.fold(f64::INFINITY, f64::min)
            }
            Goal::Feasibility => 1.0,
        };
        Self { length, objective }
    }
}
