//! What passes between the two halves of a read. A *reader* turns samples into evidence, and a
//! *scheme* corrects that evidence with the parity. Neither knows which of the other it has.

use crate::memory::Reservation;
use crate::soft::Bins;
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;

/// The spare bytes after buffers of symbols and of LLRs, so that a whole SIMD vector fits at their end.
pub(super) const SPARE: usize = 64;

/// What a reader makes of a page.
#[derive(Default)]
pub(super) struct Evidence {
    /// Each cell's likeliest level, and [`SPARE`] more bytes.
    pub(super) symbols: Vec<u8>,
    pub(super) words: Vec<Trust>,
    pub(super) wild: WildCells,
    /// Each sample in quantised form, from which the reader computes its [`Ratios`].
    pub(super) bins: Bins,
    /// The noise's estimated deviation, in levels.
    pub(super) noise: f32,
}

/// A bitmap of the cells that are missing or far from every level, in words that are not erased.
#[derive(Default)]
pub(super) struct WildCells {
    bits: Vec<u32>,
    count: usize,
}

impl WildCells {
    pub(super) fn insert(&mut self, cell: usize) {
        self.bits[cell / 32] |= 1 << (cell % 32);
        self.count += 1;
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }
}

/// How far a word's symbols can be believed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Trust {
    Sound,
    /// The word fits badly. One wild cell may be the cause, so Reed–Solomon also tries without erasing the word.
    Doubtful,
    Erased,
}

impl Evidence {
    /// Reserves for `words` words of n cells, with samples quantised to at most `bins` bins.
    pub(super) fn reserve(&mut self, [words, n, bins]: [usize; 3], reservation: &mut Reservation) {
        reservation.buffer(&mut self.symbols, words * n + SPARE);
        reservation.buffer(&mut self.words, words);
        reservation.buffer(&mut self.wild.bits, (words * n).div_ceil(32));
        self.bins.reserve(words * n, bins, reservation);
    }

    /// Gives the buffers their lengths, with no cell wild.
    pub(super) fn reset(&mut self, words: usize, n: usize) {
        self.symbols.resize(words * n + SPARE, 0);
        self.words.resize(words, Trust::Sound);
        if core::mem::take(&mut self.wild.count) > 0 {
            self.wild.bits.clear();
        }
        self.wild.bits.resize((words * n).div_ceil(32), 0);
    }

    pub(super) fn count_words(&self, chosen: impl Fn(Trust) -> bool) -> usize {
        self.words.iter().filter(|&&trust| chosen(trust)).count()
    }

    /// Visits the erasures among `cells`, which are the chosen words and the wild cells, in runs within one word.
    #[inline]
    pub(super) fn for_each_erasure(
        &self,
        n: usize,
        cells: Range<usize>,
        is_chosen: &impl Fn(usize) -> bool,
        visit: &mut impl FnMut(Range<usize>),
    ) {
        for word in (cells.start / n..cells.end.div_ceil(n)).filter(|&word| is_chosen(word)) {
            visit(cells.start.max(word * n)..cells.end.min((word + 1) * n));
        }
        for index in cells.start / 32..if self.wild.count > 0 { cells.end.div_ceil(32) } else { 0 }
        {
            let mut bits = self.wild.bits[index];
            while bits != 0 {
                let cell = 32 * index + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                if cells.contains(&cell) {
                    visit(cell..cell + 1);
                }
            }
        }
    }
}

/// The median of non-negative numbers; the lower of the middle two, if their count is even. Their bit patterns sort as
/// they do, so a binary search on the pattern finds it in little code and no memory.
pub(super) fn median(values: &[f32]) -> f32 {
    // The 12 lowest bits are left 0, which makes a relative error below 2⁻¹¹.
    let mut found = 0;
    with_best_vectors!(for bit in (12..31).rev() {
        let below: u32 =
            values.iter().map(|value| u32::from(value.to_bits() < found | 1 << bit)).sum();
        found |= u32::from(2 * (below as usize) < values.len()) << bit;
    });
    f32::from_bits(found)
}

/// A reader's log-likelihood ratios (LLRs), computed only for a scheme that asks. A `bit` indexes a cell's Gray code,
/// and 0 is the most significant.
pub(super) trait Ratios {
    /// Writes the LLRs for cells of the data, or of the parity. They are positive for 0, and at most 48 in magnitude.
    /// It may overwrite [`SPARE`] more bytes.
    fn write_ratios(
        &mut self,
        evidence: &Evidence,
        bit: usize,
        cells: Range<usize>,
        ratios: &mut [i8],
    );

    /// Whether the reader can revise its LLRs from the decoder's feedback.
    fn can_improve(&self) -> bool {
        false
    }

    /// Takes the decoder's extrinsic LLRs for one bit of some cells.
    fn hear(&mut self, _: &Evidence, _bit: usize, _cells: Range<usize>, _extrinsic: &[i8]) {}

    /// Revises the LLRs once `hear` has covered this bit in all cells. The most significant bit comes last.
    fn learn(&mut self, _bit: usize) {}
}

/// Readers, and schemes, are tried in the order of their list. One that is unlikely to succeed may
/// pass its first turn, and then gets another after all the others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Turn {
    First,
    Last,
}

/// What came of a turn.
pub(super) enum Attempt<T> {
    Passed,
    Failed,
    Succeeded(T),
}

impl<T> Attempt<T> {
    pub(super) fn map<U>(self, change: impl FnOnce(T) -> U) -> Attempt<U> {
        match self {
            Self::Passed => Attempt::Passed,
            Self::Failed => Attempt::Failed,
            Self::Succeeded(success) => Attempt::Succeeded(change(success)),
        }
    }
}

impl<T> From<Option<T>> for Attempt<T> {
    fn from(success: Option<T>) -> Self {
        success.map_or(Self::Failed, Self::Succeeded)
    }
}

/// Gives each entry of a list of at most 32 its turns, and returns the first success.
pub(super) fn take_turns<A, T>(
    list: &mut [A],
    mut attempt: impl FnMut(&mut A, Turn) -> Attempt<T>,
) -> Option<T> {
    let mut failed = 0_u32;
    for turn in [Turn::First, Turn::Last] {
        for (index, each) in list.iter_mut().enumerate() {
            if failed >> index & 1 == 0 {
                match attempt(each, turn) {
                    Attempt::Succeeded(success) => return Some(success),
                    Attempt::Failed => failed |= 1 << index,
                    Attempt::Passed => {}
                }
            }
        }
    }
    None
}
