//! `rustbb compare`: rustbb beside Couenne or any other AMPL solver.

mod contradiction;
mod judge;
mod process;
mod solver;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use self::solver::{STUB, Solver};
use super::context::model_path;
use super::{Error, Files, NEGATIVE_FINDING, deadline, load_model};
use crate::model::Model;
use crate::nl;
use crate::numeric::Deadline;
use crate::options::{Gathered, Options, SymmetryMode};
use crate::report::{self, Comparison, Run};
use crate::symmetry::{self, MixedCut, Plan};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exit code: 0 all answers agree, 2 a contradiction, 1 an error or an interrupt."
)]
pub struct CompareArgs {
    /// .nl files, or folders of them
    #[arg(required = true, value_name = "MODEL")]
    models: Vec<PathBuf>,
    /// An AMPL solver, by path or by its name on the PATH; may be repeated
    #[arg(long, required = true, value_name = "EXE")]
    solver: Vec<PathBuf>,
    /// Wall seconds for each run
    #[arg(long, value_name = "SECONDS", default_value = "60")]
    timelim: String,
    /// Also run each other solver on the model with rustbb's symmetry-breaking rows
    #[arg(long)]
    narrowed: bool,
    /// An option for rustbb, which otherwise runs on one thread; may be repeated. The gaps go to
    /// Couenne and Bonmin too
    #[arg(long, value_name = "KEY=VALUE")]
    option: Vec<String>,
    /// An argument for the other solvers; may be repeated
    #[arg(long, value_name = "KEY=VALUE", allow_hyphen_values = true)]
    solver_option: Vec<String>,
    /// Write every run to this CSV file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write every run to this JSON file
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Draw a performance profile in this SVG file
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
}

pub fn run_compare(args: &CompareArgs) -> Result<ExitCode, Error> {
    let (options, solvers, models) = (args.options()?, args.solvers()?, args.model_files()?);
    args.files(&options, &solvers, &models).check()?;
    let interrupt = deadline(&Options::default());
    let mut comparison = Comparison {
        time_limit: options.time_limit,
        solvers: solvers.iter().map(|solver| solver.label.clone()).collect(),
        runs: Vec::new(),
    };
    report::print(comparison.heading());
    let mut skipped = 0;
    for path in &models {
        match run_all(path, &solvers, &options, &interrupt) {
            _ if interrupt.is_interrupted() => break,
            Ok(runs) => {
                report::print(comparison.table(&runs));
                comparison.runs.extend(runs);
            }
            Err(error) => {
                error.print();
                skipped += 1;
            }
        }
    }
    report::print(comparison.summary());
    args.write(&comparison)?;
    match (comparison.contradictions(), skipped) {
        (1.., _) => Ok(ExitCode::from(NEGATIVE_FINDING)),
        _ if interrupt.is_interrupted() => Err(Error::new(
            "interrupted: the results hold the models finished so far",
        )),
        (0, 0) => Ok(ExitCode::SUCCESS),
        (0, _) => Err(format!("{skipped} of {} models were skipped", models.len()).into()),
    }
}

impl CompareArgs {
    fn options(&self) -> Result<Options, Error> {
        let mut gathered = Gathered::default();
        gathered.options.set("timelim", &self.timelim)?;
        self.option
            .iter()
            .try_for_each(|word| gathered.add_argument(word))?;
        match gathered.options.time_limit.is_finite() {
            true => Ok(gathered.options),
            false => Err(Error::new("a comparison needs a finite time limit")),
        }
    }

    fn solvers(&self) -> Result<Vec<Solver>, Error> {
        let mut solvers = vec![Solver::ours(&self.option)?];
        for name in &self.solver {
            let mut peer = Solver::peer(name, &self.solver_option)?;
            if solvers.iter().any(|solver| solver.label == peer.label) {
                peer.label += &format!(" #{}", solvers.len() + 1);
            }
            let narrowed = self.narrowed.then(|| peer.narrowed());
            solvers.extend([peer].into_iter().chain(narrowed));
        }
        Ok(solvers)
    }

