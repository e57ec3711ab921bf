//! Symbols as a stream of Gray-coded bits, so that a cell one level off spoils one bit, and so one byte.

use crate::codebook::limbs::with_constant_width;
use crate::codebook::radix::{gather, spread};

const BYTES: u64 = u64::MAX / 255;

/// Packs each eight symbols into `bits` bytes, most significant bit first.
pub(super) fn pack(symbols: &[u8], bits: usize, bytes: &mut [u8]) {
    with_constant_width!(bits => for (&octet, bytes) in symbols.as_chunks().0.iter().zip(bytes.chunks_exact_mut(bits)) {
        let binary = u64::from_be_bytes(octet);
        let gray = binary ^ (binary >> 1 & (0x7f * BYTES));
        bytes.copy_from_slice(&gather(gray, bits).to_be_bytes()[8 - bits..]);
    });
}

/// The inverse of [`pack`].
pub(super) fn unpack(bytes: &[u8], bits: usize, symbols: &mut [u8]) {
    with_constant_width!(bits => for (octet, bytes) in symbols.as_chunks_mut().0.iter_mut().zip(bytes.chunks_exact(bits)) {
        let mut binary = spread(bytes.iter().fold(0, |fields, &byte| fields << 8 | u64::from(byte)), bits);
        for shift in [1, 2, 4] {
            binary ^= binary >> shift & ((0xff >> shift) * BYTES);
        }
        *octet = binary.to_be_bytes();
    });
}
