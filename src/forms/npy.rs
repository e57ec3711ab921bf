//! NumPy's `.npy` format. Memory grows only with data that is really there, whatever a header says.

use super::bytes::{ByteStream, ending, peek, pieces};
use super::columns;
use super::element::Element;
use super::request::Request;
use super::source::Source;
use super::temporary::Temporary;
use super::transpose::{LONGEST, transposed};
use crate::text::{TextSurvey, cut_short, invalid, quote};
use std::io::{self, Read, Seek};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
/// Limits on a header's bytes and on an array's columns, which bound what a false header can make this allocate.
const MAX_HEADER: usize = 1 << 16;
const MAX_COLUMNS: u64 = 1 << 24;
const PIECE: usize = 1 << 16;

#[derive(Debug, PartialEq)]
pub(super) struct Header {
    pub(super) element: Element,
    pub(super) fortran_order: bool,
    pub(super) shape: Vec<u64>,
}

impl Header {
    fn read(bytes: &mut ByteStream) -> io::Result<Self> {
        let mut take = |count: usize| {
            let mut taken = vec![0; count];
            bytes.read_exact(&mut taken).map(|()| taken).map_err(|error| {
                io::Error::new(error.kind(), format!("in the .npy header: {error}"))
            })
        };
        let start = take(8)?;
        let length = match (start.starts_with(MAGIC), start[6]) {
            (false, _) => {
                return Err(invalid("this is not a .npy file: it lacks NumPy's magic string"));
            }
            (_, 1) => take(2)?,
            (_, 2 | 3) => take(4)?,
            (_, version) => return Err(invalid(format!("version {version} of .npy is unknown"))),
        };
        let length = length.iter().rfold(0, |length, &byte| length << 8 | usize::from(byte));
        if length > MAX_HEADER {
            return Err(invalid(format!(
                "the .npy header claims {length} bytes, past the limit of {MAX_HEADER}"
            )));
        }
        Self::parse(
            &String::from_utf8_lossy(&take(length)?)
                .replace('"', "'")
                .replace(char::is_whitespace, ""),
        )
    }

    fn parse(text: &str) -> io::Result<Self> {
        let malformed =
            |key: &str| invalid(format!("the .npy header has no valid `{key}`: {}", quote(text)));
        let after = |key: &str| {
            text.split_once(&format!("'{key}':"))
                .map(|(_, rest)| rest)
                .ok_or_else(|| malformed(key))
        };
        let enclosed = |key: &str, open: char, close: char| {
            after(key)?
                .strip_prefix(open)
                .and_then(|rest| Some(rest.split_once(close)?.0))
                .ok_or_else(|| malformed(key))
        };
        if after("descr")?.starts_with('[') {
            return Err(invalid(
                "this is an array of records: save the one field that holds the samples",
            ));
        }
        let lengths = enclosed("shape", '(', ')')?.split_terminator(',');
        Ok(Self {
            element: enclosed("descr", '\'', '\'')?.parse().map_err(invalid)?,
            fortran_order: match after("fortran_order")? {
                rest if rest.starts_with("True") => true,
                rest if rest.starts_with("False") => false,
                _ => return Err(malformed("fortran_order")),
            },
            shape: lengths
                .map(|length| length.trim_end_matches('L').parse().map_err(|_| malformed("shape")))
                .collect::<Result<_, _>>()?,
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let shape: String = self.shape.iter().map(|length| format!("{length},")).collect();
        let order = if self.fortran_order { "True" } else { "False" };
        let text = format!(
            "{{'descr': '{}', 'fortran_order': {order}, 'shape': ({shape}), }}",
            self.element
        );
        // The data begins at byte 128.
        [MAGIC, &[1, 0, 118, 0], format!("{text:117}\n").as_bytes()].concat()
    }
}

pub(super) fn open(mut bytes: ByteStream, request: &Request) -> io::Result<Source> {
    let Header { element, fortran_order, shape } = Header::read(&mut bytes)?;
    let (rows, width) = match shape[..] {
        [length] | [1, length] => (length, 1),
        [rows, width] => (rows, width),
        _ => {
            return Err(invalid(format!(
                "the array has {} dimensions, not one or two",
                shape.len()
            )));
        }
    };
    let size = element.size();
    let length = rows.checked_mul(width).and_then(|count| count.checked_mul(size as u64));
    let length =
        length.ok_or_else(|| invalid(format!("the shape {shape:?} is too large for any file")))?;
    let (head, mut bytes) = peek(exactly(length, bytes), PIECE as u64)?;
    if !element.may_be_as_on_x86(&head) {
        return Err(invalid(
            "these long doubles are not x86's, but perhaps those of ARM or POWER. On the machine that wrote \
             them, save the array with .astype(\"float64\")",
        ));
    }
    if width == 1 || length == 0 {
        columns::check_single(request)?;
        return Ok(Source::new(element, bytes));
    }
    if width > MAX_COLUMNS {
        return Err(invalid(format!(
            "the array claims {width} columns, past the limit of {MAX_COLUMNS}"
        )));
    }
    if fortran_order {
        if length > LONGEST {
            return Err(invalid(format!(
                "the array claims {length} bytes, past the limit of 1 GiB for Fortran order"
            )));
        }
        let mut all = Temporary::new()?;
        // What is missing at the end is a few cells of each word, which parity may replace.
        let error = io::copy(&mut bytes, &mut all).err();
        let missing = length - all.stream_position()?;
        if missing > length / 2 {
            return Ok(Source::new(element, ending(error)));
        }
        io::copy(&mut io::repeat(0).take(missing), &mut all)?;
        bytes = Box::new(transposed(all, width as usize, rows as usize, size).chain(ending(error)));
    }
    let (width, row_len) = (width as usize, width as usize * size);
    let (head, bytes) = peek(bytes, PIECE.next_multiple_of(row_len).max(2 * row_len) as u64)?;
    let rows = head.chunks_exact(row_len).map(|row| element.decode(row, |value| value)).collect();
    let survey = TextSurvey { width, numeric: (0..width).collect(), rows, ..TextSurvey::default() };
    let chosen = survey.choose(request)?;
    survey.announce(&chosen, request, None);
    Ok(Source::new(element, columns::select(bytes, size, width, chosen)))
}

/// A stream that gives an error unless it has exactly `length` bytes.
fn exactly(length: u64, mut bytes: ByteStream) -> ByteStream {
    let mut left = length;
    pieces(move |piece| {
        // At the end, one more byte is asked for, to see that there is none.
        let read = bytes.by_ref().take(left.clamp(1, PIECE as u64)).read_to_end(piece)? as u64;
        match (left, read) {
            (0, 1) => {
                piece.clear();
                Err(invalid(format!(
                    "more follows the {length} bytes of data that the .npy header declares"
                )))
            }
            (1.., 0) => Err(cut_short(format!(
                "the .npy header declares {length} bytes of data, but there are {}",
                length - left
            ))),
            _ => {
                left -= read;
                Ok(())
            }
        }
    })
}
