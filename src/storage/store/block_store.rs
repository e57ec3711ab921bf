use super::device::{Device, Outcome};
use super::journal::Journal;
use super::medium::Medium;
use crate::Error;
use crate::storage::error::StoreError;
use crate::storage::page::{PageCodec, PageReport};
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

/// Bytes on a [`Medium`], one [`PageCodec`] page to each of its pages.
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
    pub(super) device: Device<M>,
    pub(super) journal: Option<Journal>,
    /// In order: the pages that a scrub could hardly make healthy, each with its health when rewritten.
    pub(super) fresh_health: Vec<(u64, f64)>,
    capacity: u64,
    payload: Vec<u8>,
    /// The page that `payload` was last read from, while it still equals it.
    cached: Option<u64>,
    /// Only if writes are coalesced.
    gathered: Option<Gathered>,
    #[cfg(feature = "std")]
    pub(super) position: u64,
}

struct Gathered {
    /// The page that `payload` has yet to be written to.
    page: Option<u64>,
    payload: Vec<u8>,
}

impl<M: Medium> BlockStore<M> {
    /// A store without a journal on `medium`, which is not touched yet. Pages are rewritten in place:
    /// a write that fails or is torn leaves its page old, new or unreadable, and harms no other.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless medium and codec have the same number of cells in a page;
    /// [`Error::TooLong`] if the capacity exceeds `u64`.
    pub fn new(medium: M, codec: PageCodec) -> Result<Self, Error> {
        let device = Device::new(medium, codec)?;
        let payload = device.zeros();
        Ok(Self {
            capacity: device
                .medium
                .pages()
                .checked_mul(payload.len() as u64)
                .ok_or(Error::TooLong)?,
            cached: None,
            gathered: None,
            journal: None,
            fresh_health: Vec::new(),
            #[cfg(feature = "std")]
            position: 0,
            device,
            payload,
        })
    }

    /// A store that survives power cuts: each page reads as old or new, and every write that had
    /// returned is there. The medium's last `journal_pages` pages, from 2 to 256, are the journal.
    ///
    /// A write programs a journal page and then its own. Opening reads the journal and one page more,
    /// and mends what a cut has left. Pass `&mut medium` to keep the medium if that fails.
    ///
    /// # Errors
    ///
    /// With the medium unchanged: [`StoreError::JournalHoldsData`] unless those pages are blank, zeros
    /// or a journal; [`StoreError::JournalLength`] if that has another length; [`StoreError::Argument`]
    /// as for [`new`](Self::new), or if there are 2⁴³ pages or none beside the journal.
    /// [`StoreError::Medium`] if the medium fails.
    pub fn journaled(
        medium: M,
        codec: PageCodec,
        journal_pages: usize,
    ) -> Result<Self, StoreError<M::Error>> {
        let mut store = Self::new(medium, codec).map_err(StoreError::Argument)?;
        store.journal = Some(Journal::open(&mut store.device, journal_pages)?);
        store.capacity -= (journal_pages * store.payload.len()) as u64;
        Ok(store)
    }

    /// Gathers writes to one page until another page is written, or [`sync`](Self::sync) or
    /// `Write::flush` is called. Pages still reach the medium in the order of the writes. A write that
    /// changes nothing in the part of a page that it covers is left out.
    ///
    /// Dropping the store loses what has been gathered, just as a power cut does.
    #[must_use]
    pub fn with_coalescing(mut self) -> Self {
        self.gathered.get_or_insert_with(|| Gathered { page: None, payload: self.device.zeros() });
        self
    }

    /// The number of pages in the store, without those of the journal.
    #[must_use]
    pub fn pages(&self) -> u64 {
        self.capacity / self.payload.len() as u64
    }

    /// The number of bytes in the store.
    #[must_use]
    pub fn capacity_bytes(&self) -> u64 {
        self.capacity
    }

    /// The page codec.
    #[must_use]
    pub fn codec(&self) -> &PageCodec {
        &self.device.codec
    }

    /// The medium.
    #[must_use]
    pub fn medium(&self) -> &M {
        &self.device.medium
    }

    /// The medium, to change. The store forgets the one page that it had cached.
    pub fn medium_mut(&mut self) -> &mut M {
        self.cached = None;
        &mut self.device.medium
    }

    /// Gives the medium back. It tries to [`sync`](Self::sync); do that first to learn of a failure.
    #[must_use]
    pub fn into_medium(mut self) -> M {
        let _ = self.sync();
        self.device.medium
    }

