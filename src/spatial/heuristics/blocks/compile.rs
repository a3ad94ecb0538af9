//! Turns a [`System`] into the layout search's task.

use super::frame::Frame;
use super::rows::{self, Limit, Rows, Term};
use super::task::{Potential, Task};
use crate::numeric::Interval;
use crate::spatial::system::energy::Energy;
use crate::spatial::system::{Affine, Multiaffine, Row, Square, Squares, System};
use crate::symmetry::Class;

/// A sum of radii may seem to fall below zero by this share of their centres.
const ROUNDING: f64 = 1e-9;

/// The system's variables that are not eliminated, which are the task's.
#[derive(Clone)]
pub struct Numbering {
    originals: Vec<usize>,
    /// For each variable of the system. It means nothing for an eliminated one.
    places: Vec<u32>,
}

impl Numbering {
    pub fn new(system: &System) -> Self {
        let all = 0..system.variables.len();
        let originals: Vec<usize> = all
            .filter(|&at| !system.variables[at].is_eliminated)
            .collect();
        let mut places = vec![0; system.variables.len()];
        for (place, &original) in originals.iter().enumerate() {
            places[original] = place as u32;
        }
        Self { originals, places }
    }

    /// The task's point for one over the user's variables. `None` if the system has others too.
    pub fn task_point(&self, system: &System, point: &[f64]) -> Option<Vec<f64>> {
        let offset = |&at: &usize| Some(point.get(at)? - system.variables[at].centre.midpoint());
        self.originals.iter().map(offset).collect()
    }

    /// The system's point for one of the task, with the eliminated variables at zero.
    pub fn offsets(&self, point: &[f64]) -> Vec<f64> {
        let mut offsets = vec![0.0; self.places.len()];
        (self.originals.iter().zip(point)).for_each(|(&at, &x)| offsets[at] = x);
        offsets
    }

    fn place(&self, variable: u32) -> u32 {
        self.places[variable as usize]
    }

    fn limit(&self, factor: f64, affine: &Affine) -> Limit {
        let term = |&(variable, coefficient): &Term| (self.place(variable), factor * coefficient);
        Limit::new(affine.terms.iter().map(term), factor * affine.constant)
    }
}

/// Whether the system is the whole model, and has only continuous variables left.
pub fn is_readable(system: &System) -> bool {
    let mut variables = system.variables.iter();
    system.is_complete && variables.all(|each| each.is_eliminated || !each.is_integer)
}

pub fn compile(system: &System, class: &Class, numbering: &Numbering) -> (Task, Frame) {
    let mut compiler = Compiler {
        system,
        numbering,
        rows: Rows::new(numbering.originals.len()),
    };
    for row in &system.rows {
        match row {
            Row::Linear(row) => compiler.rows.push_plain(numbering.limit(-1.0, row)),
            Row::Multiaffine(row) => compiler.add_multiaffine(row),
            Row::Squares(row) => compiler.add_squares(row),
        }
    }
    let bounds: Vec<Interval> = (numbering.originals.iter())
        .map(|&at| system.variables[at].bounds)
        .collect();
    let place = |&variable: &usize| numbering.places[variable] as usize;
    let blocks = (class.blocks.iter()).map(|block| block.iter().map(place).collect());
    let frame = Frame::new(
        blocks.collect(),
        class.coordinate_slots.clone(),
        distance_units(system, class),
        &bounds,
    );
    let costs = (system
        .objective
        .iter()
        .flat_map(|objective| &objective.terms))
    .map(|&(variable, cost)| (numbering.place(variable) as usize, cost));
    let potential =
        (system.energy.clone()).map(|energy| potential(energy, class, numbering.clone()));
    (
        Task::new(compiler.rows, bounds, costs.collect(), potential, &frame),
        frame,
    )
}

fn potential(energy: Energy, class: &Class, numbering: Numbering) -> Potential {
    let evaluate = move |point: &[f64], gradient: &mut [f64]| {
        let mut slopes = vec![0.0; numbering.places.len()];
        let value = energy.value_and_gradient(&numbering.offsets(point), &mut slopes);
        (gradient.iter_mut().zip(&numbering.originals)).for_each(|(sum, &at)| *sum += slopes[at]);
        value
    };
    Potential {
        evaluate: Box::new(evaluate),
        work: class.blocks.len().pow(2) as u64,
    }
}

