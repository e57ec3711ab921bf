//! Byte access to pages: read-modify-write of partial pages, a cache of one page, and write coalescing.

use super::device::{Device, StoreResult};
use super::medium::Medium;
use super::report::ScrubReport;
use crate::Error;
use crate::memory::{Reservation, filled};
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::PageReport;
use alloc::vec::Vec;
use core::ops::Range;

/// The health below which a page is written even if its bytes stay the same. More costs programs, and less leaves weak
/// pages as they are. Test: `the_bytes_that_are_there_are_not_written_again_unless_they_are_weak`.
const SOUND: f32 = 0.5;

/// Numbered pages, however they lie on their medium.
pub(super) trait Pages {
    type Medium: Medium;

    fn device(&self) -> &Device<Self::Medium>;

    fn device_mut(&mut self) -> &mut Device<Self::Medium>;

    fn into_medium(self) -> Self::Medium;

    fn count(&self) -> u64;

    /// Reserves the buffers that opening did not.
    fn reserve(&mut self, _: &mut Reservation) {}

    /// `None` if nothing is stored there.
    fn read(
        &mut self,
        page: u64,
        payload: &mut [u8],
    ) -> StoreResult<Option<PageReport>, Self::Medium>;

    fn write(&mut self, page: u64, payload: &[u8]) -> StoreResult<(), Self::Medium>;

    /// Whether to read a page that is to be written whole, in case it has those bytes already.
    fn looks_before_writing(&self) -> bool {
        false
    }

    /// Makes all writes so far durable.
    fn sync(&mut self) -> StoreResult<(), Self::Medium> {
        Ok(())
    }

    /// Rewrites the store's own metadata, if it is weak.
    fn scrub_records(
        &mut self,
        min_margin: f32,
        done: &mut ScrubReport,
    ) -> StoreResult<(), Self::Medium>;

    /// The page number under which a scrub lists a failure of that metadata.
    fn page_to_blame(&self, _: &StoreError<<Self::Medium as Medium>::Error>) -> u64 {
        self.count()
    }

    /// The health that a page can expect after a rewrite, if that is known to be low.
    fn fresh_health(&self, page: u64, mark: f32) -> Option<f32>;

    fn note_fresh_health(&mut self, _page: u64, _health: Option<f32>) {}
}

pub(super) struct ByteStore<P> {
    pub(super) pages: P,
    pub(super) payload: Vec<u8>,
    /// The page that `payload` was last read from, while it still equals it.
    cached: Option<(u64, Soundness)>,
    /// The payload of `gathered_page`, with coalesced writes that have yet to reach the medium.
    gathered: Vec<u8>,
    gathered_page: Option<u64>,
    pub(super) coalesces: bool,
    #[cfg(feature = "std")]
    pub(super) position: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Soundness {
    Nothing,
    Weak,
    Sound,
}

/// A page, a range of its payload, and the matching range of the caller's bytes.
type Piece = (u64, Range<usize>, Range<usize>);

impl<P: Pages> ByteStore<P> {
    pub(super) fn new(pages: P) -> Result<Self, Error> {
        let length = pages.device().codec.payload_len();
        pages.count().checked_mul(length as u64).ok_or(Error::TooLong)?;
        Ok(Self {
            pages,
            payload: filled(0, length)?,
            cached: None,
            gathered: Vec::new(),
            gathered_page: None,
            coalesces: false,
            #[cfg(feature = "std")]
            position: 0,
        })
    }

    fn reserve_buffers(&mut self, reservation: &mut Reservation) {
        reservation.buffer(&mut self.gathered, if self.coalesces { self.payload.len() } else { 0 });
        self.pages.reserve(reservation);
    }

    pub(super) fn reserve(&mut self) -> Result<(), Error> {
        self.pages.device_mut().codec.reserve()?;
        Ok(Reservation::take(|reservation| self.reserve_buffers(reservation))?)
    }

    pub(super) fn reserve_bytes(&mut self) -> usize {
        self.pages.device().codec.reserve_bytes()
            + Reservation::count(|reservation| self.reserve_buffers(reservation))
    }

    pub(super) fn capacity(&self) -> u64 {
        self.pages.count() * self.payload.len() as u64
    }

    pub(super) fn forget_cache(&mut self) {
        self.cached = None;
    }

    pub(super) fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> StoreResult<(), P::Medium> {
        for (page, in_page, in_bytes) in self.pieces(offset, bytes.len())? {
            bytes[in_bytes].copy_from_slice(&self.contents(page)?[in_page]);
        }
        Ok(())
    }

    pub(super) fn write_at(&mut self, offset: u64, bytes: &[u8]) -> StoreResult<(), P::Medium> {
        for (page, in_page, in_bytes) in self.pieces(offset, bytes.len())? {
            let bytes = &bytes[in_bytes];
            if self.is_there(page, in_page.clone(), bytes)? {
                continue;
            } else if !self.coalesces {
                self.payload[in_page].copy_from_slice(bytes);
                self.write_payload(page)?;
                continue;
            } else if self.gathered_page != Some(page) {
                self.write_gathered()?;
                // After a write to part of the page, `payload` holds the rest. A whole write overwrites the copy
                // anyway.
                self.gathered.clone_from(&self.payload);
                self.gathered_page = Some(page);
            }
            self.gathered[in_page].copy_from_slice(bytes);
        }
        Ok(())
    }

