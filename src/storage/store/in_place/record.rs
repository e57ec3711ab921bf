//! What a journal page says in place of an address. `docs/format.md` has the layout.

const PAGE_BITS: u32 = 43;
const SEQUENCE_BITS: u32 = 11;
const LENGTH_BITS: u32 = 8;
const RESCUE: u64 = 1 << 62;
/// No page of a store has an address with this bit.
const MARK: u64 = 1 << 63;

pub(super) const MOST_PAGES: u64 = (1 << PAGE_BITS) - 1;
pub(super) const LONGEST_JOURNAL: usize = 1 << LENGTH_BITS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Record {
    /// The home of the payload. A filler has none.
    pub(super) page: Option<u64>,
    /// Counts records, and wraps around.
    pub(super) sequence: u16,
    /// The pages in the journal.
    pub(super) length: usize,
    /// Recovery wrote it, and removes it before any other write.
    pub(super) is_rescue: bool,
    pub(super) dead: DeadSlots,
}

/// The slots that the journal does without: each one's number plus 1, in as many bits as the journal's
/// length has. They take the bits of the field for the page that the medium is too small to need.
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

    /// A longer list is greater. `None` if a medium of so many pages leaves no room for it.
    pub(super) fn with(self, slot: usize, length: usize, pages: u64) -> Option<Self> {
        let longer = self.0 << bits_in(length as u64) | (slot as u64 + 1);
        (bits_in(longer) + bits_in(pages) <= PAGE_BITS).then_some(Self(longer))
    }
}

impl Record {
    /// On a medium of so many pages.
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

    /// The records of a journal span less than half of all sequence numbers.
    pub(super) fn is_newer_than(self, other: Self) -> bool {
        let ahead = self.sequence.wrapping_sub(other.sequence) % (1 << SEQUENCE_BITS);
        (1..1 << (SEQUENCE_BITS - 1)).contains(&ahead)
    }
}
