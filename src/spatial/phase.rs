//! The engine's trees, and their names in checkpoints.

use crate::tree::Search;

/// Each is searched only if the one before has no point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Exact,
    Widened,
    WidenedBounds,
}

impl Phase {
    pub const ALL: [Self; 3] = [Self::Exact, Self::Widened, Self::WidenedBounds];

    /// A tree of count branching has nodes of another type, and so a name of its own.
    pub fn name(self, is_counted: bool) -> &'static str {
        match (is_counted, self) {
            (false, Self::Exact) => "spatial",
            (false, Self::Widened) => "spatial-widened",
            (false, Self::WidenedBounds) => "spatial-widened-bounds",
            (true, Self::Exact) => "blocks",
            (true, Self::Widened) => "blocks-widened",
            (true, Self::WidenedBounds) => "blocks-widened-bounds",
        }
    }

    /// Each phase, without count branching and with it.
    pub fn trees() -> impl DoubleEndedIterator<Item = (Self, bool)> {
        (Self::ALL.into_iter()).flat_map(|phase| [(phase, false), (phase, true)])
    }

    /// The last saved tree that waits to be continued.
    pub fn waiting(search: &Search) -> Option<(Self, bool)> {
        Self::trees().rfind(|&(phase, is_counted)| search.is_resuming(phase.name(is_counted)))
    }
}
