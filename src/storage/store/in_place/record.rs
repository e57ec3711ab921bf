//! The header of a journal record, packed into its page's address. It is stored format: see `docs/format.md`.

const PAGE_BITS: u32 = 43;
const SEQUENCE_BITS: u32 = 11;
const LENGTH_BITS: u32 = 8;
const RESCUE: u64 = 1 << 62;
/// The bit that marks an address as a record's. No data page has it.
const MARK: u64 = 1 << 63;

pub(super) const MOST_PAGES: u64 = (1 << PAGE_BITS) - 1;
pub(super) const LONGEST_JOURNAL: usize = 1 << LENGTH_BITS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Record {
    /// The home of the payload. A filler has none.
    pub(super) page: Option<u64>,
    /// The sequence number, which wraps around.
    pub(super) sequence: u16,
    /// The pages in the journal.
    pub(super) length: usize,
    /// Whether this is a copy that recovery wrote. Recovery removes it before any other write.
    pub(super) is_rescue: bool,
    pub(super) dead: DeadSlots,
}

/// The slots that the journal skips: each one's number plus 1, in as many bits as the journal's length has. They are
/// stored in the high bits of the page field, which a medium of fewer pages does not need.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct DeadSlots(u64);

fn bits_in(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

impl DeadSlots {
    pub(super) fn iter(self, length: usize) -> impl Iterator<Item = usize> {
        let (bits, mut rest) = (bits_in(length as u64), self.0);
        core::iter::from_fn(move || {
            let slot = (rest > 0).then(|| (rest as usize & ((1 << bits) - 1)).wrapping_sub(1));
            rest >>= bits;
            slot
        })
    }

    /// The list with one more slot, which compares greater. `None` if a medium of `pages` pages leaves no bits for it.
    pub(super) fn with(self, slot: usize, length: usize, pages: u64) -> Option<Self> {
        let longer = self.0 << bits_in(length as u64) | (slot as u64 + 1);
        (bits_in(longer) + bits_in(pages) <= PAGE_BITS).then_some(Self(longer))
    }
}

impl Record {
    /// The record in an address, on a medium of `pages` pages. `None` if the address is a data page's.
    pub(super) fn from_address(address: u64, pages: u64) -> Option<Self> {
        let field = |from: u32, bits: u32| address >> from & ((1 << bits) - 1);
        let (low, high) = (bits_in(pages), PAGE_BITS.checked_sub(bits_in(pages))?);
        let page = Some(field(0, low)).filter(|&page| page != (1 << low) - 1);
        (address & MARK != 0).then(|| Self {
            page,
            sequence: field(PAGE_BITS, SEQUENCE_BITS) as u16,
            length: field(PAGE_BITS + SEQUENCE_BITS, LENGTH_BITS) as usize + 1,
            is_rescue: address & RESCUE != 0,
            dead: DeadSlots(field(low, high) ^ if page.is_none() { (1 << high) - 1 } else { 0 }),
        })
    }

    pub(super) fn address(self, pages: u64) -> u64 {
        let sequence = u64::from(self.sequence) % (1 << SEQUENCE_BITS);
        let counts = (self.length as u64 - 1) << SEQUENCE_BITS | sequence;
        let page = self.page.unwrap_or(MOST_PAGES) ^ self.dead.0 << bits_in(pages);
        MARK | if self.is_rescue { RESCUE } else { 0 } | counts << PAGE_BITS | page
    }

    /// Serial-number comparison, which holds since a journal's records span less than half of all sequence numbers.
    pub(super) fn is_newer_than(self, other: Self) -> bool {
        let ahead = self.sequence.wrapping_sub(other.sequence) % (1 << SEQUENCE_BITS);
        (1..1 << (SEQUENCE_BITS - 1)).contains(&ahead)
    }
}
