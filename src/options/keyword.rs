//! What the name of an option stands for.

use super::table::{ENTRIES, Entry};
use super::{OptionError, foreign, tuning};

/// An unknown name this similar to a known one, on a scale of 0 to 1, is taken for a typing error.
const MIN_SIMILARITY: f64 = 0.65;

pub enum Keyword {
    Own(&'static Entry),
    /// An option of Couenne, Bonmin or Ipopt that means nothing here.
    Foreign,
    /// Takes no value.
    Version,
}

/// Whether `key` names one of our own options.
pub fn is_option_name(key: &str) -> bool {
    matches!(find(key), Ok(Keyword::Own(_)))
}

/// Looks `key` up, in any letter case and with or without another solver's prefix.
pub fn find(key: &str) -> Result<Keyword, OptionError> {
    let lower = key.trim().to_lowercase().replace('-', "_");
    let (name, is_prefixed) = foreign::strip_prefix(lower.trim_start_matches('_'));
    let spellings = |entry: &'static Entry| entry.aliases.iter().chain([&entry.name]);
    let entries = || ENTRIES.iter().chain(tuning::ENTRIES);
    if let Some(entry) = entries().find(|entry| spellings(entry).any(|&own| own == name)) {
        return Ok(Keyword::Own(entry));
    }
    if name == "version" {
        return Ok(Keyword::Version);
    }
    if foreign::is_known(name) {
        return Ok(Keyword::Foreign);
    }
    let closest = (entries().flat_map(spellings))
        .filter(|own| own.len().abs_diff(name.len()) <= 4)
        .map(|own| (strsim::normalized_damerau_levenshtein(own, name), own))
        .filter(|&(similarity, own)| {
            similarity >= MIN_SIMILARITY || name.len() > 2 && own.contains(name)
        })
        .max_by(|a, b| a.0.total_cmp(&b.0));
    let key: String = key.chars().take(60).collect();
    match closest {
        Some((_, own)) => Err(OptionError(format!(
            "Unknown keyword {key:?}: did you mean {own}?"
        ))),
        None if is_prefixed => Ok(Keyword::Foreign),
        None => Err(OptionError(format!(
            "Unknown keyword {key:?}: `rustbb -=` lists the options"
        ))),
    }
}
