//! The checkpoint on disk: header, checksum, lock and atomic replacement.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufReader, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::tree::spool::{BUFFER_BYTES, Region};

const MAGIC: &[u8; 8] = b"RUSTBBCP";
const VERSION: u32 = 1;
const HEADER_BYTES: u64 = 24;

/// A checkpoint that cannot be used or written.
#[derive(Debug, thiserror::Error)]
#[error("checkpoint {}: {cause}", path.display())]
pub struct CheckpointError {
    path: PathBuf,
    cause: String,
}

/// A checkpoint's path, claimed against other processes for as long as this value lives.
pub(super) struct CheckpointFile {
    path: PathBuf,
    _lock: File,
}

impl CheckpointFile {
    /// Also shows, before any work is done, that the folder can be written to.
    pub fn claim(path: &Path) -> Result<Self, CheckpointError> {
        let path = path.to_owned();
        let cause = match File::create(beside(&path, ".lock")) {
            Err(error) => format!("cannot write there: {error}"),
            // Any other error means a file system without locks, as on some clusters.
            Ok(lock) if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) => {
                "another process is using it".into()
            }
            Ok(lock) => return Ok(Self { path, _lock: lock }),
        };
        Err(CheckpointError { path, cause })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn folder(&self) -> &Path {
        let folder = self.path.parent().filter(|folder| *folder != Path::new(""));
        folder.unwrap_or(Path::new("."))
    }

    pub fn error(&self, cause: String) -> CheckpointError {
        let path = self.path.clone();
        CheckpointError { path, cause }
    }

    /// What `decode` makes of the body once its checksum is right. `None` if there is no file yet.
    pub fn read<Body>(
        &self,
        decode: impl FnOnce(Region) -> io::Result<Body>,
    ) -> Result<Option<Body>, CheckpointError> {
        let body = match fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Ok(metadata) if !metadata.is_file() => Err(io::Error::other("not a regular file")),
            _ => File::open(&self.path).and_then(read_body),
        };
        let body = body.map_err(|error| self.error(error.to_string()))?;
        decode(body)
            .map(Some)
            .map_err(|error| self.error(format!("damaged: {error}")))
    }

    /// Replaces the body by what `encode` writes, and returns its length. After a kill or a power
    /// cut at any moment, the file is the old one or the new one.
    pub fn write(
        &self,
        encode: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<u64, CheckpointError> {
        let partial = beside(&self.path, ".part");
        let length = write_synced(&partial, encode)
            .and_then(|length| fs::rename(&partial, &self.path).map(|()| length))
            .map_err(|error| {
                let _ = fs::remove_file(&partial);
                self.error(format!("not written: {error}"))
            })?;
        // Not every system can sync a folder, and the old file is still a valid one.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(length)
    }
}

impl Drop for CheckpointFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(beside(&self.path, ".lock"));
    }
}

/// The checkpoint at `path`, and the two files that are made and removed beside it.
pub fn checkpoint_files(path: &Path) -> [PathBuf; 3] {
    ["", ".lock", ".part"].map(|suffix| beside(path, suffix))
}

fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The header goes in last, once the body's length and checksum are known.
fn write_synced(
    path: &Path,
    encode: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<u64> {
    let mut file = File::create(path)?;
    file.write_all(&[0; HEADER_BYTES as usize])?;
    let mut body = Checksummed::new(&file);
    encode(&mut body)?;
    let (length, checksum) = (body.length, body.hasher.finalize());
    file.rewind()?;
    file.write_all(MAGIC)?;
    file.write_all(&VERSION.to_le_bytes())?;
    file.write_all(&length.to_le_bytes())?;
    file.write_all(&checksum.to_le_bytes())?;
    file.sync_all().map(|()| length)
}

fn read_body(mut file: File) -> io::Result<Region> {
    let refuse = |cause: String| Err(io::Error::other(cause));
    let size = file.metadata()?.len();
    if size == 0 {
        return refuse("the file is empty; remove it to start afresh".into());
    }
    if size < MAGIC.len() as u64 || read_array(&mut file)? != *MAGIC {
        return refuse("not a rustbb checkpoint".into());
    }
    if size < HEADER_BYTES {
        return refuse("damaged: cut off within its header".into());
    }
    let version = u32::from_le_bytes(read_array(&mut file)?);
    if version != VERSION {
        return refuse(format!(
            "it has format version {version}, and this rustbb reads version {VERSION}"
        ));
    }
    let expected = u64::from_le_bytes(read_array(&mut file)?).saturating_add(HEADER_BYTES);
    if size != expected {
        return refuse(format!("damaged: it has {size} bytes, not {expected}"));
    }
    let checksum = u32::from_le_bytes(read_array(&mut file)?);
    let mut body = Checksummed::new(io::sink());
    io::copy(
        &mut BufReader::with_capacity(BUFFER_BYTES, &file),
        &mut body,
    )?;
    if body.hasher.finalize() != checksum {
        return refuse("damaged: its checksum does not match".into());
    }
    Ok(Region::new(file, HEADER_BYTES, body.length))
}

fn read_array<const N: usize>(file: &mut File) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

/// Passes bytes on, and keeps their count and their CRC-32.
struct Checksummed<W> {
    out: W,
    length: u64,
    hasher: crc32fast::Hasher,
}

impl<W> Checksummed<W> {
    fn new(out: W) -> Self {
        Self {
            out,
            length: 0,
            hasher: crc32fast::Hasher::new(),
        }
    }
}

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.out.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        self.length += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
