//! Spreads each word over many columns, so that a ruined one touches all checks a little.
//!
//! Bits are written into a table row by row, and its columns are the code's.

use fearless_simd::{prelude::*, u8x16};

const TILE: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Spread {
    pub(super) columns: usize,
    /// The table's rows: 16 or 64.
    pub(super) size: usize,
}

impl Spread {
    pub(super) fn len(self) -> usize {
        self.columns * self.size
    }

    /// Where a column's bit lies in the page's order.
    pub(super) fn origin(self, column: usize, lane: usize) -> usize {
        lane * self.columns + column
    }

    /// Takes bytes from the code's order back to the page's. Only a read that is in trouble needs this.
    pub(super) fn undo<T: Copy>(self, spread: &[T], gathered: &mut [T]) {
        for (lane, row) in gathered[..self.len()].chunks_exact_mut(self.columns).enumerate() {
            let columns = spread.chunks_exact(self.size);
            row.iter_mut().zip(columns).for_each(|(byte, column)| *byte = column[lane]);
        }
    }

    /// Takes bytes from the page's order to the code's. It reads and writes up to 16 columns more.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(self, simd: S, bytes: &[u8], spread: &mut [u8]) {
        for column in (0..self.columns).step_by(TILE) {
            for row in (0..self.size).step_by(TILE) {
                let mut tile = [u8x16::splat(simd, 0); TILE];
                for (index, vector) in tile.iter_mut().enumerate() {
                    *vector = u8x16::from_slice(
                        simd,
                        &bytes[(row + index) * self.columns + column..][..TILE],
                    );
                }
                for (index, vector) in shuffle(shuffle(shuffle(shuffle(tile)))).iter().enumerate() {
                    vector.store_slice(&mut spread[(column + index) * self.size + row..][..TILE]);
                }
            }
        }
    }
}

/// One perfect shuffle of a square tile. Four of them transpose it.
#[inline(always)]
fn shuffle<S: Simd>(tile: [u8x16<S>; TILE]) -> [u8x16<S>; TILE] {
    let mut shuffled = tile;
    for index in 0..TILE / 2 {
        (shuffled[2 * index], shuffled[2 * index + 1]) =
            tile[index].interleave(tile[index + TILE / 2]);
    }
    shuffled
}
