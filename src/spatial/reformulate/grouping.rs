//! Gives a column of its own to terms in one column that have large weights of both signs.
//!
//! `(3.4 / r)^12 - (3.4 / r)^6` is lifted to powers of `1 / r` with weights in the millions. The
//! LP's tolerance on those powers hides a cut on their sum, but not one on the new column.

use super::Reformulator;
use crate::numeric::Deadline;
use crate::spatial::detect::Univariate;
use crate::spatial::halt::{Halt, poll_at};
use crate::spatial::problem::{Builder, Linear, Problem};

pub const PLUGIN: &dyn Reformulator = &Grouping;

struct Grouping;

impl Reformulator for Grouping {
    fn rewrite(&self, problem: Problem, deadline: &Deadline) -> Result<(Problem, usize), Halt> {
        let (forms, roots) = (problem.forms(), Univariate::roots(&problem));
        let sums = problem.rows.iter().map(|row| &row.terms);
        let mut groups = Vec::new();
        for (index, terms) in sums.chain([&problem.objective.terms]).enumerate() {
            poll_at(index, deadline)?;
            let found = Univariate::all_in(terms, None, &roots, &forms).into_iter();
            groups.extend(
                found
                    .filter(|each| each.terms.len() > 1 && each.is_ill_scaled())
                    .map(|each| (index, each.terms)),
            );
        }
        if groups.is_empty() {
            return Ok((problem, 0));
        }
        let mut builder = Builder::new(problem);
        for run in groups.chunk_by(|a, b| a.0 == b.0) {
            let mut changes = Vec::new();
            for (_, terms) in run {
                changes.push((builder.column(&Linear::new(terms.clone(), 0.0)), 1.0));
                changes.extend(terms.iter().map(|term| (term.0, -term.1)));
            }
            let Problem {
                rows, objective, ..
            } = &mut builder.problem;
            let terms = (rows.get_mut(run[0].0)).map_or(&mut objective.terms, |row| &mut row.terms);
            changes.append(terms);
            *terms = Linear::new(changes, 0.0).terms;
        }
        Ok((builder.problem, groups.len()))
    }
}
