//! Block allocation, greedy garbage collection and static wear levelling. Nothing here touches the medium.
//!
//! A torn record may be read at one opening and not at the next, and an opening erases idle blocks. So a
//! block is *claimed* as busy in one commit before any page goes into it, and is marked idle only after
//! the commit that left it empty.

use super::layout::FlashLayout;
use super::table::{BlockState, FlashTable, Whereabouts};
use crate::memory::{Fallible, filled};
use alloc::{collections::VecDeque, vec::Vec};
use core::ops::RangeInclusive;

/// A block is closed after this many consecutive pages read back poorly, and retired after twice as many. Fewer retire
/// sound blocks of a noisy medium by chance, and more waste programs.
/// Tests: `what_reads_back_poorly_is_written_elsewhere`,
/// `a_medium_that_is_noisy_throughout_keeps_its_blocks_and_is_not_scrubbed_in_vain`.
const STRIKES: u8 = 6;
/// Cold pages move to a block that has had this many erases more than theirs. Less raises write amplification, which is
/// up to one program in `WEAR_GAP`. More lets the most worn block run further ahead of the rest.
/// Test: `wear_is_levelled_and_a_worn_out_store_keeps_all_that_it_accepted`.
pub(super) const WEAR_GAP: u32 = 8;
/// The blocks that one search looks at, for the emptiest and for the least worn. Larger windows make a write slower.
/// Smaller ones pick fuller victims, which raises write amplification, and find cold blocks later.
const VICTIM_WINDOW: usize = 1024;
const WEAR_WINDOW: usize = 32;
/// The pages' worth of small blocks that one claim takes. Fewer cost more commits, and more keep more blocks free.
const CLAIMED_PAGES: usize = 64;
/// The free blocks kept against failures that come before garbage collection has replaced them: the least, plus one for
/// each bad block, up to the most. More raise write amplification, and fewer can end the writing while spare is left.
/// Test: `bad_blocks_are_retired_for_good_until_the_spare_runs_out`.
const CUSHION: RangeInclusive<usize> = 2..=8;

pub(super) struct Pool {
    pub(super) table: FlashTable,
    /// The blocks without pages, in the order of their use: `..ready` have been claimed in a commit,
    /// `ready..claimed` since then, `claimed..settled` are idle, and the rest have been emptied since.
    queue: VecDeque<u32>,
    ready: usize,
    claimed: usize,
    settled: usize,
    /// The most blocks that the next claim takes. It starts small, since blocks that a session claims and does not use
    /// cannot serve the next opening.
    appetite: usize,
    /// The number of idle blocks that the ledger holds.
    lent: usize,
    good: usize,
    /// For each block, its valid pages. `strikes` counts its consecutive pages that read back poorly.
    live: Vec<u32>,
    strikes: Vec<u8>,
    /// The next place in the block that is being filled.
    next: Option<usize>,
    /// The blocks at which the searches for a victim and for the least worn block resume, like the hands of a clock.
    hands: [usize; 2],
    /// Whether a page has moved, and whether a block has been retired, since the last commit.
    pub(super) has_moved: bool,
    pub(super) has_retired: bool,
    /// Whether retired blocks may hold valid pages that have yet to be moved.
    pub(super) has_stranded: bool,
}

impl Pool {
    /// `idle` lists the idle blocks that the ledger does not hold, and has capacity for all blocks.
    pub(super) fn new(table: FlashTable, idle: Vec<u32>, hand: usize) -> Fallible<Self> {
        let FlashLayout { blocks, pages, .. } = table.layout;
        let mut live = filled(0, blocks)?;
        (0..pages).filter_map(|page| table.block_of(page)).for_each(|block| live[block] += 1);
        let count = |state| (0..blocks).filter(|&block| table.state(block) == state).count();
        let (lent, good) =
            (count(BlockState::Idle) - idle.len(), blocks - count(BlockState::Retired));
        let mut pool = Self {
            table,
            ready: 0,
            claimed: 0,
            settled: idle.len(),
            queue: idle.into(),
            appetite: 1,
            lent,
            good,
            live,
            strikes: filled(0, blocks)?,
            next: None,
            hands: [hand % blocks; 2],
            has_moved: false,
            has_retired: false,
            has_stranded: good < blocks,
        };
        (0..blocks).for_each(|block| pool.queue_if_empty(block));
        Ok(pool)
    }

