//! Reads one generation of the ledger: loads its checkpoint of the table, and replays its changes.

use super::layout::{FlashLayout, HEADER_LEN};
use super::nand::{Nand, Seen, reread};
use super::record::{Label, LedgerHeader};
use super::survey::Survey;
use super::table::FlashTable;
use crate::memory::{Fallible, collected};
use crate::storage::error::StoreError;
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

/// Replay ends after this many consecutive slots that read in neither copy. One that looks erased counts for half of
/// them, since a decayed page can look so too. More cost reads at each opening, and fewer miss records beyond a gap.
const END_OF_CHANGES: usize = 8;

pub(super) struct Generation {
    pub(super) number: u32,
    layout: FlashLayout,
    /// The blocks of each copy, as [`Survey::blocks_of`] gives them.
    copies: [Vec<(u32, u32)>; 2],
    /// Whether anything shows that both copies of its table were written.
    pub(super) is_finished: bool,
    /// The generation that this one was built on, from the header of a slice.
    pub(super) base: u32,
}

impl Generation {
    pub(super) fn new(number: u32, survey: &Survey, layout: FlashLayout) -> Fallible<Self> {
        let copies = [survey.blocks_of((number, 0))?, survey.blocks_of((number, 1))?];
        Ok(Self { number, layout, copies, is_finished: number <= survey.floor, base: 0 })
    }

    pub(super) fn blocks(&self, copy: usize) -> Fallible<Vec<u32>> {
        collected(self.copies[copy].iter().map(|&(block, _)| block))
    }

    /// Reads a slot's record into the payload. If neither copy reads, says whether they look erased or illegible.
    fn read<M: Flash>(
        &mut self,
        slot: usize,
        nand: &mut Nand<M>,
    ) -> StoreResult<Result<LedgerHeader, Seen>, M> {
        reread(|| self.read_once(slot, nand), |found| *found == Err(Seen::Illegible))
    }

    /// Copy 1 is tried first. A generation's number can be reused if a cut hid its first use, which left only a copy 0.
    fn read_once<M: Flash>(
        &mut self,
        slot: usize,
        nand: &mut Nand<M>,
    ) -> StoreResult<Result<LedgerHeader, Seen>, M> {
        let (per_block, last_slice) = (self.layout.per_block, self.layout.first_change() - 1);
        let (format, mut found) =
            (LedgerHeader::new(&nand.device.codec, &self.layout).format, Seen::Erased);
        for copy in [1, 0] {
            let label = Label::Record { generation: self.number, slot, copy };
            let holders = self.copies[copy]
                .iter()
                .filter(|held| held.1 as usize / per_block == slot / per_block);
            for &(block, _) in holders {
                let seen = nand.read(block as usize * per_block + slot % per_block)?;
                let header = LedgerHeader::read(&nand.payload);
                match seen {
                    Seen::Page { address, .. }
                        if address == label.address() && header.format == format =>
                    {
                        self.is_finished |= slot > last_slice || (slot, copy) == (last_slice, 1);
                        return Ok(Ok(header));
                    }
                    Seen::Illegible => found = seen,
                    _ => {}
                }
            }
        }
        Ok(Err(found))
    }

    pub(super) fn is_whole<M: Flash>(&mut self, nand: &mut Nand<M>) -> StoreResult<bool, M> {
        for slot in (1..self.layout.first_change()).rev() {
            if self.read(slot, nand)?.is_err() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads the table and its changes. Returns false if a slice is missing because the writing was cut.
    pub(super) fn load<M: Flash>(
        &mut self,
        table: &mut FlashTable,
        nand: &mut Nand<M>,
    ) -> StoreResult<bool, M> {
        let first_change = self.layout.first_change();
        // Backwards, since the last slice tells most about the cut.
        for slot in (1..first_change).rev() {
            let header = self.read(slot, nand)?.ok();
            if header.is_none() && !self.is_finished && self.read(first_change, nand)?.is_err() {
                return Ok(false);
            }
            table.read_slice(slot, header.map(|_| &nand.payload[HEADER_LEN..]));
            self.base = header.map_or(self.base, |header| header.base);
        }
        let mut missing = 0;
        for slot in first_change..self.layout.slots {
            missing = match self.read(slot, nand)? {
                Ok(LedgerHeader { changes, .. }) => {
                    table
                        .read_changes(changes, &nand.payload[HEADER_LEN..])
                        .ok_or(StoreError::RecordsLost)?;
                    0
                }
                Err(Seen::Erased) => missing + END_OF_CHANGES / 2,
                Err(_) => missing + 1,
            };
            if missing >= END_OF_CHANGES {
                break;
            }
        }
        Ok(true)
    }
}
