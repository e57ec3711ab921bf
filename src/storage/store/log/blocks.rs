//! The medium and its pool, kept in step: what wears a block is counted, and what fails is retired.

use super::nand::{Nand, Programmed};
use super::pool::Pool;
use super::record::Label;
use crate::storage::error::StoreError;
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;

/// The consecutive programs that may read back poorly through noise on the whole medium before a write is refused. More
/// waste pages while the noise lasts, and fewer refuse writes by chance.
/// Test: `noise_that_passes_costs_no_page_and_no_block`.
const MOST_AMID_NOISE: usize = 8;

pub(super) struct Blocks<M: Flash> {
    pub(super) nand: Nand<M>,
    pub(super) pool: Pool,
    amid_noise: usize,
}

impl<M: Flash> Blocks<M> {
    pub(super) fn new(nand: Nand<M>, pool: Pool) -> Self {
        Self { nand, pool, amid_noise: 0 }
    }

    /// Erases a block and counts its wear. Returns false if it failed, and has been retired.
    fn erase(&mut self, block: usize) -> StoreResult<bool, M> {
        let is_erased = self.nand.erase(block)?;
        self.pool.table.count_erase(block);
        if !is_erased {
            self.pool.retire(block);
        }
        Ok(is_erased)
    }

    /// Opens the next block that is ready for pages, unless it fails. Returns false if none is ready.
    pub(super) fn open_next(&mut self) -> StoreResult<bool, M> {
        let Some(block) = self.pool.take_ready() else { return Ok(false) };
        if self.erase(block).inspect_err(|_| self.pool.put_ready(block))? {
            self.pool.open(block);
        }
        Ok(true)
    }

    /// Takes an idle block for the ledger, and erases it.
    pub(super) fn borrow(&mut self) -> StoreResult<u32, M> {
        loop {
            let block = self.pool.lend().ok_or(StoreError::WornOut)?;
            if self.erase(block).inspect_err(|_| self.pool.take_back(block))? {
                return Ok(block as u32);
            }
        }
    }

    /// Programs the payload. Returns whether it read back soundly, with at least `share` of the usual health.
    pub(super) fn program(
        &mut self,
        place: usize,
        label: Label,
        share: f32,
    ) -> StoreResult<bool, M> {
        let block = place / self.pool.layout().per_block;
        let programmed = self.nand.program(place, label.address(), share)?;
        self.amid_noise = if programmed == Programmed::AmidNoise { self.amid_noise + 1 } else { 0 };
        match programmed {
            Programmed::Soundly => self.pool.acquit(block),
            Programmed::Poorly => self.pool.strike(block),
            Programmed::AmidNoise if self.amid_noise >= MOST_AMID_NOISE => {
                return Err(StoreError::WornOut);
            }
            Programmed::AmidNoise => {}
            Programmed::Failed => self.pool.retire(block),
        }
        Ok(programmed == Programmed::Soundly)
    }
}
