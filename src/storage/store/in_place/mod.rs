//! Pages that are rewritten where they lie, with or without a journal.

mod journal;
mod record;
mod recovery;
mod ring;

use super::bytes::{ByteStore, Pages};
use super::device::{Device, StoreResult};
use super::medium::Medium;
use super::report::ScrubReport;
use super::traits::byte_store;
use crate::Error;
use crate::memory::Reservation;
use crate::storage::error::StoreError;
use crate::storage::page::{PageCodec, PageReport};
use alloc::vec::Vec;
use journal::Journal;
use record::LONGEST_JOURNAL;
use ring::Ring;

/// Bytes on a [`Medium`], one [`PageCodec`] page to each of its pages. It is for cells that are rewritten
/// in place, and do not wear out soon. For others there is [`FlashStore`](super::FlashStore).
///
/// Bytes that were never written read as 0. Every write reaches the medium before it returns, unless
/// writes are [coalesced](Self::with_coalescing). If one fails or the power is cut, a
/// [`journaled`](Self::journaled) store leaves each page old or new.
///
/// The store implements [`embedded_storage::Storage`] and, with `std`, `Read`, `Write` and `Seek`.
/// [`Medium`] shows how to put it on cells of your own.
///
/// ```
/// # #[cfg(feature = "sim")] {
/// use pearson_codes::sim::SimulatedMedium;
/// use pearson_codes::storage::{BlockStore, PageCodec};
///
/// let codec = PageCodec::default();
/// let mut store = BlockStore::journaled(SimulatedMedium::new(&codec, 8, 1), codec, 4)?;
/// store.write_at(4090, b"two pages")?;
/// let report = store.scrub(0.5)?;
/// assert_eq!((report.checked, report.rewritten), (2, 0));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BlockStore<M: Medium> {
    bytes: ByteStore<InPlace<M>>,
}

byte_store!(BlockStore: Medium);

struct InPlace<M: Medium> {
    device: Device<M>,
    journal: Journal,
    mode: Mode,
    /// The pages that a rewrite left weak, sorted by number, each with its health just after that rewrite.
    fresh_health: Vec<(u64, f32)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Journaled,
    /// No journal is in use, and the first write has yet to empty any that the medium has.
    Unwritten,
    Plain,
}

impl<M: Medium> BlockStore<M> {
    /// A store without a journal on `medium`, which is not touched yet. Pages are rewritten in place:
    /// a write that fails or is torn leaves its page old, new or unreadable, and harms no other.
    /// If the medium has a journal, the first write empties that.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless medium and codec have the same number of cells in a page;
    /// [`Error::TooLong`] if the capacity exceeds `u64`; [`Error::OutOfMemory`].
    pub fn new(medium: M, codec: PageCodec) -> Result<Self, Error> {
        let (device, journal) = (Device::new(medium, codec)?, Journal::default());
        let pages = InPlace { device, journal, mode: Mode::Unwritten, fresh_health: Vec::new() };
        Ok(Self { bytes: ByteStore::new(pages)? })
    }

    /// A store that survives power cuts: each page reads as old or new, and every write that had
    /// returned is there. The medium's last `journal_pages` pages, from 2 to 256, are the journal.
    ///
    /// A write programs a journal page and then its own. The journal page is read back, except in the first write after
    /// opening. Opening reads the journal and one page more, and mends what a cut has left. Pass `&mut medium` to keep
    /// the medium if that fails. It [reserves](PageCodec::reserve) the codec first, so that it can run out of memory
    /// only with an error.
    ///
    /// # Errors
    ///
    /// With the medium unchanged: [`StoreError::JournalHoldsData`] unless those pages are blank, zeros
    /// or a journal; [`StoreError::JournalLength`] if that has another length; [`StoreError::Argument`]
    /// as for [`new`](Self::new), or if there are 2⁴³ pages or more, or none beside the journal.
    /// [`StoreError::Medium`] if the medium fails.
    pub fn journaled(
        medium: M,
        codec: PageCodec,
        journal_pages: usize,
    ) -> Result<Self, StoreError<M::Error>> {
        let mut store = Self::new(medium, codec).map_err(StoreError::Argument)?;
        let InPlace { device, journal, mode, .. } = &mut store.bytes.pages;
        device.codec.reserve().map_err(StoreError::Argument)?;
        journal.open(device, journal_pages)?;
        *mode = Mode::Journaled;
        Ok(store)
    }
}

impl<M: Medium> Pages for InPlace<M> {
    type Medium = M;

    fn device(&self) -> &Device<M> {
        &self.device
    }

    fn device_mut(&mut self) -> &mut Device<M> {
        &mut self.device
    }

    fn into_medium(self) -> M {
        self.device.medium
    }

    fn count(&self) -> u64 {
        self.device.medium.pages()
            - if self.mode == Mode::Journaled { self.journal.ring.length as u64 } else { 0 }
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        if self.mode == Mode::Unwritten {
            self.journal.reserve(LONGEST_JOURNAL, self.device.codec.payload_len(), reservation);
        }
    }

    fn read(&mut self, page: u64, payload: &mut [u8]) -> StoreResult<Option<PageReport>, M> {
        self.journal.prepare_read(&mut self.device, page)?;
        Ok(self.device.read(page, Some(page), payload)?.map(|(_, report)| report))
    }

    fn write(&mut self, page: u64, payload: &[u8]) -> StoreResult<(), M> {
        match self.mode {
            Mode::Journaled => return self.journal.write(&mut self.device, page, payload),
            Mode::Unwritten => self.journal.empty(&mut self.device)?,
            Mode::Plain => {}
        }
        self.mode = Mode::Plain;
        self.device.program(page, page, payload)
    }

    /// The first journaled write does not look, so opening the store for one write costs no read beyond the opening's.
    fn looks_before_writing(&self) -> bool {
        self.mode != Mode::Journaled || self.journal.has_written
    }

    fn scrub_records(&mut self, _: f32, done: &mut ScrubReport) -> StoreResult<(), M> {
        if self.mode == Mode::Journaled {
            self.journal.scrub(&mut self.device)?;
            for slot in self.journal.ring.dead.iter(self.journal.ring.length) {
                done.list(|done| &mut done.failed, Ring::page_of(&self.device.medium, slot));
            }
        }
        Ok(())
    }

    fn page_to_blame(&self, error: &StoreError<M::Error>) -> u64 {
        match *error {
            StoreError::Medium { page, .. }
            | StoreError::Page { page, .. }
            | StoreError::JournalHoldsData { page } => page,
            _ => Ring::page_of(&self.device.medium, 0),
        }
    }

    fn fresh_health(&self, page: u64, _: f32) -> Option<f32> {
        let place = self.fresh_health.binary_search_by_key(&page, |known| known.0).ok()?;
        Some(self.fresh_health[place].1)
    }

    fn note_fresh_health(&mut self, page: u64, health: Option<f32>) {
        let known = &mut self.fresh_health;
        match (known.binary_search_by_key(&page, |known| known.0), health) {
            (Ok(place), Some(health)) => known[place].1 = health,
            (Ok(place), None) => _ = known.remove(place),
            // Without memory to remember it in, the page is rewritten at the next scrub too.
            (Err(gap), Some(health)) if known.try_reserve(1).is_ok() => {
                known.insert(gap, (page, health))
            }
            (Err(_), _) => {}
        }
    }
}
