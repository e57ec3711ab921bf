#[cfg(feature = "std")]
mod io;
mod medium;

pub use medium::{Medium, PageState};

use super::{PageCodec, PageError, PageReport, StoreError};
use crate::Error;
use alloc::{vec, vec::Vec};
use core::fmt;
use core::ops::Range;

/// Bytes on a [`Medium`], one [`PageCodec`] page to each of its pages.
///
/// Bytes that were never written read as 0. Every write reaches the medium before it returns, and
/// rewrites whole pages in place: if it fails or is torn, that one page may be left old, new or
/// unreadable, and no other is touched.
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
/// let mut store = BlockStore::new(SimulatedMedium::new(&codec, 8, 1), codec)?;
/// store.write_at(4090, b"two pages")?;
/// let report = store.scrub(0.5)?;
/// assert_eq!((report.checked, report.rewritten), (2, 0));
/// # }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BlockStore<M: Medium> {
    medium: M,
    codec: PageCodec,
    capacity: u64,
    cells: Vec<u8>,
    samples: Vec<M::Sample>,
    payload: Vec<u8>,
    /// The page that `payload` was last read from, while it still equals it.
    cached: Option<u64>,
    #[cfg(feature = "std")]
    pub(super) position: u64,
}

/// What [`BlockStore::scrub`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScrubReport {
    /// Pages that were not blank.
    pub checked: u64,
    /// Pages that were rewritten.
    pub rewritten: u64,
    /// Pages that could not be read. They were left as they are.
    pub damaged: Vec<u64>,
}

impl<M: Medium> BlockStore<M> {
    /// A store on `medium`, which is not touched yet.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless medium and codec have the same number of cells in a page;
    /// [`Error::TooLong`] if the capacity exceeds `u64`.
    pub fn new(medium: M, codec: PageCodec) -> Result<Self, Error> {
        let cells = codec.cells_per_page();
        Error::check_buffer("the medium's page", medium.cells_per_page(), cells)?;
        Ok(Self {
            capacity: medium
                .pages()
                .checked_mul(codec.payload_len() as u64)
                .ok_or(Error::TooLong)?,
            cells: vec![0; cells],
            samples: vec![M::Sample::default(); cells],
            payload: vec![0; codec.payload_len()],
            cached: None,
            #[cfg(feature = "std")]
            position: 0,
            medium,
            codec,
        })
    }

    /// The number of bytes in the store.
    #[must_use]
    pub fn capacity_bytes(&self) -> u64 {
        self.capacity
    }

    /// The page codec.
    #[must_use]
    pub fn codec(&self) -> &PageCodec {
        &self.codec
    }

    /// The medium.
    #[must_use]
    pub fn medium(&self) -> &M {
        &self.medium
    }

    /// The medium, to change. The store forgets the one page that it had cached.
    pub fn medium_mut(&mut self) -> &mut M {
        self.cached = None;
        &mut self.medium
    }

    /// Gives the medium back.
    #[must_use]
    pub fn into_medium(self) -> M {
        self.medium
    }

    /// Fills `bytes` from `offset` on.
    ///
    /// # Errors
    ///
    /// [`StoreError::OutOfBounds`], or the first page that fails. The bytes before it are filled.
    pub fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> Result<(), StoreError<M::Error>> {
        for (page, in_page, in_bytes) in self.pieces(offset, bytes.len())? {
            self.fetch(page)?;
            bytes[in_bytes].copy_from_slice(&self.payload[in_page]);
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
            if in_page.len() < self.payload.len() {
                self.fetch(page)?;
            }
            self.payload[in_page].copy_from_slice(&bytes[in_bytes]);
            self.program(page)?;
        }
        Ok(())
    }

