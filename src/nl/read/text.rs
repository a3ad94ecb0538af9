//! Items as text: words on lines, each of which may end in a comment.

use nom::bytes::complete::take_till1;
use nom::character::complete as decimal;
use nom::{IResult, Parser};

use super::source::{Parsed, Source, cut_off};
use super::window::Window;
use crate::nl::Error;
use crate::nl::error::Place;
use crate::nl::number::parse_real;

/// A longer line is a sign that the file is not an .nl file.
const MAX_LINE_BYTES: usize = 1 << 24;

type Step<'a, T> = IResult<&'a [u8], T, ()>;

/// The window always holds the whole of the current line.
pub struct Text<'a> {
    window: Window<'a>,
    /// The bytes at the end of the window that begin a line without ending it.
    partial: usize,
}

#[inline(always)]
fn ends_word(byte: u8) -> bool {
    byte <= b' ' || byte == b'#'
}

#[inline(always)]
fn after_blanks(mut input: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = input {
        input = rest;
    }
    input
}

fn word(input: &[u8]) -> Step<'_, &[u8]> {
    take_till1(ends_word).parse(input)
}

/// Nearly every word is a short natural number, which cannot overflow.
#[inline(always)]
fn short_natural(input: &[u8]) -> Option<(&[u8], i64)> {
    let (mut rest, mut value) = (input, 0);
    for length in 0..16 {
        match rest {
            [digit @ b'0'..=b'9', tail @ ..] => {
                (rest, value) = (tail, 10 * value + i64::from(digit - b'0'))
            }
            [next, ..] if length > 0 && ends_word(*next) => return Some((rest, value)),
            _ => break,
        }
    }
    None
}

fn integer(input: &[u8]) -> Step<'_, i64> {
    word.and_then(nom::combinator::all_consuming(decimal::i64))
        .parse(input)
}

fn real(input: &[u8]) -> Step<'_, f64> {
    word.map_opt(|word| parse_real(str::from_utf8(word).ok()?))
        .parse(input)
}

fn name(input: &[u8]) -> Step<'_, String> {
    word.map(|word| String::from_utf8_lossy(word).into_owned())
        .parse(input)
}

impl<'a> Text<'a> {
    pub fn new(window: Window<'a>) -> Parsed<Self> {
        let mut text = Self { window, partial: 0 };
        text.load_line()?;
        Ok(text)
    }

    pub fn into_window(self) -> Window<'a> {
        self.window
    }

    pub fn line_has_comment(&self) -> bool {
        let rest = self.window.rest();
        memchr::memchr2(b'#', b'\n', rest).is_some_and(|at| rest[at] == b'#')
    }

    #[cold]
    fn load_line(&mut self) -> Parsed<()> {
        loop {
            let rest = self.window.rest();
            if let Some(end) = memchr::memrchr(b'\n', rest) {
                self.partial = rest.len() - end - 1;
                return Ok(());
            }
            if rest.len() > MAX_LINE_BYTES {
                return Err(self.error("the line is longer than the limit of 16 MiB"));
            }
            if !self.window.load()? {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn take_short_natural(&mut self) -> Option<i64> {
        let (rest, value) = short_natural(after_blanks(self.window.rest()))?;
        self.window.keep(rest.len());
        Some(value)
    }

    /// Reads one word with `parser`. A word that the file ends in may have lost its last letters.
    #[inline(never)]
    fn item<T>(&mut self, what: &str, parser: fn(&[u8]) -> Step<T>) -> Parsed<T> {
        match parser(after_blanks(self.window.rest())) {
            Ok((rest @ [_, ..], value)) => {
                self.window.keep(rest.len());
                Ok(value)
            }
            _ => Err(self.unexpected(what)),
        }
    }

    #[cold]
    fn unexpected(&self, what: &str) -> Error {
        let rest = after_blanks(self.window.rest());
        if !rest.contains(&b'\n') {
            return self.error(cut_off(what));
        }
        match word(rest) {
            Ok((_, word)) => {
                let word = word[..word.len().min(40)].escape_ascii();
                self.error(format_args!("expected {what}, found \"{word}\""))
            }
            Err(_) => self.error(format_args!("expected {what} on this line")),
        }
    }
}

impl Source for Text<'_> {
    #[inline(always)]
    fn remaining(&self) -> usize {
        self.window.remaining()
    }

    fn place(&self) -> Place {
        Place::Line(self.window.line())
    }

    #[inline(always)]
    fn segment(&mut self) -> Parsed<Option<u8>> {
        loop {
            match after_blanks(self.window.rest()) {
                [] => return Ok(None),
                [b'\n' | b'\r' | b'#', ..] => self.end_line()?,
                _ => return self.letter().map(Some),
            }
        }
    }

    #[inline(always)]
    fn letter(&mut self) -> Parsed<u8> {
        match *after_blanks(self.window.rest()) {
            [letter, ref rest @ ..] if letter != b'\n' => {
                self.window.keep(rest.len());
                Ok(letter)
            }
            _ => Err(self.unexpected("an expression or a bound")),
        }
    }

    #[inline(always)]
    fn integer(&mut self) -> Parsed<i64> {
        match self.take_short_natural() {
            Some(value) => Ok(value),
            None => self.item("an integer", integer),
        }
    }

    #[inline(always)]
    fn opcode(&mut self) -> Parsed<i64> {
        self.integer()
    }

    fn integer_constant(&mut self, _width: usize) -> Parsed<f64> {
        self.finite()
    }

    fn suffix_integer(&mut self) -> Parsed<f64> {
        self.double()
    }

    #[inline(always)]
    fn double(&mut self) -> Parsed<f64> {
        match self.take_short_natural() {
            Some(value) => Ok(value as f64),
            None => self.item("a number", real),
        }
    }

    fn name(&mut self) -> Parsed<String> {
        self.item("a name", name)
    }

    fn has_number(&mut self) -> bool {
        real(after_blanks(self.window.rest())).is_ok()
    }

    #[inline(always)]
    fn short_line<T>(&mut self, accept: impl FnOnce(u8, usize) -> Option<T>) -> Option<T> {
        let rest = self.window.rest();
        let line = rest
            .first_chunk::<8>()
            .filter(|_| rest.len() > self.partial + 8)?;
        let mut value = 0;
        for (length, &byte) in line.iter().enumerate().skip(1) {
            match byte {
                b'0'..=b'9' => value = 10 * value + usize::from(byte - b'0'),
                b'\n' if length > 1 => {
                    let result = accept(line[0], value)?;
                    self.window.keep(rest.len() - length - 1);
                    return Some(result);
                }
                _ => break,
            }
        }
        None
    }

    /// A last line without its end may have lost digits, so it is an error.
    #[inline(always)]
    fn end_line(&mut self) -> Parsed<()> {
        let left = match self.window.rest() {
            [b'\n', rest @ ..] => rest.len(),
            rest => match memchr::memchr(b'\n', rest) {
                Some(end) => rest.len() - end - 1,
                None => return Err(self.unexpected("the end of the line")),
            },
        };
        self.window.keep(left);
        if left <= self.partial {
            self.load_line()?;
        }
        Ok(())
    }
}
