//! From a file's first bytes to the reader for its form.

use super::bytes::{self, ByteStream};
use super::format::Format;
use super::lines::Lines;
use super::request::Request;
use super::source::Source;
use super::{columns, containers, encoding, npy, raw, samples, wav};
use std::io;

/// Opens a file of numbers. Its own signature overrides the stated format, and that overrides its extension.
pub fn open(bytes: ByteStream, request: &Request) -> io::Result<Source> {
    let (head, bytes) = bytes::unwrap(bytes, request)?;
    containers::check(&head, request)?;
    // The extensions of .npy and WAV describe the header too, so they do not count once that has been skipped.
    let by_name = request.path.as_deref().and_then(Format::of_path);
    let by_name = by_name.filter(|format| {
        request.skip_bytes.unwrap_or(0) == 0 || !matches!(format, Format::Npy | Format::Wav)
    });
    let format = match request.format.or(by_name) {
        _ if head.starts_with(npy::MAGIC) => Format::Npy,
        _ if wav::is_wav(&head) => Format::Wav,
        Some(format) => format,
        None if encoding::is_text(&head) => Format::Text(' '),
        None => Format::Raw(raw::guess_element(&head, request)?),
    };
    match format {
        Format::Npy => npy::open(bytes, request),
        Format::Wav => wav::open(bytes, request),
        Format::Text(_) => samples::open(Lines::decode(&head, bytes)?, request),
        Format::Raw(element) => {
            columns::check_single(request)?;
            if let Some(length) =
                raw::header_len(&head, element).filter(|_| request.skip_bytes.is_none())
            {
                (request.warn)(&format!(
                    "the first {length} bytes or more look like a header: if so, give --skip-bytes"
                ));
            }
            Ok(Source::new(element, bytes))
        }
    }
}
