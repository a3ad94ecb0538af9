//! What a search tells whoever watches it.

/// Receives events, from any thread.
pub type Observer<'a> = &'a (dyn Fn(Event<'_>) + Sync);

/// Something that a log may show.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// The incumbent has changed.
    Incumbent {
        /// The method that found it.
        source: &'a str,
        /// In the user's variables.
        point: &'a [f64],
        /// The state of the search with the new point.
        progress: Progress,
    },
    /// Sent about ten times a second while a tree is explored.
    Progress(Progress),
    /// What the solver does from now on, in words that can follow "still".
    Activity(&'static str),
    /// One line of text.
    Note {
        /// Who wants to read it.
        level: Level,
        /// The line.
        text: &'a str,
    },
}

/// How important a note is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Something that the user asked for did not happen.
    Warning,
    /// Part of the normal log.
    Summary,
    /// Statistics of one component.
    Detail,
}

/// The state of a search, in the minimisation sense.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Progress {
    /// Wall time since the search began.
    pub seconds: f64,
    /// Nodes processed.
    pub nodes: u64,
    /// Nodes waiting in the current tree.
    pub open_nodes: u64,
    /// Infinite without an incumbent.
    pub objective: f64,
    /// No feasible point is better.
    pub bound: f64,
    /// An estimate, from 0 to 1, of how much of the current tree is closed.
    pub share_done: Option<f64>,
}
