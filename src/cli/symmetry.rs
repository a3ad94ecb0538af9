//! `rustbb symmetry` and `rustbb narrow`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::context::{model_path, report_written};
use super::{Error, Files, deadline, load_model};
use crate::model::Model;
use crate::nl;
use crate::numeric::Deadline;
use crate::options::{Options, SymmetryMode};
use crate::report::{self, symmetry::SymmetryReport};
use crate::symmetry::{self, MixedCut, Plan};

#[derive(Debug, Args)]
pub struct SymmetryArgs {
    /// The model, as STUB or STUB.nl. Names come from STUB.col and STUB.row
    model: PathBuf,
    /// Print the full report as JSON
    #[arg(long)]
    json: bool,
    /// Write the expression DAG for Graphviz, coloured by orbit: to FILE, or in place of the report
    #[arg(long, value_name = "FILE")]
    dot: Option<Option<PathBuf>>,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Debug, Args)]
pub struct NarrowArgs {
    /// The model, as STUB or STUB.nl
    model: PathBuf,
    /// Where to write the narrowed model; its .row and .col go beside it
    #[arg(short, long, value_name = "OUT.nl")]
    output: PathBuf,
    #[command(flatten)]
    choice: Choice,
}

#[derive(Debug, Args)]
struct Choice {
    /// The family of symmetry-breaking constraints
    #[arg(long, value_enum, default_value_t, value_name = "FAMILY")]
    sbc: Family,
    /// For mixed: the blocks in a chunk (Costa's L, Djebid's m)
    #[arg(long, value_name = "M")]
    step: Option<usize>,
    /// For mixed: cut the sorting once, after block M times I (Djebid's i)
    #[arg(long, value_name = "I")]
    at: Option<usize>,
    /// The objective that symmetries must keep, counted from 1; 0 for none
    #[arg(long, value_name = "N")]
    objno: Option<usize>,
    /// Stop searching after this many seconds, and go on with the subgroup found
    #[arg(long, value_name = "SECONDS")]
    timelim: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, ValueEnum)]
enum Family {
    /// The strongest combination that the group justifies, with reflections and rotations
    #[default]
    Auto,
    /// One variable is the least of its orbit
    Weak,
    /// The first block is the least on one axis
    Fixed,
    /// The blocks are sorted along one axis
    Strong,
    /// The blocks are sorted partly along one axis and partly along others
    Mixed,
    /// Schreier-Sims cuts, for any group
    Cuts,
    /// No constraints
    #[value(alias = "off")]
    None,
}

impl Choice {
    fn mode(&self) -> SymmetryMode {
        match self.sbc {
            Family::Auto => SymmetryMode::Auto,
            Family::Weak => SymmetryMode::Weak,
            Family::Fixed => SymmetryMode::Fixed,
            Family::Strong => SymmetryMode::Strong,
            Family::Mixed => SymmetryMode::Mixed,
            Family::Cuts => SymmetryMode::Cuts,
            Family::None => SymmetryMode::Off,
        }
    }

    fn cut(&self) -> Result<MixedCut, Error> {
        if self.sbc != Family::Mixed && self.step.or(self.at).is_some() {
            return Err(Error::new("--step and --at need --sbc mixed"));
        }
        Ok(MixedCut {
            step: self.step,
            at: self.at,
        })
    }

    fn load(&self, stub: &Path) -> Result<(Model, Deadline), Error> {
        let mut options = Options::default();
        if let Some(seconds) = &self.timelim {
            options.set("timelim", seconds)?;
        }
        let mut model = load_model(stub)?;
        let count = model.objectives.len();
        match self.objno {
            Some(number) if number > count => {
                return Err(Error::new(format!(
                    "--objno is {number}, but the model's objectives number {count}"
                )));
            }
            Some(number) => model.objective_index = number.checked_sub(1).unwrap_or(count),
            None if count > 1 => report::eprintln(
                "rustbb: only the first objective is considered; --objno picks another",
            ),
            None => {}
        }
        Ok((model, deadline(&options)))
    }
}

pub fn run_symmetry(args: &SymmetryArgs) -> Result<(), Error> {
    if args.json && args.dot == Some(None) {
        return Err(Error::new("with --json, --dot needs a file"));
    }
    let cut = args.choice.cut()?;
    Files::default()
        .reads_model(&model_path(&args.model))
        .prints(true)
        .writes("the graph", args.dot.iter().flatten())
        .check()?;
    let (model, deadline) = args.choice.load(&args.model)?;
    let findings = SymmetryReport::with_family(&model, args.choice.mode(), cut, &deadline);
    let written = args.dot.iter().flatten().try_for_each(|path| {
        nl::write_atomically(path, |out| out.write_all(findings.to_dot().as_bytes()))
    });
    match &args.dot {
        Some(None) => report::print(findings.to_dot()),
        _ if args.json => report::print(findings.to_json()),
        _ => report::print(findings),
    }
    Ok(written?)
}

pub fn run_narrow(args: &NarrowArgs) -> Result<(), Error> {
    let cut = args.choice.cut()?;
    Files::default()
        .reads_model(&model_path(&args.model))
        .prints(true)
        .writes_model(&args.output)
        .check()?;
    let (model, deadline) = args.choice.load(&args.model)?;
    let group = symmetry::detect_thoroughly(&model, &deadline);
    let plan = Plan::rows_only(&group, args.choice.mode(), cut, &deadline);
    if deadline.is_interrupted() {
        return Err(Error::new("interrupted; nothing was written"));
    }
    if let Some(note) = plan.notes.first() {
        return Err(Error::new(format!("{}: {note}", args.model.display())));
    }
    nl::write(&plan.narrow(&model), &args.output)?;
    let (count, output) = (plan.rows.len(), args.output.display());
    report_written(
        &args.output,
        format_args!("Symmetry: {group}\nWrote {output}; symmetry-breaking rows added: {count}"),
    );
    Ok(())
}
