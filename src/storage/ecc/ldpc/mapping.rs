//! The bit interleaver between a page's Gray-coded symbols and the code's bits. Stored format.
//!
//! Each bit of the data's Gray codes fills a *table*, and so does all the parity. A table is written lane
//! by lane, and its columns are the code's, so that a ruined word touches all checks a little.

use super::band::Band;
use super::graph::Graph;
use super::octets;
use crate::storage::ecc::layout::{Layout, PILOTS};
use crate::storage::seam::SPARE;
use crate::vectors::{HAS_VECTORS, with_best_vectors};
use core::array::from_fn;
use core::ops::Range;

/// The 64-bit words in a row of a [square](octets::Square): enough to fill a SIMD vector, if there are any.
const WORDS: usize = if HAS_VECTORS { 4 } else { 1 };
const COLUMNS: usize = 8 * WORDS;

#[derive(Clone, Copy, Debug)]
pub(super) struct Mapping {
    pub(super) layout: Layout,
    /// The columns in a table of data, and in that of the parity.
    columns: [usize; 2],
    pub(super) lanes: usize,
}

/// One bit of the Gray codes of some cells, and where that lies in its band.
pub(super) struct BitRun {
    pub(super) bit: usize,
    pub(super) cells: Range<usize>,
    pub(super) places: Range<usize>,
}

impl Mapping {
    pub(super) fn new(layout: Layout, graph: &Graph) -> Self {
        let columns =
            [graph.data_columns / layout.parts[0].bits, graph.columns() - graph.data_columns];
        Self { layout, columns, lanes: graph.size }
    }

    /// The bytes that a band of `lanes` lanes needs.
    pub(super) fn band_size(&self, lanes: usize) -> usize {
        lanes * self.columns[0].max(self.columns[1]) + SPARE
    }

    pub(super) fn parity_table(&self) -> usize {
        self.layout.parts[0].bits
    }

    /// The bands of some tables, each of `lanes` lanes.
    pub(super) fn bands(
        &self,
        tables: Range<usize>,
        lanes: usize,
    ) -> impl Iterator<Item = Band> + use<> {
        let (in_table, columns, parity) = (self.lanes / lanes, self.columns, self.parity_table());
        (tables.start * in_table..tables.end * in_table).map(move |index| {
            let (table, first_lane) = (index / in_table, index % in_table * lanes);
            Band {
                table,
                first_column: table * columns[0],
                columns: columns[table / parity],
                lanes: (first_lane, lanes),
            }
        })
    }

    pub(super) fn all_bands(&self, lanes: usize) -> impl Iterator<Item = Band> + use<> {
        self.bands(0..self.parity_table() + 1, lanes)
    }

    /// The runs that a band holds, in order. Any bits after the last run pad the data, and are 0.
    pub(super) fn runs(&self, band: Band) -> impl Iterator<Item = BitRun> + use<> {
        let (Layout { n, parts: [data, parity], .. }, places) = (self.layout, band.places());
        let (is_data, mut next) = (band.table < self.parity_table(), places.start);
        core::iter::from_fn(move || {
            let (bit, first, most) = if is_data {
                (band.table, next, data.symbols().saturating_sub(next))
            } else {
                let (bit, field) = (next / parity.symbols(), next % parity.symbols());
                let (word, in_word) = (data.words + field / parity.cells, field % parity.cells);
                (bit, word * n + PILOTS + in_word, parity.cells - in_word)
            };
            let (length, start) = (most.min(places.end - next), next - places.start);
            next += length;
            (length > 0).then_some(BitRun {
                bit,
                cells: first..first + length,
                places: start..start + length,
            })
        })
    }

    /// The bytes that [`read_data`](Self::read_data) and [`read_parity`](Self::read_parity) write to.
    pub(super) fn symbol_sizes(&self) -> [usize; 3] {
        let parity = self.layout.parts[1];
        [
            self.columns[0] * self.lanes + SPARE,
            parity.symbols() * parity.bits + SPARE,
            parity.symbols(),
        ]
    }

    /// Writes the Gray codes of the data's symbols to their columns, one bit to each lane.
    pub(super) fn write_data(&self, symbols: &[u8], columns: &mut [u64]) {
        let (width, bits) = (self.columns[0], self.parity_table());
        let mut squares = [[[0; WORDS]; 8]; 8];
        with_best_vectors!(for first in (0..width).step_by(COLUMNS) {
            for (lane, square) in (0..self.lanes).step_by(8).zip(&mut squares) {
                let symbols = symbols.get(lane * width..).unwrap_or_default();
                *square = octets::to_planes(symbols, first, width);
            }
            let mut above = [[0; WORDS]; 8];
            for (table, bit) in columns.chunks_exact_mut(width).zip((0..bits).rev()) {
                let binary = octets::transposed::<WORDS, 8>(from_fn(|octet| squares[octet][bit]));
                for (index, column) in table[first..].iter_mut().take(COLUMNS).enumerate() {
                    *column = binary[index % 8][index / 8] ^ above[index % 8][index / 8];
                }
                above = binary;
            }
        });
    }

    /// The inverse of [`write_data`](Self::write_data).
    pub(super) fn read_data(&self, columns: &[u64], symbols: &mut [u8]) {
        self.read_tables(
            &columns[..self.columns[0] * self.parity_table()],
            self.columns[0],
            symbols,
        );
    }

    /// Writes the parity's bits, a byte each in the order of its table, and the symbols that they make.
    pub(super) fn read_parity(&self, columns: &[u64], bits: &mut [u8], symbols: &mut [u8]) {
        let (width, planes) = (self.columns[1], self.layout.parts[1].bits);
        self.read_tables(&columns[columns.len() - width..], width, bits);
        bits[width * self.lanes..].fill(0);
        symbols.fill(0);
        for plane in bits.chunks_exact(symbols.len()).take(planes) {
            symbols
                .iter_mut()
                .zip(plane)
                .for_each(|(symbol, gray)| *symbol = *symbol << 1 | (*symbol & 1 ^ gray));
        }
    }

    /// Writes the symbols whose Gray codes these tables hold.
    fn read_tables(&self, columns: &[u64], width: usize, symbols: &mut [u8]) {
        let (bits, mut squares) = (columns.len() / width, [[[0; WORDS]; 8]; 8]);
        with_best_vectors!(for first in (0..width).step_by(COLUMNS).rev() {
            let mut binary = [[0; WORDS]; 8];
            for (table, bit) in columns.chunks_exact(width).zip((0..bits).rev()) {
                for (index, column) in table[first..].iter().take(COLUMNS).enumerate() {
                    binary[index % 8][index / 8] ^= column;
                }
                for (square, plane) in
                    squares.iter_mut().zip(octets::transposed::<WORDS, 8>(binary))
                {
                    square[bit] = plane;
                }
            }
            for (lane, &square) in (0..self.lanes).step_by(8).zip(&squares) {
                octets::from_planes(square, &mut symbols[lane * width..], first, width);
            }
        });
    }
}
