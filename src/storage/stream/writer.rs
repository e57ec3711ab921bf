use super::chain::{self, DATA_LEN};
use super::workers::Workers;
use crate::Error;
use crate::storage::page::PageCodec;
use alloc::{vec, vec::Vec};
use std::io::{self, Write};

/// Turns bytes into a file of pages, and writes its cells, a byte each.
///
/// Call [`finish`](Self::finish): without its last page, a file reads as truncated. After an error,
/// every further call fails.
#[derive(Debug)]
pub struct Writer<W> {
    workers: Workers,
    cells: W,
    waiting: Vec<u8>,
    link: u64,
    pages: u64,
    has_failed: bool,
}

impl<W: Write> Writer<W> {
    /// A writer to `cells`.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless the codec's payload length is [`PAYLOAD_LEN`](super::PAYLOAD_LEN).
    pub fn new(codec: PageCodec, cells: W) -> Result<Self, Error> {
        Ok(Self {
            workers: Workers::new(codec)?,
            cells,
            waiting: Vec::new(),
            link: 0,
            pages: 0,
            has_failed: false,
        })
    }

    /// Encodes on up to `threads` threads. The cells do not depend on their number.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.workers.set_threads(threads);
        self
    }

    /// The writer that the cells go to.
    pub fn get_ref(&self) -> &W {
        &self.cells
    }

    /// The writer that the cells go to, to change.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.cells
    }

    /// Writes the last page, and flushes.
    ///
    /// # Errors
    ///
    /// Those of the writer beneath, or one that holds [`WeakWords`](crate::storage::PageError::WeakWords).
    pub fn finish(mut self) -> io::Result<W> {
        self.write_pages(self.waiting.len() / DATA_LEN + 1)?;
        self.cells.flush()?;
        Ok(self.cells)
    }

    fn write_pages(&mut self, count: usize) -> io::Result<()> {
        if core::mem::replace(&mut self.has_failed, true) {
            return Err(io::Error::other("an earlier write to this file of pages has failed"));
        }
        let pieces = self.waiting.chunks(DATA_LEN).chain([&[][..]]).take(count);
        let payloads: Vec<_> = pieces.map(|data| chain::seal(data, &mut self.link)).collect();
        let pages = self.workers.map(count, |codec, index| {
            let mut cells = vec![0; codec.cells_per_page()];
            codec.write(self.pages + index as u64, &payloads[index], &mut cells).map(|()| cells)
        });
        for cells in pages {
            self.cells.write_all(&cells.map_err(io::Error::other)?)?;
        }
        self.waiting.drain(..self.waiting.len().min(count * DATA_LEN));
        (self.pages, self.has_failed) = (self.pages + count as u64, false);
        Ok(())
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = self.workers.batch() * DATA_LEN;
        if self.waiting.len() >= room || self.has_failed {
            self.write_pages(self.waiting.len() / DATA_LEN)?;
        }
        let count = bytes.len().min(room - self.waiting.len());
        self.waiting.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    /// Writes the pages that are full. The rest must wait, since a page that is not would end the file.
    fn flush(&mut self) -> io::Result<()> {
        self.write_pages(self.waiting.len() / DATA_LEN)?;
        self.cells.flush()
    }
}
