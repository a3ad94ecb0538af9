//! The .sol file: written as text, read as text or binary.

mod binary;
mod text;

use std::io::{self, Write};
use std::path::Path;

use super::input::read_side_file;
use super::write::write_entries;
use super::{Error, Real, write_atomically};
use crate::model::Model;
use crate::model::annotations::{Echo, Suffix};

/// What a .sol must know of its model.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    pub echo: Echo,
    pub constraint_count: usize,
    pub variable_count: usize,
}

impl Shape {
    pub fn of(model: &Model) -> Self {
        Self {
            echo: model.annotations.echo.clone(),
            constraint_count: model.constraints.len(),
            variable_count: model.variables.len(),
        }
    }

    /// Checks the four sizes that a .sol states, and returns its numbers of duals and primals.
    fn accept(&self, sizes: [i64; 4]) -> Result<(usize, usize), String> {
        let [rows, duals, variables, primals] = sizes;
        // An answer to the narrowed model has more rows, and is an answer to this one too.
        if variables != self.variable_count as i64 || rows < self.constraint_count as i64 {
            return Err(format!(
                "this answer is for {variables} variables and {rows} rows, \
                 but the model has {} and {}",
                self.variable_count, self.constraint_count
            ));
        }
        if ![0, variables].contains(&primals) || ![0, rows].contains(&duals) {
            return Err(format!(
                "{primals} values for {variables} variables, and {duals} duals for {rows} rows"
            ));
        }
        Ok((duals as usize, primals as usize))
    }
}

/// A solver's answer. Each list of values is complete or empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sol {
    pub message: String,
    pub duals: Vec<f64>,
    pub primals: Vec<f64>,
    /// The primals as a text file spelt them. Only reading fills it.
    pub printed_primals: Vec<String>,
    pub objective_index: usize,
    /// AMPL's `solve_result_num`.
    pub code: Option<i32>,
    /// Only written: reading skips them.
    pub suffixes: Vec<Suffix>,
}

impl Sol {
    /// Reads any solver's answer to `model`.
    pub fn read(path: &Path, model: &Model) -> Result<Self, Error> {
        read_side_file(path)
            .and_then(|bytes| Self::parse(&bytes, &Shape::of(model)))
            .map_err(|error| error.in_file(path))
    }

    pub fn parse(bytes: &[u8], shape: &Shape) -> Result<Self, Error> {
        let mut sol = match binary::byte_order(bytes) {
            Some(order) => binary::parse(bytes, order, shape)?,
            None => text::parse(bytes, shape)?,
        };
        if sol.duals.len() != shape.constraint_count {
            sol.duals.clear();
        }
        Ok(sol)
    }

    /// Whether the answer gives every variable of `model` a value.
    pub fn has_point(&self, model: &Model) -> bool {
        let claims_none = self.code.is_some_and(|code| code >= 200);
        self.primals.len() == model.variables.len() && !(self.primals.is_empty() && claims_none)
    }

    pub fn write(&self, path: &Path, shape: &Shape) -> Result<(), Error> {
        write_atomically(path, |out| self.write_to(out, shape))
    }

    pub(super) fn write_to(&self, out: &mut dyn Write, shape: &Shape) -> io::Result<()> {
        self.write_message(out)?;
        // No client reads a file with fewer than three options.
        let fallback = Echo::default();
        let echo = match shape.echo.options.len() {
            0..3 => &fallback,
            _ => &shape.echo,
        };
        let count = echo.options.len() + 2 * usize::from(echo.bound_tolerance.is_some());
        writeln!(out, "Options\n{count}")?;
        (echo.options.iter()).try_for_each(|option| writeln!(out, "{option}"))?;
        writeln!(out, "{}\n{}", shape.constraint_count, self.duals.len())?;
        writeln!(out, "{}\n{}", shape.variable_count, self.primals.len())?;
        for &value in (echo.bound_tolerance.iter().chain(&self.duals)).chain(&self.primals) {
            writeln!(out, "{}", Real(value))?;
        }
        if let Some(code) = self.code {
            writeln!(out, "objno {} {code}", self.objective_index)?;
        }
        for suffix in self.suffixes.iter().filter(|_| shape.echo.wants_suffixes) {
            let (count, name) = (suffix.entries.len(), &suffix.name);
            writeln!(
                out,
                "suffix {} {count} {} 0 0\n{name}",
                suffix.kind(),
                name.len() + 1
            )?;
            write_entries(out, &suffix.entries)?;
        }
        Ok(())
    }

    /// A message may quote users' names. None of it may pass for the lines that follow it.
    fn write_message(&self, out: &mut dyn Write) -> io::Result<()> {
        let is_break =
            |letter: char| letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}');
        for line in self.message.lines().map(|line| line.replace(is_break, " ")) {
            match line.trim() {
                "" => {}
                line if line.starts_with("Options") => writeln!(out, "- {line}")?,
                line => writeln!(out, "{line}")?,
            }
        }
        writeln!(out)
    }
}
