//! Rank and unrank for words of at most 2,048 bits, without allocation.
//!
//! Most words are free after about q symbols. For those first positions a table holds, for each
//! prefix and symbol, the number of completions that go on with a smaller symbol, so a step is one
//! subtraction. The few words that outlast the table finish through [`Counts`].

use super::counts::Counts;
use super::limbs::{self, with_constant_width};
use super::prefix::Prefix;
use super::radix::Radix;
use alloc::{vec, vec::Vec};

pub(super) const MAX_LIMBS: usize = 32;
/// A share of about e⁻⁵ of random words is still without a given symbol after 5q positions.
const DEPTH_PER_LEVEL: usize = 5;
const MAX_TABLE_LIMBS: usize = 1 << 19;
const MAX_STATES: usize = 64;
/// Words that are unranked side by side.
const BATCH: usize = 128;

const FREE: u8 = 0;
const START: u8 = 1;

pub(super) struct Short {
    q: usize,
    n: usize,
    width: usize,
    counts: Counts,
    radix: Radix,
    /// The prefixes that the table knows, from `FREE` and `START` on.
    states: Vec<Prefix>,
    /// The next state, indexed by state · (q + 1) + symbol.
    next: Vec<u8>,
    /// Completions that go on with a smaller symbol, indexed by position, as `next`, and by limb.
    below: Vec<u64>,
    /// One for each position that the table covers.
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
    pub(super) fn new(start: Prefix, q: usize, n: usize, width: usize) -> Self {
        let counts = Counts::new(start, q, n, width);
        let free = (0..q).fold(start, |prefix, symbol| prefix.then(symbol as u8));
        let mut states = vec![free, start];
        let next = explore(&mut states, q).unwrap_or_default();
        let per_position = next.len() * width;
        let affordable = MAX_TABLE_LIMBS.checked_div(per_position).unwrap_or(0);
        let depth = n.min(DEPTH_PER_LEVEL * q).min(affordable);

        let columns: Vec<usize> =
            next.iter().map(|&to| counts.column(states[usize::from(to)])).collect();
        let mut below = vec![0; depth * per_position];
        with_constant_width!(width => for position in 0..depth {
            let completions = counts.row(n - 1 - position);
            let rows = below[position * per_position..].chunks_exact_mut((q + 1) * width);
            for (row, columns) in rows.zip(columns.chunks_exact(q + 1)) {
                let mut sum = [0; MAX_LIMBS];
                for (entry, column) in row.chunks_exact_mut(width).zip(columns) {
                    entry.copy_from_slice(&sum[..width]);
                    limbs::add(&mut sum[..width], &completions[column * width..][..width]);
                }
            }
        });
        let estimators = (0..depth)
            .map(|position| Estimator::new(counts.completions(free, n - 1 - position)))
            .collect();
        Self { q, n, width, counts, radix: Radix::new(q, n), states, next, below, estimators }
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
        let (mut state, mut position) = (START, 0);
        while state != FREE && position < self.estimators.len() {
            let entry = usize::from(state) * (self.q + 1) + usize::from(word[position]);
            limbs::add(
                skipped,
                &self.below[(position * self.next.len() + entry) * width..][..width],
            );
            (state, position) = (self.next[entry], position + 1);
        }
        if state != FREE {
            rank.copy_from_slice(skipped);
            match self.counts.rank(self.states[usize::from(state)], &word[position..], rank) {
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
        let mut bound: [(u8, u8); BATCH] = core::array::from_fn(|word| (word as u8, START));
        let mut count = ranks.len() / width;
        for (position, estimator) in self.estimators.iter().enumerate() {
            let below = &self.below[position * self.next.len() * width..];
            for index in 0..core::mem::take(&mut count) {
                let (word, state) = bound[index % BATCH];
                let rank = &mut ranks[usize::from(word) * width..][..width];
                let row = usize::from(state) * (self.q + 1);
                let leading = limbs::window(rank, estimator.shift);
                let mut symbol = estimator.quotient_at_least(leading);
                let skipped = loop {
                    let (this, following) =
                        below[(row + symbol) * width..][..2 * width].split_at(width);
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
                let state = self.next[row + symbol];
                bound[count % BATCH] = (word, state);
                count += usize::from(state != FREE);
            }
        }
        for &(word, state) in &bound[..count] {
            let rank = &mut ranks[usize::from(word) * width..][..width];
            let rest = &mut words[usize::from(word) * self.n..][self.estimators.len()..self.n];
            self.counts.unrank(self.states[usize::from(state)], rank, rest);
        }
    }
}

/// Extends `states` to all that they lead to and returns the moves, unless there are too many.
fn explore(states: &mut Vec<Prefix>, q: usize) -> Option<Vec<u8>> {
    let mut next = Vec::new();
    while let Some(&prefix) = states.get(next.len() / (q + 1)) {
        for longer in (0..q).map(|symbol| prefix.then(symbol as u8)) {
            let known = states.iter().position(|&state| state == longer);
            next.push(known.unwrap_or(states.len()) as u8);
            if known.is_none() {
                states.push(longer);
            }
            if states.len() > MAX_STATES {
                return None;
            }
        }
        next.push(FREE);
    }
    Some(next)
}
