//! The options whose value is one of a few words.

/// A value that is spelt as a word.
pub(super) trait Choice: Copy + PartialEq + 'static {
    const WORDS: &'static [(&'static str, Self)];

    fn words() -> String {
        let words: Vec<_> = Self::WORDS.iter().map(|&(word, _)| word).collect();
        words.join(", ")
    }

    /// Yes and no, in their usual spellings, stand for the first and second word, if that is `off`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.to_lowercase();
        let has_off = Self::WORDS[1].0 == "off";
        let position = match text.as_str() {
            "on" | "yes" | "true" | "1" if has_off => 0,
            "no" | "false" | "0" if has_off => 1,
            _ => Self::WORDS.iter().position(|&(word, _)| word == text)?,
        };
        Some(Self::WORDS[position].1)
    }

    fn word(self) -> String {
        let found = Self::WORDS.iter().find(|&&(_, value)| value == self);
        found.map_or("", |&(word, _)| word).into()
    }
}

impl Choice for bool {
    const WORDS: &'static [(&'static str, Self)] = &[("on", true), ("off", false)];
}

/// How symmetry is broken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SymmetryMode {
    /// The solver chooses, factor by factor of the group.
    #[default]
    Auto,
    /// No detection and no symmetry breaking.
    Off,
    /// Static rows: one variable is the least of its orbit.
    Weak,
    /// Static rows: the first item is the least on one axis.
    Fixed,
    /// Static rows: the items are sorted along one axis.
    Strong,
    /// Static rows: the items are sorted partly along one axis, partly along another.
    Mixed,
    /// Schreier-Sims rows only.
    Cuts,
    /// Reduction in the tree only.
    Tree,
    /// Count branching on interchangeable blocks.
    Count,
}

impl Choice for SymmetryMode {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("off", Self::Off),
        ("weak", Self::Weak),
        ("fixed", Self::Fixed),
        ("strong", Self::Strong),
        ("mixed", Self::Mixed),
        ("cuts", Self::Cuts),
        ("tree", Self::Tree),
        ("count", Self::Count),
    ];
}

/// Whether packings go to the count search and the layout search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Geometry {
    /// Whenever the model is recognised as a packing.
    #[default]
    Auto,
    /// Never: the general engine solves every model.
    Off,
}

impl Choice for Geometry {
    const WORDS: &'static [(&'static str, Self)] = &[("auto", Self::Auto), ("off", Self::Off)];
}

/// How the layout search moves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayoutStrategy {
    /// The solver chooses from the kind and size of the packing.
    #[default]
    Auto,
    /// Huang and Yu's relocation.
    Relocation,
    /// Shakes accepted under an adaptive threshold.
    Threshold,
    /// Stoyan's strategy 1.
    Stoyan1,
    /// Stoyan's strategy 2.
    Stoyan2,
    /// Stoyan's strategy 3.
    Stoyan3,
    /// Stoyan's strategy 4.
    Stoyan4,
    /// Stoyan's strategy 5.
    Stoyan5,
    /// Stoyan's strategy 6.
    Stoyan6,
}

impl Choice for LayoutStrategy {
    const WORDS: &'static [(&'static str, Self)] = &[
        ("auto", Self::Auto),
        ("relocation", Self::Relocation),
        ("threshold", Self::Threshold),
        ("stoyan1", Self::Stoyan1),
        ("stoyan2", Self::Stoyan2),
        ("stoyan3", Self::Stoyan3),
        ("stoyan4", Self::Stoyan4),
        ("stoyan5", Self::Stoyan5),
        ("stoyan6", Self::Stoyan6),
    ];
}
