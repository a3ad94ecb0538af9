//! The ten lines of counts that open the file.

use std::io::{self, Write};

use super::Writer;
use crate::nl::Real;

impl Writer<'_> {
    pub(super) fn header(&self, out: &mut dyn Write) -> io::Result<()> {
        let echo = &self.model.annotations.echo;
        write!(out, "g{}", echo.options.len())?;
        (echo.options.iter()).try_for_each(|option| write!(out, " {option}"))?;
        if let Some(tolerance) = echo.bound_tolerance {
            write!(out, " {}", Real(tolerance))?;
        }
        writeln!(out, "\t# written by rustbb")?;
        for (counts, comment) in self.header_lines() {
            counts
                .iter()
                .try_for_each(|count| write!(out, " {count}"))?;
            writeln!(out, "\t# {comment}")?;
        }
        Ok(())
    }

    #[rustfmt::skip]
    fn header_lines(&self) -> [(Vec<usize>, &'static str); 9] {
        let (model, blocks) = (self.model, &self.order.blocks);
        let rows = &model.constraints;
        let plain_ranges = || (0..rows.len())
            .filter(|row| !self.complements.contains_key(row))
            .map(|row| rows[row].range);
        let ranges = plain_ranges().filter(|range| range.is_bounded() && !range.is_point()).count();
        let equalities = plain_ranges().filter(|range| range.is_point()).count();
        let nonlinear_rows = rows.iter().filter(|row| model.is_nonlinear(&row.body)).count();
        let nonlinear_objectives = (model.objectives.iter())
            .rposition(|objective| model.is_nonlinear(&objective.body))
            .map_or(0, |last| last + 1);
        let longest = |names: &[String]| names.iter().map(String::len).max().unwrap_or(0);
        [
            (vec![blocks.count, rows.len(), model.objectives.len(), ranges, equalities,
                  model.logical_constraints.len()],
             "variables, rows, objectives, ranges, equalities, logical rows"),
            ([&[nonlinear_rows, nonlinear_objectives][..], &self.complementarity_counts()].concat(),
             "nonlinear rows and objectives; complementarities"),
            (vec![0, 0], "network rows"),
            (vec![blocks.constraint_end, blocks.objective_end, blocks.both_end],
             "variables nonlinear in rows, objectives, both"),
            (vec![0, 0, 0, 1], "arcs, functions, arithmetic, flags"),
            (vec![blocks.linear_binaries, blocks.linear_integers, blocks.both_integers,
                  blocks.constraint_integers, blocks.objective_integers],
             "binaries, integers, nonlinear integers in both, rows, objectives"),
            (vec![self.jacobian.entries().len(), self.gradients.entries().len()],
             "entries of the Jacobian and of the gradients"),
            (vec![longest(&self.names.rows), longest(&self.names.columns)], "longest names"),
            (self.defined.iter().map(Vec::len).chain([0, 0]).collect(), "defined variables"),
        ]
    }

    /// Linear, nonlinear, two-sided, and those whose variable has a lower bound other than 0.
    fn complementarity_counts(&self) -> [usize; 4] {
        let mut counts = [0; 4];
        for pair in &self.model.complementarities {
            let body = &self.model.constraints[pair.constraint].body;
            let bounds = self.model.variables[pair.variable].bounds;
            counts[usize::from(self.model.is_nonlinear(body))] += 1;
            counts[2] += usize::from(bounds.is_bounded());
            counts[3] += usize::from(bounds.lower.is_finite() && bounds.lower != 0.0);
        }
        counts
    }
}
