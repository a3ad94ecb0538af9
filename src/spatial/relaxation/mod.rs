//! The linear relaxation of a node: global rows, then cuts that hold within the node's bounds.

pub mod envelope;
mod row;

use std::sync::Arc;

pub use row::Inequality;

use self::envelope::Facet;
use self::row::LARGEST;
use super::detect::{Scope, Side, Structure};
use super::halt::{Halt, poll_at};
use super::plugin::Environment;
use super::problem::{Form, Problem};
use crate::lp::{Basis, BasisStatus, Lp};
use crate::model::{Curvature, Curve};
use crate::numeric::{Deadline, Interval};

#[derive(Clone, Debug)]
enum Source {
    /// Written anew whenever its bounds change.
    Envelope {
        definition: u32,
        facet: Facet,
    },
    Stored(Arc<Inequality>),
}

#[derive(Clone, Debug)]
struct LocalRow {
    source: Source,
    age: u8,
}

/// What a child inherits of its parent's LP.
#[derive(Debug, Default)]
pub struct WarmStart {
    cuts: Vec<LocalRow>,
    basis: Basis,
}

impl WarmStart {
    /// About its memory. A stored row counts for half, as it is shared while it is young.
    pub fn bytes(&self) -> usize {
        let stored = self.cuts.iter().map(|cut| match &cut.source {
            Source::Stored(row) => (80 + size_of_val(&row.terms[..])) / 2,
            Source::Envelope { .. } => 0,
        });
        size_of_val(&self.cuts[..])
            + stored.sum::<usize>()
            + self.basis.columns.len()
            + self.basis.rows.len()
    }
}

#[derive(Clone)]
pub struct Relaxation<'a> {
    pub problem: &'a Problem,
    pub structure: &'a Structure,
    pub lp: Lp,
    /// How many rows hold in the whole tree. One cut follows for each later row.
    global_rows: usize,
    cuts: Vec<LocalRow>,
    max_age: u8,
    is_integral: Arc<[bool]>,
    /// The bounds for which the LP was written.
    bounds: Vec<Interval>,
    is_changed: Vec<bool>,
    row: Inequality,
}

impl<'a> Relaxation<'a> {
    /// The relaxation over the problem's own bounds.
    pub fn new(
        problem: &'a Problem,
        structure: &'a Structure,
        environment: &Environment,
    ) -> Result<Self, Halt> {
        let (bounds, deadline) = (problem.bounds(), &environment.deadline);
        let mut lp = Lp::new(bounds.len());
        for &(column, cost) in &problem.objective.terms {
            lp.set_cost(column, cost);
        }
        let equations = structure.products.equations.iter().cloned();
        for (index, row) in problem.linear_rows().chain(equations).enumerate() {
            poll_at(index, deadline)?;
            lp.add_row(&row.terms, row.range);
        }
        let mut relaxation = Self {
            problem,
            structure,
            global_rows: lp.row_count(),
            lp,
            cuts: Vec::new(),
            max_age: environment.tuning.max_cut_age as u8,
            is_integral: problem.integrality().into(),
            bounds: vec![Interval::ALL; bounds.len()],
            is_changed: vec![false; bounds.len()],
            row: Inequality::default(),
        };
        relaxation.set_bounds(&bounds);
        relaxation.add_first_envelopes(deadline)?;
        Ok(relaxation)
    }

