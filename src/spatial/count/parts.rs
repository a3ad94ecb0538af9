//! The parts of count branching that have a switch and a row of statistics.

use crate::spatial::plugin::{Account, Environment, Id, Plugin};

#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Branching,
    Pins,
    Patterns,
    Chords,
    Tangents,
    Targets,
}

const fn plugin(id: &'static Id, body: Part) -> Plugin<Part> {
    Plugin { id, body }
}

#[rustfmt::skip]
pub const PLUGINS: &[Plugin<Part>] = &[
    plugin(&Id { role: "branching", name: "count" }, Part::Branching),
    plugin(&Id { role: "count", name: "pins" }, Part::Pins),
    plugin(&Id { role: "count", name: "patterns" }, Part::Patterns),
    plugin(&Id { role: "count", name: "chords" }, Part::Chords),
    plugin(&Id { role: "count", name: "tangents" }, Part::Tangents),
    plugin(&Id { role: "count", name: "targets" }, Part::Targets),
];

impl Part {
    /// `None` if it is switched off.
    pub fn account(self, environment: &Environment) -> Option<Account> {
        let mut enabled = environment.enabled(PLUGINS);
        enabled
            .find(|plugin| plugin.0 == self)
            .map(|plugin| plugin.1)
    }
}
