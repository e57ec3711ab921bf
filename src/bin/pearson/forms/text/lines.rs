//! Bytes to numbered lines, whatever the encoding and the line ends.

use crate::forms::{Bytes, invalid, sniff};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufRead, BufReader};

/// Ten times what a word of 65,536 samples takes at full precision.
const MAX_LINE: usize = 16 << 20;

pub(crate) struct Lines {
    bytes: BufReader<Bytes>,
    number: u64,
    after_return: bool,
}

/// UTF-16, by its byte-order mark or by the zero bytes that digits have in it.
fn wide_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zeros =
        |start: usize| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if 4 * zeros(1) > head.len() && zeros(0) < zeros(1) / 8 + 1 => Some(UTF_16LE),
        _ if 4 * zeros(0) > head.len() && zeros(1) < zeros(0) / 8 + 1 => Some(UTF_16BE),
        _ => None,
    }
}

fn is_utf32(head: &[u8]) -> bool {
    head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff])
}

/// Whether the start of a file reads as text that could hold numbers.
pub(in crate::forms) fn is_text(head: &[u8]) -> bool {
    let head = &head[..head.len().min(4096)];
    let text = wide_encoding(head).unwrap_or(WINDOWS_1252).decode(head).0;
    let is_binary =
        |c: char| c.is_ascii_control() && !matches!(c, '\t' | '\n' | '\r' | '\x0c' | '\x1a');
    let is_plain = !text.contains(is_binary);
    // Binary samples may decode without a control character, but then they make no lines of digits.
    is_plain
        && (wide_encoding(head).is_none()
            || text.contains(|c: char| c.is_ascii_digit())
                && 2 * text.chars().filter(char::is_ascii).count() > text.chars().count())
}

impl Lines {
    pub(crate) fn open(bytes: Bytes) -> io::Result<Self> {
        let (head, bytes) = sniff::unzip(bytes)?;
        Self::decode(&head, bytes)
    }

    pub(in crate::forms) fn decode(head: &[u8], mut bytes: Bytes) -> io::Result<Self> {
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
