//! The part of a file that is in memory. A file is read piece by piece, which spares the time and
//! the memory of holding it whole.

use std::io::Read;

use crate::nl::Error;
use crate::nl::input::cannot_read;

const PIECE_BYTES: usize = 1 << 17;

pub struct Window<'a> {
    file: &'a mut dyn Read,
    bytes: Vec<u8>,
    position: usize,
    /// The bytes of the file that come after `bytes`.
    unloaded: usize,
    /// The bytes and the lines that came before `bytes`.
    dropped: usize,
    dropped_lines: usize,
}

impl<'a> Window<'a> {
    /// Reads at most `length` bytes of `file`.
    pub fn new(file: &'a mut dyn Read, length: usize) -> Self {
        Self {
            file,
            bytes: Vec::new(),
            position: 0,
            unloaded: length,
            dropped: 0,
            dropped_lines: 0,
        }
    }

    /// The bytes that are loaded and not yet consumed.
    #[inline(always)]
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.position..]
    }

    /// Consumes all but the last `count` bytes of [`Window::rest`].
    #[inline(always)]
    pub fn keep(&mut self, count: usize) {
        self.position = self.bytes.len() - count;
    }

    /// The bytes not yet consumed, loaded or not.
    #[inline(always)]
    pub fn remaining(&self) -> usize {
        self.rest().len() + self.unloaded
    }

    #[inline(always)]
    pub fn offset(&self) -> usize {
        self.dropped + self.position
    }

    pub fn line(&self) -> usize {
        1 + self.dropped_lines + memchr::memchr_iter(b'\n', &self.bytes[..self.position]).count()
    }

    /// Makes [`Window::rest`] longer. Returns false at the end of the file.
    #[cold]
    pub fn load(&mut self) -> Result<bool, Error> {
        self.dropped_lines = self.line() - 1;
        self.dropped = self.offset();
        self.bytes.drain(..std::mem::take(&mut self.position));
        // Doubling keeps the time linear even for a line of many pieces.
        let wanted = PIECE_BYTES.max(self.bytes.len()).min(self.unloaded);
        (self.bytes.try_reserve(wanted))
            .map_err(|_| Error::new("a line is too long for memory"))?;
        let loaded = self
            .file
            .take(wanted as u64)
            .read_to_end(&mut self.bytes)
            .map_err(cannot_read)?;
        self.unloaded = if loaded < wanted {
            0
        } else {
            self.unloaded - loaded
        };
        Ok(loaded > 0)
    }
}
