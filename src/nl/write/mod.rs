//! Writes any model as a text .nl file.

mod expression;
mod header;
mod order;
mod pattern;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use self::expression::{ExpressionWriter, Type};
pub use self::order::Order;
use self::pattern::Pattern;
use super::names::{NameLists, name_files};
use super::output::Staged;
use super::usage::{IN_BOTH, IN_CONSTRAINTS, IN_OBJECTIVES};
use super::{Error, Real, is_stream};
use crate::model::annotations::{Suffix, SuffixTarget};
use crate::model::{Model, Node, NodeId, Sense, SosKind};
use crate::numeric::Interval;

/// Writes `model` to `path` in the [`Order`] of the format, and its names to .row and .col files.
pub fn write(model: &Model, path: &Path) -> Result<(), Error> {
    let order = Order::of(model);
    let writer = Writer::new(model, &order);
    let staged = Staged::new(path, |out| writer.write(out))?;
    writer.names.write_with(staged, &written_name_files(path))
}

/// The name files that [`write`] replaces beside `path`: none unless that is a plain .nl file.
pub fn written_name_files(path: &Path) -> Vec<PathBuf> {
    match !is_stream(path) && path.extension().is_some_and(|ending| ending == "nl") {
        true => name_files(path).into(),
        false => Vec::new(),
    }
}

/// The contents of the .nl file for `model`.
#[cfg(test)]
pub fn to_bytes(model: &Model) -> Vec<u8> {
    let mut bytes = Vec::new();
    Writer::new(model, &Order::of(model))
        .write(&mut bytes)
        .unwrap();
    bytes
}

struct Writer<'a> {
    model: &'a Model,
    order: &'a Order,
    variable_positions: Vec<usize>,
    row_positions: Vec<usize>,
    /// Shared by rows and objectives, by rows alone, by objectives alone: the format's order.
    defined: [Vec<NodeId>; 3],
    /// The variable that complements a row.
    complements: FxHashMap<usize, usize>,
    jacobian: Pattern,
    gradients: Pattern,
    names: NameLists,
}

impl<'a> Writer<'a> {
    fn new(model: &'a Model, order: &'a Order) -> Self {
        let variable_positions = inverse(&order.variables);
        let rows = (order.constraints.iter()).map(|&row| &model.constraints[row].body);
        let objectives = model.objectives.iter().map(|objective| &objective.body);
        let defined = [IN_BOTH, IN_CONSTRAINTS, IN_OBJECTIVES].map(|flags| {
            let mut nodes = model.annotations.defined.clone();
            nodes.retain(|&id| {
                order.usage[id.index()] == flags && matches!(model.dag.node(id), Node::Apply(..))
            });
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        });
        Self {
            model,
            order,
            row_positions: inverse(&order.constraints),
            defined,
            complements: (model.complementarities.iter())
                .map(|pair| (pair.constraint, pair.variable))
                .collect(),
            jacobian: Pattern::new(&model.dag, &variable_positions, rows),
            gradients: Pattern::new(&model.dag, &variable_positions, objectives),
            names: NameLists::new(model, order),
            variable_positions,
        }
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.header(out)?;
        for suffix in (self.model.annotations.suffixes.iter()).chain(&self.sos_suffixes()?) {
            self.suffix(out, suffix)?;
        }
        self.expressions(out)?;
        self.starting_point(out)?;
        self.bounds(out)?;
        self.linear_parts(out)
    }

    fn sos_suffixes(&self) -> io::Result<[Suffix; 2]> {
        let [mut numbers, mut weights] = ["sosno", "ref"].map(|name| Suffix {
            name: name.into(),
            target: SuffixTarget::Variables,
            is_real: true,
            entries: Vec::new(),
        });
        let mut is_member = vec![false; self.model.variables.len()];
        for (set, number) in self.model.sos_sets.iter().zip(1..) {
            let number = f64::from(if set.kind == SosKind::One {
                number
            } else {
                -number
            });
            for (&variable, weight) in set.members.iter().zip(1..) {
                if std::mem::replace(&mut is_member[variable], true) {
                    return Err(io::Error::other(
                        "the format allows a variable only one SOS set",
                    ));
                }
                numbers.entries.push((variable, number));
                weights.entries.push((variable, f64::from(weight)));
            }
        }
        Ok([numbers, weights])
    }