    fn files(&self, options: &Options, solvers: &[Solver], models: &[PathBuf]) -> Files {
        // Each run has a folder of its own, so only an absolute path leads out of it.
        let absolute = |path: &Option<PathBuf>| path.clone().filter(|path| path.is_absolute());
        let options = Options {
            checkpoint: absolute(&options.checkpoint),
            debug_solution: absolute(&options.debug_solution),
            ..Options::default()
        };
        (models
            .iter()
            .fold(Files::default(), |files, path| files.reads_model(path)))
        .reads("a solver", solvers.iter().map(|solver| &solver.program))
        .searches(&options)
        .prints(true)
        .writes("the CSV table", &self.csv)
        .writes("the JSON table", &self.json)
        .writes("the profile", &self.profile)
    }

    /// A file that cannot be written must not cost the user the others.
    fn write(&self, comparison: &Comparison) -> Result<(), Error> {
        let writers = [
            Comparison::write_csv,
            Comparison::write_json,
            Comparison::write_profile,
        ];
        let outputs = [&self.csv, &self.json, &self.profile].into_iter();
        let results: Vec<_> = (outputs.zip(writers))
            .filter_map(|(path, write)| Some((path.as_ref()?, write)))
            .map(|(path, write)| nl::write_atomically(path, |out| write(comparison, out)))
            .collect();
        Ok(results.into_iter().collect::<Result<(), _>>()?)
    }

    fn model_files(&self) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        for path in &self.models {
            if !path.is_dir() {
                files.push(model_path(path));
                continue;
            }
            let entries =
                fs::read_dir(path).map_err(|error| format!("{}: {error}", path.display()))?;
            let mut found: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
            found.retain(|file| file.extension().is_some_and(|ending| ending == "nl"));
            if found.is_empty() {
                return Err(format!("{}: this folder holds no .nl file", path.display()).into());
            }
            found.sort();
            files.extend(found);
        }
        Ok(files)
    }
}

/// Runs each solver on a copy of the model, so that nothing is written beside the user's file.
fn run_all(
    path: &Path,
    solvers: &[Solver],
    options: &Options,
    interrupt: &Deadline,
) -> Result<Vec<Run>, Error> {
    let model = load_model(path)?;
    let needs_narrowed = solvers.iter().any(|solver| solver.takes_narrowed);
    let narrowed = needs_narrowed.then(|| narrow(&model, &interrupt.within(options.time_limit)));
    let mut runs = Vec::new();
    for solver in solvers.iter().take_while(|_| !interrupt.is_interrupted()) {
        let failure = |error| format!("{}: cannot run {}: {error}", path.display(), solver.label);
        let folder = tempfile::tempdir().map_err(failure)?;
        let copy = folder.path().join(STUB).with_extension("nl");
        match narrowed.as_ref().filter(|_| solver.takes_narrowed) {
            Some(narrowed) => nl::write(narrowed, &copy)?,
            None => drop(fs::copy(path, &copy).map_err(failure)?),
        }
        let ended = solver
            .run(folder.path(), options, interrupt)
            .map_err(failure)?;
        runs.push(Run {
            model: path.display().to_string(),
            solver: solver.label.clone(),
            ..judge::judge(&model, folder.path(), &ended)
        });
    }
    contradiction::flag_contradictions(&mut runs, model.sense(), options);
    Ok(runs)
}

/// Without names, so that it gets no .row and .col files: the plain run has none, and Couenne can
/// abort on them.
fn narrow(model: &Model, deadline: &Deadline) -> Model {
    let group = symmetry::detect_thoroughly(model, deadline);
    let plan = Plan::rows_only(&group, SymmetryMode::Auto, MixedCut::default(), deadline);
    let mut model = plan.narrow(model);
    (model.variables.iter_mut().map(|item| &mut item.name))
        .chain(model.constraints.iter_mut().map(|item| &mut item.name))
        .chain((model.logical_constraints.iter_mut()).map(|item| &mut item.name))
        .chain(model.objectives.iter_mut().map(|item| &mut item.name))
        .for_each(|name| *name = None);
    model
}
