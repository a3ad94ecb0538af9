//! Tangent planes of functions that are convex as a whole, such as log-sum-exp.

use super::{Found, Request, SATISFIED, Separator, Timing};
use crate::numeric::Interval;
use crate::spatial::detect::{Tangent, Whole, values_at};
use crate::spatial::problem::Problem;
use crate::spatial::relaxation::Inequality;

/// Where the function has no finite slope or overflows, the tangent is taken nearer to the middle
/// of the box, by these shares of the way.
const RETREATS: [f64; 6] = [0.0, 1e-6, 0.5, 0.99, 0.9999, 1.0];

pub const PLUGIN: &dyn Separator = &Gradients;

struct Gradients;

impl Separator for Gradients {
    fn timing(&self) -> Timing {
        Timing::EveryRound
    }

    fn separate(&self, request: &Request, found: &mut Found) {
        let Request {
            problem,
            bounds,
            point,
            ..
        } = *request;
        if request.structure.wholes.is_empty() {
            return;
        }
        let mut buffers = Buffers::new(problem);
        for whole in &request.structure.wholes {
            found.spend(4 * (whole.definitions.len() + whole.leaves.len()));
            found.try_row(point, |row| buffers.write(whole, bounds, point, row));
        }
    }
}

pub struct Buffers<'a> {
    problem: &'a Problem,
    values: Vec<Interval>,
    weights: Vec<Interval>,
}

impl<'a> Buffers<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let zeros = vec![Interval::ZERO; problem.columns.len()];
        Self {
            problem,
            values: zeros.clone(),
            weights: zeros,
        }
    }

    /// A convex function lies above its tangent at any point of the box at which it is defined.
    pub fn write(
        &mut self,
        whole: &Whole,
        bounds: &[Interval],
        point: &[f64],
        row: &mut Inequality,
    ) -> bool {
        let (result, sign) = (point[whole.result], whole.side.sign());
        for retreat in RETREATS {
            self.evaluate(whole, |leaf| {
                let own = bounds[leaf].clamp(point[leaf]);
                own + retreat * (bounds[leaf].midpoint() - own)
            });
            let value = self.values[whole.result];
            let excess = sign * (value.lower - result);
            if retreat == 0.0 && value.is_bounded() && excess <= SATISFIED * result.abs().max(1.0) {
                return false;
            }
            if self.differentiate(whole).is_some() && self.set(whole, bounds, row) {
                return true;
            }
        }
        false
    }

    fn evaluate(&mut self, whole: &Whole, at: impl Fn(usize) -> f64) {
        for &leaf in &whole.leaves {
            self.values[leaf] = Interval::point(self.problem.columns[leaf].bounds.clamp(at(leaf)));
        }
        let definitions = whole
            .definitions
            .iter()
            .map(|&index| &self.problem.definitions[index]);
        values_at(definitions, &mut self.values);
    }

    fn differentiate(&mut self, whole: &Whole) -> Option<()> {
        let definitions = whole
            .definitions
            .iter()
            .map(|&index| &self.problem.definitions[index]);
        let results = definitions.clone().map(|definition| definition.result);
        for column in results.chain(whole.leaves.iter().copied()) {
            self.weights[column] = Interval::ZERO;
        }
        self.weights[whole.result] = Interval::point(whole.side.sign());
        let (values, weights) = (&self.values, &mut self.weights);
        Tangent { values, weights }.sweep(definitions)
    }

    fn set(&self, whole: &Whole, bounds: &[Interval], row: &mut Inequality) -> bool {
        let sign = whole.side.sign();
        let mut least = self.values[whole.result] * sign;
        let mut terms = vec![(whole.result, Interval::point(sign))];
        for &leaf in &whole.leaves {
            least = least - self.weights[leaf] * self.values[leaf];
            terms.push((leaf, -self.weights[leaf]));
        }
        row.set_enclosed(&mut terms, least.lower, bounds)
    }
}
