//! Formatting and mounting. Opening loads the newest generation of the ledger that reads whole.
//!
//! Either way the log begins by writing a generation of its own, in blocks that it has just erased. So a torn record is
//! interpreted only once, and no block that was open is programmed again.

use super::blocks::Blocks;
use super::generation::Generation;
use super::ledger::Ledger;
use super::nand::Nand;
use super::pages::Log;
use super::pool::Pool;
use super::record::LedgerHeader;
use super::survey::Survey;
use super::table::{BlockState, FlashTable};
use crate::codec::splitmix;
use crate::memory::{OutOfMemory, push};
use crate::storage::error::StoreError;
use crate::storage::store::device::StoreResult;
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

/// The blocks that must outlast the writing of the next generation, and the generation that the first of them hold.
#[derive(Default)]
struct Kept {
    copies: [Vec<u32>; 2],
    base: u32,
}

// These functions are not inlined, so that few of their locals lie under the decoder's frame on a small stack.
#[inline(never)]
pub(super) fn format<M: Flash>(mut nand: Nand<M>, spare_percent: usize) -> StoreResult<Log<M>, M> {
    let geometry = nand.geometry;
    geometry.divide(spare_percent, geometry.blocks).map_err(StoreError::Argument)?;
    // A block that fails to erase may keep an old generation, so the new ones must get higher numbers.
    let (survey, mut bad) = (Survey::of(&mut nand)?, Vec::new());
    for block in 0..geometry.blocks {
        if nand.is_bad(block)? || !nand.erase(block)? {
            push(&mut bad, block)?;
        }
    }
    let layout = geometry.divide(spare_percent, geometry.blocks - bad.len());
    let mut table = FlashTable::new(layout.map_err(StoreError::Argument)?)?;
    bad.into_iter().for_each(|block| table.set_state(block, BlockState::Retired));
    assemble(nand, table, survey, Kept::default())
}

#[inline(never)]
pub(super) fn open<M: Flash>(mut nand: Nand<M>) -> StoreResult<Log<M>, M> {
    let survey = Survey::of(&mut nand)?;
    let mut table = FlashTable::new(survey.layout(&nand)?)?;
    let kept = load(&survey, &mut table, &mut nand)?;
    assemble(nand, table, survey, kept)
}

#[inline(never)]
fn load<M: Flash>(
    survey: &Survey,
    table: &mut FlashTable,
    nand: &mut Nand<M>,
) -> StoreResult<Kept, M> {
    let mut last = u32::MAX;
    let believed = loop {
        let number = survey.newest_up_to(last).ok_or_else(|| survey.absence())?;
        let mut generation = Generation::new(number, survey, table.layout)?;
        if generation.load(table, nand)? {
            break generation;
        }
        last = number - 1;
    };
    // An unfinished generation has only one copy, whose last slice may be torn, so the next opening may need its base.
    if !believed.is_finished {
        let mut base = Generation::new(believed.base, survey, table.layout)?;
        if base.number < believed.number && base.is_whole(nand)? {
            return Ok(Kept { copies: [base.blocks(0)?, believed.blocks(0)?], base: base.number });
        }
    }
    Ok(Kept { copies: [believed.blocks(0)?, believed.blocks(1)?], base: believed.number })
}

#[inline(never)]
fn assemble<M: Flash>(
    nand: Nand<M>,
    mut table: FlashTable,
    survey: Survey,
    kept: Kept,
) -> StoreResult<Log<M>, M> {
    let (layout, mut idle) = (table.layout, Vec::new());
    let mark_kept = |table: &mut FlashTable, state| {
        for &block in kept.copies.iter().flatten() {
            if table.state(block as usize) != BlockState::Retired {
                table.set_state(block as usize, state);
            }
        }
    };
    mark_kept(&mut table, BlockState::Busy);
    idle.try_reserve_exact(layout.blocks).map_err(OutOfMemory::from)?;
    idle.extend(
        (0..layout.blocks as u32).filter(|&block| table.state(block as usize) == BlockState::Idle),
    );
    mark_kept(&mut table, BlockState::Idle);
    // What is left of the generations that a later opening might yet believe is erased last.
    let rank =
        |block| Some(survey.generation_of(block)).filter(|&own| own >= kept.base).unwrap_or(0);
    table.sort_by_wear(&mut idle, &rank);

    let newest = survey.newest;
    drop(survey);
    let header = LedgerHeader { base: kept.base, ..LedgerHeader::new(&nand.device.codec, &layout) };
    let ledger = Ledger::new(header, newest, kept.copies, layout.slots / layout.per_block)?;
    // The searches start at a pseudorandom block, or short sessions would all search the same ones.
    let pool = Pool::new(table, idle, splitmix(newest.into(), 0) as u32 as usize)?;
    Ok(Log::new(Blocks::new(nand, pool), ledger)?)
}
