//! Rank and unrank one symbol at a time, from a table of completions in fixed-width limbs.

use super::limbs::{self, with_constant_width};
use super::prefix::Prefix;
use alloc::{vec, vec::Vec};

/// The number of completions of every class of prefix, at every length below n.
pub(super) struct Counts {
    q: usize,
    width: usize,
    /// The column of each class that can occur.
    columns: Vec<u16>,
    column_count: usize,
    /// Indexed by length, column and limb.
    table: Vec<u64>,
}

impl Counts {
    pub(super) fn new(start: Prefix, q: usize, n: usize, width: usize) -> Self {
        const UNSEEN: u16 = u16::MAX;
        let mut columns = vec![UNSEEN; 2 * q];
        columns[start.class()] = 0;
        let mut examples = vec![start];
        // (from, to, symbols): so many symbols lead from one column to the other.
        let mut moves: Vec<(usize, usize, u64)> = Vec::new();
        let mut from = 0;
        while let Some(&prefix) = examples.get(from) {
            let first_move = moves.len();
            for next in (0..q).map(|symbol| prefix.then(symbol as u8)) {
                if columns[next.class()] == UNSEEN {
                    let mirror = examples.iter().position(|known| known.mirrors(next, q));
                    columns[next.class()] = mirror.unwrap_or(examples.len()) as u16;
                    examples.extend(mirror.is_none().then_some(next));
                }
                let to = usize::from(columns[next.class()]);
                match moves[first_move..].iter_mut().find(|known| known.1 == to) {
                    Some(known) => known.2 += 1,
                    None => moves.push((from, to, 1)),
                }
            }
            from += 1;
        }

        let row = examples.len() * width;
        let mut table = vec![0; n * row];
        for (column, prefix) in examples.iter().enumerate() {
            table[column * width] = prefix.is_free().into();
        }
        with_constant_width!(width => for length in 1..n {
            let (shorter, longer) = table[(length - 1) * row..].split_at_mut(row);
            for &(from, to, symbols) in &moves {
                let sum = &mut longer[from * width..][..width];
                limbs::add_product(sum, &shorter[to * width..][..width], symbols);
            }
        });
        Self { q, width, columns, column_count: examples.len(), table }
    }

    #[inline]
    pub(super) fn column(&self, prefix: Prefix) -> usize {
        self.columns[prefix.class()].into()
    }

    /// The completions of this length, column after column.
    #[inline]
    pub(super) fn row(&self, length: usize) -> &[u64] {
        let row = self.column_count * self.width;
        &self.table[length * row..][..row]
    }

    #[inline]
    pub(super) fn completions(&self, prefix: Prefix, length: usize) -> &[u64] {
        &self.row(length)[self.column(prefix) * self.width..][..self.width]
    }

    /// How many symbols from `first`, and below `end`, lead to the same class as `first`.
    fn run_length(prefix: Prefix, first: usize, end: usize) -> usize {
        let class = prefix.then(first as u8).class();
        (first..end).take_while(|&symbol| prefix.then(symbol as u8).class() == class).count()
    }

    /// Adds to `rank` the codewords that leave `rest` for a smaller symbol, until the prefix is free.
    /// Returns the number of symbols that this takes, or `None` if the word is no codeword.
    pub(super) fn rank(&self, mut prefix: Prefix, rest: &[u8], rank: &mut [u64]) -> Option<usize> {
        let mut position = 0;
        while !prefix.is_free() {
            let symbol = *rest.get(position)?;
            position += 1;
            let mut smaller = 0;
            while smaller < symbol.into() {
                let run = Self::run_length(prefix, smaller, symbol.into());
                let each = self.completions(prefix.then(smaller as u8), rest.len() - position);
                limbs::add_product(rank, each, run as u64);
                smaller += run;
            }
            prefix = prefix.then(symbol);
        }
        Some(position)
    }

    /// Writes symbols to `rest` until the prefix is free, leaving in `rank` the value of the tail.
    pub(super) fn unrank(&self, mut prefix: Prefix, rank: &mut [u64], rest: &mut [u8]) {
        let mut length = rest.len();
        for cell in rest {
            if prefix.is_free() {
                break;
            }
            length -= 1;
            let mut symbol = 0;
            loop {
                let each = self.completions(prefix.then(symbol as u8), length);
                if limbs::less(rank, each) {
                    break;
                }
                let end = self.q.min(symbol + quotient_at_least(rank, each));
                let run = Self::run_length(prefix, symbol, end);
                limbs::sub_product(rank, each, run as u64);
                symbol += run;
            }
            *cell = symbol as u8;
            prefix = prefix.then(*cell);
        }
    }
}

/// A lower bound on `dividend / divisor`, in 1..=256, given that the dividend is not the smaller.
fn quotient_at_least(dividend: &[u64], divisor: &[u64]) -> usize {
    let shift = limbs::bit_length(dividend).saturating_sub(63);
    let quotient = limbs::window(dividend, shift) / (limbs::window(divisor, shift) + 1);
    quotient.clamp(1, 256) as usize
}
