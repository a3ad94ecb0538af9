//! Duals for the rows that the reduction has removed.

use rustc_hash::FxHashMap;

use super::{Absorbed, Reduction};
use crate::model::{Gradient, Model};
use crate::nlp::FEASIBLE;
use crate::numeric::Interval;

impl Reduction {
    /// The duals of the model's rows, for minimisation, from those of the reduced rows. An absorbed
    /// row takes over the reduced costs that its bounds hold back.
    pub fn recover_duals(&self, model: &Model, point: &[f64], reduced: &[f64]) -> Vec<f64> {
        let (mut values, mut gradient) = (Vec::new(), Gradient::default());
        model.dag.evaluate(point, &mut values);
        let mut duals = vec![0.0; self.ranges.len()];
        for (row, &dual) in self.rows.iter().zip(reduced) {
            let (source, factor) = row.sources[usize::from(dual < 0.0)];
            duals[source] = dual / factor;
        }
        for (carrier, ..) in &self.carriers {
            duals[carrier.row] -= carrier.weight();
        }
        let mut costs = vec![0.0; point.len()];
        let objective = model
            .objective()
            .map(|objective| (&objective.body, objective.sense.sign()));
        let rows = model
            .constraints
            .iter()
            .zip(&duals)
            .map(|(row, dual)| (&row.body, -dual));
        for (body, weight) in rows.chain(objective).filter(|term| term.1 != 0.0) {
            let entries = gradient.of(model, body, &values);
            entries.for_each(|(variable, partial)| costs[variable] += weight * partial);
        }
        for Absorbed { row, variables } in self.absorbed.iter().rev() {
            let body = &model.constraints[*row].body;
            let signs = dual_signs(body.value(point, &values), self.ranges[*row]);
            if signs.is_point() || self.is_substituted(*row) {
                continue;
            }
            let entries: FxHashMap<usize, f64> = gradient.of(model, body, &values).collect();
            let ratios = variables
                .iter()
                .filter_map(|variable| Some(costs[*variable] / entries.get(variable)?));
            let needed = ratios
                .filter(|ratio| ratio.is_finite())
                .map(|ratio| signs.clamp(ratio));
            duals[*row] = needed
                .max_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0);
            entries
                .iter()
                .for_each(|(&variable, partial)| costs[variable] -= duals[*row] * partial);
        }
        duals
    }
}

/// The duals that a row with this value can have.
fn dual_signs(value: f64, range: Interval) -> Interval {
    let slack = FEASIBLE * value.abs().max(1.0);
    let reach = |room: f64| if room <= slack { f64::INFINITY } else { 0.0 };
    Interval::new(-reach(range.upper - value), reach(value - range.lower))
}
