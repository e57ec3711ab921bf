//! The one source of random numbers in the stored formats.

/// Output number `index`, from 0, of the SplitMix64 generator that starts at `seed`.
#[inline(always)]
pub(crate) fn splitmix(seed: u64, index: u64) -> u64 {
    let mut state = seed.wrapping_add(index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}
