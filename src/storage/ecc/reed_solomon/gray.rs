//! Symbols as a stream of Gray-coded bits, so that a cell one level off spoils one bit, and so one byte.

use crate::codebook::limbs::with_constant_width;
use crate::codebook::radix::{gather, spread};

const BYTES: u64 = u64::MAX / 255;
/// The bytes that packing may write past its end.
pub(super) const SLACK: usize = 8;

/// Packs each eight symbols into `bits` bytes, most significant bit first. Zeros fill the last eight.
pub(super) fn pack(symbols: &[u8], bits: usize, bytes: &mut [u8]) {
    let (octets, rest) = symbols.as_chunks();
    with_constant_width!(bits => {
        let packed = |octet: [u8; 8]| {
            let binary = u64::from_be_bytes(octet);
            (gather(binary ^ (binary >> 1 & (0x7f * BYTES)), bits) << (64 - 8 * bits)).to_be_bytes()
        };
        // Blocks let the compiler use vectors.
        let (blocks, others) = octets.as_chunks::<8>();
        for (index, block) in blocks.iter().enumerate() {
            let bytes = &mut bytes[8 * bits * index..][..7 * bits + 8];
            for (index, packed) in block.map(packed).iter().enumerate() {
                bytes[bits * index..][..8].copy_from_slice(packed);
            }
        }
        let last = core::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        for (index, &octet) in (8 * blocks.len()..).zip(others.iter().chain([&last])) {
            bytes[bits * index..][..8].copy_from_slice(&packed(octet));
        }
    });
}

/// The eight symbols of so many packed bytes.
#[inline(always)]
pub(super) fn unpack(bytes: &[u8]) -> [u8; 8] {
    let mut binary =
        spread(bytes.iter().fold(0, |fields, &byte| fields << 8 | u64::from(byte)), bytes.len());
    for shift in [1, 2, 4] {
        binary ^= binary >> shift & ((0xff >> shift) * BYTES);
    }
    binary.to_be_bytes()
}
