//! The general engine's switches and parameters. They are for tuning, so `-=` leaves them out;
//! docs/guide/parameters.md lists them.

use super::table::Entry;
use super::values::{integer, real, show_integer, show_real};

/// How a parameter's type is parsed and shown.
trait Value: Sized {
    const KIND: &str;
    fn parse(text: &str, min: f64, max: f64) -> Option<Self>;
    fn show(self) -> String;
}

impl Value for f64 {
    const KIND: &str = "";

    fn parse(text: &str, min: f64, max: f64) -> Option<Self> {
        real(text, min..=max)
    }

    fn show(self) -> String {
        show_real(self)
    }
}

impl Value for u64 {
    const KIND: &str = "an integer, ";

    fn parse(text: &str, min: f64, max: f64) -> Option<Self> {
        integer(text, min as i64..=max as i64)
    }

    fn show(self) -> String {
        show_integer(self)
    }
}

macro_rules! parameters {
    ($(#[doc = $help:literal] $name:ident: $type:ty = $default:literal in $min:literal..=$max:literal,)*) => {
        #[derive(Clone, Debug, PartialEq)]
        pub struct Tuning {
            /// The plug-ins that are switched off, each as `name` or `role.name`.
            pub disabled: Vec<String>,
            $(#[doc = $help] pub $name: $type,)*
        }

        impl Default for Tuning {
            fn default() -> Self {
                Self { disabled: Vec::new(), $($name: $default,)* }
            }
        }

        pub const ENTRIES: &[Entry] = &[DISABLE, $(Entry {
            name: concat!("param.", stringify!($name)),
            aliases: &[],
            help: $help.trim_ascii_start(),
            range: || format!("{}{} to {}", <$type>::KIND, stringify!($min), stringify!($max)),
            show: |options| options.tuning.$name.show(),
            set: |options, text| {
                options.tuning.$name = Value::parse(text, $min.into(), $max.into())?;
                Some(())
            },
        },)*];
    };
}

const DISABLE: Entry = Entry {
    name: "disable",
    aliases: &[],
    help: "The plug-ins to switch off.",
    range: || "names with commas between them".into(),
    show: |options| match &options.tuning.disabled[..] {
        [] => "none".into(),
        names => names.join(","),
    },
    set: |options, text| {
        let names = text.split(',').map(|name| name.trim().to_lowercase());
        let names = names.filter(|name| !name.is_empty() && name != "none");
        options.tuning.disabled = names.map(|name| name.replace('-', "_")).collect();
        (!text.is_empty()).then_some(())
    },
};

parameters! {
    /// An LP with at least this many entries goes to the interior-point method first.
    interior_lp_entries: u64 = 20000 in 0..=1e15,
    /// Rounds of the fast presolvers, before and after each pass of probing.
    presolve_rounds: u64 = 12 in 0..=1000,
    /// Work for one pass of probing, for each entry of the problem.
    probing_work: u64 = 300 in 0..=1e6,
    /// How often one call of propagation may visit each constraint.
    propagation_passes: u64 = 20 in 1..=1000,
    /// The share of its scale by which a continuous bound must move to wake a propagator.
    significant_change: f64 = 0.02 in 0..=1,
    /// Rounds of separation for one bound at the root.
    root_cut_rounds: u64 = 60 in 0..=1e6,
    /// The share of the gap that such a round must close, or else it counts as stalled.
    root_cut_progress: f64 = 0.002 in 0..=1,
    /// Rounds of separation for one bound below the root.
    node_cut_rounds: u64 = 3 in 0..=1e6,
    /// The share of the gap that such a round must close to be followed by another.
    node_cut_progress: f64 = 0.05 in 0..=1,
    /// Rounds of the separators that fill the root's cut pool.
    pool_rounds: u64 = 40 in 0..=1e6,
    /// Cuts that one such round moves from the pool to the LP.
    pool_cuts_per_round: u64 = 100 in 1..=1e6,
    /// Work for one call of a separator, for each entry of the LP.
    separator_work: u64 = 200 in 0..=1e6,
    /// A cut leaves the LP once it has been slack at this many nodes in a row.
    max_cut_age: u64 = 3 in 1..=250,
    /// How often a node's LP is solved again after its box has shrunk.
    node_resolves: u64 = 4 in 0..=1000,
    /// MiB for the boxes and LPs of nodes with open children. With 0 none are kept, and branching learns less.
    snapshot_memory: f64 = 20.0 in 0..=1e6,
    /// Rounds of bound tightening at the root.
    obbt_rounds: u64 = 20 in 0..=1000,
    /// Work for those rounds, as a multiple of the work for the first bound.
    obbt_work: u64 = 10 in 0..=1e6,
    /// The mean share by which such a round must shrink the box to be followed by another.
    obbt_progress: f64 = 0.03 in 0..=1,
    /// Observations in each direction after which a column's pseudocosts are trusted.
    reliability: u64 = 4 in 0..=1e6,
    /// Strong branching stops after this many candidates in a row that are not the best.
    lookahead: u64 = 8 in 0..=1e6,
    /// Pivots for one child in strong branching.
    strong_branching_pivots: u64 = 50 in 1..=1e6,
    /// The share of all LP work that strong branching may take.
    strong_branching_share: f64 = 0.4 in 0..=1,
    /// The weight of a range's middle, against the LP's value, in a spatial split point.
    midpoint_weight: f64 = 0.7 in 0.05..=1,
    /// The weight of the duals, against its size, in the score of a violation.
    dual_weight: f64 = 0.3 in 0..=0.99,
    /// The heuristics' share of the tree's work just after they have found a point.
    max_heuristic_share: f64 = 0.25 in 0..=100,
    /// The share to which that falls while they find none.
    min_heuristic_share: f64 = 0.04 in 0..=100,
}
