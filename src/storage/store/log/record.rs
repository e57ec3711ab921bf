//! The label in each page's address, and the header of a ledger record. Both are stored format: see `docs/format.md`.

use super::layout::{FlashLayout, HEADER_LEN};
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::PageCodec;

const VERSION: u32 = 1;
const DATA: u64 = 0b010;
const RECORD: u64 = 0b011;
const NUMBER_BITS: u32 = 29;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Label {
    Data { generation: u32, page: usize },
    Record { generation: u32, slot: usize, copy: usize },
}

impl Label {
    pub(super) fn from_address(address: u64) -> Option<Self> {
        let generation = (address >> NUMBER_BITS) as u32;
        let number = (address % (1 << NUMBER_BITS)) as usize;
        match address >> (NUMBER_BITS + u32::BITS) {
            DATA => Some(Self::Data { generation, page: number }),
            RECORD => Some(Self::Record { generation, slot: number / 2, copy: number % 2 }),
            _ => None,
        }
    }

    pub(super) fn address(self) -> u64 {
        let (kind, generation, number) = match self {
            Self::Data { generation, page } => (DATA, generation, page),
            Self::Record { generation, slot, copy } => (RECORD, generation, 2 * slot + copy),
        };
        (kind << u32::BITS | u64::from(generation)) << NUMBER_BITS | number as u64
    }
}

/// Whether an address is that of a copy of this page.
pub(super) fn is_page(address: u64, wanted: usize) -> bool {
    matches!(Label::from_address(address), Some(Label::Data { page, .. }) if page == wanted)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct LedgerHeader {
    /// The version, five numbers of the codec, and four of the layout. No record of a store differs in them.
    pub(super) format: [u32; 10],
    /// The newest generation that the writer took for finished, or 0.
    pub(super) base: u32,
    /// The number of changes to the table since this generation began.
    pub(super) changes: u32,
}

impl LedgerHeader {
    pub(super) fn new(codec: &PageCodec, layout: &FlashLayout) -> Self {
        let ([q, n, _, parity_words], ecc) = (codec.shape(), codec.ecc() as usize);
        let FlashLayout { blocks, per_block, payload_len, pages, slots } = *layout;
        let format = [
            VERSION as usize,
            ecc,
            q,
            n,
            payload_len,
            parity_words,
            per_block,
            blocks,
            pages,
            slots,
        ];
        Self { format: format.map(|number| number as u32), base: 0, changes: 0 }
    }

    pub(super) fn read(payload: &[u8]) -> Self {
        let word = |index: usize| u32::from_le_bytes(payload.as_chunks().0[index]);
        Self { format: core::array::from_fn(word), base: word(10), changes: word(11) }
    }

    /// Writes the header, and returns the rest of the payload.
    pub(super) fn write(self, payload: &mut [u8]) -> &mut [u8] {
        let (header, body) = payload.split_at_mut(HEADER_LEN);
        let words = self.format.into_iter().chain([self.base, self.changes]);
        for (bytes, word) in header.as_chunks_mut().0.iter_mut().zip(words) {
            *bytes = word.to_le_bytes();
        }
        body
    }

    /// The layout that the header describes, if it suits this codec and medium. `page` is its place, for errors.
    pub(super) fn layout<E>(
        &self,
        codec: &PageCodec,
        medium: FlashLayout,
        page: u64,
    ) -> Result<FlashLayout, StoreError<E>> {
        let [version, .., pages_per_block, blocks, pages, slots] = self.format;
        let layout = FlashLayout { pages: pages as usize, slots: slots as usize, ..medium };
        let expected = Self::new(codec, &layout).format;
        if version != VERSION {
            let version = version.try_into().unwrap_or(u8::MAX);
            Err(StoreError::Page { page, cause: PageError::UnknownVersion { version } })
        } else if self.format[..6] != expected[..6] {
            Err(StoreError::OtherCodec)
        } else if self.format != expected {
            Err(StoreError::OtherGeometry { blocks: blocks.into(), pages_per_block })
        } else if !layout.is_possible() {
            Err(StoreError::RecordsLost)
        } else {
            Ok(layout)
        }
    }
}