    pub(super) fn layout(&self) -> FlashLayout {
        self.table.layout
    }

    pub(super) fn live(&self, block: usize) -> usize {
        self.live[block] as usize
    }

    /// How many more blocks may fail. With one more, garbage collection could free nothing in a full store.
    pub(super) fn spare(&self) -> Option<usize> {
        let layout = self.layout();
        self.good.checked_sub(layout.least_free() + layout.pages / layout.per_block + 1)
    }

    /// The free blocks beyond those that garbage collection needs, and beyond one to open if none is open.
    pub(super) fn surplus(&self) -> Option<usize> {
        let needed = self.layout().least_free() + usize::from(self.next.is_none());
        (self.queue.len() + self.lent).checked_sub(needed)
    }

    /// The free blocks that are kept against failures. They never take more than half of the spare.
    fn cushion(&self) -> usize {
        let (layout, (least, most)) = (self.layout(), CUSHION.into_inner());
        let blocks = most.min(least + layout.blocks - self.good) + layout.ledger_blocks() / 6;
        blocks.min(self.spare().unwrap_or(0).div_ceil(2))
    }

    /// The surplus that garbage collection aims for: the cushion, and enough for one claim while the last is settled.
    fn wanted_surplus(&self) -> usize {
        self.cushion() + (2 * (self.batch() - 1)).min(self.spare().unwrap_or(0) / 8)
    }

    /// The most blocks in a claim. Each makes three more changes before the next claim, and all must fit one record.
    fn batch(&self) -> usize {
        let layout = self.layout();
        (CLAIMED_PAGES / layout.per_block).clamp(1, layout.changes_in_record() / 4)
    }

    pub(super) fn next_place(&self) -> Option<usize> {
        self.next
    }

    /// Takes a block for pages. It is to be erased, and then [opened](Self::open) or retired.
    pub(super) fn take_ready(&mut self) -> Option<usize> {
        self.ready = self.ready.checked_sub(1)?;
        (self.claimed, self.settled) = (self.claimed - 1, self.settled - 1);
        self.queue.pop_front().map(|block| block as usize)
    }

    /// Undoes `take_ready`.
    pub(super) fn put_ready(&mut self, block: usize) {
        self.queue.push_front(block as u32);
        (self.ready, self.claimed, self.settled) =
            (self.ready + 1, self.claimed + 1, self.settled + 1);
    }

    pub(super) fn open(&mut self, block: usize) {
        self.next = Some(block * self.layout().per_block);
    }

    /// Marks as busy the idle blocks that the ledger can spare. Returns whether a commit would bring one nearer to
    /// ready.
    pub(super) fn claim(&mut self) -> bool {
        let (idle, has_emptied) = (self.settled - self.claimed, self.settled < self.queue.len());
        let unneeded = (idle + self.lent).saturating_sub(self.layout().ledger_blocks()).min(idle);
        let wanted =
            unneeded.saturating_sub(self.cushion().div_ceil(2)).max(usize::from(!has_emptied));
        let count = wanted.min(unneeded).min(self.appetite).min(self.table.room().unwrap_or(1));
        for &block in self.queue.range(self.claimed..self.claimed + count) {
            self.table.set_state(block as usize, BlockState::Busy);
        }
        self.claimed += count;
        self.appetite = self.batch().min(self.appetite + count);
        self.claimed > 0 || has_emptied
    }

    /// After a commit, makes the claimed blocks ready and the emptied ones idle.
    pub(super) fn settle(&mut self) {
        for &block in self.queue.range(self.settled..) {
            self.table.set_state(block as usize, BlockState::Idle);
        }
        (self.ready, self.settled, self.has_moved) = (self.claimed, self.queue.len(), false);
    }

    /// Queues the most worn idle blocks first, for pages, which may let them rest. Those left idle serve the next
    /// opening.
    pub(super) fn put_worn_first(&mut self) {
        let idle = &mut self.queue.make_contiguous()[self.claimed..self.settled];
        self.table.sort_by_wear(idle, &|_| 0);
        idle.reverse();
    }

    /// Takes an idle block for the ledger.
    pub(super) fn lend(&mut self) -> Option<usize> {
        if self.claimed == self.settled {
            return None;
        }
        (self.settled, self.lent) = (self.settled - 1, self.lent + 1);
        self.queue.remove(self.claimed).map(|block| block as usize)
    }

