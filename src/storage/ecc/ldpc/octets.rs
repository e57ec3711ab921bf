//! 8 × 8 bit-matrix transposes, between a byte for each lane and bit planes with a bit for each lane.
//!
//! The bytes lie in the page's order: lane after lane, each with all `columns` of its table.

use core::array::from_fn;

/// Eight rows of 8·W columns, with a byte for each. The first column is the least significant.
pub(super) type Square<const W: usize> = [[u64; W]; 8];

/// The bit planes of eight lanes, the least significant first, for the columns from `first` on. Bytes beyond the end
/// count as 0.
#[inline(always)]
pub(super) fn to_planes<const W: usize>(bytes: &[u8], first: usize, columns: usize) -> Square<W> {
    let mut square = [[[0; 8]; W]; 8];
    for (lane, row) in square.iter_mut().map(|row| row.as_flattened_mut()).enumerate() {
        match bytes.get(lane * columns + first..).unwrap_or_default() {
            rest if rest.len() < 8 * W => row[..rest.len()].copy_from_slice(rest),
            rest => row.copy_from_slice(&rest[..8 * W]),
        }
    }
    transposed::<W, 1>(from_fn(|lane| from_fn(|word| u64::from_le_bytes(square[lane][word]))))
}

/// The inverse of `to_planes`. A table's last square runs over into the next lane, so it must be written first.
#[inline(always)]
pub(super) fn from_planes<const W: usize>(
    square: Square<W>,
    bytes: &mut [u8],
    first: usize,
    columns: usize,
) {
    for (lane, row) in transposed::<W, 1>(square).iter().enumerate() {
        let places = bytes[lane * columns + first..][..8 * W].as_chunks_mut().0;
        places.iter_mut().zip(row).for_each(|(place, word)| *place = word.to_le_bytes());
    }
}

/// Transposes each 8 × 8 matrix of `BITS`-bit fields, by three rounds of masked swaps.
#[inline(always)]
pub(super) fn transposed<const W: usize, const BITS: usize>(mut rows: Square<W>) -> Square<W> {
    for distance in [4, 2, 1] {
        let (shift, mask) = (distance * BITS, u64::MAX / ((1 << (distance * BITS)) + 1));
        for upper in (0..8).filter(|row| row & distance == 0) {
            let (above, below) = rows.split_at_mut(upper + distance);
            for (above, below) in above[upper].iter_mut().zip(&mut below[0]) {
                let difference = (*above >> shift ^ *below) & mask;
                (*above, *below) = (*above ^ difference << shift, *below ^ difference);
            }
        }
    }
    rows
}
