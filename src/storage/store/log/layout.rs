//! The sizes of a store's parts, which formatting fixes.

use crate::Error;

/// The bytes of a ledger record's header. Stored format.
pub(super) const HEADER_LEN: usize = 48;
const MOST_PAGES: usize = 1 << 28;
const LARGEST_BLOCK: usize = 1 << 16;
/// The fewest bits in a table entry, which leave a block's entry 10 for its wear. Stored format.
const NARROWEST_ENTRY: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FlashLayout {
    pub(super) blocks: usize,
    pub(super) per_block: usize,
    pub(super) payload_len: usize,
    /// The logical pages, which users see. A physical page of the medium is called a *place*.
    pub(super) pages: usize,
    /// The records in each copy of a generation: its head, the slices of the table, and then changes.
    pub(super) slots: usize,
}

impl FlashLayout {
    /// The geometry of a medium that is yet to be [divided](Self::divide).
    pub(super) fn new(places: u64, per_block: u32, payload_len: usize) -> Result<Self, Error> {
        let (places, per_block) =
            (usize::try_from(places).unwrap_or(usize::MAX), per_block as usize);
        Error::check_range("pages per block", per_block, 1, LARGEST_BLOCK)?;
        Error::check_range("the medium's pages", places, per_block, MOST_PAGES)?;
        Ok(Self { blocks: places / per_block, per_block, payload_len, pages: 0, slots: 0 })
    }

    /// Sets the logical capacity to what over-provisioning leaves, or less if the good blocks could not then stand one
    /// failure.
    pub(super) fn divide(
        mut self,
        spare_percent: usize,
        good_blocks: usize,
    ) -> Result<Self, Error> {
        Error::check_range("the spare percentage", spare_percent, 1, 99)?;
        self.pages = (self.places() as u64 * (100 - spare_percent as u64) / 100).max(1) as usize;
        // More slots for changes make the table's copying rarer, but take room, and opening reads them all.
        let snapshot = self.first_change();
        let within_two_reads_a_block = (self.blocks + self.per_block).saturating_sub(3 * snapshot);
        let changes = snapshot.max(16.min(self.places() / 64)).min(within_two_reads_a_block);
        self.slots = (snapshot + changes.max(snapshot / 4 + 2)).next_multiple_of(self.per_block);

        let overhead = self.least_free() + 2;
        Error::check_range("good blocks", good_blocks, overhead + 1, MOST_PAGES)?;
        self.pages = self.pages.min((good_blocks - overhead) * self.per_block);
        Ok(self)
    }

    /// Whether the sizes that were read from a medium are safe to work with.
    pub(super) fn is_possible(&self) -> bool {
        (1..self.places()).contains(&self.pages)
            && (self.first_change() + 1..self.places() / 3).contains(&self.slots)
            && self.slots.is_multiple_of(self.per_block)
    }

    pub(super) fn places(&self) -> usize {
        self.blocks * self.per_block
    }

    /// The bits of an entry of the table, or of an entry's index.
    pub(super) fn width(&self) -> usize {
        ((self.places() + self.blocks + 1).ilog2() as usize + 1).max(NARROWEST_ENTRY)
    }

    pub(super) fn entries_in_slice(&self) -> usize {
        8 * (self.payload_len - HEADER_LEN) / self.width()
    }

    pub(super) fn changes_in_record(&self) -> usize {
        self.entries_in_slice() / 2
    }

    /// The slot that follows the table's slices.
    pub(super) fn first_change(&self) -> usize {
        1 + (self.pages + self.blocks).div_ceil(self.entries_in_slice())
    }

    /// The blocks for two copies of a generation, and the first copy of the next.
    pub(super) fn ledger_blocks(&self) -> usize {
        3 * self.slots / self.per_block
    }

    /// The fewest free blocks: the ledger's, and one for garbage collection to fill. If moving a block's pages takes
    /// several records, each power cut can leave one more block part filled, so up to four more are kept.
    pub(super) fn least_free(&self) -> usize {
        self.ledger_blocks() + 1 + (self.per_block / self.changes_in_record()).min(4)
    }
}
