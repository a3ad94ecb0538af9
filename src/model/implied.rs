//! Bounds that the rows imply, by interval propagation on the expression graph.
//!
//! Each round reads only the intervals of the round before. So after any number of rounds the
//! result is the same for every order of rows and variables, up to the rounding of sums.

use super::{Constraint, Curve, Model, Node, NodeId, Operator};
use crate::numeric::{Deadline, Interval, IntervalSum};

const MAX_ROUNDS: usize = 30;
/// Rounds made however large the model is.
const MIN_ROUNDS: usize = 4;
/// The cap on visits of nodes and linear terms over all further rounds.
const MAX_WORK: usize = 100_000;
/// A bound that moves by a smaller share of its size does not call for another round.
const PROGRESS: f64 = 1e-9;
/// An integer within this distance of an implied bound is kept.
const INTEGER_SLACK: f64 = 1e-6;

/// Bounds on the variables that keep every point at which the rows hold exactly and the objective
/// is defined. `None` if there is no such point; some may still be feasible within a tolerance.
pub fn implied_bounds(model: &Model, deadline: &Deadline) -> Option<Vec<Interval>> {
    let terms: usize = model
        .constraints
        .iter()
        .map(|row| row.body.linear.len())
        .sum();
    let rounds = (MAX_WORK / (1 + terms + model.dag.len())).clamp(MIN_ROUNDS, MAX_ROUNDS);
    let mut state = Propagation::new(model, deadline);
    state.settle()?;
    for _ in 0..rounds {
        if !state.forward() {
            break;
        }
        state.apply_rows()?;
        state.backward()?;
        if !state.settle()? {
            break;
        }
    }
    Some(state.bounds)
}

struct Propagation<'a> {
    model: &'a Model,
    deadline: &'a Deadline,
    bounds: Vec<Interval>,
    next_bounds: Vec<Interval>,
    images: Vec<Interval>,
    /// The range of each node that is evaluated at every feasible point.
    required: Vec<Option<Interval>>,
    operands: Vec<Interval>,
}

impl<'a> Propagation<'a> {
    fn new(model: &'a Model, deadline: &'a Deadline) -> Self {
        Self {
            model,
            deadline,
            bounds: model.bounds(),
            next_bounds: model.bounds(),
            images: vec![Interval::ALL; model.dag.len()],
            required: vec![None; model.dag.len()],
            operands: Vec::new(),
        }
    }

    fn is_late(&self, step: usize) -> bool {
        step.is_multiple_of(4096) && self.deadline.is_expired()
    }

    fn gather(&mut self, operands: &[NodeId]) {
        self.operands.clear();
        (self.operands).extend(operands.iter().map(|id| self.images[id.index()]));
    }

    /// False if the deadline cut it short.
    fn forward(&mut self) -> bool {
        let dag = &self.model.dag;
        for id in dag.ids() {
            if self.is_late(id.index()) {
                return false;
            }
            let image = match dag.node(id) {
                Node::Constant(value) => Interval::new(value.min(f64::MAX), value.max(f64::MIN)),
                Node::Variable(index) => self.bounds[index],
                Node::Apply(Operator::Multiply, &[a, b]) if a == b => {
                    Curve::SQUARE.image(self.images[a.index()])
                }
                Node::Apply(operator, operands) => {
                    self.gather(operands);
                    operator.image(&self.operands)
                }
            };
            self.images[id.index()] = image.intersect(self.required[id.index()].unwrap_or(image));
        }
        true
    }

    fn require(&mut self, id: NodeId, range: Interval) -> Option<()> {
        let known = self.required[id.index()].unwrap_or(Interval::ALL);
        let range = range.intersect(known).intersect(self.images[id.index()]);
        self.required[id.index()] = Some(range);
        (!range.is_empty()).then_some(())
    }

    fn apply_rows(&mut self) -> Option<()> {
        let model = self.model;
        for (index, row) in model.constraints.iter().enumerate() {
            if self.is_late(index) {
                break;
            }
            self.apply_row(row)?;
        }
        for row in &model.logical_constraints {
            let is_truth =
                matches!(model.dag.node(row.expression), Node::Apply(it, _) if it.is_logical());
            let range = if is_truth {
                Interval::point(1.0)
            } else {
                Interval::ALL
            };
            self.require(row.expression, range)?;
        }
        if let Some(root) = model.objective().and_then(|it| it.body.expression) {
            self.require(root, Interval::ALL)?;
        }
        Some(())
    }