/// The units in which a distance of the first block weighs all its coordinates alike.
fn distance_units(system: &System, class: &Class) -> Option<Vec<f64>> {
    let found = system.rows.iter().find_map(|row| {
        let Row::Squares(row) = row else { return None };
        let unit = |&slot: &usize| {
            let variable = class.blocks[0][slot] as u32;
            let is_own = |square: &&Square| {
                square.first == variable || (square.ratio == -1.0 && square.second == variable)
            };
            Some(row.squares.iter().find(is_own)?.weight.abs().sqrt().recip())
        };
        class.coordinate_slots.iter().map(unit).collect()
    });
    found.or_else(|| {
        system
            .energy
            .as_ref()
            .map(|_| vec![1.0; class.coordinate_slots.len()])
    })
}

struct Compiler<'a> {
    system: &'a System,
    numbering: &'a Numbering,
    rows: Rows,
}

impl Compiler<'_> {
    fn add_multiaffine(&mut self, row: &Multiaffine) {
        let mut body = Vec::with_capacity(row.terms.len());
        for &(coefficient, set) in &row.terms {
            let factors =
                (row.variables.iter().enumerate()).filter(|(place, _)| set >> place & 1 == 1);
            let factors = factors.map(|(_, &variable)| self.numbering.place(variable));
            body.push((self.rows.product(factors), coefficient));
        }
        let mut limit = self.numbering.limit(1.0, &row.floor.affine);
        if row.floor.is_root {
            limit = limit.root();
        }
        // Only a magnitude has a root for its floor.
        if row.is_absolute {
            return self.rows.push_magnitude(&body, limit);
        }
        (limit.terms).extend(
            body.iter()
                .map(|&(value, coefficient)| (value, -coefficient)),
        );
        self.rows.push_plain(limit);
    }

    /// The squares of the more common sign make the distance, and all else the square of its limit.
    fn add_squares(&mut self, row: &Squares) {
        let positive = row
            .squares
            .iter()
            .filter(|square| square.weight > 0.0)
            .count();
        let sign = if 2 * positive >= row.squares.len() {
            1.0
        } else {
            -1.0
        };
        let (body, others): (Vec<&Square>, Vec<_>) = row
            .squares
            .iter()
            .partition(|square| sign * square.weight > 0.0);
        let body: Vec<_> = body.iter().map(|square| self.square(square)).collect();
        let limit = match others[..] {
            [single]
                if row.rest == Affine::default()
                    && let Some(limit) = self.root_of(single) =>
            {
                limit
            }
            _ => {
                let mut limit = self.numbering.limit(-sign, &row.rest);
                others
                    .iter()
                    .for_each(|square| self.expand(square, &mut limit));
                limit.root()
            }
        };
        self.rows.push_distance(sign, &body, limit);
    }

    /// With the magnitude of its weight inside.
    fn square(&self, square: &Square) -> rows::Square {
        let factor = square.weight.abs().sqrt();
        let second = if square.ratio == 0.0 {
            square.first
        } else {
            square.second
        };
        rows::Square {
            terms: [(square.first, factor), (second, factor * square.ratio)]
                .map(|(variable, coefficient)| (self.numbering.place(variable), coefficient)),
            shift: factor * square.shift,
        }
    }

    /// The root of a square, if only one sign of its base is possible or counts.
    fn root_of(&self, square: &Square) -> Option<Limit> {
        let mut terms = vec![(square.first as usize, 1.0)];
        terms.extend((square.ratio != 0.0).then_some((square.second as usize, square.ratio)));
        let base = Affine::new(terms, square.shift);
        let bounds = |variable: u32| self.system.variables[variable as usize].bounds;
        let (least, greatest) = (base.least(bounds), base.greatest(bounds));
        let rounding = ROUNDING * square.shift.abs();
        let sign = if least >= -rounding || square.counted.lower == 0.0 {
            1.0
        } else {
            (greatest <= rounding || square.counted.upper == 0.0).then_some(-1.0)?
        };
        Some(
            self.numbering
                .limit(sign * square.weight.abs().sqrt(), &base),
        )
    }

    /// Adds a square to `limit`, multiplied out.
    fn expand(&mut self, square: &Square, limit: &mut Limit) {
        let rows::Square { terms, shift } = self.square(square);
        let terms = terms.iter().filter(|term| term.1 != 0.0);
        for &(first, a) in terms.clone() {
            limit
                .terms
                .extend((shift != 0.0).then_some((first, 2.0 * a * shift)));
            for &(second, b) in terms.clone() {
                limit
                    .terms
                    .push((self.rows.product([first, second]), a * b));
            }
        }
        limit.constant += shift * shift;
    }
}
