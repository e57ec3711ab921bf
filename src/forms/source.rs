//! A file's numbers, block by block.

use super::bytes::ByteStream;
use super::element::Element;
use crate::text::cut_short;
use std::io::{self, Read};

/// A file's numbers, in order.
pub struct Source {
    /// The likeliest cause, should there be a sample too many or too few.
    pub suspect: Option<String>,
    element: Element,
    bytes: ByteStream,
    /// An error waits until the numbers before it have been handed over.
    error: Option<io::Error>,
    ended: bool,
}

/// Numbers as the file has them, so that another thread can convert them.
pub struct NumberBlock {
    pub element: Element,
    bytes: Vec<u8>,
}

impl Source {
    pub(super) fn new(element: Element, bytes: ByteStream) -> Self {
        Self { suspect: None, element, bytes, error: None, ended: false }
    }

    pub(super) fn with_suspect(self, suspect: Option<String>) -> Self {
        Self { suspect, ..self }
    }

    /// Whether `f32` holds each number exactly.
    pub fn fits_single(&self) -> bool {
        self.element.fits_single()
    }

    /// Passes over `count` numbers, or all that there are.
    pub fn skip(&mut self, count: u64) -> io::Result<()> {
        let length = count.saturating_mul(self.element.size() as u64);
        io::copy(&mut self.bytes.by_ref().take(length), &mut io::sink()).map(drop)
    }

    /// The next `count` numbers, or fewer at the end. A file that is cut short gives
    /// [`io::ErrorKind::UnexpectedEof`].
    pub fn read(&mut self, count: usize) -> io::Result<Option<NumberBlock>> {
        let (size, mut bytes) = (self.element.size(), Vec::new());
        if !self.ended {
            bytes.reserve_exact(count * size);
            self.error =
                self.bytes.by_ref().take((count * size) as u64).read_to_end(&mut bytes).err();
            self.ended = self.error.is_some() || bytes.len() < count * size;
        }
        let stray = bytes.len() % size;
        if stray > 0 {
            bytes.truncate(bytes.len() - stray);
            self.error.get_or_insert(cut_short(format!(
                "the last number has only {stray} of its {size} bytes"
            )));
        }
        if bytes.is_empty() {
            return self.error.take().map_or(Ok(None), Err);
        }
        Ok(Some(NumberBlock { element: self.element, bytes }))
    }
}

impl NumberBlock {
    pub fn count(&self) -> usize {
        self.bytes.len() / self.element.size()
    }

    pub fn values<T>(&self, cast: impl Fn(f64) -> T) -> Vec<T> {
        self.element.decode(&self.bytes, cast)
    }

    /// The numbers as levels, or the first that is none and its index.
    pub fn into_cells(self) -> Result<Vec<u8>, (usize, f64)> {
        if self.element == Element::U8 {
            return Ok(self.bytes);
        }
        let level = |(index, value): (usize, f64)| {
            if f64::from(value as u8) == value { Ok(value as u8) } else { Err((index, value)) }
        };
        self.values(|value| value).into_iter().enumerate().map(level).collect()
    }
}
