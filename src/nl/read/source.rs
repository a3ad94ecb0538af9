//! The items of an .nl file, in its text and binary spellings.

use nom::bytes::complete::{take, take_till1};
use nom::character::complete as decimal;
use nom::number::{Endianness, complete as packed};
use nom::{IResult, Parser};

use crate::nl::Error;
use crate::nl::error::Place;

pub type Parsed<T> = Result<T, Error>;

/// A cursor over the items of a file.
pub trait Source {
    /// The bytes not read yet.
    fn remaining(&self) -> usize;
    /// Where the latest item stands.
    fn place(&self) -> Place;
    /// The letter that opens the next segment, or `None` at the end of the file.
    fn segment(&mut self) -> Option<u8>;
    /// The letter of an expression, or the digit of a bound.
    fn letter(&mut self) -> Parsed<u8>;
    fn integer(&mut self) -> Parsed<i64>;
    fn opcode(&mut self) -> Parsed<i64>;
    /// The constant after the letter `s` (2 bytes wide) or `l` (4 bytes wide).
    fn integer_constant(&mut self, width: usize) -> Parsed<f64>;
    /// The value of an integer suffix. As text it may be spelt like a real.
    fn suffix_integer(&mut self) -> Parsed<f64>;
    /// Any double, NaN included.
    fn double(&mut self) -> Parsed<f64>;
    fn name(&mut self) -> Parsed<String>;
    /// Whether another number follows on this line.
    fn has_number(&mut self) -> bool;
    fn end_line(&mut self) -> Parsed<()>;

    #[cold]
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).at(self.place())
    }

    #[inline]
    fn count(&mut self) -> Parsed<usize> {
        let value = self.integer()?;
        usize::try_from(value).map_err(|_| self.error(format_args!("{value} is negative")))
    }

    /// An index into `count` items called `what`.
    #[inline]
    fn index(&mut self, count: usize, what: &str) -> Parsed<usize> {
        let value = self.integer()?;
        match usize::try_from(value) {
            Ok(index) if index < count => Ok(index),
            _ => Err(self.error(format_args!(
                "there is no {what} {value}: the header declares {count}, numbered from 0"
            ))),
        }
    }

    /// A number that may be infinite.
    #[inline]
    fn bound(&mut self) -> Parsed<f64> {
        match self.double()? {
            value if value.is_nan() => Err(self.error("NaN in place of a number")),
            value => Ok(value),
        }
    }

    #[inline]
    fn finite(&mut self) -> Parsed<f64> {
        match self.bound()? {
            value if value.is_finite() => Ok(value),
            _ => Err(self.error("an infinite number, which only a bound may be")),
        }
    }
}

fn cut_off(what: &str) -> String {
    format!("the file is cut off: expected {what}")
}

pub struct Text<'a> {
    whole: &'a [u8],
    rest: &'a [u8],
}

#[inline]
fn ends_word(byte: u8) -> bool {
    byte <= b' ' || byte == b'#'
}

#[inline]
fn word(input: &[u8]) -> IResult<&[u8], &[u8], ()> {
    take_till1(ends_word).parse(input)
}

/// Most reals in a model are small integers, which need no decimal conversion.
#[inline]
fn real(input: &[u8]) -> IResult<&[u8], f64, ()> {
    match decimal::i32::<_, ()>(input) {
        Ok((rest @ [next, ..], value)) if ends_word(*next) => Ok((rest, f64::from(value))),
        _ => word
            .map_opt(|word| str::from_utf8(word).ok()?.parse().ok())
            .parse(input),
    }
}

impl<'a> Text<'a> {
    pub fn new(whole: &'a [u8]) -> Self {
        Self { whole, rest: whole }
    }

    pub fn line_has_comment(&self) -> bool {
        memchr::memchr2(b'#', b'\n', self.rest).is_some_and(|at| self.rest[at] == b'#')
    }

    #[inline]
    fn skip_blanks(&mut self) {
        while let [b' ' | b'\t', rest @ ..] = self.rest {
            self.rest = rest;
        }
    }

    /// Reads one whole word with `parser`.
    #[inline]
    fn item<T>(
        &mut self,
        what: &str,
        parser: impl FnOnce(&'a [u8]) -> IResult<&'a [u8], T, ()>,
    ) -> Parsed<T> {
        self.skip_blanks();
        match parser(self.rest) {
            Ok((rest @ [next, ..], value)) if ends_word(*next) => {
                self.rest = rest;
                Ok(value)
            }
            _ => Err(self.unexpected(what)),
        }
    }

    #[cold]
    fn unexpected(&self, what: &str) -> Error {
        if !self.rest.contains(&b'\n') {
            return self.error(cut_off(what));
        }
        match word(self.rest) {
            Ok((_, word)) => self.error(format_args!(
                "expected {what}, found \"{}\"",
                word[..word.len().min(40)].escape_ascii()
            )),
            Err(_) => self.error(format_args!("expected {what} on this line")),
        }
    }
}

impl Source for Text<'_> {
    #[inline]
    fn remaining(&self) -> usize {
        self.rest.len()
    }

