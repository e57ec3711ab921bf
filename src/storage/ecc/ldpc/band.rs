use core::ops::Range;

/// A range of lanes of one table. LLRs pass between reader and decoder a band at a time, to save memory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    /// The Gray bit that the table holds, 0 being the most significant. The parity's table follows the last.
    pub(super) table: usize,
    pub(super) first_column: usize,
    pub(super) columns: usize,
    /// The first lane, and the number of lanes.
    pub(super) lanes: (usize, usize),
}

impl Band {
    /// The positions of the band's bits within its table.
    pub(super) fn places(self) -> Range<usize> {
        self.lanes.0 * self.columns..(self.lanes.0 + self.lanes.1) * self.columns
    }

    /// The position within the band of the bit at this column and lane, if the band has that bit.
    pub(super) fn place_of(self, column: usize, lane: usize) -> Option<usize> {
        let (column, lane) =
            (column.wrapping_sub(self.first_column), lane.wrapping_sub(self.lanes.0));
        (column < self.columns && lane < self.lanes.1).then(|| lane * self.columns + column)
    }
}
