//! Options from files, the environment and the arguments. Later ones win.

use std::collections::BTreeSet;
use std::path::Path;

use super::couenne::{Setting, split_stream};
use super::keyword::{Keyword, find, is_option_name};
use super::syntax::{split_line, split_string};
use super::{OptionError, Options};
use crate::model::Sense;
use crate::nl::{self, Real};

/// The files in the working directory that options are read from, in this order.
pub const OPTION_FILES: [&str; 2] = ["couenne.opt", "rustbb.opt"];

/// The options of one run, and what to tell the user about them.
#[derive(Debug, Default)]
pub struct Gathered {
    pub options: Options,
    /// The latest value of each option that was set, in the order of first mention.
    pub accepted: Vec<(&'static str, String)>,
    /// The values asked for with `key=?`.
    pub queried: BTreeSet<String>,
    /// The names that belong to Couenne, Bonmin or Ipopt alone.
    pub ignored: BTreeSet<String>,
    pub wants_version: bool,
    /// What was skipped in the option files, each with its place.
    pub warnings: Vec<String>,
    /// Whether `cutoff` comes from `couenne.opt`, where it bounds the minimised objective.
    is_cutoff_minimised: bool,
}

impl Gathered {
    /// Reads the [`OPTION_FILES`], `<program>_options`, `rustbb_options` and `arguments`.
    ///
    /// Reading goes on after an error, so that the caller still learns which files are inputs.
    pub fn add_all_sources(
        &mut self,
        program: &str,
        arguments: &[String],
    ) -> Result<(), OptionError> {
        let mut results = Vec::new();
        let readers = [Self::add_couenne_file, Self::add_file];
        for (file, add) in OPTION_FILES.into_iter().zip(readers) {
            if Path::new(file).exists() {
                let text = nl::read_text(Path::new(file));
                let text = text.map_err(|error| OptionError(error.to_string()));
                results.push(text.and_then(|text| add(self, &text).map_err(from(file))));
            }
        }
        for variable in [format!("{program}_options"), "rustbb_options".into()] {
            if let Some(text) = std::env::var_os(&variable) {
                let added = self.add_string(&text.to_string_lossy());
                results.push(added.map_err(from(format_args!("${variable}"))));
            }
        }
        results.extend(arguments.iter().map(|word| self.add_argument(word)));
        first_error(results)
    }

    /// The options for an objective of this sense. Couenne negates an objective that is maximised,
    /// but not its `cutoff`.
    pub fn options_for(&self, sense: Sense) -> Options {
        let mut options = self.options.clone();
        if let Some(cutoff) = &mut options.cutoff
            && self.is_cutoff_minimised
            && sense == Sense::Maximize
        {
            *cutoff = 0.0 - *cutoff;
            log::warn!(
                "couenne.opt: cutoff bounds the negated objective, as in Couenne: \
                 looking for an objective of {} or more",
                Real(*cutoff)
            );
        }
        options
    }

    /// Reads `couenne.opt`. The first value of an option counts, and unknown names are skipped.
    pub fn add_couenne_file(&mut self, text: &str) -> Result<(), OptionError> {
        let mut seen = BTreeSet::new();
        let results = split_stream(text).into_iter().map(|setting| {
            let Setting { line, key, value } = setting;
            let warning = match find(&key) {
                Err(unknown) => format!("{unknown} (skipped)"),
                Ok(Keyword::Own(entry)) if value != "?" && !seen.insert(entry.name) => {
                    format!("{key} is repeated, and its first value counts")
                }
                Ok(_) => {
                    let added = self.add(&key, &value);
                    return added.map_err(from(format_args!("line {line}")));
                }
            };
            (self.warnings).push(format!("couenne.opt: line {line}: {warning}"));
            Ok(())
        });
        let result = first_error(results);
        self.is_cutoff_minimised |= seen.contains("cutoff");
        result
    }

    /// Reads `rustbb.opt`, which has one option a line.
    pub fn add_file(&mut self, text: &str) -> Result<(), OptionError> {
        first_error(text.lines().zip(1_usize..).map(|(line, number)| {
            let added = self.add_line(line, number);
            added.map_err(from(format_args!("line {number}")))
        }))
    }

    fn add_line(&mut self, line: &str, number: usize) -> Result<(), OptionError> {
        let Some((key, value)) = split_line(line)? else {
            return Ok(());
        };
        let mut later_words = value.split([' ', '\t', ',', ';', '=']).skip(1);
        if matches!(find(key), Ok(Keyword::Foreign))
            && let Some(lost) = later_words.find(|word| is_option_name(word))
        {
            self.warnings.push(format!(
                "rustbb.opt: line {number}: {lost} is skipped: give it a line of its own"
            ));
        }
        self.add(key, &value)
    }

    pub fn add_string(&mut self, text: &str) -> Result<(), OptionError> {
        first_error((split_string(text)?.iter()).map(|(key, value)| self.add(key, value)))
    }

    /// An argument may hold several options, or one file name with bare spaces, as Pyomo sends it.
    pub fn add_argument(&mut self, argument: &str) -> Result<(), OptionError> {
        if let Some((key, value)) = argument.split_once('=') {
            let takes_text = match find(key) {
                Ok(Keyword::Own(entry)) => entry.takes_path(),
                Ok(Keyword::Foreign) => !key.trim().contains(char::is_whitespace),
                _ => false,
            };
            let is_quoted = value.trim_start().starts_with(['"', '\'']);
            let names_an_option =
                |word: &str| (word.split_once('=')).is_some_and(|(key, _)| find(key).is_ok());
            if takes_text && !is_quoted && !value.split_whitespace().any(names_an_option) {
                return self.add(key.trim(), value);
            }
        }
        self.add_string(argument)
    }

    fn add(&mut self, key: &str, value: &str) -> Result<(), OptionError> {
        match find(key)? {
            Keyword::Version => self.wants_version = true,
            // In `print_level timelim=5` the first key has no value: the second must not be lost.
            Keyword::Foreign
                if value
                    .split_once('=')
                    .is_some_and(|(key, _)| find(key).is_ok()) =>
            {
                return Err(OptionError(format!("{key} needs a value")));
            }
            Keyword::Foreign => drop(self.ignored.insert(key.to_lowercase())),
            Keyword::Own(entry) if value == "?" => {
                let value = (entry.show)(&self.options);
                self.queried.insert(format!("{}={value}", entry.name));
            }
            Keyword::Own(entry) => {
                entry.assign(&mut self.options, key, value)?;
                self.is_cutoff_minimised &= entry.name != "cutoff";
                let value = (entry.show)(&self.options);
                match self
                    .accepted
                    .iter_mut()
                    .find(|(name, _)| *name == entry.name)
                {
                    Some(earlier) => earlier.1 = value,
                    None => self.accepted.push((entry.name, value)),
                }
            }
        }
        Ok(())
    }
}

fn from(source: impl std::fmt::Display) -> impl FnOnce(OptionError) -> OptionError {
    move |error| OptionError(format!("{source}: {error}"))
}

/// Unlike `collect`, this runs the iterator to its end.
fn first_error(
    results: impl IntoIterator<Item = Result<(), OptionError>>,
) -> Result<(), OptionError> {
    let errors = results.into_iter().filter_map(Result::err);
    errors.reduce(|first, _| first).map_or(Ok(()), Err)
}
