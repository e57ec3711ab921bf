//! From a byte for each lane to a bit for each lane, and back, in squares of eight lanes by eight columns.
//!
//! The bytes lie in the page's order: lane after lane, each with all `columns` of its table.

/// For each bit of the bytes, the least significant first, and for each column: that bit of eight lanes.
pub(super) type Square = [[u8; 8]; 8];

/// Where a lane's bit lies in memory, in a word with so many lanes.
pub(super) fn byte_of_lane(lane: usize, lanes: usize) -> usize {
    if cfg!(target_endian = "little") { lane / 8 } else { (lanes - 1 - lane) / 8 }
}

/// The square from the column `first` on. Bytes beyond the end count as 0.
#[inline]
pub(super) fn to_planes(bytes: &[u8], first: usize, columns: usize) -> Square {
    let mut square = [[0; 8]; 8];
    for (lane, row) in square.iter_mut().enumerate() {
        match bytes.get(lane * columns + first..).unwrap_or_default() {
            rest if rest.len() < 8 => row[..rest.len()].copy_from_slice(rest),
            rest => row.copy_from_slice(&rest[..8]),
        }
    }
    transposed(square)
}

/// A table's last square runs over into the next lane, so it must be written first.
#[inline]
pub(super) fn from_planes(square: Square, bytes: &mut [u8], first: usize, columns: usize) {
    for (lane, row) in transposed(square).iter().enumerate() {
        bytes[lane * columns + first..][..8].copy_from_slice(row);
    }
}

/// Bit j of row i changes places with bit i of row j, in each of the eight columns.
#[inline(always)]
fn transposed(square: Square) -> Square {
    let mut rows = square.map(u64::from_ne_bytes);
    for (distance, mask) in [(4, 0x0f), (2, 0x33), (1, 0x55)] {
        for upper in (0..8).filter(|row| row & distance == 0) {
            let difference =
                (rows[upper] >> distance ^ rows[upper + distance]) & u64::from_ne_bytes([mask; 8]);
            rows[upper] ^= difference << distance;
            rows[upper + distance] ^= difference;
        }
    }
    rows.map(u64::to_ne_bytes)
}
