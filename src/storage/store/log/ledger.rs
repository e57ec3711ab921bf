//! The mapping table on the medium, as checkpoint and log. A *generation* is a checkpoint of the whole table, followed
//! by a record of changes for each commit. It is kept twice, in different blocks, and copy 0 is always written first.

use super::blocks::Blocks;
use super::nand::Seen;
use super::record::{Label, LedgerHeader};
use crate::memory::Fallible;
use crate::storage::error::StoreError;
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;
use core::mem::swap;

/// The share of the usual health that a record must read back with. At 0, only `LEAST_HEALTH` applies: a record has a
/// twin, and a higher share would replace more records, each of which can cost a new generation.
const SOUND_SHARE: f32 = 0.0;
/// The blocks that may read back poorly for one part of the table before the store reports `WornOut`. More cost erases
/// on a failing medium, and fewer give up on a noisy one.
const ATTEMPTS: usize = 64;
/// The changes that the next record must have room for before a page is programmed, that page's among them. More
/// commits sooner. Fewer lets the record overflow, which forces a new generation and so needs more blocks.
const HEADROOM: usize = 4;

pub(super) struct Ledger {
    header: LedgerHeader,
    /// The newest generation that has been begun.
    pub(super) generation: u32,
    /// Where the next record of changes goes. `None` if a new generation must be written first.
    slot: Option<usize>,
    /// The blocks of each copy, in order. After a generation that was not finished, they are
    /// instead the first copy of its base, and its own.
    copies: [Vec<u32>; 2],
    /// The blocks of the copy that is being written, while a new generation replaces the old.
    third: Vec<u32>,
}

impl Ledger {
    /// The ledger keeps the blocks of `copies` until it has written a generation of its own, numbered after
    /// `generation`.
    pub(super) fn new(
        header: LedgerHeader,
        generation: u32,
        mut copies: [Vec<u32>; 2],
        blocks_in_copy: usize,
    ) -> Fallible<Self> {
        let mut third = Vec::new();
        for list in copies.iter_mut().chain([&mut third]) {
            list.try_reserve_exact(blocks_in_copy.saturating_sub(list.len()))?;
        }
        Ok(Self { header, generation, slot: None, copies, third })
    }

    /// Makes sure that the next commit needs no more blocks, so that a write which is accepted at the end of the
    /// medium's life can still be made durable.
    pub(super) fn prepare<M: Flash>(&mut self, blocks: &mut Blocks<M>) -> StoreResult<(), M> {
        loop {
            match self.slot.filter(|_| blocks.pool.table.room() >= Some(HEADROOM)) {
                Some(slot) if !blocks.pool.has_retired => {
                    if !self.extend(slot, blocks)? {
                        return Ok(());
                    }
                }
                _ => self.commit(blocks)?,
            }
        }
    }

    /// Takes the blocks that a slot lies in. Returns false if the ledger had them already.
    fn extend<M: Flash>(&mut self, slot: usize, blocks: &mut Blocks<M>) -> StoreResult<bool, M> {
        let (needed, mut has_grown) = (slot / blocks.pool.layout().per_block + 1, false);
        for copy in self.copies.iter_mut().filter(|copy| copy.len() < needed) {
            copy.push(blocks.borrow()?);
            has_grown = true;
        }
        Ok(has_grown)
    }

    /// Makes the table's changes durable.
    pub(super) fn commit<M: Flash>(&mut self, blocks: &mut Blocks<M>) -> StoreResult<(), M> {
        if !self.append(blocks)? {
            self.renew(blocks)?;
        }
        blocks.pool.settle();
        Ok(())
    }

