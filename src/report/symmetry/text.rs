//! The report for people. Long lists are cut short.

use std::fmt::{self, Formatter};

use super::SymmetryReport;
use crate::report::printable;
use crate::symmetry::{Chain, FactorStructure, Permutation, Structure, short_order};

/// The most lines in one list, and the most names in one line.
const MAX_LINES: usize = 6;
const MAX_NAMES: usize = 6;

/// All items, or the first few and the last.
fn abridge(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > MAX_NAMES {
        items.splice(MAX_NAMES / 2..items.len() - 1, ["...".into()]);
    }
    items.join(separator)
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn write_lines<T>(
    out: &mut Formatter,
    indent: &str,
    items: &[T],
    line: impl Fn(&T) -> String,
) -> fmt::Result {
    let shown = if items.len() > MAX_LINES + 1 {
        MAX_LINES
    } else {
        items.len()
    };
    for item in &items[..shown] {
        writeln!(out, "{indent}{}", printable(&line(item)))?;
    }
    if shown < items.len() {
        writeln!(out, "{indent}... and {} more", items.len() - shown)?;
    }
    Ok(())
}

fn summary(group: &Chain, structure: &Structure) -> String {
    let caveat = if group.is_complete {
        ""
    } else {
        " (subgroup only: the search reached its limit)"
    };
    format!(
        "order {}, {}{caveat}",
        short_order(&group.order()),
        structure.description
    )
}

impl fmt::Display for SymmetryReport<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.write_overview(out)?;
        if !self.group.is_trivial() {
            self.write_factors(out)?;
            self.write_orbits_and_generators(out)?;
        }
        self.write_plan(out)?;
        if !self.hints.is_empty() {
            writeln!(out, "\nNear symmetry, which often means a typo")?;
            write_lines(out, "  ", &self.hints, |hint| self.hint_text(hint))?;
        }
        Ok(())
    }
}