    fn place(&self) -> Place {
        Place::line_of(self.whole, self.whole.len() - self.rest.len())
    }

    #[inline]
    fn segment(&mut self) -> Option<u8> {
        self.rest = self.rest.trim_ascii_start();
        self.rest.split_off_first().copied()
    }

    #[inline]
    fn letter(&mut self) -> Parsed<u8> {
        self.skip_blanks();
        match self.rest {
            [letter, rest @ ..] if *letter != b'\n' => {
                self.rest = rest;
                Ok(*letter)
            }
            _ => Err(self.unexpected("an expression or a bound")),
        }
    }

    #[inline]
    fn integer(&mut self) -> Parsed<i64> {
        self.item("an integer", decimal::i64)
    }

    #[inline]
    fn opcode(&mut self) -> Parsed<i64> {
        self.integer()
    }

    fn integer_constant(&mut self, _width: usize) -> Parsed<f64> {
        self.finite()
    }

    fn suffix_integer(&mut self) -> Parsed<f64> {
        self.finite()
    }

    #[inline]
    fn double(&mut self) -> Parsed<f64> {
        self.item("a number", real)
    }

    fn name(&mut self) -> Parsed<String> {
        Ok(String::from_utf8_lossy(self.item("a name", word)?).into_owned())
    }

    fn has_number(&mut self) -> bool {
        self.skip_blanks();
        real(self.rest).is_ok()
    }

    /// A last line without its end may have lost digits, so it is an error.
    #[inline]
    fn end_line(&mut self) -> Parsed<()> {
        self.rest = match self.rest {
            [b'\n', rest @ ..] => rest,
            rest => match memchr::memchr(b'\n', rest) {
                Some(end) => &rest[end + 1..],
                None => return Err(self.unexpected("the end of the line")),
            },
        };
        Ok(())
    }
}

/// How a binary file packs its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Packing {
    pub order: Endianness,
    pub integer_width: usize,
    pub opcode_width: usize,
}

pub struct Binary<'a> {
    length: usize,
    /// The bytes that remained before the latest item.
    before_item: usize,
    rest: &'a [u8],
    packing: Packing,
}

impl<'a> Binary<'a> {
    /// Reads the last `remaining` bytes of `whole`.
    pub fn new(whole: &'a [u8], remaining: usize, packing: Packing) -> Self {
        Self {
            length: whole.len(),
            before_item: remaining,
            rest: &whole[whole.len() - remaining..],
            packing,
        }
    }

    #[inline]
    fn item<T>(
        &mut self,
        what: &str,
        mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Parsed<T> {
        self.before_item = self.rest.len();
        let (rest, value) = (parser.parse(self.rest)).map_err(|_| self.error(cut_off(what)))?;
        self.rest = rest;
        Ok(value)
    }

    #[inline]
    fn signed(&mut self, width: usize) -> Parsed<i64> {
        let order = self.packing.order;
        match width {
            2 => self.item("an integer", packed::i16(order).map(i64::from)),
            4 => self.item("an integer", packed::i32(order).map(i64::from)),
            _ => self.item("an integer", packed::i64(order)),
        }
    }
}

impl Source for Binary<'_> {
    #[inline]
    fn remaining(&self) -> usize {
        self.rest.len()
    }

    fn place(&self) -> Place {
        Place::Byte(self.length - self.before_item)
    }

    #[inline]
    fn segment(&mut self) -> Option<u8> {
        self.before_item = self.rest.len();
        self.rest.split_off_first().copied()
    }

    #[inline]
    fn letter(&mut self) -> Parsed<u8> {
        self.item("an expression or a bound", packed::u8)
    }

    #[inline]
    fn integer(&mut self) -> Parsed<i64> {
        self.signed(self.packing.integer_width)
    }

    #[inline]
    fn opcode(&mut self) -> Parsed<i64> {
        self.signed(self.packing.opcode_width)
    }

    #[inline]
    fn integer_constant(&mut self, width: usize) -> Parsed<f64> {
        Ok(self.signed(width)? as f64)
    }

    fn suffix_integer(&mut self) -> Parsed<f64> {
        Ok(self.integer()? as f64)
    }

    #[inline]
    fn double(&mut self) -> Parsed<f64> {
        self.item("a number", packed::f64(self.packing.order))
    }

    fn name(&mut self) -> Parsed<String> {
        let length = self.item("a name", packed::u32(self.packing.order))?;
        Ok(String::from_utf8_lossy(self.item("a name", take(length))?).into_owned())
    }

    fn has_number(&mut self) -> bool {
        false
    }

    #[inline]
    fn end_line(&mut self) -> Parsed<()> {
        Ok(())
    }
}
