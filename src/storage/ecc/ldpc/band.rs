use core::ops::Range;

/// Some lanes of one table. Ratios pass between reader and decoder a band at a time, to save memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    /// The bit of the data's Gray codes, from the most significant. The parity comes after the last.
    pub(super) table: usize,
    pub(super) first_column: usize,
    pub(super) columns: usize,
    /// The first, and how many.
    pub(super) lanes: (usize, usize),
}

impl Band {
    /// In its table.
    pub(super) fn places(self) -> Range<usize> {
        self.lanes.0 * self.columns..(self.lanes.0 + self.lanes.1) * self.columns
    }

    /// The place in the band of a column's bit, if it has one.
    pub(super) fn place_of(self, column: usize, lane: usize) -> Option<usize> {
        let (column, lane) =
            (column.wrapping_sub(self.first_column), lane.wrapping_sub(self.lanes.0));
        (column < self.columns && lane < self.lanes.1).then(|| lane * self.columns + column)
    }
}
