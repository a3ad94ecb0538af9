//! Where the answer goes: the .sol, the JSON file and the screen.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::SolveArgs;
use crate::cli::context::START;
use crate::cli::{Error, Files};
use crate::model::Model;
use crate::nl::{self, Real, Shape};
use crate::options::Options;
use crate::report::{self, Outcome, printable};
use crate::solution::Solution;

/// The bits of `wantsol`.
const WRITE_SOL: u8 = 1;
const PRINT_PRIMALS: u8 = 2;
const PRINT_DUALS: u8 = 4;
const HIDE_MESSAGE: u8 = 8;

pub struct Destination {
    sol: Option<PathBuf>,
    json: Option<PathBuf>,
    wanted: u8,
    is_silent: bool,
    is_ampl: bool,
}

impl Destination {
    pub fn new(args: &SolveArgs, options: &Options, sol: PathBuf) -> Self {
        let wanted = match args.is_ampl {
            true => WRITE_SOL | HIDE_MESSAGE,
            false => options.want_solution | u8::from(args.forces_sol || args.sol.is_some()),
        };
        Self {
            sol: (wanted & WRITE_SOL != 0).then_some(sol),
            json: options.json.clone(),
            wanted,
            is_silent: options.output_level == 0,
            is_ampl: args.is_ampl,
        }
    }

    /// All that a solve of `model` reads and writes.
    pub fn files(&self, args: &SolveArgs, options: &Options, model: &Path) -> Files {
        Files::default()
            .reads_model(model)
            .reads("the bounds file", &args.bounds)
            .prints(!self.is_silent || self.wanted & (PRINT_PRIMALS | PRINT_DUALS) != 0)
            .uses_options(options)
            .writes("the answer", &self.sol)
    }

    /// Removes an earlier answer, and fails now if the new one could not be written later.
    pub fn prepare(&self, files: &Files, model: &Path) -> Result<(), Error> {
        if let Err(clash) = files.check_distinct() {
            (self.sol.iter()).try_for_each(|path| remove_stale(path, files))?;
            return Err(clash);
        }
        (self.sol.iter().chain(&self.json)).try_for_each(|path| remove_stale(path, files))?;
        // A missing model is reported when it is read, which says more than its missing folder.
        match model.exists() {
            true => files.check_writable(),
            false => Ok(()),
        }
    }

    /// `model` is `None` if a limit came before it was read.
    pub fn deliver(
        &self,
        solution: &Solution,
        shape: &Shape,
        model: Option<&Model>,
    ) -> Result<(), Error> {
        let outcome = Outcome::new(solution, START.elapsed().as_secs_f64());
        // A file that cannot be written must not cost the user the other outputs.
        let objective = model
            .filter(|model| model.objective().is_some())
            .map(|model| model.objective_index);
        let sol =
            (self.sol.as_ref()).map_or(Ok(()), |path| outcome.sol(objective).write(path, shape));
        let json = (self.json.as_ref()).map_or(Ok(()), |path| {
            nl::write_atomically(path, |out| outcome.write_json(out))
        });
        if !self.is_silent {
            report::print(outcome.summary());
            if self.wanted & HIDE_MESSAGE == 0 {
                report::println(format_args!("\n{}", outcome.message()));
            }
        }
        if let Some(model) = model {
            self.print_values(
                PRINT_PRIMALS,
                "variable",
                solution.point.as_deref(),
                |index| model.variable_name(index),
            );
            self.print_values(PRINT_DUALS, "dual of", solution.duals.as_deref(), |index| {
                model.constraint_name(index)
            });
        }
        sol.and(json)?;
        match report::check_printed() {
            // Only the log is lost, and after exit code 1 a client would ignore the .sol.
            Err(cause) if self.is_ampl => log::warn!("{cause}"),
            printed => printed?,
        }
        Ok(())
    }

    fn print_values(
        &self,
        bit: u8,
        title: &str,
        values: Option<&[f64]>,
        name: impl Fn(usize) -> String,
    ) {
        let Some(values) = values.filter(|_| self.wanted & bit != 0) else {
            return;
        };
        let lines: String = (values.iter().enumerate())
            .map(|(index, &value)| format!("{:23} {}\n", printable(&name(index)), Real(value)))
            .collect();
        report::print(format_args!("\n{title:23} value\n{lines}"));
    }
}

/// An earlier run's file must never pass for this run's, even if this run is killed.
pub fn remove_stale(path: &Path, files: &Files) -> Result<(), Error> {
    if nl::is_stream(path) || files.needs(path) {
        return Ok(());
    }
    let Ok(target) = fs::canonicalize(path) else {
        return Ok(());
    };
    match fs::remove_file(target) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(format!(
            "{}: cannot remove the earlier answer: {error}",
            path.display()
        )
        .into()),
        _ => Ok(()),
    }
}
