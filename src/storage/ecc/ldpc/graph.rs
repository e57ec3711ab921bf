//! The parity checks of a quasi-cyclic code. `docs/format.md` specifies the construction.
//!
//! Bits come in *columns* and checks in *rows*, both of `size`. An edge with a given shift puts bit
//! (i + shift) mod size of its column into check i of its row.

use crate::codec::splitmix;
use alloc::{vec, vec::Vec};
use fearless_simd::{i8x64, prelude::*};

/// The first column of the staircase meets three rows.
const FEWEST_ROWS: usize = 3;
/// Large circulants are faster, but too few rows of them make a poor code.
const FEWEST_LARGE_ROWS: usize = 24;
/// The least room that holds a code.
pub(super) const LEAST_ROOM: usize = FEWEST_ROWS * 16;
/// The edges of a column of data. Nearly all errors are in the last plane, and every third of its
/// columns is heavy: those are corrected first, and then help the others.
const LIGHT: usize = 3;
const HEAVY: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) column: u32,
    pub(super) shift: u8,
    /// The shift less that of the column's edge before, or for its first edge, of its last.
    pub(super) turn: u8,
    pub(super) is_first: bool,
}

#[derive(Debug)]
pub(super) struct Graph {
    /// 16 or 64.
    pub(super) size: usize,
    /// The columns of data. One column of parity for each row follows them.
    pub(super) data_columns: usize,
    /// Row by row.
    pub(super) edges: Vec<Edge>,
    /// Where each row's edges end.
    row_ends: Vec<u32>,
    /// Each column's shift in its last row.
    pub(super) last_shifts: Vec<u8>,
    /// Each parity column, and its shift.
    staircase: Vec<(u32, u8)>,
}

/// The rows in random order, again and again.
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
    fn deal(&mut self, is_free: impl Fn(u32) -> bool) -> u32 {
        if self.left.is_empty() {
            self.left.extend(0..self.rows as u32);
        }
        loop {
            let place = self.below(self.left.len());
            if is_free(self.left[place]) {
                return self.left.swap_remove(place);
            }
        }
    }
}

/// The edges so far: for each column its rows and shifts, and for each row its columns and shifts.
struct Builder {
    size: usize,
    columns: Vec<Vec<(u32, u8)>>,
    rows: Vec<Vec<(u32, u8)>>,
}

impl Builder {
    fn connect(&mut self, column: u32, row: u32, shift: usize) {
        self.columns[column as usize].push((row, shift as u8));
        self.rows[row as usize].push((column, shift as u8));
    }

    /// A bit for each shift with which a new edge would close a cycle of length 4.
    fn closing_shifts(&self, column: u32, row: u32) -> u64 {
        let (mut closing, own) = (0, &self.columns[column as usize]);
        // Most rows are none of this column's, and this sieve spares the search for them.
        let sieve = own.iter().fold(0_u128, |sieve, edge| sieve | 1 << (edge.0 % 128));
        for &(other, shift_here) in self.rows[row as usize].iter().filter(|_| !own.is_empty()) {
            for &(shared, other_shift) in &self.columns[other as usize] {
                if sieve >> (shared % 128) & 1 == 1
                    && let Some(&(_, own_shift)) = own.iter().find(|edge| edge.0 == shared)
                {
                    closing |= 1
                        << (usize::from(
                            own_shift.wrapping_add(shift_here).wrapping_sub(other_shift),
                        ) & (self.size - 1));
                }
            }
        }
        closing
    }
}

impl Graph {
    /// The code for so many planes of data bits, most significant first, with at most `room` bits of
    /// parity. That must be at least [`LEAST_ROOM`].
    pub(super) fn new(planes: usize, plane_len: usize, room: usize) -> Self {
        let size = if room >= FEWEST_LARGE_ROWS * 64 { 64 } else { 16 };
        let (rows, data_columns) = (room / size, planes * plane_len.div_ceil(size));
        let mut deck = Deck { rows, left: Vec::new(), draws: 0 };
        let mut builder = Builder {
            size,
            columns: vec![Vec::new(); data_columns + rows],
            rows: vec![Vec::new(); rows],
        };

        let staircase: Vec<_> = (data_columns as u32..)
            .take(rows)
            .map(|column| (column, deck.below(size) as u8))
            .collect();
        for (row, more) in [(0, 1), (rows / 2, 0), (rows - 1, 1)] {
            builder.connect(
                staircase[0].0,
                row as u32,
                (usize::from(staircase[0].1) + more) % size,
            );
        }
        for (row, &(column, shift)) in (1..).zip(&staircase[1..]) {
            builder.connect(column, row - 1, shift.into());
            builder.connect(column, row, shift.into());
        }

        for column in (0..data_columns).rev() {
            let is_heavy = column >= data_columns - data_columns / planes && column % 3 == 2;
            let degree = if is_heavy { HEAVY } else { LIGHT };
            for _ in 0..degree.min(rows) {
                let row = deck.deal(|row| builder.columns[column].iter().all(|edge| edge.0 != row));
                let first = deck.below(size);
                let free = |taken: u64| {
                    (first..first + size)
                        .map(|shift| shift % size)
                        .find(|shift| taken >> shift & 1 == 0)
                };
                // The staircase joins the checks that have one number, so a repeated shift closes a cycle too.
                let own = builder.columns[column].iter().fold(0, |own, edge| own | 1 << edge.1);
                let shift =
                    free(own | builder.closing_shifts(column as u32, row)).or_else(|| free(own));
                builder.connect(column as u32, row, shift.unwrap_or(first));
            }
        }
        Self::from_rows(size, data_columns, staircase, &builder.rows)
    }

