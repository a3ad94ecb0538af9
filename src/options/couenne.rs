//! The syntax of `couenne.opt`: a stream of names and values, in which line ends are blanks.
//!
//! Couenne aborts on an unknown name, and we go on. So line ends and known names serve here to
//! keep a title or a name without a value from swallowing the option after it.

use std::ops::Range;

use super::keyword::{Keyword, find, is_option_name};
use super::syntax::{is_filler, quoted};

/// A name and its value, which is empty if none was given.
pub struct Setting {
    pub line: usize,
    pub key: String,
    pub value: String,
}

struct Word<'a> {
    /// Without its quotes.
    text: String,
    line: usize,
    line_text: &'a str,
    span: Range<usize>,
}

pub fn split_stream(text: &str) -> Vec<Setting> {
    let words: Vec<_> = text.lines().zip(1..).flat_map(split_words).collect();
    let mut settings = Vec::new();
    let mut rest = &words[..];
    while let [key, tail @ ..] = rest {
        let value;
        (value, rest) = tail.split_at(value_length(key, tail));
        settings.push(Setting {
            line: key.line,
            key: key.text.clone(),
            value: match value {
                [] => String::new(),
                [word] => word.text.clone(),
                [first, .., last] => first.line_text[first.span.start..last.span.end].into(),
            },
        });
    }
    settings
}

fn split_words((line_text, line): (&str, usize)) -> Vec<Word<'_>> {
    let is_separator = |letter| is_filler(letter) || "=:".contains(letter);
    let mut words = Vec::new();
    let mut rest = line_text.trim_start_matches(is_separator);
    while !rest.is_empty() && !rest.starts_with('#') {
        let (after, text) = quoted(rest).unwrap_or_else(|_| {
            let end = rest.find(|letter| is_separator(letter) || letter == '#');
            let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
            (after, word.into())
        });
        words.push(Word {
            text,
            line,
            line_text,
            span: line_text.len() - rest.len()..line_text.len() - after.len(),
        });
        rest = after.trim_start_matches(is_separator);
    }
    words
}

/// How many of the words after `key` are its value. Words that start no new setting belong to it,
/// so `time_limit 5 min` and `allowable_gap 0,5` are bad values, and not 5 and 0.
fn value_length(key: &Word, rest: &[Word]) -> usize {
    let keyword = find(&key.text).ok();
    if !is_name(key) {
        return rest.iter().take_while(|word| word.line == key.line).count();
    }
    let Some(first) = rest.first() else {
        return 0;
    };
    let is_followed = rest.get(1).is_some_and(|next| next.line == first.line);
    let has_value = match keyword {
        Some(Keyword::Version) => false,
        None if first.line > key.line => !is_name(first),
        _ if first.line > key.line => !is_known(first),
        Some(Keyword::Own(_)) => true,
        _ => !(is_option_name(&first.text) && is_followed),
    };
    if !has_value {
        return 0;
    }
    let takes_path = matches!(keyword, Some(Keyword::Own(entry)) if entry.takes_path());
    let ends_value = |&place: &usize| {
        let word = &rest[place];
        let is_value = |next: &Word| next.line == word.line || !is_name(next);
        word.line > first.line
            || is_known(word)
            || !takes_path && is_name(word) && rest.get(place + 1).is_some_and(is_value)
    };
    (1..rest.len()).find(ends_value).unwrap_or(rest.len())
}

fn is_known(word: &Word) -> bool {
    find(&word.text).is_ok()
}

fn is_name(word: &Word) -> bool {
    word.text.starts_with(char::is_alphabetic) || is_known(word)
}
