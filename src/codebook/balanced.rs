//! The largest set of words with one sum and one energy.

use crate::Error;
use crate::interrupt;
use crate::memory::{collected, filled, push};
use alloc::vec::Vec;

/// The most entries in the table of counts: 64 MiB, at 128 bits each. More would allow longer words, for more memory.
const MAX_ENTRIES: usize = 1 << 22;

pub(crate) struct Balanced {
    q: usize,
    n: usize,
    target: Totals,
    /// For each length, the number of words with each [`Totals`].
    layers: Vec<Vec<u128>>,
}

/// Σx and Σx(x−1)/2, which fix the energy Σx² in half the range.
#[derive(Clone, Copy, PartialEq)]
struct Totals {
    sum: usize,
    triangles: usize,
}

impl Totals {
    const ZERO: Self = Self { sum: 0, triangles: 0 };

    fn of(symbol: usize, times: usize) -> Self {
        Self { sum: times * symbol, triangles: times * (symbol * symbol.saturating_sub(1) / 2) }
    }

    fn minus(self, other: Self) -> Option<Self> {
        let sum = self.sum.checked_sub(other.sum)?;
        Some(Self { sum, triangles: self.triangles.checked_sub(other.triangles)? })
    }

    /// The number of pairs of totals from zero up to these.
    fn area(self) -> usize {
        (self.sum + 1) * (self.triangles + 1)
    }

    /// The inverse of the indexing in [`Balanced::count`].
    fn at(index: usize, greatest: Self) -> Self {
        Self { sum: index / (greatest.triangles + 1), triangles: index % (greatest.triangles + 1) }
    }
}

impl Balanced {
    /// The greatest n for which the counts fit their width and their table.
    fn max_length(q: usize) -> usize {
        let mut entries = 0;
        let fits = |&n: &usize| {
            entries += Totals::of(q - 1, n).area();
            entries <= MAX_ENTRIES && (q as u128).checked_pow(n as u32).is_some()
        };
        (1..).take_while(fits).count()
    }

    pub(super) fn new(q: usize, n: usize) -> Result<Self, Error> {
        Error::check_range("q", q, 2, 64)?;
        Error::check_range("n", n, 2, Self::max_length(q))?;
        let mut code = Self { q, n, target: Totals::ZERO, layers: collected([filled(1, 1)?])? };
        for length in 1..=n {
            interrupt::poll();
            let greatest = Totals::of(q - 1, length);
            let layer = (0..greatest.area()).map(|index| {
                let totals = Totals::at(index, greatest);
                (0..q)
                    .map(|symbol| code.count(length - 1, totals.minus(Totals::of(symbol, 1))))
                    .sum()
            });
            let layer = collected(layer)?;
            push(&mut code.layers, layer)?;
        }
        // A tie between sets goes to the least sum, and then the least energy.
        let largest = code.layers[n].iter().enumerate().rev().max_by_key(|&(_, count)| count);
        code.target = Totals::at(largest.map_or(0, |(index, _)| index), Totals::of(q - 1, n));
        Ok(code)
    }

    fn count(&self, length: usize, totals: Option<Totals>) -> u128 {
        let greatest = Totals::of(self.q - 1, length);
        totals.filter(|&totals| greatest.minus(totals).is_some()).map_or(0, |totals| {
            self.layers[length][totals.sum * (greatest.triangles + 1) + totals.triangles]
        })
    }

    /// The symbols in a word, and the limbs in a rank.
    pub(super) fn lengths(&self) -> [usize; 2] {
        [self.n, if (self.q as u128).pow(self.n as u32) > 1 << 64 { 2 } else { 1 }]
    }

    pub(super) fn size(&self) -> u128 {
        self.count(self.n, Some(self.target))
    }

    pub(super) fn rank(&self, word: &[u8]) -> Option<u128> {
        let (mut rank, mut owed) = (0, self.target);
        for (&symbol, left) in word.iter().zip((0..self.n).rev()) {
            let smaller = 0..usize::from(symbol);
            rank += smaller
                .map(|other| self.count(left, owed.minus(Totals::of(other, 1))))
                .sum::<u128>();
            owed = owed.minus(Totals::of(symbol.into(), 1))?;
        }
        (owed == Totals::ZERO).then_some(rank)
    }

    /// Writes the word of a rank, which must be below the size.
    pub(super) fn unrank(&self, mut rank: u128, word: &mut [u8]) {
        let mut owed = self.target;
        for (cell, left) in word.iter_mut().zip((0..self.n).rev()) {
            for symbol in 0..self.q {
                let Some(rest) = owed.minus(Totals::of(symbol, 1)) else { continue };
                let count = self.count(left, Some(rest));
                if rank < count {
                    (*cell, owed) = (symbol as u8, rest);
                    break;
                }
                rank -= count;
            }
        }
    }

    /// Visits the codewords whose symbols never fall. Every codeword permutes one of them.
    pub(crate) fn for_each_ascending_word(&self, visit: &mut dyn FnMut(&[u8])) {
        // qⁿ fits 128 bits, so no word is longer.
        self.extend_downwards(&mut [0; 128][..self.n], self.n, self.q - 1, self.target, visit);
    }

    fn extend_downwards(
        &self,
        word: &mut [u8],
        left: usize,
        top: usize,
        owed: Totals,
        visit: &mut dyn FnMut(&[u8]),
    ) {
        if left == 0 {
            return visit(word);
        }
        for symbol in (0..=top).filter(|&symbol| Totals::of(symbol, left).minus(owed).is_some()) {
            let rest = owed.minus(Totals::of(symbol, 1));
            if let Some(rest) = rest.filter(|_| self.count(left - 1, rest) > 0) {
                word[left - 1] = symbol as u8;
                self.extend_downwards(word, left - 1, symbol, rest, visit);
            }
        }
    }
}