    fn suffix(&self, out: &mut dyn Write, suffix: &Suffix) -> io::Result<()> {
        if suffix.entries.is_empty() {
            return Ok(());
        }
        let first_logical = self.model.annotations.constraint_count;
        let position = |index: usize| match suffix.target {
            SuffixTarget::Variables => self.variable_positions[index],
            SuffixTarget::Constraints if index < first_logical => self.row_positions[index],
            SuffixTarget::Constraints => index - first_logical + self.row_positions.len(),
            SuffixTarget::Objectives | SuffixTarget::Problem => index,
        };
        writeln!(
            out,
            "S{} {} {}",
            suffix.kind(),
            suffix.entries.len(),
            suffix.name
        )?;
        write_entries(out, &moved(&suffix.entries, position))
    }

    fn expressions(&self, out: &mut dyn Write) -> io::Result<()> {
        let model = self.model;
        let mut writer = ExpressionWriter::new(&model.dag, &self.variable_positions);
        for &node in self.defined.iter().flatten() {
            writer.define(out, node)?;
        }
        for (position, &row) in self.order.constraints.iter().enumerate() {
            writeln!(out, "C{position}")?;
            writer.write(out, model.constraints[row].body.expression, Type::Number)?;
        }
        for (position, row) in model.logical_constraints.iter().enumerate() {
            writeln!(out, "L{position}")?;
            writer.write(out, Some(row.expression), Type::Truth)?;
        }
        for (position, objective) in model.objectives.iter().enumerate() {
            writeln!(
                out,
                "O{position} {}",
                u8::from(objective.sense == Sense::Maximize)
            )?;
            writer.write(out, objective.body.expression, Type::Number)?;
        }
        Ok(())
    }

    fn starting_point(&self, out: &mut dyn Write) -> io::Result<()> {
        let duals = moved(&self.model.annotations.starting_duals, |row| {
            self.row_positions[row]
        });
        let primals = (self.order.variables.iter().enumerate())
            .filter_map(|(position, &index)| Some((position, self.model.variables[index].start?)))
            .collect();
        for (letter, entries) in [('d', duals), ('x', primals)] {
            if !entries.is_empty() {
                writeln!(out, "{letter}{}", entries.len())?;
                write_entries(out, &entries)?;
            }
        }
        Ok(())
    }

    fn bounds(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "r")?;
        for row in &self.order.constraints {
            let range = self.model.constraints[*row].range;
            match self.complements.get(row) {
                Some(&variable) => {
                    let kind = u8::from(range.upper > 0.0) + 2 * u8::from(range.lower < 0.0);
                    writeln!(out, "5 {kind} {}", self.variable_positions[variable] + 1)?;
                }
                None => write_interval(out, range)?,
            }
        }
        writeln!(out, "b")?;
        (self.order.variables.iter())
            .try_for_each(|&index| write_interval(out, self.model.variables[index].bounds))
    }

    fn linear_parts(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut column_sizes = vec![0; self.variable_positions.len()];
        for &(position, _) in self.jacobian.entries() {
            column_sizes[position] += 1;
        }
        column_sizes.pop();
        writeln!(out, "k{}", column_sizes.len())?;
        let mut total = 0_usize;
        for size in column_sizes {
            total += size;
            writeln!(out, "{total}")?;
        }
        for (letter, pattern) in [('J', &self.jacobian), ('G', &self.gradients)] {
            for (position, row) in pattern.rows().enumerate().filter(|row| !row.1.is_empty()) {
                writeln!(out, "{letter}{position} {}", row.len())?;
                write_entries(out, row)?;
            }
        }
        Ok(())
    }
}

fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; permutation.len()];
    for (position, &index) in permutation.iter().enumerate() {
        positions[index] = position;
    }
    positions
}

/// The entries under their positions in the file, in ascending order.
fn moved(entries: &[(usize, f64)], position: impl Fn(usize) -> usize) -> Vec<(usize, f64)> {
    let mut entries: Vec<_> = (entries.iter())
        .map(|&(index, value)| (position(index), value))
        .collect();
    entries.sort_by_key(|&(position, _)| position);
    entries
}

pub(super) fn write_entries(out: &mut dyn Write, entries: &[(usize, f64)]) -> io::Result<()> {
    (entries.iter()).try_for_each(|&(index, value)| writeln!(out, "{index} {}", Real(value)))
}

fn write_interval(out: &mut dyn Write, interval: Interval) -> io::Result<()> {
    match (interval.lower, interval.upper) {
        (f64::NEG_INFINITY, f64::INFINITY) => writeln!(out, "3"),
        (f64::NEG_INFINITY, upper) => writeln!(out, "1 {}", Real(upper)),
        (lower, f64::INFINITY) => writeln!(out, "2 {}", Real(lower)),
        (lower, upper) if lower == upper => writeln!(out, "4 {}", Real(lower)),
        (lower, upper) => writeln!(out, "0 {} {}", Real(lower), Real(upper)),
    }
}
