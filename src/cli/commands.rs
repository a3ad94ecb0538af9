//! Which command the arguments ask for.

use std::ffi::OsString;
use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use super::Error;
use super::check::{CheckArgs, run_check};
use super::compare::{CompareArgs, run_compare};
use super::packing::{ModelArgs, PackArgs, run_model, run_pack};
use super::plot::{PlotArgs, run_plot};
use super::solve::{SolveArgs, run_solve};
use super::symmetry::{NarrowArgs, SymmetryArgs, run_narrow, run_symmetry};
use crate::options::keyword_list;
use crate::report;

/// A global optimiser for symmetric mixed-integer nonlinear programs
#[derive(Debug, Parser)]
#[command(
    name = "rustbb",
    override_usage = "rustbb [FLAGS] STUB[.nl] [-AMPL] [KEY=VALUE]...\n       rustbb <COMMAND> ...",
    next_help_heading = "Flags",
    args_conflicts_with_subcommands = true
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    solve: SolveArgs,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Report the model's symmetry: its group, its structure and the rows that would break it
    Symmetry(SymmetryArgs),
    /// Write the model plus symmetry-breaking rows, for any other solver
    Narrow(NarrowArgs),
    /// Write one of the papers' packing models
    Model(ModelArgs),
    /// Solve a packing directly, for up to thousands of items, and write the centres
    Pack(PackArgs),
    /// Draw any solver's answer to a packing, or to a model of interchangeable points
    Plot(PlotArgs),
    /// Check any solver's answer: is it feasible, and what is its objective?
    Check(CheckArgs),
    /// Run rustbb beside Couenne or any other AMPL solver, and check every answer
    Compare(CompareArgs),
    /// Print the completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Manpage,
}

pub fn run(arguments: Vec<OsString>) -> Result<ExitCode, Error> {
    // With -AMPL the first word is a stub, even one called `model` or `check`.
    let is_ampl = arguments.iter().any(|word| word == "-AMPL");
    let first = arguments.get(1).and_then(|word| word.to_str());
    if !is_ampl && first.is_some_and(|word| word == "help" || Command::has_subcommand(word)) {
        return match described().try_get_matches_from(arguments) {
            Ok(matches) => dispatch(Command::from_arg_matches(&matches).map_err(Error::new)?),
            Err(error) => Ok(usage(&error)),
        };
    }
    match SolveArgs::from_words(arguments) {
        Ok(args) => run_solve(&args)?,
        Err(error) if error.kind() == ErrorKind::DisplayHelp => {
            report::print(described().render_help())
        }
        Err(error) => return Ok(usage(&error)),
    }
    Ok(ExitCode::SUCCESS)
}

fn dispatch(command: Command) -> Result<ExitCode, Error> {
    match command {
        Command::Symmetry(args) => run_symmetry(&args)?,
        Command::Narrow(args) => run_narrow(&args)?,
        Command::Model(args) => run_model(&args)?,
        Command::Pack(args) => run_pack(&args)?,
        Command::Plot(args) => run_plot(&args)?,
        Command::Check(args) => return run_check(&args),
        Command::Compare(args) => return run_compare(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "rustbb", &mut script);
            report::print(String::from_utf8_lossy(&script));
        }
        Command::Manpage => report::print(manpage().map_err(Error::new)?),
    }
    Ok(ExitCode::SUCCESS)
}

fn described() -> clap::Command {
    Cli::command().after_help(format!("Options, as KEY=VALUE:\n{}", keyword_list()))
}

/// One page, with a section for the options and one for each subcommand.
fn manpage() -> std::io::Result<String> {
    let mut command = Cli::command().disable_help_subcommand(true);
    let mut page = Vec::new();
    let main = clap_mangen::Man::new(command.clone()).source(report::BANNER);
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    main.render_options_section(&mut page)?;
    let mut sections = vec![("options, as key=value".to_owned(), keyword_list())];
    command.build();
    for subcommand in command.get_subcommands_mut() {
        let help = subcommand.render_long_help().to_string();
        sections.push((format!("rustbb {}", subcommand.get_name()), help));
    }
    let mut page = String::from_utf8_lossy(&page).into_owned();
    for (title, text) in sections {
        let mut roff = clap_mangen::roff::Roff::new();
        roff.control("SH", [title.to_uppercase().as_str()])
            .control("nf", []);
        roff.text([clap_mangen::roff::roman(text)])
            .control("fi", []);
        page += &roff.to_roff();
    }
    Ok(page)
}

/// AMPL solvers exit with 1 on a bad flag, where clap would exit with 2.
fn usage(error: &clap::Error) -> ExitCode {
    if error.use_stderr() {
        let _ = error.print();
        return ExitCode::FAILURE;
    }
    report::print_with(|| error.print());
    ExitCode::SUCCESS
}
