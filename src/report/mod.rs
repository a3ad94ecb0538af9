//! Everything that people and scripts read: the log, JSON, the symmetry report and pictures.

mod check;
mod comparison;
mod heartbeat;
mod log;
mod outcome;
mod output;
pub mod plot;
mod profile;
pub mod symmetry;
mod text;

pub use self::log::Log;
pub use check::{Allowance, CheckReport, worst_scaled};
pub use comparison::{Claim, Comparison, Run};
pub use heartbeat::{Heartbeat, set_activity};
pub use outcome::Outcome;
pub use output::{check_printed, eprintln, print, print_with, println};
pub use text::{csv_text, escape_xml, number, printable};

pub const BANNER: &str = concat!("rustbb ", env!("CARGO_PKG_VERSION"));
