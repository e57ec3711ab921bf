//! Symbols of a few bits each, a byte apiece or packed, with the first most significant.

/// Symbols that are converted together. They fill as many limbs as each has bits.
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

/// The inverse of [`spread`].
#[inline(always)]
fn gather(mut bytes: u64, bits: usize) -> u64 {
    for group in [1, 2, 4] {
        let mask = comb(group * 8, group * 16);
        bytes = (bytes & mask) | (bytes >> (group * 8) & mask) << (group * bits);
    }
    bytes
}

/// The block as a number, in the first `bits` limbs. `recode` sees eight symbols at a time.
#[inline(always)]
pub(crate) fn pack(symbols: &[u8; BLOCK], bits: usize, recode: impl Fn(u64) -> u64) -> [u64; 8] {
    let (mut octets, mut limbs) = ([0; OCTETS], [0; 8]);
    for (octet, &symbols) in octets.iter_mut().zip(symbols.as_chunks().0) {
        *octet = gather(recode(u64::from_be_bytes(symbols)), bits);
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
