//! The one table of options. Parsing, `-=`, `--help` and docs/guide/options.md all come from it.

use super::choices::Choice;
use super::values::{
    integer, limit, node_limit, objective_value, path, real, seed, show_integer, show_node_limit,
    show_optional_real, show_path, show_real,
};
use super::{Geometry, LayoutStrategy, OptionError, Options, SymmetryMode};

pub struct Entry {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub help: &'static str,
    /// The values that are allowed, in words.
    pub range: fn() -> String,
    pub show: fn(&Options) -> String,
    pub(super) set: fn(&mut Options, &str) -> Option<()>,
}

impl Entry {
    pub fn assign(&self, options: &mut Options, key: &str, value: &str) -> Result<(), OptionError> {
        (self.set)(options, value.trim()).ok_or_else(|| {
            let range = (self.range)();
            OptionError(match value.trim() {
                "" => format!("{key} needs a value ({range}): write {key}=VALUE"),
                value => format!("bad value {value:?} for {key}: expected {range}"),
            })
        })
    }

    pub fn takes_path(&self) -> bool {
        (self.range)() == FILE
    }
}

/// Declares the entry for a field, from how its value is parsed and shown.
macro_rules! entry {
    ($name:literal $aliases:tt, $field:ident: $range:expr, $parse:expr, $show:expr, $help:literal) => {
        Entry {
            name: $name,
            aliases: &$aliases,
            help: $help,
            range: || $range.into(),
            show: |options| $show(options.$field.clone()),
            set: |options, text| {
                options.$field = $parse(text)?;
                Some(())
            },
        }
    };
}

const FILE: &str = "a file name";

#[rustfmt::skip]
pub const ENTRIES: &[Entry] = &[
    entry!("timelim" ["time_limit", "timelimit"],
        time_limit: "seconds, 0 or more", |text| limit(text, 0.0), show_real,
        "Wall time, counted from the start of the process. At any limit the answer holds the incumbent, the bound and a 4xx code."),
    entry!("nodelim" ["node_limit", "nodelimit"],
        node_limit: "an integer, 0 or more", node_limit, show_node_limit,
        "Branch-and-bound nodes."),
    entry!("memlim" ["memory_limit", "memlimit"],
        memory_limit: "MiB, 1 or more", |text| limit(text, 1.0), show_real,
        "Memory, by default what the system has. Near it the search goes depth-first, and then stops."),
    entry!("relgap" ["allowable_fraction_gap", "mipgap"],
        relative_gap: "0 to 1", |text| real(text, 0.0..=1.0), show_real,
        "Stop when the bound is within this share of the objective."),
    entry!("absgap" ["allowable_gap", "mipgapabs"],
        absolute_gap: "0 or more", |text| real(text, 0.0..=f64::MAX), show_real,
        "Stop when the bound is within this distance of the objective."),
    entry!("feastol" ["feas_tolerance"],
        feasibility_tolerance: "1e-12 to 0.1", |text| real(text, 1e-12..=0.1), show_real,
        "The violation allowed, measured on the model as it was written."),
    entry!("inttol" ["integer_tolerance"],
        integrality_tolerance: "0 to 0.1", |text| real(text, 0.0..=0.1), show_real,
        "How far an integer variable may lie from an integer."),
    entry!("cutoff" [],
        cutoff: "a number", objective_value, show_optional_real,
        "Look only for points at least this good, in the objective's own sense."),
    entry!("objstop" [],
        objective_stop: "a number", objective_value, show_optional_real,
        "Stop with a limit code once the incumbent is this good."),
    entry!("objno" [],
        objective_number: "an integer, 0 or more", |text| integer(text, 0..=i64::from(i32::MAX)).map(Some),
        |number: Option<usize>| number.unwrap_or(1).to_string(),
        "Which objective to optimise, counted from 1. With 0, any feasible point will do."),
    entry!("threads" [],
        threads: "0 to 1024", |text| integer(text, 0..=1024), show_integer,
        "Threads to search with; 0 takes all cores."),
    entry!("seed" ["random_generator_seed"],
        seed: "an integer", seed, show_integer,
        "One thread and one seed always give the same tree."),
    entry!("sym" ["symmetry"],
        symmetry: SymmetryMode::words(), SymmetryMode::parse, Choice::word,
        "How symmetry is broken. weak, fixed, strong and mixed each add one family of static \
         rows, cuts adds only Schreier-Sims rows, and tree only reduces domains in the tree."),
    entry!("geometry" [],
        geometry: Geometry::words(), Geometry::parse, Choice::word,
        "With off, packings get no count search and no layout search: the general engine solves them."),
    entry!("strategy" [],
        strategy: LayoutStrategy::words(), LayoutStrategy::parse, Choice::word,
        "How the layout search moves: Huang and Yu's relocation, shakes under an adaptive threshold, or one of Stoyan's six strategies."),
    entry!("heuristics" ["local_optimization_heuristic"],
        heuristics: bool::words(), <bool as Choice>::parse, Choice::word,
        "With off, incumbents come only from the tree's own nodes."),
    entry!("outlev" ["bb_log_level"],
        output_level: "0 to 5", |text| integer(text, 0..=5), show_integer,
        "0 is silent, 1 prints the progress table and a summary, 2 and above add statistics for each plug-in."),
    entry!("wantsol" [],
        want_solution: "0 to 15", |text| integer(text, 0..=15), show_integer,
        "Without -AMPL, the sum of: 1 write the .sol, 2 print the variables, 4 print the duals, 8 do not print the final message."),
    entry!("json" [],
        json: FILE, path, show_path,
        "Write status, objective, bound, gap, nodes and seconds to this file."),
    entry!("checkpoint" [],
        checkpoint: FILE, path, show_path,
        "Resume from this file if it exists. It is written at intervals and at any limit."),
    entry!("checkpoint_interval" [],
        checkpoint_interval: "seconds, 0 or more", |text| limit(text, 0.0), show_real,
        "Wall time between checkpoints. From 300 on, a slow checkpoint delays the next."),
    entry!("debugsol" [],
        debug_solution: FILE, path, show_path,
        "A .sol with a known optimum. The step that cuts it off is reported as an error."),
];
