//! Rank and unrank for words of at most 2,048 bits, without allocation.
//!
//! Most words are free after about q symbols. Until then a [`Table`] gives the number of completions
//! that go on with a smaller symbol, so a step is one addition or subtraction. The few words that
//! leave the table finish through [`Counts`].
//!
//! A batch is walked position by position. Neighbouring steps then belong to different words and
//! overlap in the processor, and no branch depends on where a word becomes free.

mod table;

use super::counts::{Counts, Rows};
use super::limbs::{self, with_constant_width};
use super::prefix::Prefix;
use super::radix::Radix;
use crate::memory::Fallible;
use table::{Estimator, RARE, Table};

/// A row must serve at least this share of random words. Without `std`, memory matters more than speed.
pub(super) const RAREST: f32 = if cfg!(feature = "std") { 1e-4 } else { 0.1 };
/// Words that are walked side by side.
const BATCH: usize = if cfg!(feature = "std") { 128 } else { 32 };

pub(super) struct Short {
    n: usize,
    width: usize,
    start: Prefix,
    pub(super) counts: Counts,
    radix: Radix,
    table: Table,
}

/// The words of a batch of at most N that are still in the table.
struct Walk<const N: usize> {
    words: [u8; N],
    count: usize,
    /// Each word's row, and the symbols that led there.
    rows: [u16; N],
    lengths: [u16; N],
}

impl<const N: usize> Walk<N> {
    fn new(count: usize) -> Self {
        let words = const {
            let (mut words, mut word) = ([0; N], 0);
            while word < N {
                (words[word], word) = (word as u8, word + 1);
            }
            words
        };
        Self { words, count, rows: [0; N], lengths: [0; N] }
    }

    /// Takes each word from row to row until it leaves the table. `step` is given a position, a word and
    /// its row, and returns the next row.
    #[inline(always)]
    fn run(&mut self, mut step: impl FnMut(usize, usize, usize) -> u16) {
        let mut position = 0;
        while N > 1 && self.count > 1 {
            let mut kept = 0;
            for index in 0..self.count.min(N) {
                let word = usize::from(self.words[index]) % N;
                let row = step(position, word, self.rows[word].into());
                (self.rows[word], self.lengths[word]) = (row, position as u16 + 1);
                self.words[kept % N] = word as u8;
                kept += usize::from(row < RARE);
            }
            (self.count, position) = (kept, position + 1);
        }
        // A lone word overlaps with nothing, so it keeps its row in a register.
        if self.count == 1 {
            let word = usize::from(self.words[0]) % N;
            let mut row = self.rows[word];
            while row < RARE {
                (row, position) = (step(position, word, row.into()), position + 1);
            }
            (self.rows[word], self.lengths[word]) = (row, position as u16);
        }
    }
}

impl Short {
    pub(super) fn new(start: Prefix, [q, n, width]: [usize; 3], rarest: f32) -> Fallible<Self> {
        let counts = Counts::new(start, [q, n, width], cfg!(feature = "std"))?;
        let table = Table::new(&counts, start, [q, n, width], rarest)?;
        Ok(Self { n, width, start, counts, radix: Radix::new(q), table })
    }

    /// Ranks words up to the first that is no codeword, and returns how many. Symbols must be below q.
    pub(super) fn rank(&self, words: &[u8], ranks: &mut [u64], work: &mut Rows) -> usize {
        // Setting up a batch would take longer than ranking one word.
        match cfg!(feature = "std") && words.len() == self.n {
            true => self.rank_by::<1>(words, ranks, work),
            false => self.rank_by::<BATCH>(words, ranks, work),
        }
    }

    #[inline(never)]
    fn rank_by<const N: usize>(&self, words: &[u8], ranks: &mut [u64], work: &mut Rows) -> usize {
        let (n, width, mut ranked) = (self.n, self.width, 0);
        for (words, ranks) in words.chunks(N * n).zip(ranks.chunks_mut(N * width)) {
            let count = if N == 1 { 1 } else { words.len() / n };
            let mut walk = Walk::<N>::new(count);
            ranks.fill(0);
            self.rank_in_table(&mut walk, words, ranks);
            let is_foreign = |&word: &usize| {
                walk.rows[word] == RARE && {
                    let (known, rest) = words[word * n..][..n].split_at(walk.lengths[word].into());
                    let more = self.counts.rank(
                        self.prefix_of(known),
                        rest,
                        &mut ranks[word * width..][..width],
                        work,
                    );
                    more.map(|more| walk.lengths[word] += more as u16).is_none()
                }
            };
            let codewords = (0..count).find(is_foreign).unwrap_or(count);
            self.radix.add_tails(words, n, &walk.lengths[..codewords], ranks, width);
            ranked += codewords;
            if codewords < count {
                break;
            }
        }
        ranked
    }