    pub(super) fn take_back(&mut self, block: usize) {
        if self.table.state(block) == BlockState::Idle {
            self.queue.push_back(block as u32);
            self.queue.swap(self.settled, self.queue.len() - 1);
            (self.settled, self.lent) = (self.settled + 1, self.lent - 1);
        }
    }

    /// Retires a block, which must not be in the queue.
    pub(super) fn retire(&mut self, block: usize) {
        let state = self.table.state(block);
        if state != BlockState::Retired {
            self.table.set_state(block, BlockState::Retired);
            (self.good, self.lent) =
                (self.good - 1, self.lent - usize::from(state == BlockState::Idle));
            self.next = self.next.filter(|_| !self.is_open(block));
            (self.has_retired, self.has_stranded) = (true, true);
        }
    }

    /// A page of the block has read back poorly.
    pub(super) fn strike(&mut self, block: usize) {
        self.strikes[block] += 1;
        if self.strikes[block] == 2 * STRIKES {
            self.retire(block);
        } else if self.strikes[block] == STRIKES && self.is_open(block) {
            self.close();
        }
    }

    pub(super) fn acquit(&mut self, block: usize) {
        self.strikes[block] = 0;
    }

    /// Moves on from the next place, which now holds this page or nothing of use.
    pub(super) fn advance(&mut self, page: Option<usize>) {
        let Some(place) = self.next else { return };
        page.into_iter().for_each(|page| self.move_page(page, Whereabouts::At(place)));
        if (place + 1).is_multiple_of(self.layout().per_block) {
            self.close();
        } else {
            self.next = Some(place + 1);
        }
    }

    pub(super) fn close(&mut self) {
        if let Some(place) = self.next.take() {
            self.queue_if_empty(place / self.layout().per_block);
        }
    }

    pub(super) fn move_page(&mut self, page: usize, to: Whereabouts) {
        let from = self.table.block_of(page);
        self.table.set_whereabouts(page, to);
        self.table.block_of(page).into_iter().for_each(|block| self.live[block] += 1);
        if let Some(block) = from {
            self.live[block] -= 1;
            self.queue_if_empty(block);
        }
        self.has_moved = true;
    }

    fn is_open(&self, block: usize) -> bool {
        self.next.is_some_and(|place| place / self.layout().per_block == block)
    }

    fn is_closed(&self, block: usize) -> bool {
        self.table.state(block) == BlockState::Busy && !self.is_open(block)
    }

    fn queue_if_empty(&mut self, block: usize) {
        if self.live[block] == 0 && self.is_closed(block) {
            self.queue.push_back(block as u32);
        }
    }

    /// The victim for garbage collection, if free blocks are wanted: the one with the fewest valid pages in a window.
    pub(super) fn victim(&mut self) -> Option<usize> {
        let FlashLayout { blocks, per_block, .. } = self.layout();
        if per_block == 1 || self.surplus() >= Some(self.wanted_surplus()) {
            return None;
        }
        (0..blocks.div_ceil(VICTIM_WINDOW)).find_map(|_| {
            let emptiest = self.search(0, VICTIM_WINDOW, |pool, block| pool.live[block])?;
            (self.live(emptiest) < per_block).then_some(emptiest)
        })
    }

    /// A block with valid pages that has had at least `gap` erases fewer than the one that is to be opened next.
    pub(super) fn least_worn(&mut self, gap: u32) -> Option<usize> {
        let has_room = self.queue.len() + self.lent >= self.layout().least_free();
        let next = *self.queue.front().filter(|_| self.next.is_none() && has_room)? as usize;
        let least = self.search(1, WEAR_WINDOW, |pool, block| pool.table.wear(block))?;
        (self.table.wear(least) + gap <= self.table.wear(next)).then_some(least)
    }

    /// The closed block with valid pages that has the least key, within `window` blocks of a hand. The hand moves on.
    fn search(
        &mut self,
        hand: usize,
        window: usize,
        key: fn(&Self, usize) -> u32,
    ) -> Option<usize> {
        let (blocks, first) = (self.live.len(), self.hands[hand]);
        self.hands[hand] = (first + window) % blocks;
        let under_hand = (first..blocks).chain(0..first).take(window);
        under_hand
            .filter(|&block| self.live[block] > 0 && self.is_closed(block))
            .min_by_key(|&block| key(self, block))
    }
}
