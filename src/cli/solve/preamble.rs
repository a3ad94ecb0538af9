//! What is printed before the search starts: the version, the options and the model's size.

use std::path::Path;

use crate::model::{Model, Sense};
use crate::options::Gathered;
use crate::report::{self, BANNER, printable};

pub fn version_line() -> String {
    format!(
        "{BANNER} ({} {})\n",
        std::env::consts::OS,
        std::env::consts::ARCH
    )
}

pub fn echo(gathered: &Gathered, hides_options: bool) {
    let mut text = String::new();
    let is_silent = gathered.options.output_level == 0;
    if gathered.wants_version || !is_silent {
        text += &version_line();
    }
    if !is_silent && !hides_options {
        text.extend(
            (gathered.accepted.iter())
                .map(|(name, value)| format!("{name}={}\n", printable(value))),
        );
    }
    text.extend(gathered.queried.iter().map(|pair| printable(pair) + "\n"));
    if !is_silent && !gathered.ignored.is_empty() {
        let names: Vec<_> = gathered
            .ignored
            .iter()
            .map(|name| printable(name))
            .collect();
        text += &format!(
            "Ignoring options of Couenne, Bonmin or Ipopt: {}\n",
            names.join(", ")
        );
    }
    report::print(text);
}

pub fn describe(path: &Path, model: &Model) -> String {
    let integers = model
        .variables
        .iter()
        .filter(|variable| variable.is_integer)
        .count();
    let nonlinear = model
        .constraints
        .iter()
        .filter(|row| model.is_nonlinear(&row.body))
        .count();
    let goal = match model.objective().map(|objective| objective.sense) {
        None => "find a feasible point",
        Some(Sense::Minimize) => "minimise",
        Some(Sense::Maximize) => "maximise",
    };
    format!(
        "{}: {goal}; variables {} ({integers} integer), rows {} ({nonlinear} nonlinear)",
        printable(&path.display().to_string()),
        model.variables.len(),
        model.constraints.len() + model.logical_constraints.len(),
    )
}
