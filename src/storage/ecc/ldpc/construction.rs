//! Builds an irregular quasi-cyclic LDPC code with a dual-diagonal (staircase) parity part. Circulant shifts are drawn
//! at random, avoiding 4-cycles where possible. All constants and draws are stored format: see `docs/format.md`.

use super::graph::Graph;
use crate::codec::splitmix;
use crate::memory::{Fallible, collected, filled};
use alloc::vec::Vec;

/// The fewest rows of circulants: the first column of the staircase meets three.
const FEWEST_ROWS: usize = 3;
/// The fewest rows with circulants of size 64 instead of 16. Large ones are faster, but few rows make a poor code.
const FEWEST_LARGE_ROWS: usize = 24;
/// The fewest parity bits that hold a code.
pub(super) const LEAST_ROOM: usize = FEWEST_ROWS * 16;
/// The degrees of the data's variable nodes. Nearly all errors are in the least significant plane, and every third of
/// its columns is heavy: those bits converge first, and then help the others.
const LIGHT: usize = 3;
const HEAVY: usize = 10;

/// Deals rows in random order and refills when empty, which keeps the check nodes' degrees nearly equal.
struct Deck {
    rows: usize,
    left: Vec<u32>,
    draws: u64,
}

impl Deck {
    fn below(&mut self, end: usize) -> usize {
        self.draws += 1;
        (splitmix(0, self.draws - 1) % end as u64) as usize
    }

    /// Takes a row for which `is_free` holds. A column has no more edges than a full deck has rows.
    fn deal(&mut self, is_free: impl Fn(usize) -> bool) -> usize {
        if self.left.is_empty() {
            self.left.extend(0..self.rows as u32);
        }
        loop {
            let place = self.below(self.left.len());
            if is_free(self.left[place] as usize) {
                return self.left.swap_remove(place) as usize;
            }
        }
    }
}

/// Adjacency lists with shifts: for each column its rows so far, or for each row its columns.
struct Neighbours {
    /// Each list is its length, and then room for the longest.
    entries: Vec<u32>,
    stride: usize,
}

impl Neighbours {
    fn new(lists: usize, longest: usize) -> Fallible<Self> {
        Ok(Self { entries: filled(0, lists * (longest + 1))?, stride: longest + 1 })
    }

    fn add(&mut self, list: usize, neighbour: usize, shift: usize) {
        let entries = &mut self.entries[list * self.stride..][..self.stride];
        entries[0] += 1;
        entries[entries[0] as usize] = (neighbour * 64 + shift) as u32;
    }

    fn of(&self, list: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let entries = &self.entries[list * self.stride..];
        entries[1..=entries[0] as usize]
            .iter()
            .map(|&entry| (entry as usize / 64, entry as usize % 64))
    }
}

struct Builder {
    size: usize,
    columns: Neighbours,
    rows: Neighbours,
}

impl Builder {
    fn connect(&mut self, column: usize, row: usize, shift: usize) {
        self.columns.add(column, row, shift);
        self.rows.add(row, column, shift);
    }

    /// A mask of the shifts with which a new edge would close a cycle of length 4.
    fn closing_shifts(&self, column: usize, row: usize) -> u64 {
        // A 64-bit filter of this column's rows spares the search for the many rows that it does not meet.
        let (mut closing, sieve) =
            (0, self.columns.of(column).fold(0_u64, |sieve, edge| sieve | 1 << (edge.0 % 64)));
        for (other, shift_here) in self.rows.of(row).filter(|_| sieve != 0) {
            for (shared, other_shift) in self.columns.of(other) {
                if sieve >> (shared % 64) & 1 == 1
                    && let Some((_, own_shift)) =
                        self.columns.of(column).find(|edge| edge.0 == shared)
                {
                    closing |=
                        1 << ((own_shift + shift_here + self.size - other_shift) & (self.size - 1));
                }
            }
        }
        closing
    }
}

/// The code for `planes` bit planes of `plane_len` data bits, most significant first, with at most `room` bits of
/// parity. `room` must be at least [`LEAST_ROOM`].
pub(super) fn construct(planes: usize, plane_len: usize, room: usize) -> Fallible<Graph> {
    let size = if room >= FEWEST_LARGE_ROWS * 64 { 64 } else { 16 };
    let (rows, data_columns) = (room / size, planes * plane_len.div_ceil(size));
    let degree = |column: usize| {
        let is_heavy = column >= data_columns - data_columns / planes && column % 3 == 2;
        rows.min(if is_heavy { HEAVY } else { LIGHT })
    };
    let decks = (0..data_columns).map(degree).sum::<usize>().div_ceil(rows);
    let mut deck = Deck { rows, left: collected(0..rows as u32)?, draws: 0 };
    let mut builder = Builder {
        size,
        columns: Neighbours::new(data_columns + rows, HEAVY)?,
        rows: Neighbours::new(rows, decks + 3)?,
    };

    let staircase = collected((0..rows).map(|_| deck.below(size) as u8))?;
    for (row, more) in [(0, 1), (rows / 2, 0), (rows - 1, 1)] {
        builder.connect(data_columns, row, (usize::from(staircase[0]) + more) % size);
    }
    for (row, &shift) in staircase.iter().enumerate().skip(1) {
        builder.connect(data_columns + row, row - 1, shift.into());
        builder.connect(data_columns + row, row, shift.into());
    }

    for column in (0..data_columns).rev() {
        for _ in 0..degree(column) {
            let row = deck.deal(|row| builder.columns.of(column).all(|edge| edge.0 != row));
            let first = deck.below(size);
            let free = |taken: u64| {
                (first..first + size)
                    .map(|shift| shift % size)
                    .find(|shift| taken >> shift & 1 == 0)
            };
            // The staircase chains the checks of one lane, so a shift that repeats in a column closes a cycle too.
            let own = builder.columns.of(column).fold(0, |own, edge| own | 1 << edge.1);
            let shift = free(own | builder.closing_shifts(column, row)).or_else(|| free(own));
            builder.connect(column, row, shift.unwrap_or(first));
        }
    }
    let Builder { rows: edges, columns, .. } = builder;
    drop(columns);
    Graph::new(size, data_columns, staircase, |row| edges.of(row))
}
