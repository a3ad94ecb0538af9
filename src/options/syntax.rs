//! How options are spelt in strings and in files.

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1, take_while};
use nom::character::complete::{char, one_of, satisfy};
use nom::combinator::{cut, opt, value};
use nom::multi::fold_many0;
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::OptionError;

type Step<'a, T> = IResult<&'a str, T, ()>;

/// A key and its value, which is empty if none was given.
pub type Pair<'a> = (&'a str, String);

/// Splits a string of `key=value`, `key = value` and `key value` items, as AMPL solvers do.
pub fn split_string(mut text: &str) -> Result<Vec<Pair<'_>>, OptionError> {
    let mut pairs = Vec::new();
    while !text.trim().is_empty() {
        let (rest, pair) = item(text).map_err(|error| malformed(text, &error))?;
        pairs.push(pair);
        text = rest;
    }
    Ok(pairs)
}

/// Splits a line of `rustbb.opt`. `None` for a line that holds only a comment.
pub fn split_line(line: &str) -> Result<Option<Pair<'_>>, OptionError> {
    let line = line.trim_matches(is_filler);
    if line.is_empty() || line.starts_with('#') {
        return Ok(None);
    }
    let key = take_till1(|letter| is_filler(letter) || "=:#\"".contains(letter));
    let key = delimited(opt(char('"')), key, opt(char('"')));
    let separator = take_while(|letter| is_filler(letter) || "=:".contains(letter));
    let bare =
        take_till(|letter| letter == '#').map(|text: &str| text.trim_matches(is_filler).into());
    let (rest, (key, _, value)) = (key, separator, alt((quoted, bare)))
        .parse(line)
        .map_err(|error| malformed(line, &error))?;
    match rest.trim_matches(is_filler).chars().next() {
        None | Some('#') => Ok(Some((key, value))),
        Some(_) => Err(OptionError(format!("more text follows the value of {key}"))),
    }
}

/// Blanks, what a spreadsheet puts between cells, and marks left by joining files.
pub fn is_filler(letter: char) -> bool {
    letter.is_whitespace() || ",;\u{feff}\u{200b}\u{1a}".contains(letter)
}

fn malformed(text: &str, error: &nom::Err<()>) -> OptionError {
    let text: String = text.trim().chars().take(60).collect();
    OptionError(match error {
        nom::Err::Failure(()) => format!("a quote is never closed in {text:?}"),
        _ => format!("expected the name of an option at {text:?}"),
    })
}

fn blanks(input: &str) -> Step<'_, &str> {
    take_while(char::is_whitespace).parse(input)
}

fn item(input: &str) -> Step<'_, Pair<'_>> {
    let key = take_till1(|letter: char| letter.is_whitespace() || letter == '=');
    let (input, key) = preceded(blanks, key).parse(input)?;
    if key.eq_ignore_ascii_case("version") {
        return Ok((input, (key, String::new())));
    }
    let bare = take_till(char::is_whitespace).map(String::from);
    let separator = (blanks, opt(char('=')), blanks);
    let (input, value) = preceded(separator, alt((quoted, bare))).parse(input)?;
    Ok((input, (key, value)))
}

/// A string in quotes, in which a doubled quote stands for itself.
pub fn quoted(input: &str) -> Step<'_, String> {
    let (input, opening) = one_of("\"'“").parse(input)?;
    let quote = if opening == '“' { '”' } else { opening };
    let doubled = String::from_iter([quote, quote]);
    let letter = alt((
        value(quote, tag(doubled.as_str())),
        satisfy(|letter| letter != quote),
    ));
    let text = fold_many0(letter, String::new, |mut text, letter| {
        text.push(letter);
        text
    });
    let (input, (text, _)) = (text, cut(char(quote))).parse(input)?;
    Ok((input, text))
}
