//! Rank and unrank for words of at most 2,048 bits, without allocation.
//!
//! Most words are free after about q symbols. Until then a [`PrefixTable`] gives the number of completions
//! that go on with a smaller symbol, so a step is one addition or subtraction. The few words that
//! leave the table finish through [`Counts`].
//!
//! Each step of unranking waits for the one before, so a batch is unranked position by position. Neighbouring steps
//! then belong to different words and overlap in the processor, and no branch depends on where a word becomes free.

mod table;

use super::counts::{Counts, Rows};
use super::limbs::{self, with_constant_width};
use super::prefix::Prefix;
use super::radix::{MAX_SHORT_LIMBS, Radix};
use crate::memory::Fallible;
use table::{Estimator, PrefixTable, RARE};

/// The least share of random words that a prefix must have to get a row. A lower share makes the table larger and
/// slower to build (`benches/limits.rs`), and a higher one sends more words the slow way (`benches/textbook.rs`).
/// Without `std`, memory matters more than speed.
pub(super) const RAREST: f32 = if cfg!(feature = "std") { 1e-4 } else { 0.1 };
/// The words that are unranked side by side, at most 256 since a byte numbers them. More overlap better in the
/// processor, and take more stack.
const BATCH: usize = if cfg!(feature = "std") { 128 } else { 32 };

pub(super) struct Short {
    n: usize,
    width: usize,
    start: Prefix,
    pub(super) counts: Counts,
    radix: Radix,
    table: PrefixTable,
}

/// The words of a batch that are still in the table.
struct Walk {
    words: [u8; BATCH],
    count: usize,
    /// Each word's row, and the number of symbols that led there.
    rows: [u16; BATCH],
    lengths: [u16; BATCH],
}

impl Walk {
    fn new(count: usize) -> Self {
        let words = const {
            let (mut words, mut word) = ([0; BATCH], 0);
            while word < BATCH {
                (words[word], word) = (word as u8, word + 1);
            }
            words
        };
        Self { words, count, rows: [0; BATCH], lengths: [0; BATCH] }
    }

    /// Takes each word from row to row until it leaves the table. `step` is given a position, a word and
    /// its row, and returns the next row.
    #[inline(always)]
    fn run(&mut self, mut step: impl FnMut(usize, usize, usize) -> u16) {
        let mut position = 0;
        while self.count > 1 {
            let mut kept = 0;
            for index in 0..self.count.min(BATCH) {
                let word = usize::from(self.words[index]) % BATCH;
                let row = step(position, word, self.rows[word].into());
                (self.rows[word], self.lengths[word]) = (row, position as u16 + 1);
                self.words[kept % BATCH] = word as u8;
                kept += usize::from(row < RARE);
            }
            (self.count, position) = (kept, position + 1);
        }
        // A lone word overlaps with nothing, so it keeps its row in a register.
        if self.count == 1 {
            let word = usize::from(self.words[0]) % BATCH;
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
        let table = PrefixTable::new(&counts, start, [q, n, width], rarest)?;
        Ok(Self { n, width, start, counts, radix: Radix::new(q), table })
    }

    /// Ranks words up to the first that is no codeword, and returns how many. Symbols must be below q.
    pub(super) fn rank(&self, words: &[u8], ranks: &mut [u64], work: &mut Rows) -> usize {
        let (n, width, mut ranked) = (self.n, self.width, 0);
        let mut lengths = [0; BATCH];
        for (words, ranks) in words.chunks(BATCH * n).zip(ranks.chunks_mut(BATCH * width)) {
            let codewords = with_constant_width!(width => self.rank_heads(words, ranks, width, &mut lengths, work));
            self.radix.add_tails(words, n, &lengths[..codewords], ranks, width);
            ranked += codewords;
            if codewords < BATCH {
                break;
            }
        }
        ranked
    }

    /// Ranks each word as far as it takes to become free, and notes that length. Stops at one that never does.
    #[inline(always)]
    fn rank_heads(
        &self,
        words: &[u8],
        ranks: &mut [u64],
        width: usize,
        lengths: &mut [u16],
        work: &mut Rows,
    ) -> usize {
        let (entries, below, mut ranked) = (&self.table.entries[..], &self.table.below[..], 0);
        for ((word, rank), known) in
            words.chunks_exact(self.n).zip(ranks.chunks_exact_mut(width)).zip(lengths)
        {
            // A local sum stays in registers, as `rank` would not.
            let (mut row, mut length, sum) = (0, 0, &mut [0; MAX_SHORT_LIMBS][..width]);
            while row < RARE {
                let entry = usize::from(row) + usize::from(word[length]);
                (row, length) = (entries[entry].next_row, length + 1);
                limbs::add(sum, &below[entry * width..entry * width + width]);
            }
            rank.copy_from_slice(sum);
            if row == RARE {
                let (head, rest) = word.split_at(length);
                let Some(more) = self.counts.rank(self.prefix_of(head), rest, rank, work) else {
                    break;
                };
                length += more;
            }
            (*known, ranked) = (length as u16, ranked + 1);
        }
        ranked
    }

    /// Unranks words, end to end. The ranks must be below the size, and are used up.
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
    fn unrank_in_table(&self, walk: &mut Walk, ranks: &mut [u64], words: &mut [u8]) {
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
                let table = PrefixTable::new(&counts, start, sizes, rarest).unwrap();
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
