//! Adds auxiliary columns to a problem, one for each distinct form.

use rustc_hash::FxHashMap;

use super::{Column, Definition, Form, Kind, Linear, Problem, Row, round_inward};
use crate::numeric::Interval;

pub struct Builder {
    pub problem: Problem,
    /// The definition with each key.
    by_key: FxHashMap<u64, usize>,
    /// The definition of each column.
    by_column: Vec<Option<usize>>,
}

impl Builder {
    pub fn new(problem: Problem) -> Self {
        let mut by_column = vec![None; problem.columns.len()];
        let mut by_key = FxHashMap::default();
        for (index, definition) in problem.definitions.iter().enumerate() {
            by_column[definition.result] = Some(index);
            by_key.insert(key_of(&definition.form, &problem.columns), index);
        }
        Self {
            problem,
            by_key,
            by_column,
        }
    }

    /// A column without a definition. Its key is its position, and saved nodes name columns by key:
    /// a change to the order of these columns must change the engine's state too.
    pub fn free_column(&mut self, bounds: Interval, kind: Kind) -> usize {
        let key = mix(0, self.problem.columns.len() as u64);
        self.push_column(Column { bounds, kind, key })
    }

    fn push_column(&mut self, mut column: Column) -> usize {
        if column.is_integral() {
            column.bounds = round_inward(column.bounds);
        }
        self.problem.columns.push(column);
        self.by_column.push(None);
        self.by_column.len() - 1
    }

    /// The column that equals `form`.
    pub fn define(&mut self, form: Form) -> usize {
        let columns = &self.problem.columns;
        let mut key = key_of(&form, columns);
        while let Some(&index) = self.by_key.get(&key) {
            let known = &self.problem.definitions[index];
            if known.form == form {
                return known.result;
            }
            key = mix(key, 1);
        }
        // Propagation decides whether an empty image is beyond its tolerance.
        let image = form.image(|column| columns[column].bounds);
        let bounds = if image.is_empty() {
            Interval::ALL
        } else {
            image
        };
        let result = self.push_column(Column {
            bounds,
            kind: form.kind(columns),
            key,
        });
        self.by_key.insert(key, self.problem.definitions.len());
        self.by_column[result] = Some(self.problem.definitions.len());
        self.problem.definitions.push(Definition { result, form });
        result
    }

    /// The column that equals `linear`.
    pub fn column(&mut self, linear: &Linear) -> usize {
        match linear.as_multiple() {
            Some((column, 1.0)) => column,
            _ => self.define(Form::Linear(linear.clone())),
        }
    }

    /// A column and a factor whose product is `linear`, so that `x - y` and `2y - 2x` share one.
    pub fn scaled_column(&mut self, linear: &Linear) -> (usize, f64) {
        let Some(&(_, leading)) = linear.terms.first() else {
            return (self.column(linear), 1.0);
        };
        let is_uniform = linear
            .terms
            .iter()
            .all(|term| term.1.abs() == leading.abs());
        let divides = (linear.constant / leading).mul_add(leading, -linear.constant) == 0.0;
        let scale = if is_uniform && divides {
            leading
        } else {
            leading.signum()
        };
        let terms = linear
            .terms
            .iter()
            .map(|&(column, value)| (column, value / scale));
        let unit = Linear {
            terms: terms.collect(),
            constant: linear.constant / scale,
        };
        (self.column(&unit), scale)
    }

    pub fn form(&self, column: usize) -> Option<&Form> {
        self.by_column[column].map(|index| &self.problem.definitions[index].form)
    }

    /// A column's linear definition, or else the column itself.
    pub fn expanded(&self, column: usize) -> Linear {
        match self.form(column) {
            Some(Form::Linear(linear)) => linear.clone(),
            _ => Linear::column(column),
        }
    }

    pub fn range(&self, linear: &Linear) -> Interval {
        linear.image(|column| self.problem.columns[column].bounds)
    }

    pub fn require(&mut self, body: Linear, range: Interval) {
        self.problem.rows.push(Row::new(body, range));
    }
}

/// A hash of the form and its arguments' keys that is the same on every machine.
fn key_of(form: &Form, columns: &[Column]) -> u64 {
    let label = match form {
        Form::Linear(linear) => {
            let numbers = linear
                .terms
                .iter()
                .map(|term| term.1)
                .chain([linear.constant + 0.0]);
            numbers.fold(1, |key, number| mix(key, number.to_bits()))
        }
        Form::Product(..) => 2,
        Form::Quotient(..) => 3,
        Form::Max { .. } => 4,
        Form::Curve(curve, _) => format!("{curve:?}")
            .bytes()
            .fold(5, |key, byte| mix(key, byte.into())),
    };
    form.arguments()
        .fold(label, |key, column| mix(key, columns[column].key))
}

/// One round of SplitMix64 on both words.
fn mix(key: u64, word: u64) -> u64 {
    let mut state = key.rotate_left(23).wrapping_add(0x9e37_79b9_7f4a_7c15) ^ word;
    state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}
