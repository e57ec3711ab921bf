//! The scrambler's keystream, which `docs/format.md` defines.

use crate::codebook::limbs::low_mask;

/// Output number `index`, from 0, of the SplitMix64 generator that starts at `seed`.
#[inline(always)]
pub(crate) fn splitmix(seed: u64, index: u64) -> u64 {
    let mut state = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

/// Scrambles, or unscrambles, the low `bits` bits of a number with outputs from `first` on.
#[inline(always)]
pub(super) fn scramble(number: &mut [u64], bits: usize, first: u64) {
    for (index, limb) in number.iter_mut().enumerate() {
        let mask = low_mask(bits.saturating_sub(64 * index));
        *limb ^= splitmix(0, first.wrapping_add(index as u64)) & mask;
    }
}
