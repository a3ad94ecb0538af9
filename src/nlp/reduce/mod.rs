//! Removes what would leave the interior-point method without an interior: fixed variables, and
//! linear rows that are constant, bounds in disguise, forcing, redundant or parallel.

mod duals;

use rustc_hash::FxHashMap;

use super::substitute::Carrier;
use super::{FEASIBLE, LocalStatus};
use crate::model::{Model, Tape};
use crate::numeric::{Deadline, Interval};

/// A variable or an activity with less room than this, relative to its size, has none.
const NO_ROOM: f64 = 1e-10;
const MAX_COMPILATIONS: usize = 6;
const MAX_PASSES: usize = 20;
/// The share of a number that is put down to rounding.
const ROUNDING: f64 = 1e-14;

/// A row that has become bounds on its variables.
struct Absorbed {
    row: usize,
    variables: Vec<usize>,
}

/// A row of the reduced problem.
pub struct Row {
    pub index: usize,
    pub range: Interval,
    /// The rows that give the lower and the upper limit, each with its factor relative to this.
    sources: [(usize, f64); 2],
}

pub struct Reduction {
    /// For all variables of the model.
    pub bounds: Vec<Interval>,
    pub rows: Vec<Row>,
    ranges: Vec<Interval>,
    is_removed: Vec<bool>,
    absorbed: Vec<Absorbed>,
    /// Each with its row's limit and its bounds. Until `restore` it is fixed at zero.
    carriers: Vec<(Carrier, f64, Interval)>,
}

impl Reduction {
    /// Settles ordered sets and complementarity by the alternative that is nearest to `start`.
    pub fn new(model: &Model, bounds: &[Interval], start: &[f64]) -> Self {
        let mut bounds = bounds.to_vec();
        let mut ranges: Vec<_> = model.constraints.iter().map(|row| row.range).collect();
        let mut fix = |variable: usize, value: f64| {
            bounds[variable] = Interval::point(bounds[variable].clamp(value));
        };
        for set in &model.sos_sets {
            let window = set.heaviest_window(start);
            let others = (0..set.members.len()).filter(|position| !window.contains(position));
            others.for_each(|position| fix(set.members[position], 0.0));
        }
        let mut values = Vec::new();
        if !model.complementarities.is_empty() {
            model.dag.evaluate(start, &mut values);
        }
        for pair in &model.complementarities {
            let body = model.constraints[pair.constraint]
                .body
                .value(start, &values);
            let (x, limits) = (start[pair.variable], model.variables[pair.variable].bounds);
            let allowed = if x - body <= limits.lower {
                fix(pair.variable, limits.lower);
                Interval::NON_NEGATIVE
            } else if x - body >= limits.upper {
                fix(pair.variable, limits.upper);
                Interval::at_most(0.0)
            } else {
                Interval::ZERO
            };
            ranges[pair.constraint] = ranges[pair.constraint].intersect(allowed);
        }
        Self {
            bounds,
            rows: Vec::new(),
            is_removed: vec![false; ranges.len()],
            ranges,
            absorbed: Vec::new(),
            carriers: Vec::new(),
        }
    }

    pub fn substitute(&mut self, carriers: &[Carrier]) {
        for &carrier in carriers {
            let bounds = self.bounds[carrier.variable];
            if let Some(limit) = carrier.active_limit(self.ranges[carrier.row], bounds) {
                self.ranges[carrier.row] = carrier.range_of_rest(limit, bounds);
                self.bounds[carrier.variable] = Interval::ZERO;
                self.carriers.push((carrier, limit, bounds));
            }
        }
    }

    /// Gives the variables that were fixed or substituted their values.
    pub fn restore(&self, model: &Model, point: &mut [f64]) {
        for (value, bounds) in point.iter_mut().zip(&self.bounds) {
            *value = bounds.clamp(*value);
        }
        if self.carriers.is_empty() {
            return;
        }
        let mut values = Vec::new();
        model.dag.evaluate(point, &mut values);
        for &(carrier, limit, bounds) in &self.carriers {
            carrier.restore(model, limit, bounds, point, &values);
        }
    }

    /// The tape of the remaining rows and the objective.
    pub fn reduce(
        &mut self,
        model: &Model,
        deadline: &Deadline,
        work: &mut u64,
    ) -> Result<Tape, LocalStatus> {
        self.bounds.iter_mut().for_each(close_if_narrow);
        let added: Vec<_> = (self.carriers.iter())
            .map(|(carrier, limit, _)| (carrier.row, carrier.weight(), *limit))
            .collect();
        let mut compilations = 0;
        loop {
            let mut tape =
                Tape::compile(model, &self.bounds, &added, deadline).ok_or(LocalStatus::Limit)?;
            compilations += 1;
            *work += 10 * (tape.size() + model.dag.len()) as u64;
            tape.evaluate(&vec![0.0; tape.variables().len()]);
            let passes = if compilations < MAX_COMPILATIONS {
                MAX_PASSES
            } else {
                0
            };
            for _ in 0..passes {
                if !self.pass(&tape)? || deadline.is_expired() {
                    break;
                }
            }
            if tape
                .variables()
                .iter()
                .all(|&variable| !self.bounds[variable].is_point())
            {
                self.collect_rows(&tape)?;
                tape.keep_outputs(
                    self.rows
                        .iter()
                        .map(|row| row.index)
                        .chain([self.ranges.len()]),
                );
                return Ok(tape);
            }
        }
    }

