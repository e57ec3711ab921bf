//! Rank and unrank one symbol at a time, from a *row* that has the completions of each class of prefix.
//!
//! The completions of m + 1 symbols are the sum of those of m after each next symbol. No symbol leads
//! to a later class, so that system is triangular, and each row gives the next shorter one in place.

use super::limbs;
use super::prefix::Prefix;
use crate::memory::{Fallible, Reservation, collected, filled, push};
use alloc::vec::Vec;

pub(super) struct Counts {
    q: usize,
    n: usize,
    width: usize,
    /// The column of each class that can occur, and an example of each column.
    columns: Vec<u16>,
    examples: Vec<Prefix>,
    /// The moves, column by column. Each column's last move is the one that stays in it.
    moves: Vec<Move>,
    /// The rows of all lengths below n, if they are kept.
    rows: Vec<u64>,
}

/// A transition between two columns, and the number of symbols that cause it.
#[derive(Clone, Copy)]
struct Move {
    from: u16,
    to: u16,
    symbols: u16,
}

/// The working memory for one codebook's rows, where it does not keep them.
#[derive(Default)]
pub(crate) struct Rows {
    /// The row of length n − 1, and then the present one.
    limbs: Vec<u64>,
    /// The present row's length, and how many of its columns are up to date.
    length: usize,
    columns: usize,
    /// Whether ranking must do with this memory and allocate nothing, however long the words are.
    pub(super) is_reserved: bool,
}

impl Counts {
    pub(super) fn new(
        start: Prefix,
        [q, n, width]: [usize; 3],
        keeps_rows: bool,
    ) -> Fallible<Self> {
        let (mut columns, mut examples, mut moves) =
            (filled(0, 2 * q)?, Vec::<Prefix>::new(), Vec::new());
        for prefix in start.classes(q) {
            let mirror = examples.iter().position(|known| known.mirrors(prefix, q));
            let from = mirror.unwrap_or(examples.len()) as u16;
            columns[prefix.class()] = from;
            if mirror.is_none() {
                push(&mut examples, prefix)?;
                let mut symbols = filled(0, examples.len())?;
                (0..q).for_each(|symbol| {
                    symbols[usize::from(columns[prefix.then(symbol as u8).class()])] += 1
                });
                for (to, symbols) in (0..).zip(symbols).filter(|&(_, symbols)| symbols > 0) {
                    push(&mut moves, Move { from, to, symbols })?;
                }
            }
        }
        let (examples, moves) =
            (collected(examples.iter().copied())?, collected(moves.iter().copied())?);
        let mut counts = Self { q, n, width, columns, examples, moves, rows: Vec::new() };
        if keeps_rows {
            let (mut rows, mut work) = (filled(0, n * counts.row_len())?, counts.new_rows()?);
            for (length, row) in rows.chunks_exact_mut(counts.row_len()).enumerate().rev() {
                row.copy_from_slice(counts.row(length, start, &mut work));
            }
            counts.rows = rows;
        }
        Ok(counts)
    }

    fn row_len(&self) -> usize {
        self.examples.len() * self.width
    }

    pub(super) fn reserve(&self, work: &mut Rows, reservation: &mut Reservation) {
        reservation
            .buffer(&mut work.limbs, if self.rows.is_empty() { 2 * self.row_len() } else { 0 });
    }

    pub(super) fn new_rows(&self) -> Fallible<Rows> {
        let mut work = Rows::default();
        Reservation::take(|reservation| self.reserve(&mut work, reservation))?;
        Ok(work)
    }

    /// The completions of this length, for all classes that can follow the prefix. Unless rows are
    /// kept, it is quick only while length and class do not rise from call to call.
    #[inline]
    pub(super) fn row<'a>(
        &'a self,
        length: usize,
        prefix: Prefix,
        work: &'a mut Rows,
    ) -> &'a [u64] {
        match self.rows.is_empty() {
            false => &self.rows[length * self.row_len()..][..self.row_len()],
            true => self.descend(length, usize::from(self.columns[prefix.class()]) + 1, work),
        }
    }

    fn descend<'a>(&self, length: usize, columns: usize, work: &'a mut Rows) -> &'a [u64] {
        let is_new = work.limbs.is_empty();
        work.limbs.resize(2 * self.row_len(), 0);
        let (longest, row) = work.limbs.split_at_mut(self.row_len());
        if is_new {
            Prefix::count_completions(&self.examples, [self.q, self.n - 1], longest, row);
        }
        if is_new || length > work.length || columns > work.columns {
            row[..columns * self.width].copy_from_slice(&longest[..columns * self.width]);
            work.length = self.n - 1;
        }
        (length..work.length).for_each(|_| self.shorten(row, columns));
        (work.length, work.columns) = (length, columns);
        row
    }

    /// Takes the first columns of a row to the next shorter length.
    fn shorten(&self, row: &mut [u64], columns: usize) {
        for &Move { from, to, symbols } in
            self.moves.iter().take_while(|each| usize::from(each.from) < columns)
        {
            let (earlier, own) = row.split_at_mut(usize::from(from) * self.width);
            let own = &mut own[..self.width];
            if to < from {
                limbs::sub_product(
                    own,
                    &earlier[usize::from(to) * self.width..][..self.width],
                    symbols.into(),
                );
            } else {
                limbs::divide_by_small(own, symbols);
            }
        }
    }

    /// A prefix's entry in a row.
    #[inline]
    pub(super) fn completions<'a>(&self, row: &'a [u64], prefix: Prefix) -> &'a [u64] {
        &row[usize::from(self.columns[prefix.class()]) * self.width..][..self.width]
    }

    /// How many symbols from `first`, and below `end`, lead to the same class as `first`.
    fn run_length(prefix: Prefix, first: usize, end: usize) -> usize {
        let class = prefix.then(first as u8).class();
        (first..end).take_while(|&symbol| prefix.then(symbol as u8).class() == class).count()
    }

    /// Adds to `rank` the codewords that leave `rest` for a smaller symbol, until the prefix is free.
    /// Returns the number of symbols that this takes, or `None` if the word is no codeword.
    pub(super) fn rank(
        &self,
        mut prefix: Prefix,
        rest: &[u8],
        rank: &mut [u64],
        work: &mut Rows,
    ) -> Option<usize> {
        let mut position = 0;
        while !prefix.is_free() {
            let symbol = *rest.get(position)?;
            position += 1;
            let (row, mut smaller) = (self.row(rest.len() - position, prefix, work), 0);
            while smaller < symbol.into() {
                let run = Self::run_length(prefix, smaller, symbol.into());
                limbs::add_product(
                    rank,
                    self.completions(row, prefix.then(smaller as u8)),
                    run as u64,
                );
                smaller += run;
            }
            prefix = prefix.then(symbol);
        }
        Some(position)
    }

    /// Writes symbols to `rest` until the prefix is free, leaving in `rank` the value of the tail.
    pub(super) fn unrank(
        &self,
        mut prefix: Prefix,
        rank: &mut [u64],
        rest: &mut [u8],
        work: &mut Rows,
    ) {
        let mut length = rest.len();
        for cell in rest {
            if prefix.is_free() {
                break;
            }
            length -= 1;
            let (row, mut symbol) = (self.row(length, prefix, work), 0);
            loop {
                let each = self.completions(row, prefix.then(symbol as u8));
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
