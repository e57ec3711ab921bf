//! Symbols of a few bits each, a byte apiece or packed, with the first most significant.

use crate::vectors::HAS_VECTORS;
use core::ops::{BitAnd, BitOr, BitXor, Shl, Shr};
use fearless_simd::{prelude::*, u8x64, u64x8};

/// The symbols that are converted together. With 64, a block of b-bit symbols fills exactly b limbs.
pub(crate) const BLOCK: usize = 64;
const OCTETS: usize = BLOCK / 8;

/// The low `bits` bits of every `period` bits.
const fn comb(bits: usize, period: usize) -> u64 {
    u64::MAX / (u64::MAX >> (64 - period)) * (u64::MAX >> (64 - bits))
}

/// Eight fields of `bits` bits, moved to a byte each. Higher bits are ignored.
#[inline(always)]
pub(crate) fn spread(mut fields: u64, bits: usize) -> u64 {
    for group in [4, 2, 1] {
        let mask = comb(group * bits, group * 16);
        fields = (fields & mask) | (fields >> (group * bits) & mask) << (group * 8);
    }
    fields
}

/// The inverse of [`spread`], for one octet or for a vector of them. It can Gray-code the symbols first.
#[inline(always)]
fn gather<T>(mut octets: T, bits: usize, to_gray: bool) -> T
where
    T: Copy + BitAnd<u64, Output = T> + BitOr<Output = T> + BitXor<Output = T>,
    T: Shl<u32, Output = T> + Shr<u32, Output = T>,
{
    if to_gray {
        octets = octets ^ octets >> 1 & comb(7, 8);
    }
    for group in [1, 2, 4] {
        let mask = comb(group * 8, group * 16);
        octets = (octets & mask) | (octets >> (group * 8) as u32 & mask) << (group * bits) as u32;
    }
    octets
}

/// A block of symbols, or of their Gray codes, as a number in the first `bits` limbs.
#[inline(always)]
pub(crate) fn pack<S: Simd>(
    simd: S,
    symbols: &[u8; BLOCK],
    bits: usize,
    to_gray: bool,
) -> [u64; 8] {
    let (mut octets, mut limbs) = ([0; OCTETS], [0; 8]);
    if HAS_VECTORS && cfg!(target_endian = "little") {
        let vector = u8x64::load_array_ref(simd, symbols).bitcast::<u64x8<S>>();
        octets = gather(vector.swap_bytes(), bits, to_gray).to_array();
    } else {
        for (octet, &symbols) in octets.iter_mut().zip(symbols.as_chunks().0) {
            *octet = gather(u64::from_be_bytes(symbols), bits, to_gray);
        }
    }
    for (index, octet) in octets.into_iter().rev().enumerate() {
        let (limb, shift) = (index * bits / 8, index * bits % 8 * 8);
        limbs[limb] |= octet << shift;
        if shift + 8 * bits > 64 {
            limbs[limb + 1] |= octet >> (64 - shift);
        }
    }
    limbs
}

/// ORs the symbols of the number in the first `bits` limbs into the block.
#[inline(always)]
pub(super) fn merge(limbs: &[u64; 8], bits: usize, symbols: &mut [u8; BLOCK]) {
    let mut octets = [0; OCTETS];
    for (index, octet) in octets.iter_mut().rev().enumerate() {
        let (limb, shift) = (index * bits / 8, index * bits % 8 * 8);
        *octet = limbs[limb] >> shift;
        if shift + 8 * bits > 64 {
            *octet |= limbs[limb + 1] << (64 - shift);
        }
    }
    for (symbols, octet) in symbols.as_chunks_mut().0.iter_mut().zip(octets) {
        *symbols = (u64::from_le_bytes(*symbols) | spread(octet, bits).swap_bytes()).to_le_bytes();
    }
}
