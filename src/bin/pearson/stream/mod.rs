//! A byte stream as a chain of pages. `docs/format.md` specifies it.
//!
//! A page's address is its place in the stream. Its payload holds a length, and the checksum of the
//! payload before it, which ties it to this stream. The first page that is not full is the last.

mod damage;
mod salvage;

pub(crate) use damage::{Damage, Fault};
pub(crate) use salvage::Salvage;

use crc::{CRC_64_XZ, Crc, Table};
use pearson_codes::Sample;
use pearson_codes::storage::{PageCodec, PageError, PageReport};
use std::io::{self, Read};

pub(crate) const PAYLOAD: usize = 4096;
const VERSION: u8 = 1;
/// Version, length and link.
const HEADER: usize = 1 + 2 + 8;
/// The stream's bytes in a full page.
pub(crate) const DATA: usize = PAYLOAD - HEADER;

static CRC: Crc<u64, Table<16>> = Crc::<u64, Table<16>>::new(&CRC_64_XZ);

/// Cuts bytes into payloads.
pub(crate) struct Splitter<R> {
    bytes: R,
    /// `None` after the last page.
    link: Option<u64>,
}

impl<R: Read> Splitter<R> {
    pub(crate) fn new(bytes: R) -> Self {
        Self { bytes, link: Some(0) }
    }

    /// Up to so many payloads end to end, and the number of the stream's bytes in them.
    pub(crate) fn next_pages(&mut self, pages: usize) -> io::Result<Option<(Vec<u8>, usize)>> {
        let Some(mut link) = self.link.take() else { return Ok(None) };
        let mut data = Vec::with_capacity(pages * DATA);
        let length = self.bytes.by_ref().take((pages * DATA) as u64).read_to_end(&mut data)?;
        let mut payloads = vec![0; pages.min(length / DATA + 1) * PAYLOAD];
        for (payload, data) in
            payloads.chunks_exact_mut(PAYLOAD).zip(data.chunks(DATA).chain([&[][..]]))
        {
            payload[0] = VERSION;
            payload[1..3].copy_from_slice(&(data.len() as u16).to_le_bytes());
            payload[3..HEADER].copy_from_slice(&link.to_le_bytes());
            payload[HEADER..][..data.len()].copy_from_slice(data);
            link = CRC.checksum(payload);
        }
        self.link = (length == pages * DATA).then_some(link);
        Ok(Some((payloads, length)))
    }
}

/// A page's place in its stream.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) address: u64,
    pub(crate) length: usize,
    /// The checksums of the payload before, and of this one.
    pub(crate) previous: u64,
    pub(crate) own: u64,
}

impl Link {
    pub(crate) fn is_last(&self) -> bool {
        self.length < DATA
    }
}

pub(crate) struct Page {
    pub(crate) link: Link,
    pub(crate) report: PageReport,
    payload: Vec<u8>,
}

impl Page {
    /// Reads the page at a place in the input, whichever page it turns out to be.
    pub(crate) fn read<S: Sample>(
        codec: &mut PageCodec,
        place: u64,
        samples: &[S],
    ) -> Result<Self, Fault> {
        let (mut payload, mut address) = (vec![0; PAYLOAD], place);
        let mut outcome = codec.read(address, samples, &mut payload);
        if let Err(PageError::WrongAddress { found, .. }) = outcome {
            address = found;
            outcome = codec.read(address, samples, &mut payload);
        }
        let report = outcome.map_err(|error| match error {
            PageError::Blank => Fault::Blank,
            PageError::UnknownVersion { .. } => Fault::UnknownFormat,
            _ => Fault::Uncorrectable,
        })?;
        let field =
            |bytes: &[u8]| bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte));
        let length = field(&payload[1..3]) as usize;
        if payload[0] != VERSION || length > DATA {
            return Err(Fault::UnknownFormat);
        }
        Ok(Self {
            link: Link {
                address,
                length,
                previous: field(&payload[3..HEADER]),
                own: CRC.checksum(&payload),
            },
            report,
            payload,
        })
    }

    pub(crate) fn data(&self) -> &[u8] {
        &self.payload[HEADER..][..self.link.length]
    }
}

/// Follows a stream that must be whole and in order.
pub(crate) struct Follower {
    /// The link that the next page must have, if the page before it was sound.
    expected: Option<u64>,
    has_ended: bool,
    /// The last page has been met, in its place or not.
    pub(crate) has_last: bool,
}

impl Follower {
    pub(crate) fn new() -> Self {
        Self { expected: Some(0), has_ended: false, has_last: false }
    }

    pub(crate) fn check(&mut self, place: u64, page: Result<Page, Fault>) -> Result<Page, Fault> {
        let expected = self.expected.take();
        if self.has_ended {
            return Err(Fault::AfterEnd);
        }
        let page = page?;
        self.has_last |= page.link.is_last();
        if page.link.address != place {
            return Err(Fault::Misplaced { by: i128::from(page.link.address) - i128::from(place) });
        }
        self.has_ended = page.link.is_last();
        if expected.is_some_and(|expected| expected != page.link.previous) {
            return Err(Fault::Foreign);
        }
        self.expected = Some(page.link.own);
        Ok(page)
    }
}