    /// Writes a record of changes to both copies. Returns false if this generation cannot take it.
    fn append<M: Flash>(&mut self, blocks: &mut Blocks<M>) -> StoreResult<bool, M> {
        let Some(slot) = self.slot else { return Ok(false) };
        self.extend(slot, blocks)?;
        self.slot = None;
        let Blocks { nand, pool, .. } = blocks;
        if pool.table.room().is_none() {
            return Ok(false);
        }
        let changes = pool.table.write_changes(self.header.write(&mut nand.payload));
        LedgerHeader { changes, ..self.header }.write(&mut nand.payload);
        pool.has_retired = false;
        let layout = pool.layout();
        for copy in 0..2 {
            let (place, label) = self.locate(slot, copy, layout.per_block);
            if !blocks.program(place, label, SOUND_SHARE)? {
                return Ok(false);
            }
        }
        self.slot = Some(slot + 1).filter(|&next| next < layout.slots);
        Ok(true)
    }

    fn locate(&self, slot: usize, copy: usize, per_block: usize) -> (usize, Label) {
        let place = self.copies[copy][slot / per_block] as usize * per_block + slot % per_block;
        (place, Label::Record { generation: self.generation, slot, copy })
    }

    /// Writes a new generation. The last finished one keeps its first copy until this one is finished too.
    fn renew<M: Flash>(&mut self, blocks: &mut Blocks<M>) -> StoreResult<(), M> {
        let give_back = |list: &mut Vec<u32>, blocks: &mut Blocks<M>| {
            list.drain(..).for_each(|block| blocks.pool.take_back(block as usize));
        };
        self.generation = self.generation.checked_add(1).ok_or(StoreError::WornOut)?;
        blocks.pool.table.begin_generation();
        blocks.pool.has_retired = false;
        let Self { header, generation, copies: [first, second], third, .. } = self;
        for copy in 0..2 {
            write_table(*header, (*generation, copy), third, blocks)
                .inspect_err(|_| give_back(third, blocks))?;
            // Copy 0 takes the place of the old second, and copy 1 that of the old first.
            let old = if copy == 0 { &mut *second } else { &mut *first };
            give_back(old, blocks);
            swap(old, third);
        }
        swap(first, second);
        header.base = *generation;
        self.slot = Some(blocks.pool.layout().first_change());
        Ok(())
    }

    /// Reads every record, and writes a new generation unless all are sound.
    pub(super) fn scrub<M: Flash>(
        &mut self,
        is_weak: impl Fn(f32) -> bool,
        blocks: &mut Blocks<M>,
    ) -> StoreResult<(), M> {
        for record in 0..2 * self.slot.unwrap_or(0) {
            let (place, label) =
                self.locate(record / 2, record % 2, blocks.pool.layout().per_block);
            let seen = blocks.nand.read(place)?;
            if !matches!(seen, Seen::Page { address, health } if address == label.address() && !is_weak(health))
            {
                self.slot = None;
                break;
            }
        }
        self.prepare(blocks)
    }
}

/// Writes one copy of a generation's head and slices, and lists its blocks.
fn write_table<M: Flash>(
    header: LedgerHeader,
    (generation, copy): (u32, usize),
    list: &mut Vec<u32>,
    blocks: &mut Blocks<M>,
) -> StoreResult<(), M> {
    let layout = blocks.pool.layout();
    let (mut slot, mut attempts) = (0, 0);
    while slot < layout.first_change() {
        let in_block = slot % layout.per_block;
        if in_block == 0 {
            list.push(blocks.borrow()?);
        }
        let block = list[slot / layout.per_block] as usize;
        blocks.pool.table.write_slice(slot, header.write(&mut blocks.nand.payload));
        let label = Label::Record { generation, slot, copy };
        if blocks.program(block * layout.per_block + in_block, label, SOUND_SHARE)? {
            slot += 1;
            attempts = if slot.is_multiple_of(layout.per_block) { 0 } else { attempts };
        } else {
            // Slots lie at fixed places in their block, so all of this one's go to another.
            list.pop();
            blocks.pool.take_back(block);
            (slot, attempts) = (slot - in_block, attempts + 1);
            if attempts == ATTEMPTS {
                return Err(StoreError::WornOut);
            }
        }
    }
    Ok(())
}
