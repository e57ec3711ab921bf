//! A [`BlockStore`] as a file of fixed length. Each call stays within one page, so that an error
//! never hides bytes that were transferred.

use super::block_store::BlockStore;
use super::medium::Medium;
use crate::storage::error::StoreError;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

impl<M: Medium> BlockStore<M> {
    /// How many of `wanted` bytes lie in the page at the cursor.
    fn available(&self, wanted: usize) -> usize {
        let page_len = self.codec().payload_len() as u64;
        let in_page = if self.position < self.capacity_bytes() {
            page_len - self.position % page_len
        } else {
            0
        };
        wanted.min(in_page as usize)
    }
}

impl<M: Medium<Error: Send + Sync + 'static>> Read for BlockStore<M> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.available(bytes.len());
        if count > 0 {
            self.read_at(self.position, &mut bytes[..count])?;
            self.position += count as u64;
        }
        Ok(count)
    }
}

/// After an error the cursor has not moved, but the page may be new: a failed program can still have
/// taken effect. Writing the same bytes again is right either way.
impl<M: Medium<Error: Send + Sync + 'static>> Write for BlockStore<M> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.available(bytes.len());
        if count > 0 {
            self.write_at(self.position, &bytes[..count])?;
            self.position += count as u64;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.sync()?)
    }
}

impl<M: Medium> Seek for BlockStore<M> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.capacity_bytes().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or_else(|| {
            io::Error::new(ErrorKind::InvalidInput, "seek to a negative or overflowing position")
        })?;
        Ok(self.position)
    }
}

/// The [`StoreError`] stays inside, for [`io::Error::downcast`].
impl<E: core::fmt::Debug + Send + Sync + 'static> From<StoreError<E>> for io::Error {
    fn from(error: StoreError<E>) -> Self {
        let kind = match error {
            StoreError::Medium { .. } => ErrorKind::Other,
            StoreError::Page { .. } | StoreError::JournalHoldsData { .. } => ErrorKind::InvalidData,
            StoreError::OutOfBounds { .. }
            | StoreError::JournalLength { .. }
            | StoreError::Argument(_) => ErrorKind::InvalidInput,
        };
        Self::new(kind, error)
    }
}
