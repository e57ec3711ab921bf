//! A log-structured, page-mapped flash translation layer (FTL), with greedy garbage collection, wear levelling and
//! bad-block management. Its mapping table is kept in a *ledger* beside the pages. `docs/flash.md` has the reasons.

mod blocks;
mod generation;
mod layout;
mod ledger;
mod nand;
mod opening;
mod pages;
mod pool;
mod record;
mod survey;
mod table;

use super::bytes::{ByteStore, Pages};
use super::device::{Device, StoreResult, may_improve};
use super::flash::Flash;
use super::report::ScrubReport;
use super::traits::byte_store;
use crate::storage::error::StoreError;
use crate::storage::page::{PageCodec, PageReport};
use nand::Nand;
use pages::Log;
use table::BlockState;

/// Bytes on [`Flash`]. It levels the wear, retires bad blocks, and survives power cuts: each page then reads as
/// old or new, and every write before the last [`sync`](Self::sync) is there.
///
/// Bytes that were never written, or have been [trimmed](Self::trim), read as 0. A page that has decayed is an
/// error. Dropping the store is like a power cut.
///
/// It implements [`embedded_storage::Storage`], whose writes sync unless they are
/// [coalesced](Self::with_coalescing), and with `std` also `Read`, `Write` and `Seek`.
///
/// ```
/// # #[cfg(feature = "sim")] {
/// use pearson_codes::sim::SimulatedFlash;
/// use pearson_codes::storage::{FlashStore, PageCodec};
///
/// let codec = PageCodec::default();
/// let mut flash = SimulatedFlash::new(&codec, 32, 16, 1)?;
/// let mut store = FlashStore::format(&mut flash, codec.clone(), 20)?;
/// store.write_at(5000, b"hello")?;
/// store.sync()?;
///
/// let (mut store, mut bytes) = (FlashStore::open(&mut flash, codec)?, [9; 7]);
/// store.read_at(4999, &mut bytes)?;
/// assert_eq!(&bytes, b"\0hello\0");
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct FlashStore<M: Flash> {
    bytes: ByteStore<Log<M>>,
}

byte_store!(FlashStore: Flash);

impl<M: Flash> FlashStore<M> {
    /// Erases the medium, and makes an empty store on it.
    ///
    /// `spare_percent` of its pages, from 1 to 99, are kept for bad blocks, for the store's own records and as
    /// room to work in. 20 is a reasonable choice. Where that is too little for the six or so blocks that a
    /// store needs, the [capacity](Self::capacity_bytes) is less.
    ///
    /// # Errors
    ///
    /// [`StoreError::Argument`] unless medium and codec have the same number of cells in a page, if the medium has
    /// too few good blocks or over 2²⁸ pages, or if memory runs out. [`StoreError::Medium`] if the whole medium fails,
    /// and [`StoreError::WornOut`] if no block takes the records.
    pub fn format(
        medium: M,
        codec: PageCodec,
        spare_percent: usize,
    ) -> Result<Self, StoreError<M::Error>> {
        let nand = Nand::new(medium, codec).map_err(StoreError::Argument)?;
        let mut log = opening::format(nand, spare_percent)?;
        log.prepare()?;
        Self::on(log)
    }

    /// Opens a store that has been formatted. Pass `&mut medium` to keep the medium if that fails.
    ///
    /// It reads a page of each block and the store's records, and writes those anew. If no block is left to take
    /// them, the store can only be read. It [reserves](PageCodec::reserve) the codec.
    ///
    /// # Errors
    ///
    /// With the medium unchanged: [`StoreError::NotFormatted`], [`StoreError::OtherCodec`],
    /// [`StoreError::OtherGeometry`], [`StoreError::RecordsLost`], or [`StoreError::Page`] if a later release wrote
    /// it. Otherwise as for [`format`](Self::format).
    pub fn open(medium: M, codec: PageCodec) -> Result<Self, StoreError<M::Error>> {
        let mut log = opening::open(Nand::new(medium, codec).map_err(StoreError::Argument)?)?;
        match log.resume() {
            Ok(()) | Err(StoreError::WornOut) => Self::on(log),
            Err(error) => Err(error),
        }
    }

    fn on(log: Log<M>) -> StoreResult<Self, M> {
        Ok(Self { bytes: ByteStore::new(log).map_err(StoreError::Argument)? })
    }

    /// Makes bytes read as 0. Pages that lie wholly among them no longer take room, or need to be moved.
    ///
    /// # Errors
    ///
    /// As for [`write_at`](Self::write_at).
    pub fn trim(&mut self, offset: u64, length: u64) -> Result<(), StoreError<M::Error>> {
        let whole_pages = self.bytes.clear_part_pages(offset, length)?;
        self.bytes.pages.trim(whole_pages.map(|page| page as usize))
    }

    /// How many more blocks can be retired before writes get [`StoreError::WornOut`]. Several that fail at once can
    /// bring that sooner.
    #[must_use]
    pub fn spare_blocks(&self) -> u64 {
        self.bytes.pages.blocks.pool.spare().unwrap_or(0) as u64
    }

    /// The blocks that were bad from the factory or have failed since, in order.
    pub fn retired_blocks(&self) -> impl Iterator<Item = u64> {
        let table = &self.bytes.pages.blocks.pool.table;
        (0..table.layout.blocks)
            .filter(|&block| table.state(block) == BlockState::Retired)
            .map(|block| block as u64)
    }
}

impl<M: Flash> Pages for Log<M> {
    type Medium = M;

    fn device(&self) -> &Device<M> {
        &self.blocks.nand.device
    }

    fn device_mut(&mut self) -> &mut Device<M> {
        &mut self.blocks.nand.device
    }

    fn into_medium(self) -> M {
        self.blocks.nand.device.medium
    }

    fn count(&self) -> u64 {
        self.blocks.pool.layout().pages as u64
    }

    fn read(&mut self, page: u64, payload: &mut [u8]) -> StoreResult<Option<PageReport>, M> {
        self.read(page as usize, payload)
    }

    fn write(&mut self, page: u64, payload: &[u8]) -> StoreResult<(), M> {
        self.write(page as usize, payload)
    }

    fn sync(&mut self) -> StoreResult<(), M> {
        self.sync()
    }

    fn scrub_records(&mut self, min_margin: f32, _: &mut ScrubReport) -> StoreResult<(), M> {
        let fresh = self.fresh_health(0, min_margin);
        self.ledger.scrub(|health| may_improve(health, fresh, min_margin), &mut self.blocks)
    }

    /// A rewritten page goes to another place, so it can expect the usual health of freshly programmed pages.
    fn fresh_health(&self, _: u64, mark: f32) -> Option<f32> {
        Some(self.blocks.nand.usual_health).filter(|&usual| usual < mark)
    }
}
