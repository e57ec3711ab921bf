//! Reading one generation of the ledger.

use super::layout::{HEADER_LEN, Layout};
use super::nand::{Nand, Seen};
use super::record::{Header, Label};
use super::survey::Survey;
use super::table::Table;
use crate::memory::{Fallible, collected};
use crate::storage::error::StoreError;
use crate::storage::store::device::Outcome;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

/// The changes end where so many slots in a row cannot be read in either copy.
const END_OF_CHANGES: usize = 2;

pub(super) struct Generation {
    pub(super) number: u32,
    layout: Layout,
    /// As [`Survey::blocks_of`] gives them.
    copies: [Vec<(u32, u32)>; 2],
    /// Whether anything shows that its writing came to an end.
    is_finished: bool,
    /// As the header of a slice has it.
    pub(super) base: u32,
}

impl Generation {
    pub(super) fn new(number: u32, survey: &Survey, layout: Layout) -> Fallible<Self> {
        let copies = [survey.blocks_of((number, 0))?, survey.blocks_of((number, 1))?];
        Ok(Self { number, layout, copies, is_finished: number <= survey.floor, base: 0 })
    }

    pub(super) fn blocks(&self, copy: usize) -> Fallible<Vec<u32>> {
        collected(self.copies[copy].iter().map(|&(block, _)| block))
    }

    /// Whether the first copy's last slice was followed by another program, and so is not torn.
    pub(super) fn is_whole_for_good(&self) -> bool {
        self.is_finished || !self.copies[1].is_empty()
    }

    /// Leaves a slot's record in the payload. The second copy is tried first: an unfinished generation whose
    /// number was not seen, and has been used again, has none.
    fn read<M: Flash>(&mut self, slot: usize, nand: &mut Nand<M>) -> Outcome<Option<Header>, M> {
        let (per_block, format) =
            (self.layout.per_block, Header::new(&nand.device.codec, &self.layout).format);
        for copy in [1, 0] {
            let label = Label::Record { generation: self.number, slot, copy };
            let holders = self.copies[copy]
                .iter()
                .filter(|held| held.1 as usize / per_block == slot / per_block);
            for &(block, _) in holders {
                let seen = nand.read(block as usize * per_block + slot % per_block)?;
                let header = Header::read(&nand.payload);
                if matches!(seen, Seen::Page { address, .. } if address == label.address())
                    && header.format == format
                {
                    self.is_finished |= slot + copy >= self.layout.first_change();
                    return Ok(Some(header));
                }
            }
        }
        Ok(None)
    }

    pub(super) fn is_whole<M: Flash>(&mut self, nand: &mut Nand<M>) -> Outcome<bool, M> {
        for slot in (1..self.layout.first_change()).rev() {
            if self.read(slot, nand)?.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads the table and its changes. Returns false if a slice is missing because the writing was cut.
    pub(super) fn load<M: Flash>(
        &mut self,
        table: &mut Table,
        nand: &mut Nand<M>,
    ) -> Outcome<bool, M> {
        let first_change = self.layout.first_change();
        // Backwards, since the last slice tells most about the cut.
        for slot in (1..first_change).rev() {
            let header = self.read(slot, nand)?;
            if header.is_none() && !self.is_finished && self.read(first_change, nand)?.is_none() {
                return Ok(false);
            }
            table.read_slice(slot, header.map(|_| &nand.payload[HEADER_LEN..]));
            self.base = header.map_or(self.base, |header| header.base);
        }
        let mut missing = 0;
        for slot in first_change..self.layout.slots {
            if let Some(Header { changes, .. }) = self.read(slot, nand)? {
                table
                    .read_changes(changes, &nand.payload[HEADER_LEN..])
                    .ok_or(StoreError::RecordsLost)?;
                missing = 0;
            } else {
                missing += 1;
                if missing == END_OF_CHANGES {
                    break;
                }
            }
        }
        Ok(true)
    }
}
