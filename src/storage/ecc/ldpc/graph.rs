//! The Tanner graph of a quasi-cyclic LDPC code, with its syndrome and its linear-time encoder.
//!
//! Bits come in *columns* and checks in *rows*, both of `size` *lanes*. An edge with a given shift puts
//! bit (i + shift) mod size of its column into check i of its row.

use crate::memory::{Fallible, filled};
use alloc::vec::Vec;
use core::mem::replace;

/// One circulant: its column in 19 bits, `is_first` in 1, and `turn` and `shift` in 6 each. The columns fit: the code
/// of lowest rate spends 24 bits of cells on 2 of data, which in 64 KiB makes 400,000 columns of 16.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge(u32);

impl Edge {
    #[inline(always)]
    pub(super) fn column(self) -> usize {
        (self.0 >> 13) as usize
    }

    /// Whether no earlier row has an edge to its column.
    #[inline(always)]
    pub(super) fn is_first(self) -> bool {
        self.0 >> 12 & 1 == 1
    }

    #[inline(always)]
    pub(super) fn shift(self) -> u32 {
        self.0 & 63
    }

    /// This edge's shift minus that of the column's previous edge, where the last edge precedes the first.
    #[inline(always)]
    pub(super) fn turn(self) -> u32 {
        self.0 >> 6 & 63
    }
}

#[derive(Debug)]
pub(super) struct Graph {
    /// The circulant size: 16 or 64.
    pub(super) size: usize,
    /// The columns of data. One column of parity for each row follows them.
    pub(super) data_columns: usize,
    /// All edges, row by row. Within a row, those to parity columns come first.
    pub(super) edges: Vec<Edge>,
    /// Where each row's edges end.
    row_ends: Vec<u32>,
    /// Each column's shift in its last row.
    pub(super) last_shifts: Vec<u8>,
    /// The shift of each parity column.
    staircase: Vec<u8>,
}

/// One check node: its row's edges, and its lane.
pub(super) type Check<'a> = (&'a [Edge], usize);

impl Graph {
    /// `row` gives the columns and the shifts of a row's edges.
    pub(super) fn new<R: ExactSizeIterator<Item = (usize, usize)>>(
        size: usize,
        data_columns: usize,
        staircase: Vec<u8>,
        row: impl Fn(usize) -> R,
    ) -> Fallible<Self> {
        let (rows, mut count) = (staircase.len(), 0);
        let (mut last_shifts, mut row_ends) = (filled(0, data_columns + rows)?, filled(0, rows)?);
        for (index, end) in row_ends.iter_mut().enumerate() {
            row(index).for_each(|(column, shift)| last_shifts[column] = shift as u8);
            count += row(index).len();
            *end = count as u32;
        }
        let (mut edges, mut is_met) = (filled(Edge(0), count)?, filled(false, last_shifts.len())?);
        for (edge, (column, shift)) in edges.iter_mut().zip((0..rows).flat_map(row)) {
            let turn =
                (size + shift - usize::from(replace(&mut last_shifts[column], shift as u8))) % size;
            let is_first = usize::from(!replace(&mut is_met[column], true));
            *edge = Edge((column << 13 | is_first << 12 | turn << 6 | shift) as u32);
        }
        Ok(Self { size, data_columns, edges, row_ends, last_shifts, staircase })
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
        self.row_ends
            .iter()
            .map(move |&end| &self.edges[replace(&mut start, end as usize)..end as usize])
    }

    /// Repeats each column's bits to fill 64, so that one rotation serves either size.
    pub(super) fn repeat(&self, columns: &mut [u64]) {
        if self.size == 16 {
            columns.iter_mut().for_each(|bits| *bits = (*bits & 0xffff) * 0x0001_0001_0001_0001);
        }
    }

    /// A row's part of the syndrome. Here and below, columns are [repeated](Self::repeat).
    #[inline(never)]
    fn failures(row: &[Edge], columns: &[u64]) -> u64 {
        row.iter().fold(0, |sum, edge| sum ^ columns[edge.column()].rotate_right(edge.shift()))
    }

    /// The weight of the syndrome.
    pub(super) fn count_failures(&self, columns: &[u64]) -> usize {
        let ones: u32 = self.rows().map(|row| Self::failures(row, columns).count_ones()).sum();
        ones as usize * self.size / 64
    }

    /// Lists the first checks that fail, as far as there is room.
    pub(super) fn list_failures<'a>(&'a self, columns: &[u64], list: &mut [Check<'a>]) {
        let mut places = list.iter_mut();
        for row in self.rows() {
            let failures = Self::failures(row, columns);
            for lane in (0..self.size).filter(|lane| failures >> lane & 1 == 1) {
                places.next().into_iter().for_each(|place| *place = (row, lane));
            }
        }
    }

    /// Sets the parity columns so that all checks hold.
    pub(super) fn encode(&self, columns: &mut [u64]) {
        // Each row's sum over the data waits in the column that the row is to set, and the last row sets none.
        let (data, parity) = columns.split_at_mut(self.data_columns);
        let mut total = 0;
        for (index, row) in self.rows().enumerate() {
            let sum = Self::failures(self.split(row)[0], data);
            total ^= sum;
            parity.get_mut(index + 1).into_iter().for_each(|column| *column = sum);
        }
        // In the sum of all rows, every parity edge cancels but the middle one of the first column.
        parity[0] = total.rotate_left(self.staircase[0].into());
        for (next, (row, &shift)) in
            (self.data_columns + 1..).zip(self.rows().zip(&self.staircase[1..]))
        {
            let of_data = core::mem::take(&mut columns[next]);
            let sum = of_data ^ Self::failures(self.split(row)[1], columns);
            columns[next] = sum.rotate_left(shift.into());
        }
    }

    /// A row's edges to the data, and to the parity.
    fn split<'a>(&self, row: &'a [Edge]) -> [&'a [Edge]; 2] {
        let parity = row.iter().take_while(|edge| edge.column() >= self.data_columns).count();
        [&row[parity..], &row[..parity]]
    }
}
