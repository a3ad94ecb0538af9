//! The solver's options: one typed struct, and one table that names and documents its fields.

mod choices;
mod couenne;
mod foreign;
mod keyword;
mod reference;
mod sources;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod tuning;
mod values;

use std::path::PathBuf;

pub use choices::{Geometry, LayoutStrategy, SymmetryMode};
use keyword::Keyword;
pub use keyword::is_option_name;
pub use reference::keyword_list;
pub use sources::{Gathered, OPTION_FILES};
pub use tuning::Tuning;

/// What a solve may do and when it stops. Each field gives its name on the command line.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// `timelim`: wall seconds. Infinite by default.
    pub time_limit: f64,
    /// `nodelim`: branch-and-bound nodes. `u64::MAX` by default.
    pub node_limit: u64,
    /// `memlim`: MiB. Infinite by default, which leaves the limits of the system.
    pub memory_limit: f64,
    /// `relgap`: stop when `|objective - bound| <= relative_gap * |objective|`.
    pub relative_gap: f64,
    /// `absgap`: stop when `|objective - bound| <= absolute_gap`.
    pub absolute_gap: f64,
    /// `feastol`: the violation allowed on the model as the user wrote it.
    pub feasibility_tolerance: f64,
    /// `inttol`: how far an integer variable may lie from an integer.
    pub integrality_tolerance: f64,
    /// `cutoff`: look only for points at least this good, in the user's sense.
    pub cutoff: Option<f64>,
    /// `objstop`: stop with a limit code once the incumbent is this good, in the user's sense.
    pub objective_stop: Option<f64>,
    /// `threads`: 0 stands for all cores. See [`Options::thread_count`].
    pub threads: usize,
    /// `seed`: one thread and one seed always give the same tree.
    pub seed: u64,
    /// `sym`: how symmetry is broken.
    pub symmetry: SymmetryMode,
    /// `geometry`: whether packings go to the count search and the layout search.
    pub geometry: Geometry,
    /// `strategy`: how the layout search moves.
    pub strategy: LayoutStrategy,
    /// `heuristics`: when false, incumbents come only from the tree's own nodes.
    pub heuristics: bool,
    /// `objno`: which objective to optimise, counted from 1; 0 asks only for a feasible point.
    /// `None` takes the first, if there is one.
    pub objective_number: Option<usize>,
    /// `outlev`: 0 silent, 1 progress table and summary, 2 statistics per component.
    pub output_level: u8,
    /// `wantsol`: the sum of 1 write the .sol, 2 print the primals, 4 print the duals and 8 do
    /// not print the message.
    pub want_solution: u8,
    /// `json`: a file for the result.
    pub json: Option<PathBuf>,
    /// `checkpoint`: a file to resume from if it exists, written at intervals and at any limit.
    pub checkpoint: Option<PathBuf>,
    /// `checkpoint_interval`: wall seconds between checkpoints.
    pub checkpoint_interval: f64,
    /// `debugsol`: a .sol with a known optimum. The step that cuts it off fails loudly.
    pub debug_solution: Option<PathBuf>,
    /// `disable` and `param.NAME`, which only [`Options::set`] changes.
    pub(crate) tuning: Tuning,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            time_limit: f64::INFINITY,
            node_limit: u64::MAX,
            memory_limit: f64::INFINITY,
            relative_gap: 1e-4,
            absolute_gap: 1e-6,
            feasibility_tolerance: 1e-6,
            integrality_tolerance: 1e-6,
            cutoff: None,
            objective_stop: None,
            threads: 0,
            seed: 0,
            symmetry: SymmetryMode::Auto,
            geometry: Geometry::Auto,
            strategy: LayoutStrategy::Auto,
            heuristics: true,
            objective_number: None,
            output_level: 1,
            want_solution: 1,
            json: None,
            checkpoint: None,
            checkpoint_interval: 300.0,
            debug_solution: None,
            tuning: Tuning::default(),
        }
    }
}

/// An option has an unknown name or an unfit value. The message says which, and where.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

impl Options {
    /// Sets an option as `name=value` does on the command line. Couenne's names work too, and
    /// those of its options that mean nothing here are accepted and ignored.
    ///
    /// ```
    /// let mut options = rustbb::Options::default();
    /// options.set("timelim", "60")?;
    /// assert_eq!(options.time_limit, 60.0);
    /// # Ok::<(), rustbb::OptionError>(())
    /// ```
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), OptionError> {
        match keyword::find(name)? {
            Keyword::Own(entry) => entry.assign(self, name, value),
            Keyword::Foreign | Keyword::Version => Ok(()),
        }
    }

    /// The number of threads to start: `threads`, or all cores when that is 0.
    pub fn thread_count(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            count => count,
        }
    }
}
