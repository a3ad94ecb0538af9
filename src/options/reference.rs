//! The table of options as text for people.

use super::Options;
use super::table::ENTRIES;

const INDENT: usize = 22;
const WIDTH: usize = 80;

/// What `-=` and `--help` print.
pub fn keyword_list() -> String {
    let defaults = Options::default();
    let mut text = String::new();
    for entry in ENTRIES {
        let (range, default) = ((entry.range)(), (entry.show)(&defaults));
        let mut help = format!("{} [{range}; default {default}]", entry.help);
        if !entry.aliases.is_empty() {
            help += &format!(" Also: {}.", entry.aliases.join(", "));
        }
        let mut line = format!("  {:1$}", entry.name, INDENT - 3);
        for word in help.split(' ') {
            if line.len() + word.len() >= WIDTH {
                text += &std::mem::replace(&mut line, " ".repeat(INDENT - 1));
                text.push('\n');
            }
            line = line + " " + word;
        }
        text = text + &line + "\n";
    }
    text
}

/// The tables in docs/guide/options.md and docs/guide/parameters.md.
#[cfg(test)]
pub fn markdown_table(entries: &[super::table::Entry]) -> String {
    let defaults = Options::default();
    let mut text =
        String::from("| Option | Values | Default | Meaning | Also |\n|---|---|---|---|---|\n");
    for entry in entries {
        let aliases: Vec<_> = entry
            .aliases
            .iter()
            .map(|name| format!("`{name}`"))
            .collect();
        text += &format!(
            "| `{}` | {} | {} | {} | {} |\n",
            entry.name,
            (entry.range)(),
            (entry.show)(&defaults),
            entry.help,
            aliases.join(", ")
        );
    }
    text
}