    fn add_first_envelopes(&mut self, deadline: &Deadline) -> Result<(), Halt> {
        let mut point = vec![0.0; self.bounds.len()];
        for (index, entry) in self.problem.definitions.iter().enumerate() {
            poll_at(index, deadline)?;
            for side in self
                .structure
                .needs
                .enveloped(entry.result, Scope::Needed)
                .iter()
            {
                for (argument, at) in envelope::first_points(entry, side, &self.bounds) {
                    point[argument] = at;
                    let facets = envelope::facets(entry, side, &self.bounds, &point);
                    let definition = index as u32;
                    for facet in facets.into_iter().flatten() {
                        if self.write(definition, facet) {
                            self.lp.add_row(&self.row.terms, self.row.range());
                            self.cuts.push(LocalRow {
                                source: Source::Envelope { definition, facet },
                                age: 0,
                            });
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// The box for which the rows are written.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    pub fn is_integral(&self) -> &[bool] {
        &self.is_integral
    }

    /// Moves to a box inside the present one, and tightens the envelopes to it.
    pub fn set_bounds(&mut self, bounds: &[Interval]) {
        if !self.set_column_bounds(bounds) {
            return;
        }
        for index in 0..self.cuts.len() {
            if let Source::Envelope { definition, facet } = self.cuts[index].source {
                let entry = &self.problem.definitions[definition as usize];
                let is_stale = entry.form.arguments().any(|column| self.is_changed[column])
                    || (self.is_changed[entry.result] && matches!(entry.form, Form::Quotient(..)));
                // If no new row can be written, the old one still holds.
                if is_stale
                    && !self.is_valid_tangent(definition, facet)
                    && self.write(definition, facet)
                {
                    self.lp.replace_row(
                        self.global_rows + index,
                        &self.row.terms,
                        self.row.range(),
                    );
                }
            }
        }
    }

    /// Whether the row is a tangent at a point that is still inside the bounds.
    fn is_valid_tangent(&self, definition: u32, facet: Facet) -> bool {
        match (&self.problem.definitions[definition as usize].form, facet) {
            (&Form::Curve(curve, argument), Facet::Line(side, at)) => {
                self.bounds[argument].contains(at)
                    && is_convex(curve, side, self.problem.columns[argument].bounds)
            }
            _ => false,
        }
    }

    fn set_column_bounds(&mut self, bounds: &[Interval]) -> bool {
        let mut is_any_changed = false;
        for (column, (old, &new)) in self.bounds.iter_mut().zip(bounds).enumerate() {
            self.is_changed[column] = *old != new;
            if *old != new {
                *old = new;
                is_any_changed = true;
                self.lp.set_bounds(column, tamed(new));
            }
        }
        is_any_changed
    }

    fn write(&mut self, definition: u32, facet: Facet) -> bool {
        let definition = &self.problem.definitions[definition as usize];
        envelope::write(
            definition,
            facet,
            &self.bounds,
            &self.is_integral,
            &mut self.row,
        )
    }

    /// Moves to any box, with cuts that were valid for a box around it.
    pub fn load(&mut self, bounds: &[Interval], warm: &WarmStart) {
        self.set_column_bounds(bounds);
        self.lp.truncate_rows(self.global_rows);
        self.cuts.clear();
        for cut in &warm.cuts {
            match cut.source {
                Source::Stored(ref row) => self.lp.add_row(&row.terms, row.range()),
                Source::Envelope { definition, facet } if self.write(definition, facet) => {
                    self.lp.add_row(&self.row.terms, self.row.range())
                }
                Source::Envelope { .. } => self.lp.add_row(&[], Interval::ALL),
            };
            self.cuts.push(cut.clone());
        }
        self.lp.set_basis(&warm.basis);
    }

    /// Moves to any box without a warm start. The envelopes are written anew where they must be and
    /// the basis stays, but the other cuts go, since they may not hold there.
    pub fn relocate(&mut self, bounds: &[Interval]) {
        self.retain_cuts(|cut| matches!(cut.source, Source::Envelope { .. }));
        self.set_column_bounds(bounds);
        for index in 0..self.cuts.len() {
            let Source::Envelope { definition, facet } = self.cuts[index].source else {
                continue;
            };
            let entry = &self.problem.definitions[definition as usize];
            let mut columns = entry.form.arguments().chain([entry.result]);
            if columns.any(|column| self.is_changed[column]) {
                let row = self.global_rows + index;
                match self.write(definition, facet) {
                    true => self.lp.replace_row(row, &self.row.terms, self.row.range()),
                    false => self.lp.replace_row(row, &[], Interval::ALL),
                }
            }
        }
    }

    /// Ages the slack cuts, and drops the old ones.
    pub fn age_cuts(&mut self) {
        for (index, cut) in self.cuts.iter_mut().enumerate() {
            let is_slack = self.lp.row_status(self.global_rows + index) == BasisStatus::Basic;
            cut.age = if is_slack { cut.age + 1 } else { 0 };
        }
        let max_age = self.max_age;
        self.retain_cuts(|cut| cut.age < max_age);
    }

    /// Ages the cuts, and records those that stay.
    pub fn warm_start(&mut self) -> WarmStart {
        self.age_cuts();
        self.state()
    }

    pub fn state(&self) -> WarmStart {
        WarmStart {
            cuts: self.cuts.clone(),
            basis: self.lp.basis(),
        }
    }

    fn retain_cuts(&mut self, keep: impl Fn(&LocalRow) -> bool) {
        let (global_rows, cuts) = (self.global_rows, &self.cuts);
        self.lp
            .retain_rows(|row| row < global_rows || keep(&cuts[row - global_rows]));
        self.cuts.retain(keep);
    }

    pub fn cut_count(&self) -> usize {
        self.cuts.len()
    }

    /// Drops the cuts that are slack now.
    pub fn drop_slack_cuts(&mut self) {
        for (index, cut) in self.cuts.iter_mut().enumerate() {
            cut.age = u8::from(self.lp.row_status(self.global_rows + index) == BasisStatus::Basic);
        }
        self.retain_cuts(|cut| cut.age == 0);
    }

    /// Adds a row that holds within the present bounds. If it is a facet of a definition's
    /// envelope, it is written anew whenever they shrink.
    pub fn add_cut(&mut self, row: &Inequality, facet: Option<(u32, Facet)>) {
        self.lp.add_row(&row.terms, row.range());
        let source = match facet {
            Some((definition, facet)) => Source::Envelope { definition, facet },
            None => Source::Stored(Arc::new(row.clone())),
        };
        self.cuts.push(LocalRow { source, age: 0 });
    }

    /// At the root: makes the stored cuts that are tight part of every node's LP.
    pub fn keep_tight_cuts(&mut self) {
        let mut basis = self.lp.basis();
        let statuses = basis.rows.split_off(self.global_rows);
        self.lp.truncate_rows(self.global_rows);
        let (mut local, mut local_statuses) = (Vec::new(), Vec::new());
        for (cut, status) in std::mem::take(&mut self.cuts).into_iter().zip(statuses) {
            match &cut.source {
                Source::Stored(_) if status == BasisStatus::Basic => {}
                Source::Stored(row) => {
                    self.lp.add_row(&row.terms, row.range());
                    basis.rows.push(status);
                }
                Source::Envelope { .. } => {
                    local.push(cut);
                    local_statuses.push(status);
                }
            }
        }
        self.global_rows = self.lp.row_count();
        basis.rows.extend(local_statuses);
        self.load(&self.bounds.clone(), &WarmStart { cuts: local, basis });
    }

    /// For each definition, how much the objective gains for each unit that its result is off.
    pub fn sensitivities(&self, weights: &mut Vec<f64>) {
        weights.clear();
        weights.resize(self.problem.definitions.len(), 0.0);
        for (index, cut) in self.cuts.iter().enumerate() {
            if let Source::Envelope { definition, .. } = cut.source {
                let result = self.problem.definitions[definition as usize].result;
                let (terms, dual) = (
                    self.lp.row(self.global_rows + index).0,
                    self.lp.dual(self.global_rows + index),
                );
                let coefficient = terms
                    .iter()
                    .find(|term| term.0 == result)
                    .map_or(0.0, |term| term.1);
                weights[definition as usize] += (dual * coefficient).abs();
            }
        }
    }
}

/// Whether tangents bound the curve on `side`, so that no branching is needed there.
pub fn is_convex(curve: Curve, side: Side, range: Interval) -> bool {
    match curve.curvature(range) {
        Curvature::Linear => true,
        Curvature::Convex => side == Side::Under,
        Curvature::Concave => side == Side::Over,
        Curvature::Unknown => false,
    }
}

/// Widens bounds that are too large for the simplex.
fn tamed(bounds: Interval) -> Interval {
    let lower = if bounds.lower < -LARGEST {
        f64::NEG_INFINITY
    } else {
        bounds.lower.min(LARGEST)
    };
    let upper = if bounds.upper > LARGEST {
        f64::INFINITY
    } else {
        bounds.upper.max(-LARGEST)
    };
    Interval::new(lower, upper)
}