    fn from_rows(
        size: usize,
        data_columns: usize,
        staircase: Vec<(u32, u8)>,
        rows: &[Vec<(u32, u8)>],
    ) -> Self {
        let mut last_shifts = vec![0; data_columns + rows.len()];
        rows.iter().flatten().for_each(|&(column, shift)| last_shifts[column as usize] = shift);
        let (mut edges, mut row_ends, mut is_met) =
            (Vec::new(), Vec::new(), vec![false; last_shifts.len()]);
        edges.reserve_exact(rows.iter().map(Vec::len).sum());
        for row in rows {
            edges.extend(row.iter().map(|&(column, shift)| {
                let before = core::mem::replace(&mut last_shifts[column as usize], shift);
                let is_first = !core::mem::replace(&mut is_met[column as usize], true);
                Edge { column, shift, turn: shift.wrapping_sub(before) % size as u8, is_first }
            }));
            row_ends.push(edges.len() as u32);
        }
        Self { size, data_columns, edges, row_ends, last_shifts, staircase }
    }

    pub(super) fn columns(&self) -> usize {
        self.last_shifts.len()
    }

    /// The number of checks, and so of parity bits.
    pub(super) fn checks(&self) -> usize {
        self.row_ends.len() * self.size
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[Edge]> {
        let mut start = 0;
        self.row_ends.iter().map(move |&end| {
            &self.edges[core::mem::replace(&mut start, end as usize)..end as usize]
        })
    }

    /// Repeats a column's bits to fill 64, so that one rotation serves either size.
    pub(super) fn repeated(&self, bits: u64) -> u64 {
        if self.size == 64 { bits } else { (bits & 0xffff) * 0x0001_0001_0001_0001 }
    }

    /// Takes the signs of bytes for the bits of the columns. The bytes must have 64 to spare.
    #[inline(always)]
    pub(super) fn signs<S: Simd>(&self, simd: S, bytes: &[i8], columns: &mut [u64]) {
        for (index, column) in columns.iter_mut().enumerate() {
            *column = self.repeated(
                i8x64::from_slice(simd, &bytes[index * self.size..][..64]).simd_lt(0).to_bitmask(),
            );
        }
    }

    /// The checks of a row that fail. Here and below, columns are [repeated](Self::repeated).
    fn failures(row: &[Edge], columns: &[u64]) -> u64 {
        row.iter().fold(0, |sum, edge| {
            sum ^ columns[edge.column as usize].rotate_right(edge.shift.into())
        })
    }

    pub(super) fn count_failures(&self, columns: &[u64]) -> usize {
        let ones: u32 = self.rows().map(|row| Self::failures(row, columns).count_ones()).sum();
        ones as usize * self.size / 64
    }

    /// The bits of the checks that fail, in the code's order.
    pub(super) fn accused<'a>(&'a self, columns: &'a [u64]) -> impl Iterator<Item = usize> {
        self.rows().flat_map(move |row| {
            let failures = Self::failures(row, columns);
            (0..self.size).filter(move |lane| failures >> lane & 1 == 1).flat_map(move |lane| {
                row.iter().map(move |edge| {
                    edge.column as usize * self.size + (lane + usize::from(edge.shift)) % self.size
                })
            })
        })
    }

    /// Sets the parity columns so that all checks hold.
    pub(super) fn encode(&self, columns: &mut [u64]) {
        columns[self.data_columns..].fill(0);
        // In the sum of all rows, every parity edge cancels but the middle one of the first column.
        let first = self.rows().fold(0, |sum, row| sum ^ Self::failures(row, columns));
        let (column, shift) = self.staircase[0];
        columns[column as usize] = first.rotate_left(shift.into());
        for (row, &(next, shift)) in self.rows().zip(&self.staircase[1..]) {
            columns[next as usize] = Self::failures(row, columns).rotate_left(shift.into());
        }
    }
}
