//! Out-of-place writes: each goes to the next free place, and garbage collection reclaims the places that went stale.

use super::blocks::Blocks;
use super::ledger::Ledger;
use super::nand::{READS, Seen};
use super::pool::WEAR_GAP;
use super::record::{Label, is_page};
use super::table::{BlockState, Whereabouts};
use crate::memory::{Fallible, filled};
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::PageReport;
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

/// A page is written elsewhere if it reads back with less than this share of the usual health. More raises write
/// amplification and retires sound blocks, and less keeps weak pages.
/// Test: `what_reads_back_poorly_is_written_elsewhere`.
const SOUND_SHARE: f32 = 0.5;
/// An opening levels wear only at this multiple of `WEAR_GAP`. Less makes more openings move a block, which is slow.
/// More wears a store that is only read unevenly. Test: `short_sessions_wear_evenly_even_if_they_write_nothing`.
const RELUCTANCE: u32 = 3;

pub(super) struct Log<M: Flash> {
    pub(super) blocks: Blocks<M>,
    pub(super) ledger: Ledger,
    /// The pages that have left the block which is being emptied, each with its old place.
    moved: Vec<(u32, u32)>,
}

impl<M: Flash> Log<M> {
    pub(super) fn new(blocks: Blocks<M>, ledger: Ledger) -> Fallible<Self> {
        let moved = filled((0, 0), blocks.pool.layout().per_block)?;
        Ok(Self { blocks, ledger, moved })
    }

    pub(super) fn read(
        &mut self,
        page: usize,
        payload: &mut [u8],
    ) -> StoreResult<Option<PageReport>, M> {
        let cause = match self.blocks.pool.table.find(page) {
            Whereabouts::Nowhere => return Ok(None),
            Whereabouts::Lost => PageError::Uncorrectable,
            Whereabouts::At(place) => {
                match self.blocks.nand.device.read(place as u64, None, payload) {
                    Ok(Some((address, report))) if is_page(address, page) => {
                        return Ok(Some(report));
                    }
                    Ok(_) => PageError::Uncorrectable,
                    Err(StoreError::Page { cause, .. }) => cause,
                    Err(error) => return Err(error),
                }
            }
        };
        Err(StoreError::Page { page: page as u64, cause })
    }

    pub(super) fn write(&mut self, page: usize, payload: &[u8]) -> StoreResult<(), M> {
        self.prepare()?;
        self.level(WEAR_GAP)?;
        loop {
            self.make_room()?;
            let place = self.next_place()?;
            self.blocks.nand.payload.copy_from_slice(payload);
            if self.put(page, place)? {
                return Ok(());
            }
        }
    }

    pub(super) fn trim(&mut self, pages: impl Iterator<Item = usize>) -> StoreResult<(), M> {
        self.prepare()?;
        for page in pages {
            if self.blocks.pool.table.find(page) != Whereabouts::Nowhere {
                self.blocks.pool.move_page(page, Whereabouts::Nowhere);
            }
        }
        Ok(())
    }

    pub(super) fn sync(&mut self) -> StoreResult<(), M> {
        while self.blocks.pool.has_moved || self.blocks.pool.has_retired {
            match self.ledger.commit(&mut self.blocks) {
                // No page has moved, so only a block's retirement goes unrecorded, and no data is at risk.
                Err(StoreError::WornOut) if !self.blocks.pool.has_moved => break,
                committed => committed?,
            }
        }
        Ok(())
    }

    pub(super) fn prepare(&mut self) -> StoreResult<(), M> {
        self.ledger.prepare(&mut self.blocks)
    }

    /// Records what an opening found. Openings wear the idle blocks, so it also levels the wear, and records which
    /// blocks have become idle. Otherwise a store that is only read would wear out.
    #[inline(never)]
    pub(super) fn resume(&mut self) -> StoreResult<(), M> {
        self.prepare()?;
        self.blocks.pool.put_worn_first();
        self.level(RELUCTANCE * WEAR_GAP)?;
        self.ledger.commit(&mut self.blocks)?;
        self.sync()
    }

    /// Static wear levelling: moves the pages of at most one block.
    fn level(&mut self, gap: u32) -> StoreResult<(), M> {
        let least_worn = self.blocks.pool.spare().and_then(|_| self.blocks.pool.least_worn(gap));
        least_worn.map_or(Ok(()), |block| self.empty(block))
    }

