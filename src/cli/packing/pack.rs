//! `rustbb pack`: solves one of the papers' problems directly, and writes the centres.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use clap::Args;
use serde::Serialize;

use super::family::Family;
use crate::cli::context::START;
use crate::cli::{Error, deadline, gather_options};
use crate::nl::{self, Real};
use crate::options::{Geometry, Options};
use crate::packing::family::Formulation;
use crate::packing::{Direct, Goal, Layout};
use crate::report::{self, Log, Outcome, plot};
use crate::solution::Solution;
use crate::tree::{Event, Job, Launch};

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

#[derive(Clone, Copy)]
enum Format {
    Csv,
    Json,
    Svg,
}

impl Format {
    fn of(path: &Path) -> Result<Self, Error> {
        match path
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .to_str()
        {
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            Some("svg") => Ok(Self::Svg),
            _ => Err(Error::new(format!(
                "{}: the name must end in .csv, .json or .svg",
                path.display()
            ))),
        }
    }
}

pub fn run_pack(args: &PackArgs) -> Result<(), Error> {
    let run = args.family.rest();
    let mut options = gather_options(&run.options)?;
    if options.geometry == Geometry::Off
        || matches!(
            args.family,
            Family::Pps {
                improved: Some(_),
                ..
            }
        )
    {
        return Err(Error::new(
            "geometry=off and --improved need rows: write them with `rustbb model`, and solve that file",
        ));
    }
    let formulation = args.family.formulate()?;
    let formats: Vec<_> = run
        .outputs
        .iter()
        .map(|path| Format::of(path))
        .collect::<Result<_, _>>()?;
    for path in run.outputs.iter().chain(&options.json) {
        args.family.refuse_input(path)?;
        nl::probe_writable(path)?;
    }
    let launch = Launch::detect()?;
    // Standard output is then the table alone.
    if launch.is_follower() || run.outputs.is_empty() {
        options.output_level = 0;
    }
    let direct = Direct::new(&formulation);
    let solution = solve(&direct, &options)?;
    if launch.is_follower() {
        return Ok(());
    }
    let outcome = Outcome::new(&solution, START.elapsed().as_secs_f64());
    let layout = solution.point.as_ref().map(|point| direct.layout(point));
    let answer = Answer {
        formulation: &formulation,
        outcome: &outcome,
        layout: layout.as_ref(),
        objective: solution.objective,
    };
    // A file that cannot be written must not cost the user the others.
    let written = (run.outputs.iter().zip(formats))
        .map(|(path, format)| nl::write_atomically(path, |out| answer.write(format, out)));
    let json = options
        .json
        .iter()
        .map(|path| nl::write_atomically(path, |out| outcome.write_json(out)));
    let results: Vec<_> = written.chain(json).collect();
    if run.outputs.is_empty() {
        report::print(answer.csv());
        report::eprintln(outcome.message());
    } else if options.output_level > 0 {
        report::print(outcome.summary());
    }
    Ok(results.into_iter().collect::<Result<(), _>>()?)
}

fn solve(direct: &Direct, options: &Options) -> Result<Solution, Error> {
    let sense = direct.sense();
    let log = Mutex::new(Log::new(*START, sense.sign(), options.output_level));
    let log = || log.lock().unwrap_or_else(PoisonError::into_inner);
    let tolerance = options.feasibility_tolerance;
    let job = Job {
        check: &|point: &[f64]| direct.check(point, tolerance),
        integers: &[],
        digest: &|| direct.digest(),
        sense,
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

struct Answer<'a> {
    formulation: &'a Formulation,
    outcome: &'a Outcome<'a>,
    layout: Option<&'a Layout>,
    objective: Option<f64>,
}

#[derive(Serialize)]
struct Placed<'a> {
    /// Counted from 1, in the user's order.
    item: usize,
    radius: f64,
    centre: &'a [f64],
}

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    outcome: &'a Outcome<'a>,
    items: Vec<Placed<'a>>,
}

impl Answer<'_> {
    /// Without a layout, each format is written without items, so no earlier file passes for it.
    fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        let problem = &self.formulation.problem;
        match (format, self.layout) {
            (Format::Csv, _) => out.write_all(self.csv().as_bytes()),
            (Format::Json, _) => {
                serde_json::to_writer(
                    &mut *out,
                    &Document {
                        outcome: self.outcome,
                        items: self.placed(),
                    },
                )?;
                writeln!(out)
            }
            (Format::Svg, Some(layout)) => {
                let objective = self.objective.filter(|_| problem.goal != Goal::Feasibility);
                out.write_all(plot::svg(problem, layout, objective).as_bytes())
            }
            (Format::Svg, None) => writeln!(
                out,
                r#"<svg xmlns="http://www.w3.org/2000/svg"><text y="20">No layout was found.</text></svg>"#
            ),
        }
    }

    fn csv(&self) -> String {
        let axes: String = (1..=self.formulation.problem.dimension)
            .map(|axis| format!(",x{axis}"))
            .collect();
        let rows = self.placed().into_iter().map(|placed| {
            let centre: String = placed
                .centre
                .iter()
                .map(|&x| format!(",{}", Real(x)))
                .collect();
            format!("{},{}{centre}\n", placed.item, Real(placed.radius))
        });
        format!("item,radius{axes}\n") + &rows.collect::<String>()
    }

    fn placed(&self) -> Vec<Placed<'_>> {
        let Formulation {
            problem,
            items,
            radii,
            ..
        } = self.formulation;
        let Some(layout) = self.layout else {
            return Vec::new();
        };
        let placed = items
            .iter()
            .enumerate()
            .filter(|&(_, &item)| layout.placed[item]);
        placed
            .map(|(index, &item)| Placed {
                item: index + 1,
                radius: radii
                    .get(index)
                    .copied()
                    .unwrap_or(problem.classes[0].radius.at(layout.size)),
                centre: &layout.centres[item * problem.dimension..][..problem.dimension],
            })
            .collect()
    }
}
