//! Names and numbers as text. Users' names must stay text, whatever they are written into.

/// Without the characters that move a terminal's cursor or that XML forbids.
pub fn printable(text: &str) -> String {
    let is_unfit = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.replace(is_unfit, "\u{fffd}")
}

/// For the content and the attributes of XML elements.
pub fn escape_xml(text: &str) -> String {
    let entities = [
        ('&', "&amp;"),
        ('<', "&lt;"),
        ('>', "&gt;"),
        ('"', "&quot;"),
        ('\'', "&#39;"),
    ];
    (entities.iter()).fold(printable(text), |text, &(letter, entity)| {
        text.replace(letter, entity)
    })
}

/// A cell that no spreadsheet runs as a formula. Quoting is left to the CSV writer.
pub fn csv_text(text: &str) -> String {
    match text.trim_start().starts_with(['=', '+', '-', '@']) {
        true => format!("'{}", printable(text)),
        false => printable(text),
    }
}

/// About nine significant digits, or a dash for a value that is missing or infinite.
pub fn number(value: Option<f64>) -> String {
    match value.filter(|value| value.is_finite()) {
        None => "-".into(),
        Some(0.0) => "0".into(),
        Some(value) if (1e-4..1e9).contains(&value.abs()) => {
            let decimals = 8 - value.abs().log10().floor() as i32;
            format!("{value:.0$}", decimals.max(0) as usize)
        }
        Some(value) => format!("{value:.8e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_formulas_become_text() {
        assert_eq!(
            escape_xml("<a b='&'>\u{1b}"),
            "&lt;a b=&#39;&amp;&#39;&gt;\u{fffd}"
        );
        assert_eq!(csv_text(" =1+1"), "' =1+1");
        assert_eq!(csv_text("x[1]"), "x[1]");
    }
}
