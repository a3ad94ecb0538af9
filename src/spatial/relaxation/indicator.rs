//! Perspective cuts for curves whose argument a binary switches off (Frangioni and Gentile, 2006).

use super::envelope::estimator;
use super::row::Inequality;
use crate::numeric::Interval;
use crate::numeric::round::add_down;
use crate::spatial::detect::Side;
use crate::spatial::problem::{Definition, Form, Problem};
use crate::spatial::propagators::Domain;

/// The propagation work that finding switches may take.
const MAX_WORK: u64 = 2_000_000;
const MAX_PER_CURVE: usize = 3;
/// A column that is no wider counts as fixed.
const NARROW: f64 = 1e-9;

/// While `binary` equals `off`, the argument of a definition lies in the tiny interval `rest`.
#[derive(Clone, Copy, Debug)]
pub struct Indicator {
    pub definition: usize,
    binary: usize,
    off: f64,
    rest: Interval,
}

impl Indicator {
    /// Probes both values of each binary.
    pub fn find(problem: &Problem, domain: &mut Domain) -> Vec<Self> {
        let mut users = vec![Vec::new(); problem.columns.len()];
        for (index, definition) in problem.definitions.iter().enumerate() {
            match definition.form {
                Form::Curve(_, argument) if domain.bounds()[argument].width() > NARROW => {
                    users[argument].push(index)
                }
                _ => {}
            }
        }
        let has_curves = users.iter().any(|users| !users.is_empty());
        let binaries = (0..problem.columns.len())
            .filter(|&column| has_curves && problem.columns[column].is_binary());
        let (mut found, limit) = (Vec::new(), domain.work + MAX_WORK);
        let mut counts = vec![0; problem.definitions.len()];
        for (binary, off) in binaries.flat_map(|binary| [(binary, 0.0), (binary, 1.0)]) {
            let mark = domain.mark();
            let is_feasible = domain.work < limit
                && domain.impose(binary, Interval::point(off)).is_ok()
                && domain.propagate().is_ok();
            let fixed = if is_feasible {
                fixed_since(mark, domain)
            } else {
                Vec::new()
            };
            for column in fixed {
                let rest = domain.bounds()[column];
                for &definition in &users[column] {
                    counts[definition] += 1;
                    if counts[definition] <= MAX_PER_CURVE && column != binary {
                        found.push(Self {
                            definition,
                            binary,
                            off,
                            rest,
                        });
                    }
                }
            }
            domain.undo(mark);
        }
        found
    }

    /// A line that bounds the curve, plus the curve's distance from it at rest times the
    /// indicator of "off". Both values of the binary satisfy that.
    pub fn write(
        &self,
        definition: &Definition,
        side: Side,
        bounds: &[Interval],
        point: &[f64],
        row: &mut Inequality,
    ) -> bool {
        let on = (point[self.binary] - self.off).abs();
        let (Form::Curve(curve, argument), true) = (&definition.form, on > 1e-6 && on < 1.0 - 1e-6)
        else {
            return false;
        };
        let at = (point[*argument] - (1.0 - on) * self.rest.midpoint()) / on;
        let (Some(line), image) = (
            estimator(*curve, side, bounds[*argument], at),
            curve.image(self.rest),
        ) else {
            return false;
        };
        let sign = side.sign();
        let gap = ((image - self.rest * line.slope - Interval::point(line.intercept)) * sign).lower;
        let (weight, least) = match self.off == 0.0 {
            true => (gap, add_down(sign * line.intercept, gap)),
            false => (-gap, sign * line.intercept),
        };
        let terms = [
            (definition.result, sign),
            (*argument, -sign * line.slope),
            (self.binary, weight),
        ];
        !image.is_empty() && gap > 0.0 && row.set(&terms, least, bounds)
    }
}

fn fixed_since(mark: usize, domain: &Domain) -> Vec<usize> {
    let is_fixed = |&column: &usize| domain.bounds()[column].width() <= NARROW;
    let mut fixed: Vec<usize> = domain.changed_since(mark).filter(is_fixed).collect();
    fixed.sort_unstable();
    fixed.dedup();
    fixed
}
