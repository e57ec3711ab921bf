//! The scrambler's keystream, which `docs/format.md` defines.

use super::splitmix::splitmix;
use crate::codebook::limbs::low_mask;

/// Scrambles, or unscrambles, the low `bits` bits of a number with outputs from `first` on.
#[inline(always)]
pub(super) fn scramble(number: &mut [u64], bits: usize, first: u64) {
    for (index, limb) in number.iter_mut().enumerate() {
        let mask = low_mask(bits.saturating_sub(64 * index));
        *limb ^= splitmix(0, first.wrapping_add(index as u64)) & mask;
    }
}