    #[inline(never)]
    fn rank_in_table<const N: usize>(&self, walk: &mut Walk<N>, words: &[u8], ranks: &mut [u64]) {
        let (n, width) = (self.n, self.width);
        let (entries, below) = (&self.table.entries[..], &self.table.below[..]);
        with_constant_width!(width => walk.run(#[inline(always)] |position, word, row| {
            let entry = row + usize::from(words[word * n + position]);
            limbs::add(&mut ranks[word * width..word * width + width], &below[entry * width..entry * width + width]);
            entries[entry].next_row
        }));
    }

    /// The ranks must be below the size, and are used up.
    pub(super) fn unrank(&self, ranks: &mut [u64], words: &mut [u8], work: &mut Rows) {
        let (n, width) = (self.n, self.width);
        for (ranks, words) in ranks.chunks_mut(BATCH * width).zip(words.chunks_mut(BATCH * n)) {
            let (count, mut walk) = (words.len() / n, Walk::new(words.len() / n));
            words.fill(0);
            self.unrank_in_table(&mut walk, ranks, words);
            for word in (0..count).filter(|&word| walk.rows[word] == RARE) {
                let (known, rest) = words[word * n..][..n].split_at_mut(walk.lengths[word].into());
                self.counts.unrank(
                    self.prefix_of(known),
                    &mut ranks[word * width..][..width],
                    rest,
                    work,
                );
            }
            self.radix.merge_digits(ranks, width, words, n);
        }
    }

    #[inline(never)]
    fn unrank_in_table(&self, walk: &mut Walk<BATCH>, ranks: &mut [u64], words: &mut [u8]) {
        let (n, width) = (self.n, self.width);
        let (entries, below) = (&self.table.entries[..], &self.table.below[..]);
        let estimators = &self.table.estimators[..];
        with_constant_width!(width => walk.run(#[inline(always)] |position, word, row| {
            let rank = &mut ranks[word * width..word * width + width];
            let below = |entry: usize| &below[entry * width..entry * width + width];
            let estimate = estimators[position].estimate(rank);
            let mut entry = row + usize::from(estimate >> Estimator::FRACTION_BITS);
            while estimate >= entries[entry].limit && !limbs::less(rank, below(entry + 1)) {
                entry += 1;
            }
            limbs::sub(rank, below(entry));
            words[word * n + position] = (entry - row) as u8;
            entries[entry].next_row
        }));
    }

    fn prefix_of(&self, symbols: &[u8]) -> Prefix {
        symbols.iter().fold(self.start, |prefix, &symbol| prefix.then(symbol))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Codebook;
    use crate::test_support::Random;
    use alloc::vec;

    #[test]
    fn ranks_depend_neither_on_the_size_of_the_table_nor_on_the_rows_being_kept() {
        let mut random = Random::new(1);
        for (q, n) in [(2, 9), (8, 64), (6, 100), (13, 5), (256, 9)] {
            let (book, start) = (Codebook::optimal(q, n).unwrap(), Prefix::EMPTY_OPTIMAL);
            let sizes = [q, n, book.width()];
            for (rarest, keeps_rows) in [(0.0, true), (0.03, false), (2.0, true), (2.0, false)] {
                let counts = Counts::new(start, sizes, keeps_rows).unwrap();
                let table = Table::new(&counts, start, sizes, rarest).unwrap();
                let short = Short { counts, table, ..Short::new(start, sizes, 2.0).unwrap() };
                let work = &mut Rows::default();
                for word in (0..200).map(|_| random.codeword(&book)) {
                    let (mut rank, mut again) = (vec![0; book.width()], vec![0; n]);
                    assert!(
                        short.rank(&word, &mut rank, work) == 1
                            && limbs::to_big(&rank) == book.rank(&word).unwrap()
                    );
                    short.unrank(&mut rank, &mut again, work);
                    assert_eq!(again, word);
                }
            }
        }
    }
}
