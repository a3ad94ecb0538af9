//! Variables that only carry a row's value into the objective, as in `min t` with `t = f(x)`.
//!
//! Substituting them turns a curved equation, which every step would violation, into an objective.

use rustc_hash::FxHashSet;

use crate::model::{Model, Node};
use crate::numeric::Interval;

/// A variable that occurs linearly in the objective and in one row, and nowhere else.
#[derive(Clone, Copy)]
pub struct Carrier {
    pub variable: usize,
    pub row: usize,
    coefficient: f64,
    /// In the objective to minimise.
    cost: f64,
}

impl Carrier {
    /// At most one per row.
    pub fn find_all(model: &Model) -> Vec<Self> {
        let mut uses = vec![0usize; model.variables.len()];
        let mut costs = vec![0.0; uses.len()];
        for &(variable, cost) in model
            .objective()
            .iter()
            .flat_map(|objective| &objective.body.linear)
        {
            costs[variable] = cost * model.sense().sign();
        }
        for id in model.dag.ids() {
            if let Node::Variable(variable) = model.dag.node(id) {
                costs[variable] = 0.0;
            }
        }
        let paired = model.complementarities.iter().map(|pair| &pair.variable);
        for &variable in model
            .sos_sets
            .iter()
            .flat_map(|set| &set.members)
            .chain(paired)
        {
            costs[variable] = 0.0;
        }
        for &(variable, _) in model.constraints.iter().flat_map(|row| &row.body.linear) {
            uses[variable] += 1;
        }
        let rows = model.constraints.iter().enumerate();
        let nonlinear = rows.filter(|(_, row)| row.body.expression.is_some());
        let carriers = nonlinear.filter_map(|(row, constraint)| {
            let mut terms = constraint.body.linear.iter();
            let &(variable, coefficient) =
                terms.find(|&&(variable, _)| uses[variable] == 1 && costs[variable] != 0.0)?;
            Some(Self {
                variable,
                row,
                coefficient,
                cost: costs[variable],
            })
        });
        carriers.collect()
    }

    /// The factor with which the rest of the row enters the objective.
    pub fn weight(&self) -> f64 {
        -self.cost / self.coefficient
    }

    /// The limit against which the objective pushes the row, unless the variable's bounds can
    /// stop it short of that.
    pub fn active_limit(&self, range: Interval, bounds: Interval) -> Option<f64> {
        let limit = if self.weight() > 0.0 {
            range.upper
        } else {
            range.lower
        };
        let stop = if self.cost > 0.0 {
            bounds.lower
        } else {
            bounds.upper
        };
        let is_reached = range.is_point() || stop.is_infinite();
        (is_reached && limit.is_finite() && !bounds.is_point()).then_some(limit)
    }

    /// The range that the variable's bounds leave for the rest of the row.
    pub fn range_of_rest(&self, limit: f64, bounds: Interval) -> Interval {
        Interval::point(limit) - bounds * self.coefficient
    }

    /// Sets the variable so that its row is at `limit`, given the `values` of the nodes.
    pub fn restore(
        &self,
        model: &Model,
        limit: f64,
        bounds: Interval,
        point: &mut [f64],
        values: &[f64],
    ) {
        point[self.variable] = 0.0;
        let value =
            (limit - model.constraints[self.row].body.value(point, values)) / self.coefficient;
        point[self.variable] = bounds.clamp(if value.is_finite() { value } else { 0.0 });
    }
}

/// A model's continuous carriers, each with the limit against which the objective pushes its row.
pub struct Carriers(Vec<(Carrier, f64)>);

impl Carriers {
    pub fn new(model: &Model) -> Self {
        let paired: FxHashSet<usize> = model
            .complementarities
            .iter()
            .map(|pair| pair.constraint)
            .collect();
        let with_limit = |carrier: Carrier| {
            let limit =
                carrier.active_limit(model.constraints[carrier.row].range, Interval::ALL)?;
            let is_usable =
                !model.variables[carrier.variable].is_integer && !paired.contains(&carrier.row);
            is_usable.then_some((carrier, limit))
        };
        Self(
            Carrier::find_all(model)
                .into_iter()
                .filter_map(with_limit)
                .collect(),
        )
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Carrier, f64)> {
        self.0.iter()
    }

    /// Gives each the best value that its row and its bounds allow, given the other variables.
    pub fn restore(&self, model: &Model, point: &mut [f64]) {
        let mut values = Vec::new();
        if !self.0.is_empty() {
            model.dag.evaluate(point, &mut values);
        }
        for &(carrier, limit) in &self.0 {
            carrier.restore(
                model,
                limit,
                model.variables[carrier.variable].bounds,
                point,
                &values,
            );
        }
    }
}
