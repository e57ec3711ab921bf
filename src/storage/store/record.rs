//! What a journal page says in place of an address. `docs/format.md` has the layout.

const PAGE_BITS: u32 = 43;
const SEQUENCE_BITS: u32 = 11;
const LENGTH_BITS: u32 = 8;
const RESCUE: u64 = 1 << 62;
/// No page of a store has an address with this bit.
const MARK: u64 = 1 << 63;

/// The page of a record that is a copy of none.
pub(super) const NO_PAGE: u64 = (1 << PAGE_BITS) - 1;
pub(super) const LONGEST_JOURNAL: usize = 1 << LENGTH_BITS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Record {
    /// The home of the payload.
    pub(super) page: u64,
    /// Counts records, and wraps around.
    pub(super) sequence: u16,
    /// The pages in the journal.
    pub(super) length: usize,
    /// Recovery wrote it, and removes it before any other write.
    pub(super) is_rescue: bool,
}

impl Record {
    pub(super) fn from_address(address: u64) -> Option<Self> {
        let field = |from: u32, bits: u32| address >> from & ((1 << bits) - 1);
        (address & MARK != 0).then(|| Self {
            page: field(0, PAGE_BITS),
            sequence: field(PAGE_BITS, SEQUENCE_BITS) as u16,
            length: field(PAGE_BITS + SEQUENCE_BITS, LENGTH_BITS) as usize + 1,
            is_rescue: address & RESCUE != 0,
        })
    }

    pub(super) fn address(self) -> u64 {
        let sequence = u64::from(self.sequence) % (1 << SEQUENCE_BITS);
        let counts = (self.length as u64 - 1) << SEQUENCE_BITS | sequence;
        MARK | if self.is_rescue { RESCUE } else { 0 } | counts << PAGE_BITS | self.page
    }

    /// The records of a journal span less than half of all sequence numbers.
    pub(super) fn is_newer_than(self, other: Self) -> bool {
        let ahead = self.sequence.wrapping_sub(other.sequence) % (1 << SEQUENCE_BITS);
        (1..1 << (SEQUENCE_BITS - 1)).contains(&ahead)
    }
}
