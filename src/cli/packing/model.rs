//! `rustbb model`: writes one of the papers' models.

use std::path::PathBuf;

use clap::Args;

use super::family::Family;
use crate::cli::Error;
use crate::cli::context::{beside, report_written};
use crate::nl;
use crate::packing::family::improve;

#[derive(Debug, Args)]
#[command(
    subcommand_value_name = "FAMILY",
    subcommand_help_heading = "Families",
    disable_help_subcommand = true
)]
pub struct ModelArgs {
    #[command(subcommand)]
    family: Family<Output>,
}

#[derive(Debug, Args)]
struct Output {
    /// The .nl file to write, with its .row and .col
    #[arg(short, long, value_name = "OUT.nl")]
    output: PathBuf,
}

pub fn run_model(args: &ModelArgs) -> Result<(), Error> {
    let output = &args.family.rest().output;
    let path = match nl::is_stream(output) && !output.is_dir() {
        true => output.clone(),
        false => beside(output, "nl"),
    };
    let files = args.family.files().prints(true);
    files.writes_model(&path).check()?;
    let formulation = args.family.formulate()?;
    let mut model = formulation.model(args.family.spelling())?;
    if let Some(groups) = args.family.improvements() {
        improve(&mut model, groups)?;
    }
    nl::write(&model, &path)?;
    let (variables, rows) = (model.variables.len(), model.constraints.len());
    report_written(
        &path,
        format_args!(
            "Wrote {}: {}; {variables} variables, {rows} rows.",
            path.display(),
            formulation.problem
        ),
    );
    Ok(())
}
