//! Reading small files whole, and text as people save it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::Error;

/// The largest option, name, bounds, CSV or .sol file.
const MAX_SIDE_FILE_BYTES: u64 = 1 << 30;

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
}