    /// Writes zeros where some bytes cover only part of a page, and returns the pages that they cover wholly.
    pub(super) fn clear_part_pages(
        &mut self,
        offset: u64,
        length: u64,
    ) -> StoreResult<Range<u64>, P::Medium> {
        let (page_len, capacity) = (self.payload.len() as u64, self.capacity());
        let too_long = || StoreError::OutOfBounds {
            offset,
            length: length.try_into().unwrap_or(usize::MAX),
            capacity,
        };
        let end = offset.checked_add(length).filter(|&end| end <= capacity).ok_or_else(too_long)?;
        let head_end = offset.next_multiple_of(page_len).min(end);
        let tail_start = (end - end % page_len).max(head_end);
        self.write_gathered()?;
        for part in [offset..head_end, tail_start..end].into_iter().filter(|part| !part.is_empty())
        {
            let (page, start) = (part.start / page_len, (part.start % page_len) as usize);
            let in_page = start..start + (part.end - part.start) as usize;
            if self.contents(page)?[in_page.clone()].iter().any(|&byte| byte != 0) {
                self.payload[in_page].fill(0);
                self.write_payload(page)?;
            }
        }
        self.cached = None;
        Ok(head_end / page_len..tail_start / page_len)
    }

    /// Whether the write can be skipped. For a write to part of a page, it also loads the page.
    fn is_there(
        &mut self,
        page: u64,
        in_page: Range<usize>,
        bytes: &[u8],
    ) -> StoreResult<bool, P::Medium> {
        let is_part = in_page.len() < self.payload.len();
        if !is_part && !self.pages.looks_before_writing() {
            return Ok(false);
        }
        let is_same = match self.contents(page) {
            Err(error) if is_part => return Err(error),
            contents => contents.is_ok_and(|contents| contents[in_page] == *bytes),
        };
        // Writing a whole page is how users renew it, or make it other than blank.
        let found = self.cached.filter(|cached| cached.0 == page).map(|cached| cached.1);
        Ok(is_same
            && (self.gathered_page == Some(page)
                || is_part && (self.coalesces || found == Some(Soundness::Nothing))
                || found == Some(Soundness::Sound)))
    }

    pub(super) fn write_gathered(&mut self) -> StoreResult<(), P::Medium> {
        if let Some(page) = self.gathered_page {
            self.cached = self.cached.filter(|cached| cached.0 != page);
            self.pages.write(page, &self.gathered)?;
            self.gathered_page = None;
        }
        Ok(())
    }

    pub(super) fn sync(&mut self) -> StoreResult<(), P::Medium> {
        self.write_gathered()?;
        self.pages.sync()
    }

    /// Reads a page from the medium into `payload`.
    pub(super) fn check_page(&mut self, page: u64) -> StoreResult<Option<PageReport>, P::Medium> {
        let length = self.payload.len();
        check_bounds(page.saturating_mul(length as u64), length, self.capacity())?;
        self.cached = None;
        let (report, device) = (self.pages.read(page, &mut self.payload)?, self.pages.device());
        let found = match &report {
            None => Soundness::Nothing,
            Some(report) if device.health(report) >= SOUND && report.ecc == device.codec.ecc() => {
                Soundness::Sound
            }
            Some(_) => Soundness::Weak,
        };
        if found == Soundness::Nothing {
            self.payload.fill(0);
        }
        self.cached = Some((page, found));
        Ok(report)
    }

    pub(super) fn discard_damaged_page(
        &mut self,
        page: u64,
    ) -> StoreResult<Option<Range<u64>>, P::Medium> {
        self.write_gathered()?;
        match self.check_page(page) {
            Err(StoreError::Page { cause, .. })
                if !matches!(cause, PageError::UnknownVersion { .. }) =>
            {
                self.payload.fill(0)
            }
            read => return read.map(|_| None),
        }
        self.write_payload(page)?;
        let length = self.payload.len() as u64;
        Ok(Some(page * length..(page + 1) * length))
    }

    /// Writes `payload`. The page is not cached afterwards, so that reading it back tests the medium.
    pub(super) fn write_payload(&mut self, page: u64) -> StoreResult<(), P::Medium> {
        self.cached = None;
        self.pages.write(page, &self.payload)
    }

    fn contents(&mut self, page: u64) -> StoreResult<&[u8], P::Medium> {
        if self.gathered_page == Some(page) {
            return Ok(&self.gathered);
        } else if self.cached.is_none_or(|cached| cached.0 != page) {
            self.check_page(page)?;
        }
        Ok(&self.payload)
    }

    fn pieces(
        &self,
        offset: u64,
        length: usize,
    ) -> StoreResult<impl Iterator<Item = Piece> + use<P>, P::Medium> {
        check_bounds(offset, length, self.capacity())?;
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

pub(super) fn check_bounds<E>(
    offset: u64,
    length: usize,
    capacity: u64,
) -> Result<(), StoreError<E>> {
    let fits = offset.checked_add(length as u64).is_some_and(|end| end <= capacity);
    if fits { Ok(()) } else { Err(StoreError::OutOfBounds { offset, length, capacity }) }
}
