//! Options from files, the environment and the arguments. Later ones win.

use std::collections::BTreeSet;
use std::path::Path;

use super::keyword::{Keyword, find};
use super::syntax::{split_line, split_string};
use super::{OptionError, Options};
use crate::nl;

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
}

impl Gathered {
    /// Reads `couenne.opt`, `rustbb.opt`, `<program>_options`, `rustbb_options` and `arguments`.
    pub fn from_all_sources(program: &str, arguments: &[String]) -> Result<Self, OptionError> {
        let mut gathered = Self::default();
        for file in ["couenne.opt", "rustbb.opt"] {
            if Path::new(file).exists() {
                let text = nl::read_text(Path::new(file));
                let text = text.map_err(|error| OptionError(error.to_string()))?;
                gathered.add_file(&text).map_err(from(file))?;
            }
        }
        for variable in [format!("{program}_options"), "rustbb_options".into()] {
            if let Some(text) = std::env::var_os(&variable) {
                let added = gathered.add_string(&text.to_string_lossy());
                added.map_err(from(format_args!("${variable}")))?;
            }
        }
        for argument in arguments {
            gathered.add_argument(argument)?;
        }
        Ok(gathered)
    }

    pub fn add_file(&mut self, text: &str) -> Result<(), OptionError> {
        for (line, number) in text.lines().zip(1_usize..) {
            let added = split_line(line).and_then(|pair| match pair {
                Some((key, value)) => self.add(key, &value),
                None => Ok(()),
            });
            added.map_err(from(format_args!("line {number}")))?;
        }
        Ok(())
    }

    pub fn add_string(&mut self, text: &str) -> Result<(), OptionError> {
        (split_string(text)?.iter()).try_for_each(|(key, value)| self.add(key, value))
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
