//! The checksum chain of a file, which is stored format. A page's address is its place in the file. Its payload holds a
//! length, and the checksum of the payload before it. The first page that is not full is the last.

use super::damage::Fault;
use crate::Sample;
use crate::codebook::limbs::little_endian;
use crate::storage::error::PageError;
use crate::storage::page::{PageCodec, PageReport, checksum};
use alloc::{vec, vec::Vec};

/// The payload length that a file's codec must have.
pub const PAYLOAD_LEN: usize = 4096;
/// The file's bytes in a full page.
pub const DATA_LEN: usize = PAYLOAD_LEN - HEADER;
const VERSION: u8 = 1;
/// The bytes of a payload's header: version, length and link.
const HEADER: usize = 1 + 2 + 8;

/// The payload for some data. `link` is the checksum of the payload before, and becomes this one's.
pub(super) fn seal(data: &[u8], link: &mut u64) -> Vec<u8> {
    let mut payload = vec![0; PAYLOAD_LEN];
    payload[0] = VERSION;
    payload[1..3].copy_from_slice(&(data.len() as u16).to_le_bytes());
    payload[3..HEADER].copy_from_slice(&link.to_le_bytes());
    payload[HEADER..][..data.len()].copy_from_slice(data);
    *link = checksum(&payload);
    payload
}

/// A page's place in its stream.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) address: u64,
    pub(super) length: usize,
    /// The checksums of the payload before, and of this one.
    pub(super) previous: u64,
    pub(super) own: u64,
}

impl Link {
    pub(super) fn is_last(&self) -> bool {
        self.length < DATA_LEN
    }
}

pub(crate) struct FilePage {
    pub(crate) link: Link,
    pub(super) report: PageReport,
    payload: Vec<u8>,
}

impl FilePage {
    /// Reads a page, whatever its address.
    pub(crate) fn read<S: Sample>(codec: &mut PageCodec, samples: &[S]) -> Result<Self, Fault> {
        let mut payload = vec![0; PAYLOAD_LEN];
        let (address, report) =
            codec.read_any(samples, &mut payload).map_err(|error| match error {
                PageError::Blank => Fault::Blank,
                PageError::UnknownVersion { .. } => Fault::UnknownFormat,
                _ => Fault::Uncorrectable,
            })?;
        let length = little_endian(&payload[1..3]) as usize;
        if payload[0] != VERSION || length > DATA_LEN {
            return Err(Fault::UnknownFormat);
        }
        Ok(Self {
            link: Link {
                address,
                length,
                previous: little_endian(&payload[3..HEADER]),
                own: checksum(&payload),
            },
            report,
            payload,
        })
    }

    pub(super) fn data(&self) -> &[u8] {
        &self.payload[HEADER..][..self.link.length]
    }
}

/// Follows a stream that must be whole and in order.
pub(super) struct Follower {
    /// The link that the next page must have, if the page before it was sound.
    expected: Option<u64>,
    pub(super) has_ended: bool,
    /// The last page has been met, in its place or not.
    pub(super) has_last: bool,
}

impl Follower {
    pub(super) fn new() -> Self {
        Self { expected: Some(0), has_ended: false, has_last: false }
    }

    /// Accepts any link in the next page, since the pages before it are unknown.
    pub(super) fn forget(&mut self) {
        self.expected = None;
    }

    pub(super) fn check(
        &mut self,
        place: u64,
        page: Result<FilePage, Fault>,
    ) -> Result<FilePage, Fault> {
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
