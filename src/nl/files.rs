//! Writing files whole or not at all, and reading text as people save it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::Error;

/// The largest option, name, radius or answer file.
const MAX_SIDE_FILE_BYTES: u64 = 1 << 30;

/// Fills a temporary file beside `path` and renames it, so that no reader ever sees half a file.
/// A device or pipe, such as `/dev/stdout`, is written directly.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let fill_file = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out)?;
        out.flush()
    };
    let write = || {
        if is_stream(path) {
            return fill_file(&OpenOptions::new().append(true).open(path)?);
        }
        let target = follow_link(path);
        let temporary = temporary_beside(&target)?;
        fill_file(temporary.as_file())?;
        temporary.persist(&target)?;
        Ok(())
    };
    write().map_err(|error| cannot_write(path, &error))
}

/// Fails now if [`write_atomically`] could not create `path`, rather than after a long solve.
pub fn probe_writable(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Err(cannot_write(path, &io::ErrorKind::IsADirectory.into()));
    }
    if !is_stream(path) {
        temporary_beside(&follow_link(path)).map_err(|error| cannot_write(path, &error))?;
    }
    Ok(())
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::new(format_args!("cannot write: {error}")).in_file(path)
}

/// Whether `path` is something other than a plain file, or the place for one.
pub fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    descriptors.iter().any(|name| path.starts_with(name))
        || fs::metadata(path).is_ok_and(|metadata| !metadata.is_file())
}

/// The link stays a link, also when its target does not exist yet.
fn follow_link(path: &Path) -> PathBuf {
    match fs::read_link(path) {
        Ok(target) => fs::canonicalize(path).unwrap_or_else(|_| path.with_file_name(target)),
        Err(_) => path.to_owned(),
    }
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

pub(super) fn cannot_read(error: io::Error) -> Error {
    Error::new(format_args!("cannot read: {error}"))
}

pub(super) fn read_side_file(path: &Path) -> Result<Vec<u8>, Error> {
    let too_large = || Error::new("the file is larger than the limit of 1 GiB");
    let file = File::open(path).map_err(cannot_read)?;
    if file.metadata().map_err(cannot_read)?.len() > MAX_SIDE_FILE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let mut limited = file.take(MAX_SIDE_FILE_BYTES + 1);
    limited.read_to_end(&mut bytes).map_err(cannot_read)?;
    if limited.limit() == 0 {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Reads a file through [`decode_text`].
pub fn read_text(path: &Path) -> Result<String, Error> {
    read_side_file(path)
        .and_then(|bytes| decode_text(&bytes).map_err(Error::new))
        .map_err(|error| error.in_file(path))
}

/// Decodes UTF-8 or UTF-16, with or without a byte order mark, or else Windows-1252. Every kind
/// of line end becomes `\n`.
pub fn decode_text(bytes: &[u8]) -> Result<String, String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is UTF-32: save it as UTF-8".into());
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("this is a workbook, document or archive: save it as plain text".into());
        }
        [0xff, 0xfe, rest @ ..] => decode_utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => decode_utf16(rest, u16::from_be_bytes)?,
        [1..=255, 0, ..] => decode_utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=255, ..] => decode_utf16(bytes, u16::from_be_bytes)?,
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match str::from_utf8(rest) {
            Ok(text) => text.to_owned(),
            Err(_) => rest.iter().map(|&byte| windows_1252(byte)).collect(),
        },
    };
    if text.contains('\0') {
        return Err("this is not a text file: it holds NUL bytes".into());
    }
    if text.contains('\r') {
        // Two carriage returns come from writing CRLF to a file opened in text mode.
        let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
        return Ok(text.replace('\r', "\n"));
    }
    Ok(text)
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| rest.is_empty())
        .ok_or_else(|| "the file starts as UTF-16 but is damaged: save it as UTF-8".into())
}

fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = (0x80..0xa0).contains(&byte);
    let special = special.then(|| FROM_0X80.chars().nth(usize::from(byte - 0x80)));
    special.flatten().unwrap_or(char::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let saved = "größe – 1\r\nb\r";
        let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            let text = format!("{mark}{saved}");
            text.encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            saved.as_bytes().to_vec(),
            format!("\u{feff}{saved}").into_bytes(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            utf16(u16::to_be_bytes, ""),
            b"gr\xf6\xdfe \x96 1\r\nb\r".to_vec(),
        ] {
            assert_eq!(decode_text(&bytes).unwrap(), "größe – 1\nb\n");
        }
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("answer");
        fs::write(&path, "old").unwrap();
        let error = write_atomically(&path, |out| {
            out.write_all(&[b'x'; 100_000])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(error.unwrap_err().to_string().contains("cannot write"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
