//! Rank and unrank for words of at most 2,048 bits, without allocation.
//!
//! Most words are free after about q symbols. A table has a row for each position and prefix that
//! random words often reach. It holds, for each symbol, the number of completions that go on with a
//! smaller one, so a step is one subtraction. The few words that leave the table finish through [`Counts`].

use super::counts::Counts;
use super::limbs::{self, with_constant_width};
use super::prefix::Prefix;
use super::radix::Radix;
use alloc::{vec, vec::Vec};

pub(super) const MAX_LIMBS: usize = 32;
/// A row must serve at least this share of random words. Without `std`, memory matters more than speed.
pub(super) const RAREST: f32 = if cfg!(feature = "std") { 1e-4 } else { 0.011 };
const MAX_TABLE_LIMBS: usize = 1 << 19;
/// More kinds of prefix at one position get no rows.
const MAX_PREFIXES: usize = 64;
/// Words that are unranked side by side.
const BATCH: usize = 128;

/// In place of a row: the prefix is free, or it is not and has no row.
const FREE: u16 = u16::MAX;
const RARE: u16 = u16::MAX - 1;

pub(super) struct Short {
    q: usize,
    n: usize,
    width: usize,
    start: Prefix,
    counts: Counts,
    radix: Radix,
    /// The next row, indexed by row · (q + 1) + symbol. Words begin in row 0.
    next: Vec<u16>,
    /// Completions that go on with a smaller symbol, indexed as `next`, and by limb.
    below: Vec<u64>,
    /// One for each position that has a row.
    estimators: Vec<Estimator>,
}

/// With m symbols to follow, no symbol has more than qᵐ completions. So ⌊rank / qᵐ⌋ never exceeds
/// the next symbol, and nearly always equals it.
#[derive(Clone, Copy)]
struct Estimator {
    shift: usize,
    reciprocal: u64,
}

impl Estimator {
    /// The quotient is below 2⁸, so the product stays below 2⁶³.
    const SCALE: u32 = 55;

    fn new(divisor: &[u64]) -> Self {
        let shift = limbs::bit_length(divisor).saturating_sub(24);
        Self { shift, reciprocal: (1 << Self::SCALE) / (limbs::window(divisor, shift) + 1) }
    }

    #[inline(always)]
    fn quotient_at_least(self, leading_bits: u64) -> usize {
        ((leading_bits * self.reciprocal) >> Self::SCALE) as usize
    }
}

impl Short {
    pub(super) fn new(start: Prefix, q: usize, n: usize, width: usize, rarest: f32) -> Self {
        let counts = Counts::new(start, q, n, width);
        let most_rows = (MAX_TABLE_LIMBS / ((q + 1) * width)).min(RARE.into());
        let (rows, next) = explore(start, q, n, rarest, most_rows);
        let mut below = vec![0; next.len() * width];
        for (&(position, prefix), row) in rows.iter().zip(below.chunks_exact_mut((q + 1) * width)) {
            for symbol in 0..q {
                let (sum, further) = row[symbol * width..].split_at_mut(width);
                further[..width].copy_from_slice(
                    counts.completions(prefix.then(symbol as u8), n - 1 - position),
                );
                limbs::add(further, sum);
            }
        }
        let free = (0..q).fold(start, |prefix, symbol| prefix.then(symbol as u8));
        let estimator =
            |position: usize| Estimator::new(counts.completions(free, n - 1 - position));
        let estimators = (0..=rows[rows.len() - 1].0).map(estimator).collect();
        Self { q, n, width, start, counts, radix: Radix::new(q, n), next, below, estimators }
    }

    fn prefix_of(&self, symbols: &[u8]) -> Prefix {
        symbols.iter().fold(self.start, |prefix, &symbol| prefix.then(symbol))
    }

    /// Returns whether the word is a codeword. Its symbols must be below q.
    pub(super) fn rank(&self, word: &[u8], rank: &mut [u64]) -> bool {
        let width = self.width;
        with_constant_width!(width => self.rank_at_width(word, &mut rank[..width], width))
    }

    #[inline(always)]
    fn rank_at_width(&self, word: &[u8], rank: &mut [u64], width: usize) -> bool {
        let mut skipped = [0; MAX_LIMBS];
        let skipped = &mut skipped[..width];
        let (mut row, mut position) = (0, 0);
        while row < RARE {
            let entry = usize::from(row) * (self.q + 1) + usize::from(word[position]);
            limbs::add(skipped, &self.below[entry * width..][..width]);
            (row, position) = (self.next[entry], position + 1);
        }
        if row == RARE {
            rank.copy_from_slice(skipped);
            match self.counts.rank(self.prefix_of(&word[..position]), &word[position..], rank) {
                Some(more) => position += more,
                None => return false,
            }
            skipped.copy_from_slice(rank);
        }
        self.radix.value(&word[position..], rank);
        limbs::add(rank, skipped);
        true
    }

