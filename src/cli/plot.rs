//! `rustbb plot`: draws any solver's answer to a packing, or to a model of interchangeable points.

use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::context::{beside, model_path};
use crate::cli::{Error, Files, load_model};
use crate::model::{Checker, Model};
use crate::nl::{self, Sol};
use crate::numeric::Deadline;
use crate::packing::recognise;
use crate::report::{self, plot};
use crate::symmetry;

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
    let picture = draw(&model, &args.model, &answer)?;
    nl::write_atomically(&path, |out| out.write_all(picture.as_bytes()))?;
    report::println(format_args!("Wrote {}.", path.display()));
    Ok(())
}

fn draw(model: &Model, name: &Path, answer: &Path) -> Result<String, Error> {
    let never = Deadline::never();
    if let Some(recognition) = recognise(model, &never) {
        let (point, objective) = read_answer(model, answer)?;
        let core = &recognition.cores[0];
        let layout = recognition.variables.layout(core, &point);
        return Ok(plot::svg(&core.problem, &layout, objective));
    }
    let refusal = |cause: &str| {
        format!(
            "{}: no packing of circles or spheres was recognised, and {cause}, so there is nothing to draw",
            name.display()
        )
    };
    let interchange = symmetry::detect_thoroughly(model, &never).interchange(&never);
    let interchange = interchange.ok_or_else(|| refusal("no interchangeable blocks were found"))?;
    let figure = plot::Figure::new(model, &interchange).ok_or_else(|| {
        refusal("the interchangeable blocks are not points in two or three dimensions")
    })?;
    let (point, objective) = read_answer(model, answer)?;
    Ok(plot::points_svg(&figure, &point, objective))
}

/// The point, and the objective's value there.
fn read_answer(model: &Model, answer: &Path) -> Result<(Vec<f64>, Option<f64>), Error> {
    let point = Sol::read(answer, model)?.primals;
    if point.len() != model.variables.len() || point.iter().any(|value| !value.is_finite()) {
        return Err(Error::new(format!(
            "{}: the answer holds no point",
            answer.display()
        )));
    }
    let objective = model
        .objective()
        .map(|_| Checker::new(model).check(&point).objective);
    Ok((point, objective))
}
