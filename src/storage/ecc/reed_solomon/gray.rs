//! Symbols as a stream of Gray-coded bits, so that a cell one level off spoils one bit, and so one byte.

use crate::codebook::fields::{self, BLOCK, spread};
use crate::codebook::limbs::with_constant_width;
use crate::vectors::with_best_vectors;

const BYTES: u64 = u64::MAX / 255;

pub(super) fn packed_len(symbols: usize, bits: usize) -> usize {
    8 * bits * symbols.div_ceil(BLOCK)
}

/// Packs each eight symbols into `bits` bytes, most significant bit first. Zeros fill the last block.
pub(super) fn pack(symbols: &[u8], bits: usize, bytes: &mut [u8]) {
    let ((blocks, rest), mut last) = (symbols.as_chunks(), [0; BLOCK]);
    last[..rest.len()].copy_from_slice(rest);
    with_best_vectors!(simd => with_constant_width!(bits => {
        for (index, bytes) in bytes.as_chunks_mut().0.chunks_exact_mut(bits).enumerate() {
            let limbs = fields::pack(simd, blocks.get(index).unwrap_or(&last), bits, true);
            for (bytes, limb) in bytes.iter_mut().rev().zip(limbs) {
                *bytes = limb.to_be_bytes();
            }
        }
    }));
}

/// The eight symbols that `pack` put into these bytes. There are as many bytes as a symbol has bits.
#[inline(always)]
pub(super) fn unpack(bytes: &[u8]) -> [u8; 8] {
    let mut binary =
        spread(bytes.iter().fold(0, |fields, &byte| fields << 8 | u64::from(byte)), bytes.len());
    for shift in [1, 2, 4] {
        binary ^= binary >> shift & ((0xff >> shift) * BYTES);
    }
    binary.to_be_bytes()
}