    fn apply_row(&mut self, row: &Constraint) -> Option<()> {
        let Constraint { body, range, .. } = row;
        let nonlinear = (body.expression).map_or(Interval::ZERO, |id| self.images[id.index()]);
        if nonlinear.is_empty() || range.is_empty() {
            return None;
        }
        let terms = body.linear.iter().map(|&(j, a)| self.bounds[j] * a);
        let sum: IntervalSum = terms.chain([nonlinear]).collect();
        for &(variable, coefficient) in &body.linear {
            let rest = sum.without(self.bounds[variable] * coefficient);
            let implied = (*range - rest) / Interval::point(coefficient);
            self.next_bounds[variable] = self.next_bounds[variable].intersect(implied);
        }
        let implied = *range - sum.without(nonlinear);
        match body.expression {
            Some(root) => self.require(root, implied),
            None => implied.contains(0.0).then_some(()),
        }
    }

    fn backward(&mut self) -> Option<()> {
        let dag = &self.model.dag;
        for id in dag.ids().rev() {
            if self.is_late(id.index()) {
                break;
            }
            let Some(result) = self.required[id.index()] else {
                continue;
            };
            match dag.node(id) {
                Node::Constant(_) => {}
                Node::Variable(j) => self.next_bounds[j] = self.next_bounds[j].intersect(result),
                Node::Apply(Operator::Multiply, &[a, b]) if a == b => {
                    self.require(a, Curve::SQUARE.preimage(result, self.images[a.index()]))?;
                }
                Node::Apply(operator, operands) => {
                    self.gather(operands);
                    let is_evaluated = operator.evaluated_operands(result, &self.operands);
                    operator.narrow(result, &mut self.operands);
                    for (position, &operand) in operands.iter().enumerate() {
                        if is_evaluated(position) {
                            self.require(operand, self.operands[position])?;
                        }
                    }
                }
            }
        }
        Some(())
    }

    /// Adopts the new bounds, and tells whether any has moved enough to go on.
    fn settle(&mut self) -> Option<bool> {
        let moved = |old: f64, new: f64| (old - new).abs() > PROGRESS * new.abs().max(1e-3);
        let mut has_moved = false;
        for (index, variable) in self.model.variables.iter().enumerate() {
            let (old, mut new) = (self.bounds[index], self.next_bounds[index]);
            if variable.is_integer {
                new.lower = (new.lower - INTEGER_SLACK).ceil();
                new.upper = (new.upper + INTEGER_SLACK).floor();
            }
            if new.is_empty() {
                return None;
            }
            // Adding zero turns -0 into 0, so that equal bounds have equal bits.
            new = Interval::new(new.lower + 0.0, new.upper + 0.0);
            has_moved |= moved(old.lower, new.lower) || moved(old.upper, new.upper);
            (self.bounds[index], self.next_bounds[index]) = (new, new);
        }
        Some(has_moved)
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    fn bounds_of(model: &Model) -> Option<Vec<Interval>> {
        implied_bounds(model, &Deadline::never())
    }

    #[test]
    fn rows_reveal_the_exact_box_of_free_variables() {
        let model = Model::with_bounds(&[Interval::ALL, Interval::NON_NEGATIVE])
            .subject_to("x0 x1 -", Interval::NON_NEGATIVE)
            .subject_to("x0 x1 +", Interval::at_most(1.0));
        assert_eq!(bounds_of(&model), Some(vec![Interval::UNIT; 2]));
    }

    #[test]
    fn a_branch_that_may_not_be_taken_restricts_nothing() {
        let free = || Model::with_bounds(&[Interval::ALL]);
        let guarded = free().minimizing("0 x0 < x0 sqrt 0 if");
        assert_eq!(bounds_of(&guarded), Some(vec![Interval::ALL]));
        assert_eq!(
            bounds_of(&free().minimizing("x0 sqrt")),
            Some(vec![Interval::NON_NEGATIVE])
        );
        assert_eq!(
            bounds_of(&free().subject_to("x0 x0 *", Interval::at_most(-1.0))),
            None
        );
    }

    #[test]
    fn feasible_points_stay_in_any_order_of_rows() {
        let random = &mut SmallRng::seed_from_u64(9);
        let forms = [
            "A B *",
            "A exp B -",
            "A B / sin",
            "A 3 ^ B +",
            "A B max",
            "A B < A log B if",
        ];
        for _ in 0..300 {
            let point = [(); 3].map(|()| random.random_range(0.1..3.0));
            let mut model = Model::with_bounds(&[Interval::new(-5.0, 5.0); 3]);
            for _ in 0..4 {
                let [a, b] = [(); 2].map(|()| format!("x{}", random.random_range(0..3)));
                let form = forms
                    .choose(random)
                    .unwrap()
                    .replace('A', &a)
                    .replace('B', &b);
                let (root, mut values) = (model.postfix(&form), Vec::new());
                model.dag.evaluate(&point, &mut values);
                let value = values[root.index()];
                model = model.subject_to(&form, Interval::new(value - 1e-9, value + 0.1));
            }
            let bounds = bounds_of(&model).unwrap();
            assert!(
                bounds
                    .iter()
                    .zip(point)
                    .all(|(bounds, x)| bounds.contains(x))
            );
            model.constraints.reverse();
            assert_eq!(bounds_of(&model), Some(bounds));
        }
    }
}