impl SymmetryReport<'_> {
    fn write_overview(&self, out: &mut Formatter) -> fmt::Result {
        let (variables, rows) = (self.model.variables.len(), self.model.constraints.len());
        writeln!(
            out,
            "Model:             {}, {}",
            count(variables, "variable"),
            count(rows, "row")
        )?;
        writeln!(
            out,
            "Formulation group: {}",
            summary(&self.group.plain, &self.plain)
        )?;
        writeln!(
            out,
            "With reflections:  {}",
            summary(&self.group.signed, &self.signed)
        )?;
        if !self.group.has_tested_all_reflections() {
            writeln!(
                out,
                "Variables in products of high degree were not tested for reflections."
            )?;
        }
        if let Some(rotation) = &self.rotation {
            let (dimension, points) = (rotation.dimension(), self.points_text(&rotation.points));
            writeln!(
                out,
                "Rotations:         O({dimension}), turning {points} together"
            )?;
        }
        if let Some(points) = &self.rigid_points {
            let (dimension, points) = (points[0].len(), self.points_text(points));
            writeln!(
                out,
                "Translations:      E({dimension}), moving and turning {points} together, their bounds aside"
            )?;
        }
        Ok(())
    }

    fn points_text(&self, points: &[Vec<usize>]) -> String {
        let text = |point: &Vec<usize>| format!("({})", abridge(self.names(point), ", "));
        printable(&abridge(points.iter().map(text).collect(), " "))
    }

    fn write_factors(&self, out: &mut Formatter) -> fmt::Result {
        let factors = &self.signed.factors;
        writeln!(out, "\n{}", count(factors.len(), "independent factor"))?;
        for factor in factors.iter().take(MAX_LINES) {
            let (order, variables) = (short_order(&factor.group.order()), factor.group.variables());
            writeln!(
                out,
                "  {}, order {order}, on {}",
                factor.description,
                count(variables.len(), "variable")
            )?;
            self.write_parts(out, factor)?;
        }
        if factors.len() > MAX_LINES {
            writeln!(out, "  ... and {} more", factors.len() - MAX_LINES)?;
        }
        Ok(())
    }

    fn write_parts(&self, out: &mut Formatter, factor: &FactorStructure) -> fmt::Result {
        write_lines(out, "    ", &factor.families, |family| {
            let blocks = family
                .blocks
                .iter()
                .map(|block| format!("({})", abridge(self.literal_names(block), ", ")));
            format!(
                "{} interchangeable blocks: {}",
                family.count(),
                abridge(blocks.collect(), " ")
            )
        })?;
        if !factor.followers.is_empty() {
            let variables = count(factor.followers.len(), "other variable");
            let names = printable(&abridge(self.names(&factor.followers), ", "));
            writeln!(out, "    moving with the blocks, {variables}: {names}")?;
        }
        write_lines(out, "    ", &factor.permuted_axes, |axes| {
            format!(
                "axes that permute, in all blocks at once: those of {}",
                abridge(self.names(axes), ", ")
            )
        })?;
        let about = |&variable: &usize| {
            format!(
                "{} about {}",
                self.model.variable_name(variable),
                self.group.centre(variable)
            )
        };
        if !factor.reflected_axes.is_empty() {
            let axes = abridge(factor.reflected_axes.iter().map(about).collect(), ", ");
            writeln!(
                out,
                "    axes that flip, in all blocks at once: {}",
                printable(&axes)
            )?;
        }
        Ok(())
    }

    fn write_orbits_and_generators(&self, out: &mut Formatter) -> fmt::Result {
        let cycles = |generator: &&Permutation| {
            let cycles = self.cycles(generator).into_iter();
            abridge(
                cycles
                    .map(|cycle| format!("({})", abridge(cycle, " ")))
                    .collect(),
                "",
            )
        };
        let orbits = self.orbits();
        if !orbits.is_empty() {
            writeln!(
                out,
                "\n{} of the formulation group",
                count(orbits.len(), "orbit")
            )?;
            write_lines(out, "  ", &orbits, |orbit| {
                format!(
                    "{}: {}",
                    count(orbit.len(), "variable"),
                    abridge(self.names(orbit), ", ")
                )
            })?;
            let generators: Vec<_> = self.group.plain.generators().rev().collect();
            writeln!(
                out,
                "\n{} of the formulation group, verified exactly",
                count(generators.len(), "generator")
            )?;
            write_lines(out, "  ", &generators, cycles)?;
        }
        let further: Vec<_> = self
            .group
            .signed
            .generators()
            .rev()
            .filter(|map| !self.group.is_plain(map))
            .collect();
        if !further.is_empty() {
            let generators = count(further.len(), "more generator");
            writeln!(
                out,
                "\n{generators}, on offsets from the centres; -x is the reflection of x"
            )?;
            write_lines(out, "  ", &further, cycles)?;
        }
        Ok(())
    }

    fn write_plan(&self, out: &mut Formatter) -> fmt::Result {
        if !self.plan.rows.is_empty() {
            writeln!(
                out,
                "\n{}",
                count(self.plan.rows.len(), "symmetry-breaking constraint")
            )?;
        }
        let runs: Vec<_> = self
            .plan
            .rows
            .chunk_by(|a, b| a.reason == b.reason)
            .collect();
        for run in runs.iter().take(MAX_LINES) {
            writeln!(out, "  because {}:", run[0].reason)?;
            write_lines(out, "    ", run, |row| self.row_text(row))?;
        }
        if runs.len() > MAX_LINES {
            writeln!(out, "  ... and {} more", runs[MAX_LINES..].concat().len())?;
        }
        if self.reduced_in_tree > 0 {
            let variables = count(self.reduced_in_tree, "variable");
            writeln!(
                out,
                "  On factors with integers ({variables}) a solve uses reduction in its tree instead."
            )?;
        }
        self.plan
            .notes
            .iter()
            .try_for_each(|note| writeln!(out, "\nNo constraints: {note}."))
    }
}