    /// Reads one page from the medium and says how that went, or `None` if it is blank.
    ///
    /// # Errors
    ///
    /// As for [`read_at`](Self::read_at).
    pub fn check_page(&mut self, page: u64) -> Result<Option<PageReport>, StoreError<M::Error>> {
        self.check_bounds(page.saturating_mul(self.payload.len() as u64), self.payload.len())?;
        self.cached = None;
        let report = match self
            .medium
            .read(page, &mut self.samples)
            .map_err(|cause| StoreError::Medium { page, cause })?
        {
            PageState::Blank => {
                self.payload.fill(0);
                None
            }
            PageState::Programmed => {
                Some(self.codec.read(page, &self.samples, &mut self.payload).map_err(|cause| {
                    // A page that was programmed and is flat now has been wiped out.
                    let cause =
                        if cause == PageError::Blank { PageError::Uncorrectable } else { cause };
                    StoreError::Page { page, cause }
                })?)
            }
        };
        self.cached = Some(page);
        Ok(report)
    }

    /// Reads every page, and rewrites those whose [`margin`](PageReport::margin) is below
    /// `min_margin`. 0.5 is a reasonable choice. An LDPC codec also rewrites every Reed–Solomon page.
    ///
    /// # Errors
    ///
    /// [`StoreError::Medium`] ends the scrub. Damaged pages do not: the report lists them.
    pub fn scrub(&mut self, min_margin: f64) -> Result<ScrubReport, StoreError<M::Error>> {
        let mut done = ScrubReport::default();
        for page in 0..self.medium.pages() {
            match self.check_page(page) {
                Ok(None) => continue,
                Ok(Some(report))
                    if report.margin < min_margin || report.ecc != self.codec.ecc() =>
                {
                    self.program(page)?;
                    done.rewritten += 1;
                }
                Ok(Some(_)) => {}
                Err(StoreError::Page { .. }) => done.damaged.push(page),
                Err(error) => return Err(error),
            }
            done.checked += 1;
        }
        Ok(done)
    }

    fn fetch(&mut self, page: u64) -> Result<(), StoreError<M::Error>> {
        if self.cached != Some(page) {
            self.check_page(page)?;
        }
        Ok(())
    }

    /// The page is not cached afterwards, so that reading it back tests the medium.
    fn program(&mut self, page: u64) -> Result<(), StoreError<M::Error>> {
        self.cached = None;
        self.codec
            .write(page, &self.payload, &mut self.cells)
            .map_err(|cause| StoreError::Page { page, cause })?;
        self.medium.program(page, &self.cells).map_err(|cause| StoreError::Medium { page, cause })
    }

    fn check_bounds(&self, offset: u64, length: usize) -> Result<(), StoreError<M::Error>> {
        let fits = offset.checked_add(length as u64).is_some_and(|end| end <= self.capacity);
        if fits {
            Ok(())
        } else {
            Err(StoreError::OutOfBounds { offset, length, capacity: self.capacity })
        }
    }

    fn pieces(
        &self,
        offset: u64,
        length: usize,
    ) -> Result<impl Iterator<Item = Piece> + use<M>, StoreError<M::Error>> {
        self.check_bounds(offset, length)?;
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

/// A page, a range of its payload, and the matching range of the caller's bytes.
type Piece = (u64, Range<usize>, Range<usize>);

impl<M: Medium> fmt::Debug for BlockStore<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlockStore")
            .field("codebook", self.codec.codebook())
            .field("capacity", &self.capacity)
            .finish_non_exhaustive()
    }
}

impl<M: Medium> embedded_storage::ReadStorage for BlockStore<M> {
    type Error = StoreError<M::Error>;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.read_at(offset.into(), bytes)
    }

    /// At most 4 GiB, which is as far as this trait's offsets reach.
    fn capacity(&self) -> usize {
        usize::try_from(self.capacity.min(1 << 32)).unwrap_or(usize::MAX)
    }
}

impl<M: Medium> embedded_storage::Storage for BlockStore<M> {
    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.write_at(offset.into(), bytes)
    }
}