    /// Tells whether a bound has changed.
    fn pass(&mut self, tape: &Tape) -> Result<bool, LocalStatus> {
        let before = self.absorbed.len();
        let mut terms = Vec::new();
        for row in 0..self.ranges.len() {
            if self.is_removed[row] || !tape.is_linear(row) {
                continue;
            }
            let mut constant = tape.value(row);
            terms.clear();
            let (columns, coefficients) = tape.gradient(row);
            for (&column, &coefficient) in columns.iter().zip(coefficients) {
                let variable = tape.variables()[column as usize];
                if self.bounds[variable].is_point() {
                    constant += coefficient * self.bounds[variable].lower;
                } else if coefficient != 0.0 {
                    terms.push((variable, coefficient));
                }
            }
            if !constant.is_finite() {
                return Err(LocalStatus::Infeasible);
            }
            self.is_removed[row] = self.absorb(row, &terms, constant)?;
        }
        Ok(self.absorbed.len() > before)
    }

    /// Tells whether the linear row can go.
    fn absorb(
        &mut self,
        row: usize,
        terms: &[(usize, f64)],
        constant: f64,
    ) -> Result<bool, LocalStatus> {
        let range = self.ranges[row];
        let (mut least, mut most) = (constant, constant);
        for &(variable, coefficient) in terms {
            let Interval { lower, upper } = self.bounds[variable];
            least += (coefficient * lower).min(coefficient * upper);
            most += (coefficient * lower).max(coefficient * upper);
        }
        let (room_above, room_below) = (range.upper - least, most - range.lower);
        if room_above.min(room_below) < -FEASIBLE.max(ROUNDING * constant.abs()) {
            return Err(LocalStatus::Infeasible);
        }
        if terms.is_empty() || range.encloses(Interval::new(least, most)) {
            return Ok(true);
        }
        if let &[(variable, coefficient)] = terms {
            let bounds = self.bounds[variable];
            let [a, b] =
                [range.lower, range.upper].map(|end| bounds.clamp((end - constant) / coefficient));
            self.bounds[variable] = Interval::new(a.min(b), a.max(b));
            close_if_narrow(&mut self.bounds[variable]);
        } else if room_above.min(room_below) <= NO_ROOM {
            for &(variable, coefficient) in terms {
                let Interval { lower, upper } = self.bounds[variable];
                let is_low = (coefficient > 0.0) == (room_above <= NO_ROOM);
                self.bounds[variable] = Interval::point(if is_low { lower } else { upper });
            }
        } else {
            return Ok(false);
        }
        let variables = terms.iter().map(|term| term.0).collect();
        self.absorbed.push(Absorbed { row, variables });
        Ok(true)
    }

    fn is_substituted(&self, row: usize) -> bool {
        self.carriers
            .binary_search_by_key(&row, |entry| entry.0.row)
            .is_ok()
    }

    /// Lists the remaining rows. Two parallel inequalities often make an equation.
    fn collect_rows(&mut self, tape: &Tape) -> Result<(), LocalStatus> {
        let mut with_pattern = FxHashMap::default();
        for index in (0..self.ranges.len()).filter(|&row| !self.is_removed[row]) {
            let (columns, coefficients) = tape.gradient(index);
            let (range, place) = (self.ranges[index], self.rows.len());
            if range == Interval::ALL && self.is_substituted(index) {
                continue;
            }
            if tape.is_linear(index) && !columns.is_empty() {
                let first = *with_pattern.entry(columns).or_insert(place);
                if first < place && self.rows[first].merge(tape, index, range, coefficients) {
                    continue;
                }
            }
            let sources = [(index, 1.0); 2];
            self.rows.push(Row {
                index,
                range,
                sources,
            });
        }
        for row in &mut self.rows {
            if row.range.lower > row.range.upper + FEASIBLE {
                return Err(LocalStatus::Infeasible);
            }
            close_if_narrow(&mut row.range);
        }
        Ok(())
    }
}

impl Row {
    /// Takes over the limits of another linear row with the same pattern, if it is a multiple.
    fn merge(&mut self, tape: &Tape, other: usize, range: Interval, coefficients: &[f64]) -> bool {
        let own = tape.gradient(self.index).1;
        let factor = coefficients[0] / own[0];
        let is_multiple = |(a, b): (&f64, &f64)| (a * factor - b).abs() <= ROUNDING * b.abs();
        if !factor.is_normal() || !own.iter().zip(coefficients).all(is_multiple) {
            return false;
        }
        let convert = |end: f64| (end - tape.value(other)) / factor + tape.value(self.index);
        let (a, b) = (convert(range.lower), convert(range.upper));
        if a.min(b) > self.range.lower {
            (self.range.lower, self.sources[0]) = (a.min(b), (other, factor));
        }
        if a.max(b) < self.range.upper {
            (self.range.upper, self.sources[1]) = (a.max(b), (other, factor));
        }
        true
    }
}

fn close_if_narrow(interval: &mut Interval) {
    let size = interval.magnitude().max(1.0);
    if size.is_finite() && interval.upper - interval.lower <= NO_ROOM * size {
        *interval = Interval::point(interval.clamp(0.0));
    }
}
