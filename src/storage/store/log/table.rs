//! The logical-to-physical mapping table, and each block's state and erase count. Its entries are stored format.

use super::layout::{FlashLayout, HEADER_LEN};
use crate::codebook::limbs::little_endian;
use crate::memory::{Fallible, filled};
use alloc::vec::Vec;
use core::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Whereabouts {
    /// The page was never written, or has been trimmed.
    Nowhere,
    /// The page could not be read when its block was collected.
    Lost,
    At(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum BlockState {
    /// No table that an opening could find has a page in it. Only such blocks serve the ledger.
    Idle,
    Busy,
    Retired,
}

/// The low bits of a block's entry are its state, and the others its wear.
const STATE_BITS: u32 = 2;
/// The value assumed for an entry that cannot be read. It means a lost page or a busy block, which is safe.
const UNKNOWN: u32 = 1;

pub(super) struct FlashTable {
    pub(super) layout: FlashLayout,
    /// The entries of the pages, and then those of the blocks.
    entries: Vec<u32>,
    /// The latest changes, as the body of a record has them. The newest overwrites the oldest.
    ring: Vec<u8>,
    /// The number of changes since the generation began. The ledger has the first `recorded` of them.
    noted: usize,
    recorded: usize,
}

impl FlashTable {
    /// A table with no page stored, and every block idle.
    pub(super) fn new(layout: FlashLayout) -> Fallible<Self> {
        let entries = filled(0, layout.pages + layout.blocks)?;
        let ring = filled(0, layout.payload_len - HEADER_LEN)?;
        Ok(Self { layout, entries, ring, noted: 0, recorded: 0 })
    }

    pub(super) fn find(&self, page: usize) -> Whereabouts {
        match self.entries[page] as usize {
            0 => Whereabouts::Nowhere,
            entry if entry.wrapping_sub(2) < self.layout.places() => Whereabouts::At(entry - 2),
            _ => Whereabouts::Lost,
        }
    }

    pub(super) fn block_of(&self, page: usize) -> Option<usize> {
        let Whereabouts::At(place) = self.find(page) else { return None };
        Some(place / self.layout.per_block)
    }

    /// The first page from `page` on that lies in a block, and its place.
    pub(super) fn next_in(&self, block: usize, page: usize) -> Option<(usize, usize)> {
        let (count, entries) = (self.layout.per_block, &self.entries[page..self.layout.pages]);
        let is_in = |&entry: &u32| (entry as usize).wrapping_sub(2 + block * count) < count;
        entries.iter().position(is_in).map(|later| (page + later, entries[later] as usize - 2))
    }

    pub(super) fn state(&self, block: usize) -> BlockState {
        match self.entries[self.layout.pages + block] % (1 << STATE_BITS) {
            0 => BlockState::Idle,
            1 => BlockState::Busy,
            _ => BlockState::Retired,
        }
    }

    /// A block's erase count, less a number that all blocks share.
    pub(super) fn wear(&self, block: usize) -> u32 {
        self.entries[self.layout.pages + block] >> STATE_BITS
    }

    /// Sorts blocks by their rank, and those of one rank by their wear.
    pub(super) fn sort_by_wear(&self, blocks: &mut [u32], rank: &dyn Fn(usize) -> u32) {
        blocks.sort_unstable_by_key(|&block| {
            (rank(block as usize), self.wear(block as usize), block)
        });
    }

    pub(super) fn set_whereabouts(&mut self, page: usize, whereabouts: Whereabouts) {
        self.entries[page] = match whereabouts {
            Whereabouts::Nowhere => 0,
            Whereabouts::Lost => 1,
            Whereabouts::At(place) => 2 + place as u32,
        };
        self.note(page);
    }

    pub(super) fn set_state(&mut self, block: usize, state: BlockState) {
        self.entries[self.layout.pages + block] = self.wear(block) << STATE_BITS | state as u32;
        self.note(self.layout.pages + block);
    }

    /// Counts an erase. If the ring is half full, the count is not logged but waits for the next generation.
    pub(super) fn count_erase(&mut self, block: usize) {
        let index = self.layout.pages + block;
        let entry = self.entries[index] + (1 << STATE_BITS);
        if entry >> self.layout.width() == 0 {
            self.entries[index] = entry;
        }
        if self.room().is_some_and(|room| 2 * room > self.layout.changes_in_record()) {
            self.note(index);
        }
    }

    fn note(&mut self, index: usize) {
        let (width, pair) = (self.layout.width(), self.noted % self.layout.changes_in_record());
        put(&mut self.ring, width, 2 * pair, index as u32);
        put(&mut self.ring, width, 2 * pair + 1, self.entries[index]);
        self.noted += 1;
    }

    /// How many more changes the next record can take. `None` if the pending ones overflow it already.
    pub(super) fn room(&self) -> Option<usize> {
        self.layout.changes_in_record().checked_sub(self.noted - self.recorded)
    }

    /// Forgets the changes, and counts wear from that of the least worn block.
    pub(super) fn begin_generation(&mut self) {
        let good =
            (0..self.layout.blocks).filter(|&block| self.state(block) != BlockState::Retired);
        let least = good.map(|block| self.wear(block)).min().unwrap_or(0);
        for entry in &mut self.entries[self.layout.pages..] {
            *entry -= least.min(*entry >> STATE_BITS) << STATE_BITS;
        }
        self.ring.fill(0);
        (self.noted, self.recorded) = (0, 0);
    }

    /// The entries in a slot. The head, in slot 0, has none.
    fn slice(&self, slot: usize) -> Range<usize> {
        let count = self.layout.entries_in_slice();
        slot.saturating_sub(1) * count..(slot * count).min(self.entries.len())
    }

    pub(super) fn write_slice(&self, slot: usize, body: &mut [u8]) {
        body.fill(0);
        let (width, entries) = (self.layout.width(), &self.entries[self.slice(slot)]);
        entries.iter().enumerate().for_each(|(field, &entry)| put(body, width, field, entry));
    }

    pub(super) fn read_slice(&mut self, slot: usize, body: Option<&[u8]>) {
        let (width, slice) = (self.layout.width(), self.slice(slot));
        for (field, entry) in self.entries[slice].iter_mut().enumerate() {
            *entry = body.map_or(UNKNOWN, |body| get(body, width, field));
        }
    }

    /// Copies the ring into a record's body, and returns the count of changes for its header.
    pub(super) fn write_changes(&mut self, body: &mut [u8]) -> u32 {
        body.copy_from_slice(&self.ring);
        self.recorded = self.noted;
        self.noted as u32
    }

    /// Applies a record's changes. `None` if an index is invalid, or changes are missing since the last record read.
    pub(super) fn read_changes(&mut self, count: u32, body: &[u8]) -> Option<()> {
        let (width, pairs) = (self.layout.width(), self.layout.changes_in_record());
        (count as usize).checked_sub(self.noted).filter(|&new| new <= pairs)?;
        for pair in (self.noted..count as usize).map(|change| change % pairs) {
            *self.entries.get_mut(get(body, width, 2 * pair) as usize)? =
                get(body, width, 2 * pair + 1);
        }
        (self.noted, self.recorded) = (count as usize, count as usize);
        Some(())
    }
}

/// The bytes that hold one of a row of fields, and its lowest bit's place in them.
fn locate(width: usize, field: usize) -> (Range<usize>, usize) {
    (field * width / 8..((field + 1) * width).div_ceil(8), field * width % 8)
}

fn get(bytes: &[u8], width: usize, field: usize) -> u32 {
    let (span, shift) = locate(width, field);
    let bits = little_endian(&bytes[span]);
    (bits >> shift) as u32 % (1 << width)
}

fn put(bytes: &mut [u8], width: usize, field: usize, value: u32) {
    let (span, shift) = locate(width, field);
    let flips = u64::from(get(bytes, width, field) ^ value) << shift;
    bytes[span].iter_mut().zip(flips.to_le_bytes()).for_each(|(byte, flips)| *byte ^= flips);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table() -> FlashTable {
        FlashTable::new(FlashLayout::new(6400, 8, 512).unwrap().divide(20, 800).unwrap()).unwrap()
    }

    #[test]
    fn a_later_record_makes_up_for_lost_ones_as_far_as_its_ring_reaches() {
        let (mut writer, mut body) = (table(), [0; 512 - HEADER_LEN]);
        let pairs = writer.layout.changes_in_record();
        for page in 0..pairs + 2 {
            writer.set_whereabouts(page, Whereabouts::At(6399 - page));
            let (count, mut reader) = (writer.write_changes(&mut body), table());
            let is_read = reader.read_changes(count, &body).is_some();
            assert_eq!((is_read, reader.entries == writer.entries), (page < pairs, page < pairs));
        }
    }

    #[test]
    fn wear_stops_at_its_greatest_and_is_counted_from_the_least() {
        let mut table = table();
        table.set_state(1, BlockState::Retired);
        table.set_state(2, BlockState::Busy);
        (2..800).chain([0; 5000]).for_each(|block| table.count_erase(block));
        table.begin_generation();
        let blocks = [0, 1, 2].map(|block| (table.wear(block), table.state(block)));
        assert_eq!(
            blocks,
            [(2046, BlockState::Idle), (0, BlockState::Retired), (0, BlockState::Busy)]
        );
    }
}
