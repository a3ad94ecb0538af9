//! `rustbb pack`: solves one of the papers' problems directly, and writes the centres.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;

use super::answer::{Answer, Format};
use super::family::Family;
use crate::cli::context::{START, launch, program_name};
use crate::cli::{Error, deadline};
use crate::nl;
use crate::options::{Gathered, Geometry, Options};
use crate::packing::Direct;
use crate::report::{self, Heartbeat, Log, Outcome};
use crate::solution::Solution;
use crate::tree::{Event, Job, Limits, lock};

#[derive(Debug, Args)]
#[command(
    subcommand_value_name = "FAMILY",
    subcommand_help_heading = "Families",
    disable_help_subcommand = true
)]
pub struct PackArgs {
    #[command(subcommand)]
    family: Family<Run>,
}

#[derive(Debug, Args)]
struct Run {
    /// Where to write the layout: a .csv, a .json or an .svg. May be repeated
    /// [default: CSV on standard output]
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
    /// Solver options, such as timelim=60 (see rustbb -=)
    #[arg(value_name = "KEY=VALUE")]
    options: Vec<String>,
}

pub fn run_pack(args: &PackArgs) -> Result<(), Error> {
    let run = args.family.rest();
    let mut gathered = Gathered::default();
    gathered.add_all_sources(&program_name(), &run.options)?;
    let options = &gathered.options;
    if options.geometry == Geometry::Off || args.family.improvements().is_some() {
        return Err(Error::new(
            "geometry=off and --improved need rows: write them with `rustbb model`, and solve that file",
        ));
    }
    let formats = run.outputs.iter().map(|path| Format::of(path));
    let formats = formats.collect::<Result<Vec<_>, _>>()?;
    args.family
        .files()
        .prints(run.outputs.is_empty() || options.output_level > 0)
        .uses_options(options)
        .writes("the layout", &run.outputs)
        .check()?;
    let launch = launch(&gathered)?;
    // Without files for the layout, standard output is the table alone.
    let is_silent = launch.is_follower() || run.outputs.is_empty();
    let output_level = if is_silent { 0 } else { options.output_level };
    let _heartbeat = Heartbeat::start(*START, output_level);
    report::set_activity("setting up the problem");
    let formulation = args.family.formulate()?;
    let direct = Direct::new(&formulation);
    let mut options = gathered.options_for(direct.sense());
    options.output_level = output_level;
    let solution = solve(&direct, &options, &gathered)?;
    if launch.is_follower() {
        return Ok(());
    }
    report::set_activity("writing the answer");
    let outcome = Outcome::new(&solution, START.elapsed().as_secs_f64());
    let layout = solution.point.as_ref().map(|point| direct.layout(point));
    let answer = Answer {
        formulation: &formulation,
        outcome: &outcome,
        layout: layout.as_ref(),
        objective: solution.objective,
        status: solution.status,
    };
    deliver(&answer, &run.outputs, formats, &options)
}

/// A file that cannot be written must not cost the user the others.
fn deliver(
    answer: &Answer,
    outputs: &[PathBuf],
    formats: Vec<Format>,
    options: &Options,
) -> Result<(), Error> {
    let outcome = answer.outcome;
    let (wanted, skipped): (Vec<_>, Vec<_>) = (outputs.iter().zip(formats))
        .partition(|(path, format)| answer.should_write(path, *format));
    for (path, _) in skipped {
        let fate = match path.is_file() {
            true => "keeps its earlier contents",
            false => "is not written",
        };
        log::warn!("no layout was found, so {} {fate}", path.display());
    }
    let written = (wanted.into_iter())
        .map(|(path, format)| nl::write_atomically(path, |out| answer.write(format, out)));
    let json = options
        .json
        .iter()
        .map(|path| nl::write_atomically(path, |out| outcome.write_json(out)));
    let results: Vec<_> = written.chain(json).collect();
    if outputs.is_empty() {
        report::print(answer.csv());
        report::eprintln(outcome.message());
    } else if options.output_level > 0 {
        report::print(outcome.summary());
    }
    Ok(results.into_iter().collect::<Result<(), _>>()?)
}

/// The default tolerances are meant in the problem's own units, and those that the user sets are
/// absolute. The options stay as they are, since checkpoints are matched by them.
fn solve(direct: &Direct, options: &Options, gathered: &Gathered) -> Result<Solution, Error> {
    let sense = direct.sense();
    let log = Mutex::new(Log::new(*START, sense.sign(), options.output_level));
    let log = || lock(&log);
    let unit_of = |name: &str, unit: f64| {
        let is_set = gathered.accepted.iter().any(|option| option.0 == name);
        if is_set { 1.0 } else { unit }
    };
    let tolerance = options.feasibility_tolerance * unit_of("feastol", direct.units().length);
    let limits = Limits {
        absolute_gap: options.absolute_gap * unit_of("absgap", direct.units().objective),
        ..Limits::from_options(options, sense)
    };
    let job = Job {
        check: &|point: &[f64]| direct.check(point, tolerance),
        integers: &[],
        digest: &|| direct.digest(),
        limits,
        options,
        deadline: deadline(options),
        observer: &|event: Event| log().show(event),
    };
    let solution = job.run(|options, search| {
        direct.solve(options, search);
        Solution::from_search(search, sense)
    });
    log().finish();
    solution.map_err(Error::new)
}
