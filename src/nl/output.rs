//! Writing files whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Error;

/// The longest chain of symbolic links that Linux follows.
const MAX_LINKS: usize = 40;
const STANDARD_OUTPUT: [&str; 3] = ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];
const STANDARD_ERROR: [&str; 3] = ["/dev/stderr", "/dev/fd/2", "/proc/self/fd/2"];

/// Fills a temporary file beside `path` and renames it, so that no reader ever sees half a file.
/// A device or pipe, such as `/dev/stdout`, is written directly.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    Staged::new(path, fill)?.commit()
}

/// A file that is written in full, but not yet under its name. Files that belong together are all
/// staged before the first is committed.
pub(super) struct Staged {
    path: PathBuf,
    /// `None` for a stream, which has its contents already.
    temporary: Option<NamedTempFile>,
}

impl Staged {
    pub fn new(
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self, Error> {
        let fill = |sink: &mut dyn Write| {
            let mut out = BufWriter::with_capacity(1 << 16, sink);
            fill(&mut out)?;
            out.flush()
        };
        let temporary = match is_stream(path) {
            true => write_stream(path, fill).map(|()| None),
            false => write_temporary(&follow_links(path), fill).map(Some),
        };
        Ok(Self {
            path: path.to_owned(),
            temporary: temporary.map_err(|error| cannot_write(path, &error))?,
        })
    }

    pub fn commit(self) -> Result<(), Error> {
        if let Some(temporary) = self.temporary {
            let renamed = temporary.persist(follow_links(&self.path));
            renamed.map_err(|failure| cannot_write(&self.path, &failure.error))?;
        }
        Ok(())
    }
}

/// A reader that has closed its pipe wants no more, which is no error.
fn write_stream(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // Opened anew, a redirected stream would have two positions, and the log would overwrite this.
    let written = if leads_to(path, &STANDARD_OUTPUT) {
        fill(&mut io::stdout().lock())
    } else if leads_to(path, &STANDARD_ERROR) {
        fill(&mut io::stderr().lock())
    } else {
        fill(&mut OpenOptions::new().append(true).open(path)?)
    };
    match written {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written,
    }
}

fn write_temporary(
    target: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let mut temporary = temporary_beside(target)?;
    fill(temporary.as_file_mut())?;
    if let Ok(old) = fs::metadata(target) {
        // Not every file system has permissions.
        let _ = temporary.as_file().set_permissions(old.permissions());
        // A network file system may report a full disk only now, while the old file still exists.
        match temporary.as_file().sync_data() {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Unsupported | ErrorKind::InvalidInput
                ) => {}
            synced => synced?,
        }
    }
    Ok(temporary)
}

/// Fails now if [`write_atomically`] could not create `path`, rather than after a long solve.
pub fn probe_writable(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Err(cannot_write(path, &ErrorKind::IsADirectory.into()));
    }
    if !is_stream(path) {
        temporary_beside(&follow_links(path)).map_err(|error| cannot_write(path, &error))?;
    }
    Ok(())
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format_args!("cannot write: {error}")).in_file(path)
}

/// Whether `path` is something other than a plain file, or the place for one.
pub fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    leads_to(path, &descriptors) || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

fn leads_to(path: &Path, names: &[&str]) -> bool {
    link_chain(path).any(|link| names.iter().any(|name| link.starts_with(name)))
}

/// The file that a write to `path` creates or replaces. Symbolic links stay links, also when their
/// target does not exist yet.
pub fn follow_links(path: &Path) -> PathBuf {
    link_chain(path).last().unwrap_or_default()
}

fn link_chain(path: &Path) -> impl Iterator<Item = PathBuf> {
    let target = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), target).take(MAX_LINKS + 1)
}

fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| *folder != Path::new(""));
    // Opening it ourselves gives the usual permissions, and errors without the temporary name.
    tempfile::Builder::new()
        .prefix(".rustbb-")
        .make_in(folder.unwrap_or(Path::new(".")), |path| {
            File::create_new(path)
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("answer");
        fs::write(&path, "old").unwrap();
        let error = write_atomically(&path, |out| {
            out.write_all(&[b'x'; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().to_string().contains("cannot write"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
