//! The sizes, colours and strokes of a picture.

use super::scene::State;

/// In pixels: the longer side of the drawing, the space round it and the height of a line of text.
pub const SIDE: f64 = 640.0;
pub const BORDER: f64 = 20.0;
pub const LINE: f64 = 22.0;

pub const INK: &str = "#263238";
pub const CONTACT: &str = "#0d3c61";
pub const ZONE: &str = "#9e9e9e";
/// Per state: its name, and its light and dark colour. These stay apart for colour-blind readers.
pub const STYLES: [(State, &str, &str, &str); 3] = [
    (State::Held, "held", "#a9d3f2", "#2f7fb8"),
    (State::Loose, "loose", "#ffe3a3", "#d99400"),
    (State::Overlapping, "overlapping", "#ff9c8a", "#b3200a"),
];

pub fn text(x: f64, y: f64, escaped: &str) -> String {
    format!(r#"<text x="{x:.0}" y="{y:.0}" fill="{INK}">{escaped}</text>"#)
}

pub fn stroke(path: &str, colour: &str, width: f64) -> String {
    match path {
        "" => String::new(),
        _ => format!(
            r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2}" stroke-linecap="round"/>"#
        ),
    }
}
