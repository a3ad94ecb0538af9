//! The model's polynomial rows other than its distance rows, ready for quick evaluation.

use smallvec::SmallVec;

use crate::model::Model;
use crate::model::normal::{Normalizer, Polynomial};
use crate::numeric::{Deadline, Interval};
use crate::packing::recognise::Recognition;

/// The work allowed for each row's normal form, on average.
const WORK_PER_ROW: u64 = 5000;
/// How often [`nudge`] goes through the rows.
const SWEEPS: usize = 8;

type Powers = SmallVec<[(usize, i32); 2]>;

/// A row or a bound on the items and the size.
pub struct SideRow {
    terms: Vec<(f64, Powers)>,
    range: Interval,
    /// The skeleton's items that it speaks of, ascending.
    pub items: SmallVec<[usize; 2]>,
}

impl SideRow {
    /// The side rows that use only coordinates, gates and the size; then the coordinates' bounds.
    pub fn all(model: &Model, recognition: &Recognition, deadline: &Deadline) -> Vec<Self> {
        let variables = &recognition.variables;
        let work = WORK_PER_ROW * (recognition.side_rows.len() as u64 + 20);
        let mut normalizer = Normalizer::new(&model.dag, deadline).with_work_limit(work);
        let rows = recognition
            .side_rows
            .iter()
            .map(|&row| &model.constraints[row]);
        let rows = rows.map_while(|row| Some((normalizer.body(&row.body)?, row.range)));
        let rows = rows.filter_map(|(body, range)| Some((terms(&body)?, range)));
        let bounds = (model.variables.iter().enumerate())
            .filter(|&(index, variable)| {
                variables.axis_of(index).is_some() && variable.bounds != Interval::ALL
            })
            .map(|(index, variable)| {
                (
                    vec![(1.0, Powers::from_slice(&[(index, 1)]))],
                    variable.bounds,
                )
            });
        let size = variables.size_variable(model);
        let side = |(terms, range): (Vec<(f64, Powers)>, Interval)| {
            let used = terms.iter().flat_map(|term| &term.1).map(|power| power.0);
            let items = used
                .filter(|&variable| Some(variable) != size)
                .map(|variable| variables.item_of(variable));
            let mut items: SmallVec<[usize; 2]> = items.collect::<Option<_>>()?;
            items.sort_unstable();
            items.dedup();
            (!items.is_empty()).then_some(Self {
                terms,
                range,
                items,
            })
        };
        rows.chain(bounds).filter_map(side).collect()
    }

    /// What must be added to the body to reach the range.
    fn shortfall(&self, point: &[f64]) -> f64 {
        let product = |powers: &Powers| {
            powers
                .iter()
                .map(|&(variable, power)| {
                    if power == 1 {
                        point[variable]
                    } else {
                        point[variable].powi(power)
                    }
                })
                .product::<f64>()
        };
        let value: f64 = self
            .terms
            .iter()
            .map(|(coefficient, powers)| coefficient * product(powers))
            .sum();
        value.max(self.range.lower).min(self.range.upper) - value
    }

    pub fn violation(&self, point: &[f64]) -> f64 {
        self.shortfall(point).abs()
    }

    /// `None` unless the row is linear.
    fn coefficients(&self) -> Option<SmallVec<[(usize, f64); 4]>> {
        let varying = self.terms.iter().filter(|term| !term.1.is_empty());
        varying
            .map(|(coefficient, powers)| match powers[..] {
                [(variable, 1)] => Some((variable, *coefficient)),
                _ => None,
            })
            .collect()
    }

    /// The variables `a` and `b` of a row that puts `a` before `b`, perhaps by some length.
    pub fn as_order(&self) -> Option<[usize; 2]> {
        let [(a, first), (b, second)] = self.coefficients()?[..] else {
            return None;
        };
        let is_rising = self.range.lower + self.range.upper > 0.0;
        (first == -second && self.items.len() == 2).then_some(if (second > 0.0) == is_rising {
            [a, b]
        } else {
            [b, a]
        })
    }
}

fn terms(polynomial: &Polynomial) -> Option<Vec<(f64, Powers)>> {
    let terms = polynomial.terms().iter().map(|term| {
        let powers = term
            .monomial
            .iter()
            .map(|factor| Some((factor.atom.as_variable()?, factor.power as i32)));
        Some((term.coefficient.to_f64(), powers.collect::<Option<_>>()?))
    });
    terms.collect()
}

/// Removes violations of at most `reach` from the linear rows between items, such as the order of
/// two centres that are level but for rounding. Only the variables that are `movable` change.
pub fn nudge(
    sides: &[SideRow],
    point: &mut [f64],
    reach: f64,
    movable: impl Fn(usize) -> Option<Interval>,
) {
    for _ in 0..SWEEPS {
        let mut is_done = true;
        for side in sides.iter().filter(|side| side.items.len() > 1) {
            let shortfall = side.shortfall(point);
            if shortfall == 0.0 || shortfall.abs() > reach {
                continue;
            }
            // The variable with the most room moves, a little further than it must.
            let moves =
                side.coefficients()
                    .into_iter()
                    .flatten()
                    .filter_map(|(variable, coefficient)| {
                        let (value, step) = (point[variable], shortfall / coefficient);
                        let bounds = movable(variable)?;
                        let room = if step > 0.0 {
                            bounds.upper - value
                        } else {
                            value - bounds.lower
                        };
                        Some((
                            room,
                            variable,
                            bounds.clamp(
                                value + step + step.signum() * 4.0 * f64::EPSILON * value.abs(),
                            ),
                        ))
                    });
            if let Some((_, variable, value)) = moves.max_by(|a, b| a.0.total_cmp(&b.0)) {
                point[variable] = value;
                is_done = false;
            }
        }
        if is_done {
            return;
        }
    }
}
