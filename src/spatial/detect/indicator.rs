//! Binaries that switch the argument of a curve off.

use super::{Detector, Input, Structure};
use crate::numeric::Interval;
use crate::spatial::domain::Domain;
use crate::spatial::halt::Halt;
use crate::spatial::problem::{Form, Problem};

/// The propagation work that finding indicators may take.
const FREE_WORK: u64 = 2_000_000;
const WORK_PER_ENTRY: u64 = 20;
const MAX_PER_CURVE: usize = 3;
/// A column that is no wider counts as fixed.
const NARROW: f64 = 1e-9;

pub const PLUGIN: &dyn Detector = &Indicators;

struct Indicators;

impl Detector for Indicators {
    fn detect(&self, input: &Input, structure: &mut Structure) -> Result<usize, Halt> {
        let mut domain = Domain::propagated(input.network, input.problem.bounds());
        structure.indicators = Indicator::find(input.problem, &mut domain);
        Ok(structure.indicators.len())
    }
}

/// While `binary` equals `off`, the argument of a definition lies in the tiny interval `rest`.
#[derive(Clone, Copy, Debug)]
pub struct Indicator {
    pub definition: usize,
    pub binary: usize,
    pub off: f64,
    pub rest: Interval,
}

impl Indicator {
    /// Probes both values of each binary.
    fn find(problem: &Problem, domain: &mut Domain) -> Vec<Self> {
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
        let (mut found, limit) = (Vec::new(), FREE_WORK + WORK_PER_ENTRY * problem.size());
        let mut counts = vec![0; problem.definitions.len()];
        for (binary, off) in binaries.flat_map(|binary| [(binary, 0.0), (binary, 1.0)]) {
            let mark = domain.mark();
            let is_feasible = domain.work() < limit && domain.assume(binary, Interval::point(off));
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
}

fn fixed_since(mark: usize, domain: &Domain) -> Vec<usize> {
    let is_fixed = |&column: &usize| domain.bounds()[column].width() <= NARROW;
    let mut fixed: Vec<usize> = domain.changed_since(mark).filter(is_fixed).collect();
    fixed.sort_unstable();
    fixed.dedup();
    fixed
}
