//! The command line of an AMPL solver: `rustbb [flags] stub [-AMPL] [key=value ...]`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Parser;

use crate::cli::Error;
use crate::cli::context::model_path;
use crate::options::is_option_name;

#[derive(Debug, Parser)]
#[command(
    name = "rustbb",
    override_usage = "rustbb [FLAGS] STUB[.nl] [-AMPL] [KEY=VALUE]..."
)]
pub struct SolveArgs {
    /// The model, whose answer goes to STUB.sol, then options. -AMPL after the stub forces the
    /// .sol and keeps the final message off the screen
    #[arg(value_name = "STUB[.nl] KEY=VALUE", value_hint = clap::ValueHint::FilePath, help_heading = "Arguments")]
    words: Vec<OsString>,
    /// Write the .sol, whatever wantsol says
    #[arg(short = 's')]
    pub forces_sol: bool,
    /// Write the .sol to this file
    #[arg(short = 'o', value_name = "FILE")]
    pub sol: Option<PathBuf>,
    /// Take bounds and a starting point from this AMPL bounds file
    #[arg(short = 'b', value_name = "FILE")]
    pub bounds: Option<PathBuf>,
    /// Do not echo the options
    #[arg(short = 'e')]
    pub hides_options: bool,
    /// List the options
    #[arg(short = '=', long = "options")]
    pub wants_keywords: bool,
    /// Print the version
    #[arg(short = 'v', long = "version", short_alias = 'V')]
    pub wants_version: bool,
    #[arg(skip)]
    pub is_ampl: bool,
}

impl SolveArgs {
    /// Takes out what clap cannot read: `-AMPL`, `-?`, and options spelt `--key=value` or `--key value`.
    pub fn from_words(arguments: Vec<OsString>) -> Result<Self, clap::Error> {
        let (mut for_clap, mut is_ampl) = (Vec::new(), false);
        let mut arguments = arguments.into_iter();
        while let Some(word) = arguments.next() {
            let long = word.to_str().and_then(|word| word.strip_prefix("--"));
            match long.filter(|long| is_option_name(long.split('=').next().unwrap_or(long))) {
                _ if word == "-AMPL" => is_ampl = true,
                _ if word == "-?" => for_clap.push("--help".into()),
                Some(pair) if pair.contains('=') => for_clap.push(pair.into()),
                Some(key) => {
                    let value = arguments.next().unwrap_or_default();
                    for_clap.push(format!("{key}={}", value.display()).into());
                }
                None => for_clap.push(word),
            }
        }
        Ok(Self {
            is_ampl,
            ..Self::try_parse_from(for_clap)?
        })
    }

    /// A word that holds `=` is an option, unless it is the first and a model has that name.
    fn stub_position(&self) -> Option<usize> {
        self.words.iter().enumerate().position(|(position, word)| {
            !word.as_encoded_bytes().contains(&b'=')
                || position == 0 && model_path(word.as_ref()).is_file()
        })
    }

    pub fn stub(&self) -> Option<&Path> {
        Some(self.words[self.stub_position()?].as_ref())
    }

    fn options(&self) -> impl Iterator<Item = &OsString> {
        let stub = self.stub_position();
        (self.words.iter().enumerate())
            .filter(move |&(position, _)| Some(position) != stub)
            .map(|(_, word)| word)
    }

    /// Exact only if [`Self::check_encoding`] passes.
    pub fn option_words(&self) -> Vec<String> {
        (self.options().map(|word| word.to_string_lossy().into())).collect()
    }

    pub fn check_encoding(&self) -> Result<(), Error> {
        match self.options().find(|word| word.to_str().is_none()) {
            Some(word) => Err(format!("the option {word:?} is not UTF-8").into()),
            None => Ok(()),
        }
    }
}
