//! Items packed as bytes, with no blanks, lines or comments.

use nom::Parser;
use nom::number::{Endianness, complete as packed};

use super::source::{Parsed, Source, cut_off};
use super::window::Window;
use crate::nl::error::Place;

/// How a binary file packs its numbers.
#[derive(Clone, Copy, Debug)]
pub struct Packing {
    pub order: Endianness,
    pub integer_width: usize,
    pub opcode_width: usize,
}

pub struct Binary<'a> {
    window: Window<'a>,
    /// Where the latest item starts.
    offset: usize,
    packing: Packing,
}

impl<'a> Binary<'a> {
    pub fn new(window: Window<'a>, packing: Packing) -> Self {
        Self {
            offset: window.offset(),
            window,
            packing,
        }
    }

    /// Reads the next `width` bytes with `parser`.
    #[inline(always)]
    fn item<T>(
        &mut self,
        what: &str,
        width: usize,
        parser: impl FnOnce(&[u8]) -> Result<T, nom::Err<()>>,
    ) -> Parsed<T> {
        self.offset = self.window.offset();
        while self.window.rest().len() < width
            && self.window.remaining() >= width
            && self.window.load()?
        {}
        let Some((bytes, rest)) = self.window.rest().split_at_checked(width) else {
            return Err(self.error(cut_off(what)));
        };
        let value = parser(bytes).map_err(|_| self.error(cut_off(what)))?;
        self.window.keep(rest.len());
        Ok(value)
    }

    #[inline(always)]
    fn signed(&mut self, width: usize) -> Parsed<i64> {
        let order = self.packing.order;
        self.item("an integer", width, |bytes| match width {
            2 => Ok(packed::i16(order).parse(bytes)?.1.into()),
            4 => Ok(packed::i32(order).parse(bytes)?.1.into()),
            _ => Ok(packed::i64(order).parse(bytes)?.1),
        })
    }
}

impl Source for Binary<'_> {
    #[inline(always)]
    fn remaining(&self) -> usize {
        self.window.remaining()
    }

    fn place(&self) -> Place {
        Place::Byte(self.offset)
    }

    #[inline(always)]
    fn segment(&mut self) -> Parsed<Option<u8>> {
        self.offset = self.window.offset();
        (self.remaining() > 0).then(|| self.letter()).transpose()
    }

    #[inline(always)]
    fn letter(&mut self) -> Parsed<u8> {
        self.item("an expression or a bound", 1, |bytes| Ok(bytes[0]))
    }

    #[inline(always)]
    fn integer(&mut self) -> Parsed<i64> {
        self.signed(self.packing.integer_width)
    }

    #[inline(always)]
    fn opcode(&mut self) -> Parsed<i64> {
        self.signed(self.packing.opcode_width)
    }

    fn integer_constant(&mut self, width: usize) -> Parsed<f64> {
        Ok(self.signed(width)? as f64)
    }

    fn suffix_integer(&mut self) -> Parsed<f64> {
        Ok(self.integer()? as f64)
    }

    #[inline(always)]
    fn double(&mut self) -> Parsed<f64> {
        let order = self.packing.order;
        self.item("a number", 8, |bytes| {
            Ok(packed::f64(order).parse(bytes)?.1)
        })
    }

    fn name(&mut self) -> Parsed<String> {
        let length = self.signed(4)? as u32 as usize;
        self.item("a name", length, |bytes| {
            Ok(String::from_utf8_lossy(bytes).into_owned())
        })
    }

    fn has_number(&mut self) -> bool {
        false
    }

    #[inline(always)]
    fn end_line(&mut self) -> Parsed<()> {
        Ok(())
    }
}