    /// Fills `bytes` from `offset` on.
    ///
    /// # Errors
    ///
    /// [`StoreError::OutOfBounds`], or the first page that fails. The bytes before it are filled.
    pub fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), StoreError<M::Error>> {
        for (page, in_page, in_bytes) in self.pieces(offset, bytes.len())? {
            bytes[in_bytes].copy_from_slice(&self.contents(page)?[in_page]);
        }
        Ok(())
    }

    /// Writes `bytes` from `offset` on, page by page in ascending order.
    ///
    /// # Errors
    ///
    /// [`StoreError::OutOfBounds`], or the first page that fails. The pages before it are written.
    /// Part of a damaged page cannot be written, since the rest is unknown; all of it can.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<(), StoreError<M::Error>> {
        for (page, in_page, in_bytes) in self.pieces(offset, bytes.len())? {
            let (bytes, is_part) = (&bytes[in_bytes], in_page.len() < self.payload.len());
            if self.gathered.is_some() {
                self.gather(page, in_page, bytes)?;
                continue;
            }
            if is_part {
                self.contents(page)?;
            }
            self.payload[in_page].copy_from_slice(bytes);
            self.program(page)?;
        }
        Ok(())
    }

    /// Writes the page that has been [gathered](Self::with_coalescing), if there is one.
    ///
    /// # Errors
    ///
    /// [`StoreError::Medium`]. The page stays gathered, and the next write tries again.
    pub fn sync(&mut self) -> Result<(), StoreError<M::Error>> {
        if let Some(gathered) = &mut self.gathered
            && let Some(page) = gathered.page
        {
            self.cached = self.cached.filter(|&cached| cached != page);
            write_page(&mut self.device, &mut self.journal, page, &gathered.payload)?;
            gathered.page = None;
        }
        Ok(())
    }

    /// Reads one page from the medium and says how that went, or `None` if it is blank.
    ///
    /// # Errors
    ///
    /// As for [`read_at`](Self::read_at).
    pub fn check_page(&mut self, page: u64) -> Result<Option<PageReport>, StoreError<M::Error>> {
        check_bounds(
            page.saturating_mul(self.payload.len() as u64),
            self.payload.len(),
            self.capacity,
        )?;
        self.cached = None;
        if let Some(journal) = &mut self.journal {
            journal.prepare_read(&mut self.device, page)?;
        }
        let report = self.device.read(page, &mut self.payload)?;
        self.cached = Some(page);
        Ok(report)
    }

    /// Gives up a page that cannot be decoded, and makes it zeros. Returns the offsets of the bytes that
    /// are lost for good, or `None` if the page reads, and has been left alone.
    ///
    /// # Errors
    ///
    /// [`StoreError::OutOfBounds`] or [`StoreError::Medium`].
    pub fn discard_damaged_page(
        &mut self,
        page: u64,
    ) -> Result<Option<Range<u64>>, StoreError<M::Error>> {
        self.sync()?;
        match self.check_page(page) {
            Err(StoreError::Page { .. }) => self.payload.fill(0),
            read => return read.map(|_| None),
        }
        self.program(page)?;
        let length = self.payload.len() as u64;
        Ok(Some(page * length..(page + 1) * length))
    }

    fn contents(&mut self, page: u64) -> Outcome<&[u8], M> {
        let is_gathered = |gathered: &&Gathered| gathered.page == Some(page);
        if self.cached != Some(page) && self.gathered.as_ref().filter(is_gathered).is_none() {
            self.check_page(page)?;
        }
        Ok(self
            .gathered
            .as_ref()
            .filter(is_gathered)
            .map_or(&self.payload, |gathered| &gathered.payload))
    }

    fn gather(&mut self, page: u64, in_page: Range<usize>, bytes: &[u8]) -> Outcome<(), M> {
        if in_page.len() < self.payload.len() && self.contents(page)?[in_page.clone()] == *bytes {
            return Ok(());
        }
        if self.gathered.as_ref().is_some_and(|gathered| gathered.page != Some(page)) {
            self.sync()?;
        }
        if let Some(gathered) = &mut self.gathered {
            if gathered.page.replace(page).is_none() {
                // A write to part of the page has just read it.
                gathered.payload.copy_from_slice(&self.payload);
            }
            gathered.payload[in_page].copy_from_slice(bytes);
        }
        Ok(())
    }

    /// Writes `payload`. The page is not cached afterwards, so that reading it back tests the medium.
    pub(super) fn program(&mut self, page: u64) -> Outcome<(), M> {
        self.cached = None;
        write_page(&mut self.device, &mut self.journal, page, &self.payload)
    }

    fn pieces(
        &self,
        offset: u64,
        length: usize,
    ) -> Result<impl Iterator<Item = Piece> + use<M>, StoreError<M::Error>> {
        check_bounds(offset, length, self.capacity)?;
        let (page_len, mut done) = (self.payload.len(), 0);
        Ok(core::iter::from_fn(move || {
            let position = offset + done as u64;
            let start = (position % page_len as u64) as usize;
            let count = (length - done).min(page_len - start);
            done += count;
            (count > 0)
                .then(|| (position / page_len as u64, start..start + count, done - count..done))
        }))
    }
}

fn write_page<M: Medium>(
    device: &mut Device<M>,
    journal: &mut Option<Journal>,
    page: u64,
    payload: &[u8],
) -> Outcome<(), M> {
    match journal {
        Some(journal) => journal.write(device, page, payload),
        None => device.program(page, page, payload),
    }
}

pub(super) fn check_bounds<E>(
    offset: u64,
    length: usize,
    capacity: u64,
) -> Result<(), StoreError<E>> {
    let fits = offset.checked_add(length as u64).is_some_and(|end| end <= capacity);
    if fits { Ok(()) } else { Err(StoreError::OutOfBounds { offset, length, capacity }) }
}

/// A page, a range of its payload, and the matching range of the caller's bytes.
type Piece = (u64, Range<usize>, Range<usize>);

impl<M: Medium> fmt::Debug for BlockStore<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlockStore")
            .field("codebook", self.codec().codebook())
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}
