//! `rustbb check`: is this answer feasible, and what is its objective?

use std::path::PathBuf;
use std::process::ExitCode;

use super::context::{beside, model_path};
use super::{Error, Files, NEGATIVE_FINDING, load_model};
use crate::nl::Sol;
use crate::options::Options;
use crate::report::{self, Allowance, CheckReport};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exit code: 0 feasible, 2 infeasible or no point, 1 a file could not be read or written."
)]
pub struct CheckArgs {
    /// The model
    #[arg(value_name = "MODEL.nl")]
    model: PathBuf,
    /// Any solver's answer, text or binary [default: MODEL.sol]
    #[arg(value_name = "ANSWER.sol")]
    answer: Option<PathBuf>,
    /// Allow no violation of bounds, integrality and polynomial rows, in rational arithmetic on
    /// the decimals as printed
    #[arg(long)]
    exact: bool,
    /// The violation allowed
    #[arg(long, value_name = "TOLERANCE", default_value = "1e-6")]
    feastol: String,
    /// How far an integer variable may lie from an integer
    #[arg(long, value_name = "TOLERANCE", default_value = "1e-6")]
    inttol: String,
    /// How many of the worst violations to list
    #[arg(long, value_name = "COUNT", default_value_t = 5)]
    worst: usize,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run_check(args: &CheckArgs) -> Result<ExitCode, Error> {
    let mut options = Options::default();
    options.set("feastol", &args.feastol)?;
    options.set("inttol", &args.inttol)?;
    let allowance = Allowance {
        feasibility: options.feasibility_tolerance,
        integrality: options.integrality_tolerance,
        is_exact: args.exact,
    };
    let answer = (args.answer.clone()).unwrap_or_else(|| beside(&args.model, "sol"));
    Files::default()
        .reads_model(&model_path(&args.model))
        .reads("the answer", [&answer])
        .prints(true)
        .check()?;
    let mut model = load_model(&args.model)?;
    let sol = Sol::read(&answer, &model)?;
    model.objective_index = sol.objective_index;
    let findings = CheckReport::new(&model, &sol, allowance, args.worst);
    match args.json {
        true => report::println(serde_json::to_string_pretty(&findings).map_err(Error::new)?),
        false => report::print(&findings),
    }
    Ok(match findings.feasible {
        true => ExitCode::SUCCESS,
        false => ExitCode::from(NEGATIVE_FINDING),
    })
}
