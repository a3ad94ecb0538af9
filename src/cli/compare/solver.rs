//! Calling one AMPL solver in a folder of its own, and reading what it printed.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::process::{self, Ended};
use crate::cli::Error;
use crate::model::Sense;
use crate::numeric::Deadline;
use crate::options::Options;
use crate::tree::Launch;

/// The name of every model, answer and log in a run's folder.
pub const STUB: &str = "m";
/// The end of a log, which holds the summary.
const TAIL_BYTES: u64 = 1 << 16;

#[derive(Clone, Debug)]
pub struct Solver {
    pub label: String,
    pub program: PathBuf,
    is_ours: bool,
    words: Vec<String>,
    pub takes_narrowed: bool,
}

/// What a solver tells outside its .sol.
#[derive(Debug, Default, PartialEq, serde::Deserialize)]
pub struct Statistics {
    pub bound: Option<f64>,
    pub nodes: Option<u64>,
}

impl Solver {
    pub fn ours(words: &[String]) -> Result<Self, Error> {
        Ok(Self {
            label: "rustbb".into(),
            program: std::env::current_exe().map_err(Error::new)?,
            is_ours: true,
            words: words.to_vec(),
            takes_narrowed: false,
        })
    }

    /// Finds `name` now, because each run starts in another folder.
    pub fn peer(name: &Path, words: &[String]) -> Result<Self, Error> {
        let search_path = std::env::var_os("PATH").unwrap_or_default();
        let program = std::env::split_paths(&search_path)
            .filter(|_| name.components().count() == 1)
            .map(|folder| folder.join(name))
            .chain([name.to_owned()])
            .flat_map(|path| {
                [
                    path.with_added_extension(std::env::consts::EXE_EXTENSION),
                    path,
                ]
            })
            .find(|path| path.is_file())
            .ok_or_else(|| format!("{}: no such solver, here or on the PATH", name.display()))?;
        Ok(Self {
            label: name
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into(),
            program: std::path::absolute(program).map_err(Error::new)?,
            is_ours: false,
            words: words.to_vec(),
            takes_narrowed: false,
        })
    }

    pub fn narrowed(&self) -> Self {
        Self {
            label: format!("{} (narrowed)", self.label),
            takes_narrowed: true,
            ..self.clone()
        }
    }

    /// Solves the model in `folder` under the time limit and gaps of `options`.
    pub fn run(&self, folder: &Path, options: &Options, interrupt: &Deadline) -> io::Result<Ended> {
        let (seconds, relative, absolute) = (
            options.time_limit,
            options.relative_gap,
            options.absolute_gap,
        );
        // rustbb reads couenne.opt too. A solver that reads neither file is interrupted.
        let limits = format!(
            "time_limit {seconds}\nallowable_fraction_gap {relative}\nallowable_gap {absolute}\n"
        );
        fs::write(folder.join("couenne.opt"), &limits)?;
        let prefixed: String = limits
            .lines()
            .map(|line| format!("bonmin.{line}\n"))
            .collect();
        fs::write(folder.join("bonmin.opt"), prefixed)?;
        let mut command = Command::new(&self.program);
        command.current_dir(folder).args([STUB, "-AMPL"]);
        // If this process is a task of an MPI job, its children are not.
        command.env(Launch::SWITCH, "off");
        if self.is_ours {
            command.arg("threads=1");
        }
        command.args(&self.words);
        if self.is_ours {
            command.arg(format!("json={STUB}.json"));
        }
        let log = folder.join(STUB).with_extension("log");
        process::run(&mut command, &log, &interrupt.within(1.1 * seconds + 1.0))
    }
}

pub fn log_tail(folder: &Path) -> io::Result<String> {
    let mut file = File::open(folder.join(STUB).with_extension("log"))?;
    file.seek(SeekFrom::Start(
        file.metadata()?.len().saturating_sub(TAIL_BYTES),
    ))?;
    let mut bytes = Vec::new();
    file.take(TAIL_BYTES).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

impl Statistics {
    /// From rustbb's JSON, or else from Couenne's summary.
    pub fn gather(folder: &Path, log: &str, sense: Sense) -> Self {
        (fs::read(folder.join(STUB).with_extension("json")).ok())
            .and_then(|json| serde_json::from_slice(&json).ok())
            .unwrap_or_else(|| Self::from_couenne(log, sense))
    }

    /// Couenne prints the bound of its own minimisation, and 1e50 or more for none.
    fn from_couenne(log: &str, sense: Sense) -> Self {
        let after = |label: &str| {
            let rest = log
                .lines()
                .rev()
                .find_map(|line| line.strip_prefix(label))?;
            rest.split_whitespace().next()
        };
        Self {
            bound: (after("Lower bound:").and_then(|word| word.parse::<f64>().ok()))
                .filter(|bound| bound.abs() < 1e50)
                .map(|bound| sense.sign() * bound),
            nodes: after("Branch-and-bound nodes:").and_then(|word| word.parse().ok()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn couennes_bound_is_turned_to_the_users_sense() {
        let log =
            "Lower bound:   -0.5\nUpper bound:  -0.25  (gap: 16.67%)\nBranch-and-bound nodes:  7\n";
        let expected = Statistics {
            bound: Some(0.5),
            nodes: Some(7),
        };
        assert_eq!(Statistics::from_couenne(log, Sense::Maximize), expected);
        assert_eq!(
            Statistics::from_couenne("Lower bound: -inf", Sense::Maximize).bound,
            None
        );
    }
}
