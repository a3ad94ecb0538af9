//! Encoded nodes that may be too many for memory: written in sequence, and read as a stream.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::sync::lock;

/// The unit of reading and writing. A spool that is smaller needs no file.
pub(super) const BUFFER_BYTES: usize = 256 << 10;

/// A range of an open file. Several may share the file, each with its own position.
#[derive(Clone, Debug)]
pub(super) struct Region {
    file: Arc<Mutex<File>>,
    start: u64,
    length: u64,
}

impl Region {
    pub fn new(file: File, start: u64, length: u64) -> Self {
        Self {
            file: Arc::new(Mutex::new(file)),
            start,
            length,
        }
    }

    /// The first `length` bytes and the rest, if there are so many.
    pub fn split(&self, length: u64) -> Option<(Self, Self)> {
        let rest = Self {
            start: self.start + length.min(self.length),
            length: self.length.checked_sub(length)?,
            ..self.clone()
        };
        let first = Self {
            length,
            ..self.clone()
        };
        Some((first, rest))
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.start + self.length))?;
        file.write_all(bytes)?;
        self.length += bytes.len() as u64;
        Ok(())
    }
}

impl Read for Region {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.length.min(buffer.len() as u64);
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.start))?;
        file.read_exact(&mut buffer[..count as usize])?;
        (self.start, self.length) = (self.start + count, self.length - count);
        Ok(count as usize)
    }
}

/// A sequence of bytes: the first in a file, and the last in memory.
#[derive(Debug, Default)]
pub(super) struct Spool {
    /// Where a file without a name may be made. With none, all stays in memory.
    folder: Option<Arc<Path>>,
    on_disk: Option<Region>,
    in_memory: Vec<u8>,
    /// Why bytes were lost. Such a spool cannot be read.
    failure: Option<String>,
}

impl Spool {
    pub fn new(folder: Option<Arc<Path>>) -> Self {
        Self {
            folder,
            ..Self::default()
        }
    }

    /// The bytes that are in a file already. The file is never written to.
    pub fn of_region(region: Region) -> Self {
        Self {
            on_disk: Some(region),
            ..Self::default()
        }
    }

    pub fn len(&self) -> u64 {
        self.on_disk.as_ref().map_or(0, |region| region.length) + self.in_memory.len() as u64
    }

    pub fn push(&mut self, item: &impl Serialize) {
        postcard::to_io(item, &mut self.in_memory).expect("a node is plain data");
        self.spill();
    }

    pub fn append(&mut self, other: &Self) {
        if let Err(error) = other.copy_to(self) {
            self.failure = Some(error.to_string());
        }
    }

    pub fn copy_to(&self, out: &mut dyn Write) -> io::Result<()> {
        self.check()?;
        if let Some(region) = self.on_disk.clone() {
            io::copy(&mut io::BufReader::with_capacity(BUFFER_BYTES, region), out)?;
        }
        out.write_all(&self.in_memory)
    }

    pub fn reader(&self) -> io::Result<Box<dyn Read + '_>> {
        self.check()?;
        Ok(match self.on_disk.clone() {
            Some(region) => Box::new(region.chain(&self.in_memory[..])),
            None => Box::new(&self.in_memory[..]),
        })
    }

    fn check(&self) -> io::Result<()> {
        (self.failure.as_deref()).map_or(Ok(()), |cause| Err(io::Error::other(cause)))
    }

    /// Moves a full buffer to the file.
    fn spill(&mut self) {
        if self.in_memory.len() < BUFFER_BYTES {
            return;
        }
        let Some(folder) = &self.folder else {
            return;
        };
        let mut write = || match &mut self.on_disk {
            Some(region) => region.append(&self.in_memory),
            none => {
                let region = Region::new(tempfile::tempfile_in(folder)?, 0, 0);
                none.insert(region).append(&self.in_memory)
            }
        };
        if self.failure.is_none()
            && let Err(error) = write()
        {
            (self.failure, self.on_disk) = (Some(error.to_string()), None);
        }
        self.in_memory.clear();
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = bytes.len().min(BUFFER_BYTES);
        self.in_memory.extend_from_slice(&bytes[..count]);
        self.spill();
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// For messages between ranks, whose spools have no folder.
impl Serialize for Spool {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (&self.on_disk, &self.failure) {
            (None, None) => serializer.serialize_bytes(&self.in_memory),
            _ => Err(serde::ser::Error::custom("the nodes are not in memory")),
        }
    }
}

impl<'de> Deserialize<'de> for Spool {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self {
            in_memory: <&[u8]>::deserialize(deserializer)?.into(),
            ..Self::default()
        })
    }
}

/// Decodes one value after another from a stream, and holds little more than the current one.
pub(super) struct Decoder<R> {
    source: R,
    buffer: Vec<u8>,
    /// The start of the next value in the buffer.
    position: usize,
    decoded_bytes: u64,
}

impl<R: Read> Decoder<R> {
    pub fn new(source: R) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            position: 0,
            decoded_bytes: 0,
        }
    }

    pub fn decoded_bytes(&self) -> u64 {
        self.decoded_bytes
    }

    pub fn decode<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        loop {
            let unread = &self.buffer[self.position..];
            match postcard::take_from_bytes(unread) {
                Ok((value, rest)) => {
                    let length = unread.len() - rest.len();
                    self.position += length;
                    self.decoded_bytes += length as u64;
                    return Ok(value);
                }
                Err(postcard::Error::DeserializeUnexpectedEnd) => {}
                Err(error) => return Err(io::Error::other(error)),
            }
            if !self.refill()? {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
    }

    /// Says whether there was more. It at least doubles the unread part, so that the attempts at
    /// a long value take linear time in all.
    fn refill(&mut self) -> io::Result<bool> {
        self.buffer.drain(..std::mem::take(&mut self.position));
        let wanted = self.buffer.len().max(BUFFER_BYTES) as u64;
        let mut source = self.source.by_ref().take(wanted);
        Ok(source.read_to_end(&mut self.buffer)? > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_any_length_come_back_from_a_spool_that_stays_small() {
        let folder = tempfile::tempdir().unwrap();
        let values: Vec<Vec<f64>> = [0, 1, 100_000, 7, 32_767, 3]
            .into_iter()
            .chain(0..500)
            .map(|length| (0..length).map(f64::from).collect())
            .collect();
        let [mut spool, mut copy] = [(); 2].map(|()| Spool::new(Some(folder.path().into())));
        values.iter().for_each(|value| spool.push(value));
        copy.append(&spool);
        assert!(copy.len() > 4 * BUFFER_BYTES as u64 && copy.in_memory.len() < BUFFER_BYTES);
        let mut decoder = Decoder::new(copy.reader().unwrap());
        for value in &values {
            assert_eq!(decoder.decode::<Vec<f64>>().unwrap(), *value);
        }
        assert_eq!(decoder.decoded_bytes(), spool.len());
        assert!(decoder.decode::<u8>().is_err());
    }

    #[test]
    fn a_spool_that_has_lost_bytes_cannot_be_read_or_copied() {
        let folder = tempfile::tempdir().unwrap();
        let mut spool = Spool::new(Some(folder.path().join("missing").into()));
        spool.push(&vec![0u8; BUFFER_BYTES]);
        let mut copy = Spool::default();
        copy.append(&spool);
        assert!(spool.reader().is_err() && copy.reader().is_err());
    }
}
