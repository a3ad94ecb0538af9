//! Finds the rows that cut off the LP's point.

use super::monomial::MonomialCut;
use super::row::Inequality;
use super::{Relaxation, Source, convex, corner, envelope, rlt};
use crate::numeric::{Deadline, Interval};
use crate::spatial::detect::{Monomial, Side, Sides, Target};
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Definition, Form};

/// A definition that holds to this relative error needs no cut.
const SATISFIED: f64 = 1e-9;
/// The most RLT cuts of one round.
const MAX_PRODUCT_CUTS: usize = 50;
/// First tangents on an unbounded range are taken this far out.
const FIRST_REACH: f64 = 10.0;

/// Which sides of the definitions are enforced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Needed,
    /// The last resort, when the needed sides hold and the point is still not accepted.
    All,
}

impl Relaxation<'_> {
    pub(super) fn add_first_envelopes(&mut self, deadline: &Deadline) -> Result<(), Halt> {
        let mut point = vec![0.0; self.bounds.len()];
        for (index, definition) in self.problem.definitions.iter().enumerate() {
            poll_at(index, deadline)?;
            for side in self.sides(definition, Scope::Needed).iter() {
                for (argument, at) in self.first_points(definition, side) {
                    point[argument] = at;
                    self.add_facets(index, side, &point, |_| true);
                }
            }
        }
        Ok(())
    }

    /// Adds the wanted rows among a definition's facets at `point`.
    fn add_facets(
        &mut self,
        index: usize,
        side: Side,
        point: &[f64],
        is_wanted: impl Fn(&Inequality) -> bool,
    ) {
        let facets = envelope::facets(&self.problem.definitions[index], side, &self.bounds, point);
        let definition = index as u32;
        for facet in facets.into_iter().flatten() {
            if self.write(definition, facet) && is_wanted(&self.row) {
                self.push(Source::Envelope { definition, facet });
            }
        }
    }

    /// Three points on a convex curve, else one.
    fn first_points(&self, definition: &Definition, side: Side) -> Vec<(usize, f64)> {
        let Form::Curve(curve, argument) = definition.form else {
            return vec![(definition.result, 0.0)];
        };
        let range = self.bounds[argument];
        let centre = range.clamp(0.0);
        let reach = FIRST_REACH * centre.abs().max(1.0);
        let (lower, upper) = (
            range.lower.max(centre - reach),
            range.upper.min(centre + reach),
        );
        let shares: &[f64] = if super::is_convex(curve, side, range) {
            &[0.05, 0.5, 0.95]
        } else {
            &[0.5]
        };
        shares
            .iter()
            .map(|share| (argument, lower + share * (upper - lower)))
            .collect()
    }

    fn sides(&self, definition: &Definition, scope: Scope) -> Sides {
        if scope == Scope::All {
            return Sides::BOTH;
        }
        let needs = &self.structure.needs;
        let mut sides = needs.columns[definition.result];
        for side in sides
            .iter()
            .filter(|&side| needs.is_covered(Target::Column(definition.result), side))
        {
            sides.set(side, false);
        }
        sides
    }

    /// Adds cuts that the point violates, and says whether there were any.
    pub fn separate(&mut self, point: &[f64], scope: Scope) -> bool {
        let before = self.cuts.len();
        self.separate_envelopes(point, scope);
        self.separate_structures(point);
        self.separate_products(point);
        self.cuts.len() > before
    }

    fn separate_envelopes(&mut self, point: &[f64], scope: Scope) {
        for (index, definition) in self.problem.definitions.iter().enumerate() {
            if matches!(definition.form, Form::Linear(_)) {
                continue;
            }
            let (value, result) = (definition.form.value(point), point[definition.result]);
            // An integer argument's chord can cut where the curve itself is satisfied.
            let has_chord = match definition.form {
                Form::Curve(_, argument) => self.is_integral[argument],
                _ => false,
            };
            for side in self.sides(definition, scope).iter() {
                let holds = side.sign() * (value - result) <= SATISFIED * result.abs().max(1.0);
                if !holds || has_chord {
                    self.add_facets(index, side, point, |row| row.excess(point) > 0.0);
                }
            }
        }
    }

    fn try_cut(&mut self, point: &[f64], write: impl FnOnce(&[Interval], &mut Inequality) -> bool) {
        if write(&self.bounds, &mut self.row) && self.row.excess(point) > 0.0 {
            self.push_stored();
        }
    }

    fn separate_structures(&mut self, point: &[f64]) {
        let (structure, definitions) = (self.structure, &self.problem.definitions);
        let needs = &structure.needs.columns;
        for cone in &structure.cones {
            self.try_cut(point, |bounds, row| convex::cone(cone, bounds, point, row));
        }
        for monomial in &structure.monomials {
            self.separate_monomial(monomial, point);
        }
        for perspective in &structure.perspectives {
            for side in needs[perspective.result].iter() {
                self.try_cut(point, |bounds, row| {
                    convex::perspective(perspective, side, bounds, point, row)
                });
            }
        }
        for switch in self.switches.clone().iter() {
            let definition = &definitions[switch.definition];
            for side in needs[definition.result].iter() {
                self.try_cut(point, |bounds, row| {
                    switch.write(definition, side, bounds, point, row)
                });
            }
        }
        for distance in &structure.distances {
            self.try_cut(point, |bounds, row| {
                corner::write(distance, bounds, point, row)
            });
        }
    }

    fn separate_monomial(&mut self, monomial: &Monomial, point: &[f64]) {
        let value = monomial.value(point);
        let allowed = SATISFIED * value.abs().clamp(1.0, f64::MAX);
        for side in self.structure.needs.columns[monomial.result].iter() {
            let holds = side.sign() * (value - point[monomial.result]) <= allowed;
            if !holds {
                self.try_cut(point, |bounds, row| {
                    let cut = MonomialCut {
                        monomial,
                        side,
                        bounds,
                        point,
                    };
                    cut.write(row)
                });
            }
        }
    }

    fn separate_products(&mut self, point: &[f64]) {
        let mut found = Vec::new();
        for multiplied in &self.structure.products.multiplied {
            let factor = point[multiplied.factor];
            let is_off = |&(column, _, product): &(usize, f64, Option<usize>)| {
                product
                    .is_some_and(|product| (point[product] - factor * point[column]).abs() > 1e-6)
            };
            if multiplied.terms.iter().any(is_off)
                && rlt::write(multiplied, &self.bounds, point, &mut self.row)
                && self.row.excess(point) > 0.0
            {
                found.push((self.row.efficacy(point), self.row.clone()));
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, row) in found.into_iter().take(MAX_PRODUCT_CUTS) {
            self.row = row;
            self.push_stored();
        }
    }
}
