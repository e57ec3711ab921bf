//! What passes between the two halves of a read. A *reader* turns samples into evidence, and a
//! *scheme* corrects that evidence with the parity. Neither knows which of the other it has.

use alloc::vec::Vec;
use core::ops::Range;

/// Buffers of symbols and of ratios have so many bytes to spare, for whole vectors at their end.
pub(super) const SPARE: usize = 64;

/// What a reader makes of a page.
#[derive(Default)]
pub(super) struct Evidence {
    /// Each cell's likeliest level, and [`SPARE`] more bytes.
    pub(super) symbols: Vec<u8>,
    pub(super) words: Vec<Trust>,
    /// The cells that are far from every level, in words that are not erased.
    pub(super) wild: Vec<usize>,
    /// The noise's estimated deviation, in levels.
    pub(super) noise: f64,
}

/// How far a word's symbols can be believed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trust {
    Sound,
    /// It fits badly. That may be one wild cell, so believing the word is worth a second try.
    Doubtful,
    Erased,
}

impl Evidence {
    pub(super) fn count_words(&self, chosen: impl Fn(Trust) -> bool) -> usize {
        self.words.iter().filter(|&&trust| chosen(trust)).count()
    }

    /// The cells of the chosen words of n cells, and the wild cells, in runs within one word.
    pub(super) fn erasures(
        &self,
        n: usize,
        chosen: impl Fn(Trust) -> bool,
    ) -> impl Iterator<Item = Range<usize>> {
        let words = self.words.iter().enumerate().filter(move |(_, trust)| chosen(**trust));
        let words = words.map(move |(word, _)| word * n..(word + 1) * n);
        words.chain(self.wild.iter().map(|&cell| cell..cell + 1))
    }
}

/// One bit of the Gray code of every cell in the data words, or in the parity words.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    /// 0 for the data, and 1 for the parity.
    pub(super) part: usize,
    /// 0 is the most significant.
    pub(super) bit: usize,
}

/// The soft side of a reader's evidence, which it works out only for a scheme that asks.
pub(super) trait Ratios {
    /// Writes the log-likelihood ratios of a plane, positive for 0 and at most 48 in size.
    /// It may overwrite [`SPARE`] more bytes.
    fn write_ratios(&mut self, evidence: &Evidence, plane: Plane, ratios: &mut [i8]);

    /// Whether it learns from a decoder that has not finished.
    fn can_improve(&self) -> bool {
        false
    }

    /// Takes what the checks alone say of one plane of the data. The ratios may be better afterwards.
    fn improve(&mut self, _bit: usize, _extrinsic: &[i8]) {}
}

/// Readers, and schemes, are tried in the order of their list. One that is unlikely to succeed may
/// pass its first turn, and then gets another after all the others.
#[derive(Clone, Copy, PartialEq)]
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

/// The first success in a list of at most 32.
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
