//! Bytes to numbered lines, whatever the encoding and the line ends.

use super::bytes::{self, ByteStream};
use super::containers;
use super::encoding::{is_utf32, wide_encoding};
use super::request::Request;
use crate::text::invalid;
use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufRead, BufReader};

/// The most bytes in a line, which bounds memory: ten times what a word of 65,536 samples takes at full precision.
const MAX_LINE: usize = 16 << 20;

pub struct Lines {
    bytes: BufReader<ByteStream>,
    number: u64,
    after_return: bool,
}

impl Lines {
    pub fn open(bytes: ByteStream, request: &Request) -> io::Result<Self> {
        let (head, bytes) = bytes::unwrap(bytes, request)?;
        containers::check(&head, request)?;
        Self::decode(&head, bytes)
    }

    /// Opens input that must be held in memory. It is refused, before anything is parsed, if it passes either limit.
    pub fn open_bounded(
        bytes: ByteStream,
        request: &Request,
        most_mib: u64,
        most_lines: usize,
    ) -> io::Result<Self> {
        let (head, bytes) = bytes::unwrap(bytes, request)?;
        containers::check(&head, request)?;
        Self::decode(&head, bytes::bounded(bytes, most_mib, most_lines)?)
    }

    pub(super) fn decode(head: &[u8], mut bytes: ByteStream) -> io::Result<Self> {
        if is_utf32(head) {
            return Err(invalid("this text is in UTF-32: save it as UTF-8 or UTF-16"));
        }
        if let Some(encoding) = wide_encoding(head) {
            bytes = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes));
        }
        Ok(Self { bytes: BufReader::new(bytes), number: 0, after_return: false })
    }

    fn read_line(&mut self) -> io::Result<Option<(u64, String)>> {
        let mut line = Vec::new();
        loop {
            let buffer = self.bytes.fill_buf()?;
            if buffer.is_empty() && line.is_empty() {
                return Ok(None);
            }
            let skipped =
                usize::from(std::mem::take(&mut self.after_return) && buffer.starts_with(b"\n"));
            let rest = &buffer[skipped..];
            let end = rest.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            line.extend_from_slice(&rest[..end.unwrap_or(rest.len())]);
            if line.len() > MAX_LINE {
                return Err(invalid(format!(
                    "line {} is longer than the limit of 16 MiB",
                    self.number + 1
                )));
            }
            self.after_return = end.is_some_and(|end| rest[end] == b'\r');
            let (is_whole, used) = (
                end.is_some() || buffer.is_empty(),
                end.map_or(buffer.len(), |end| skipped + end + 1),
            );
            self.bytes.consume(used);
            if is_whole {
                break;
            }
        }
        self.number += 1;
        // Digits are the same in every legacy code page, so a wrong guess can only garble a name.
        let mut line = String::from_utf8(line)
            .unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned());
        // A byte-order mark, and the end-of-file mark of DOS.
        if line.starts_with('\u{feff}') || line.ends_with('\x1a') {
            line = line.trim_matches(['\u{feff}', '\x1a']).into();
        }
        Ok(Some((self.number, line)))
    }
}

impl Iterator for Lines {
    type Item = io::Result<(u64, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_line().transpose()
    }
}
