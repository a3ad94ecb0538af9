//! `rustbb plot`: draws any solver's answer to a packing model.

use std::path::PathBuf;

use clap::Args;

use crate::cli::context::{beside, model_path};
use crate::cli::{Error, Files, load_model};
use crate::model::Checker;
use crate::nl::{self, Sol};
use crate::numeric::Deadline;
use crate::packing::recognise;
use crate::report::{self, plot};

#[derive(Debug, Args)]
pub struct PlotArgs {
    #[arg(value_name = "MODEL.nl")]
    model: PathBuf,
    /// [default: the model's own .sol]
    #[arg(value_name = "ANSWER.sol")]
    answer: Option<PathBuf>,
    /// The picture to write [default: the model's name with .svg]
    #[arg(short, long, value_name = "OUT.svg")]
    output: Option<PathBuf>,
}

pub fn run_plot(args: &PlotArgs) -> Result<(), Error> {
    let answer = (args.answer.clone()).unwrap_or_else(|| beside(&args.model, "sol"));
    let path = (args.output.clone()).unwrap_or_else(|| beside(&args.model, "svg"));
    Files::default()
        .reads_model(&model_path(&args.model))
        .reads("the answer", [&answer])
        .prints(true)
        .writes("the picture", [&path])
        .check()?;
    let model = load_model(&args.model)?;
    let recognition = recognise(&model, &Deadline::never()).ok_or_else(|| {
        format!(
            "{}: no packing of circles or spheres was recognised, so there is nothing to draw",
            args.model.display()
        )
    })?;
    let point = Sol::read(&answer, &model)?.primals;
    if point.len() != model.variables.len() || point.iter().any(|value| !value.is_finite()) {
        return Err(Error::new(format!(
            "{}: the answer holds no point",
            answer.display()
        )));
    }
    let core = &recognition.cores[0];
    let objective = model
        .objective()
        .map(|_| Checker::new(&model).check(&point).objective);
    let picture = plot::svg(
        &core.problem,
        &recognition.variables.layout(core, &point),
        objective,
    );
    nl::write_atomically(&path, |out| out.write_all(picture.as_bytes()))?;
    report::println(format_args!("Wrote {}.", path.display()));
    Ok(())
}
