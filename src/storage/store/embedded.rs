//! A [`BlockStore`] behind the traits of `embedded-storage`, whose offsets reach 4 GiB.

use super::block_store::{BlockStore, check_bounds};
use super::medium::Medium;
use crate::storage::error::StoreError;
use embedded_storage::{ReadStorage, Storage};

impl<M: Medium> ReadStorage for BlockStore<M> {
    type Error = StoreError<M::Error>;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        check_bounds(offset.into(), bytes.len(), self.capacity() as u64)?;
        self.read_at(offset.into(), bytes)
    }

    /// At most 4 GiB, which is as far as this trait's offsets reach.
    fn capacity(&self) -> usize {
        usize::try_from(self.capacity_bytes().min(1 << 32)).unwrap_or(usize::MAX)
    }
}

impl<M: Medium> Storage for BlockStore<M> {
    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        check_bounds(offset.into(), bytes.len(), self.capacity() as u64)?;
        self.write_at(offset.into(), bytes)
    }
}