    fn make_room(&mut self) -> StoreResult<(), M> {
        self.collect()?;
        if core::mem::take(&mut self.blocks.pool.has_stranded) {
            for block in 0..self.blocks.pool.layout().blocks {
                if self.blocks.pool.table.state(block) == BlockState::Retired
                    && self.blocks.pool.live(block) > 0
                {
                    self.empty(block)?;
                    self.collect()?;
                }
            }
        }
        Ok(())
    }

    fn collect(&mut self) -> StoreResult<(), M> {
        self.prepare()?;
        self.blocks.pool.spare().ok_or(StoreError::WornOut)?;
        // Each victim frees at least one place unless pages read back poorly, so the loop needs a bound.
        for _ in 0..4 * self.blocks.pool.layout().per_block {
            let Some(victim) = self.blocks.pool.victim() else { break };
            self.empty(victim)?;
        }
        self.blocks.pool.surplus().map(drop).ok_or(StoreError::WornOut)
    }

    /// Moves all of a block's pages, or none. To move only some would take a free block and give none back.
    fn empty(&mut self, block: usize) -> StoreResult<(), M> {
        self.moved.clear();
        let outcome = self.move_pages(block);
        if outcome.is_err() {
            let pool = &mut self.blocks.pool;
            pool.close();
            pool.has_stranded = true;
            for &(page, place) in &self.moved {
                pool.move_page(page as usize, Whereabouts::At(place as usize));
            }
        }
        outcome
    }

    fn move_pages(&mut self, block: usize) -> StoreResult<(), M> {
        let (mut first, mut is_medium_proven) = (0, false);
        while self.blocks.pool.live(block) > 0
            && let Some((page, from)) = self.blocks.pool.table.next_in(block, first)
        {
            let to = self.next_place()?;
            match self.fetch(page, from)? {
                Seen::Page { .. } if !self.put(page, to)? => continue,
                Seen::Page { .. } => self.moved.push((page as u32, from as u32)),
                // The page stays, in a block that will never be erased.
                Seen::Failed | Seen::Newer { .. } => self.blocks.pool.retire(block),
                // The whole medium may be unreadable for a moment. A commit's read-back tests that before the page is
                // given up.
                _ if !is_medium_proven => {
                    self.ledger.commit(&mut self.blocks)?;
                    is_medium_proven = true;
                    continue;
                }
                _ => self.blocks.pool.move_page(page, Whereabouts::Lost),
            }
            (first, is_medium_proven) = (page + 1, false);
        }
        Ok(())
    }

    /// Reads a page into the payload.
    fn fetch(&mut self, page: usize, place: usize) -> StoreResult<Seen, M> {
        let mut seen = Seen::Illegible;
        for _ in 0..READS {
            match self.blocks.nand.read(place)? {
                found @ Seen::Page { address, .. } if is_page(address, page) => return Ok(found),
                Seen::Page { .. } => {}
                Seen::Failed => return Ok(Seen::Failed),
                other => seen = other,
            }
        }
        Ok(seen)
    }

    /// A place to program, with the ledger ready to record it.
    fn next_place(&mut self) -> StoreResult<usize, M> {
        loop {
            self.prepare()?;
            if let Some(place) = self.blocks.pool.next_place() {
                return Ok(place);
            } else if !self.blocks.open_next()? {
                if !self.blocks.pool.claim() {
                    return Err(StoreError::WornOut);
                }
                self.ledger.commit(&mut self.blocks)?;
            }
        }
    }

    /// Programs the payload at the next place. Returns false if it must be tried at another.
    fn put(&mut self, page: usize, place: usize) -> StoreResult<bool, M> {
        let label = Label::Data { generation: self.ledger.generation, page };
        let programmed = self.blocks.program(place, label, SOUND_SHARE);
        match programmed {
            Ok(is_sound) => self.blocks.pool.advance(is_sound.then_some(page)),
            Err(StoreError::WornOut) => self.blocks.pool.advance(None),
            // The place may not have been programmed, and then the next one would be out of order.
            Err(_) => self.blocks.pool.close(),
        }
        programmed
    }
}