    /// The ranks must be below the size, and are used up.
    pub(super) fn unrank(&self, ranks: &mut [u64], words: &mut [u8]) {
        let width = self.width;
        for (ranks, words) in ranks.chunks_mut(BATCH * width).zip(words.chunks_mut(BATCH * self.n))
        {
            words.fill(0);
            with_constant_width!(width => self.unrank_prefixes(ranks, words, width));
            self.radix.merge_digits(ranks, width, words, self.n);
        }
    }

    /// Goes through the batch position by position. Neighbouring steps then belong to different
    /// words and overlap in the processor, and no branch depends on where a word becomes free.
    #[inline(always)]
    fn unrank_prefixes(&self, ranks: &mut [u64], words: &mut [u8], width: usize) {
        let mut bound: [(u8, u16); BATCH] = core::array::from_fn(|word| (word as u8, 0));
        let mut count = ranks.len() / width;
        for (position, estimator) in self.estimators.iter().enumerate() {
            for index in 0..core::mem::take(&mut count) {
                let (word, row) = bound[index % BATCH];
                let rank = &mut ranks[usize::from(word) * width..][..width];
                let row = usize::from(row) * (self.q + 1);
                let leading = limbs::window(rank, estimator.shift);
                let mut symbol = estimator.quotient_at_least(leading);
                let skipped = loop {
                    let (this, following) =
                        self.below[(row + symbol) * width..][..2 * width].split_at(width);
                    // The leading bits nearly always settle it.
                    if leading < limbs::window(following, estimator.shift)
                        || limbs::less(rank, following)
                    {
                        break this;
                    }
                    symbol += 1;
                };
                limbs::sub(rank, skipped);
                words[usize::from(word) * self.n + position] = symbol as u8;
                let row = self.next[row + symbol];
                bound[count % BATCH] = (word, row);
                count += usize::from(row < RARE);
                if row == RARE {
                    self.unrank_rare(
                        rank,
                        &mut words[usize::from(word) * self.n..][..self.n],
                        position + 1,
                    );
                }
            }
        }
    }

    #[cold]
    fn unrank_rare(&self, rank: &mut [u64], word: &mut [u8], done: usize) {
        self.counts.unrank(self.prefix_of(&word[..done]), rank, &mut word[done..]);
    }
}

/// The position and prefix of each row, and the moves between the rows.
fn explore(
    start: Prefix,
    q: usize,
    n: usize,
    rarest: f32,
    most_rows: usize,
) -> (Vec<(usize, Prefix)>, Vec<u16>) {
    let (mut rows, mut next, mut current) = (vec![(0, start)], Vec::new(), vec![(start, 1.0)]);
    let longer = |prefix: Prefix| (0..q).map(move |symbol| prefix.then(symbol as u8));
    for position in 1..=n {
        // Each prefix, with the share of random words that have it.
        let mut following = Vec::<(Prefix, f32)>::new();
        for &(prefix, share) in &current {
            for prefix in longer(prefix).filter(|prefix| !prefix.is_free() && position < n) {
                match following.iter().position(|known| known.0 == prefix) {
                    Some(known) => following[known].1 += share / q as f32,
                    None => following.extend(
                        (following.len() < MAX_PREFIXES).then_some((prefix, share / q as f32)),
                    ),
                }
            }
        }
        following.retain(|known| known.1 >= rarest);
        following.truncate(most_rows - rows.len());
        let row_of = |prefix: Prefix| match following.iter().position(|known| known.0 == prefix) {
            Some(index) => (rows.len() + index) as u16,
            None if prefix.is_free() => FREE,
            None => RARE,
        };
        next.extend(
            current.iter().flat_map(|&(prefix, _)| longer(prefix).map(&row_of).chain([FREE])),
        );
        rows.extend(following.iter().map(|known| (position, known.0)));
        current = following;
    }
    rows.shrink_to_fit();
    next.shrink_to_fit();
    (rows, next)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Codebook;
    use crate::test_support::Random;

    #[test]
    fn ranks_do_not_depend_on_the_size_of_the_table() {
        let mut random = Random::new(1);
        for (q, n) in [(2, 9), (8, 64), (6, 100), (13, 5)] {
            let book = Codebook::optimal(q, n).unwrap();
            for rarest in [0.0, 0.03, 2.0] {
                let short = Short::new(Prefix::EMPTY_OPTIMAL, q, n, book.width(), rarest);
                for word in (0..200).map(|_| random.codeword(&book)) {
                    let (mut rank, mut again) = (vec![0; book.width()], vec![0; n]);
                    assert!(
                        short.rank(&word, &mut rank)
                            && limbs::to_big(&rank) == book.rank(&word).unwrap()
                    );
                    short.unrank(&mut rank, &mut again);
                    assert_eq!(again, word);
                }
            }
        }
    }
}
