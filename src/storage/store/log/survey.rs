//! The scan at opening: the label of each block's first page, or of its second if the first does not read.

use super::layout::FlashLayout;
use super::nand::{Nand, Seen};
use super::record::{Label, LedgerHeader};
use crate::memory::{Fallible, collected, filled};
use crate::storage::error::{PageError, StoreError};
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Survey {
    /// The address of the page that was read in each block, or 0.
    addresses: Vec<u64>,
    /// The greatest generation that any page names.
    pub(super) newest: u32,
    /// The greatest generation that is known to have been finished. No older one may be believed.
    pub(super) floor: u32,
    /// The generation, place and header of the newest record.
    header: Option<(u32, usize, LedgerHeader)>,
    /// The place and version of a page that a later release wrote.
    newer: Option<(usize, u8)>,
    /// The number of blocks that seem to have been programmed, and cannot be read.
    illegible: usize,
}

impl Survey {
    pub(super) fn of<M: Flash>(nand: &mut Nand<M>) -> StoreResult<Self, M> {
        let FlashLayout { blocks, per_block, .. } = nand.geometry;
        let mut survey = Self { addresses: filled(0, blocks)?, ..Self::default() };
        // Second looks are rationed, to bound the time of an opening.
        let mut second_looks = 2 + blocks / 4;
        for block in 0..blocks {
            let mut place = block * per_block;
            let mut seen = nand.read(place)?;
            if matches!(seen, Seen::Illegible | Seen::Failed) && second_looks > 0 {
                (place, second_looks) = (place + usize::from(per_block > 1), second_looks - 1);
                seen = nand.read(place)?;
            }
            match seen {
                Seen::Page { address, .. } => {
                    survey.addresses[block] = address;
                    survey.note(address, place, &nand.payload);
                }
                Seen::Newer { version } => survey.newer = Some((place, version)),
                Seen::Illegible => survey.illegible += usize::from(!nand.is_bad(block)?),
                Seen::Erased | Seen::Failed => {}
            }
        }
        Ok(survey)
    }

    fn note(&mut self, address: u64, place: usize, payload: &[u8]) {
        let (generation, whole) = match Label::from_address(address) {
            None => return,
            Some(Label::Data { generation, .. }) => (generation, generation),
            Some(Label::Record { generation, .. }) => {
                let header = LedgerHeader::read(payload);
                if self.header.is_none_or(|newest| newest.0 < generation) {
                    self.header = Some((generation, place, header));
                }
                (generation, header.base)
            }
        };
        (self.newest, self.floor) = (self.newest.max(generation), self.floor.max(whole));
    }

    /// The layout that the medium records, or why it cannot be opened.
    pub(super) fn layout<M: Flash>(&self, nand: &Nand<M>) -> StoreResult<FlashLayout, M> {
        match (self.newer, self.header) {
            (Some((place, version)), _) => Err(StoreError::Page {
                page: place as u64,
                cause: PageError::UnknownVersion { version },
            }),
            (_, Some((_, place, header))) => {
                header.layout(&nand.device.codec, nand.geometry, place as u64)
            }
            // A store programs at least two blocks, so a single illegible one is not taken for a store.
            _ if self.floor == 0 && self.illegible >= 2 => Err(StoreError::OtherCodec),
            _ => Err(self.absence()),
        }
    }

    /// Why no generation can be believed.
    pub(super) fn absence<E>(&self) -> StoreError<E> {
        if self.floor > 0 { StoreError::RecordsLost } else { StoreError::NotFormatted }
    }

    /// The generation of a block of the ledger, or 0.
    pub(super) fn generation_of(&self, block: usize) -> u32 {
        match Label::from_address(self.addresses[block]) {
            Some(Label::Record { generation, .. }) => generation,
            _ => 0,
        }
    }

    /// The newest generation up to this one that may be believed.
    pub(super) fn newest_up_to(&self, last: u32) -> Option<u32> {
        let generations = (0..self.addresses.len()).map(|block| self.generation_of(block));
        generations.filter(|generation| (self.floor.max(1)..=last).contains(generation)).max()
    }

    /// The blocks of one copy of a generation, each with a slot that it holds. Where a block was given up
    /// and written again, two hold the same slots.
    pub(super) fn blocks_of(&self, wanted: (u32, usize)) -> Fallible<Vec<(u32, u32)>> {
        collected(self.addresses.iter().zip(0..).filter_map(|(&address, block)| {
            let Label::Record { generation, slot, copy } = Label::from_address(address)? else {
                return None;
            };
            ((generation, copy) == wanted).then_some((block, slot as u32))
        }))
    }
}
