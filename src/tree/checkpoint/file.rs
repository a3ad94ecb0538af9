//! The checkpoint on disk: header, checksum, lock and atomic replacement.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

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

    pub fn error(&self, cause: String) -> CheckpointError {
        let path = self.path.clone();
        CheckpointError { path, cause }
    }

    /// `None` if there is no file yet.
    pub fn read<Body: DeserializeOwned>(&self) -> Result<Option<Body>, CheckpointError> {
        let body = match fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            Ok(metadata) if !metadata.is_file() => Err(io::Error::other("not a regular file")),
            _ => File::open(&self.path).and_then(read_body),
        };
        let body = body.map_err(|error| self.error(error.to_string()))?;
        let decoded = postcard::from_bytes(&body);
        decoded
            .map(Some)
            .map_err(|error| self.error(format!("damaged: {error}")))
    }

    /// After a kill or a power cut at any moment, the file is the old one or the new one.
    pub fn write(&self, body: &[u8]) -> Result<(), CheckpointError> {
        let partial = beside(&self.path, ".part");
        let written = write_synced(&partial, body).and_then(|()| fs::rename(&partial, &self.path));
        if let Err(error) = written {
            let _ = fs::remove_file(&partial);
            return Err(self.error(format!("not written: {error}")));
        }
        // Not every system can sync a folder, and the old file is still a valid one.
        let folder = self.path.parent().filter(|folder| *folder != Path::new(""));
        let _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
        Ok(())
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

fn write_synced(path: &Path, body: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(MAGIC)?;
    file.write_all(&VERSION.to_le_bytes())?;
    file.write_all(&(body.len() as u64).to_le_bytes())?;
    file.write_all(&crc32fast::hash(body).to_le_bytes())?;
    file.write_all(body)?;
    file.sync_all()
}

fn read_body(mut file: File) -> io::Result<Vec<u8>> {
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
    let mut body = Vec::new();
    file.read_to_end(&mut body)?;
    if crc32fast::hash(&body) != checksum {
        return refuse("damaged: its checksum does not match".into());
    }
    Ok(body)
}

fn read_array<const N: usize>(file: &mut File) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}
