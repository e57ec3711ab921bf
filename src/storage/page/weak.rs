//! Finds the weak words that a page must not hold, by their span and by a χ² test of their levels' counts.
//!
//! A word that spans few levels, or crowds on a few, has a rival at another scale that noise easily prefers. Random
//! words almost never do either, so the writer insists on words that look random. The limits are stored format.

use crate::codebook::limbs::{low_mask, with_constant_width};
use crate::vectors::{HAS_VECTORS, with_best_vectors};
use fearless_simd::{prelude::*, u8x64};

/// The least n that is checked. Shorter words are weak by chance so often that no seed would avoid them all.
const SHORTEST_CHECKED: usize = 32;
/// The greatest q at which a SIMD comparison with each level is faster than counting cell by cell. It affects only
/// speed.
const MOST_COMPARED: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct WeakWords {
    q: usize,
    n: usize,
    /// The greatest sum of the squared counts of the levels.
    max_crowding: u64,
}

impl WeakWords {
    pub(super) fn new(q: usize, n: usize) -> Self {
        // The counts' χ² statistic, q·Σcount²/n − n, may lie six deviations and 12 above its mean.
        let freedom = q as u64 - 1;
        let max_statistic = freedom + (72 * freedom).isqrt() + 12;
        Self { q, n, max_crowding: (max_statistic + n as u64) * n as u64 / q as u64 }
    }

    pub(super) fn any_in(&self, words: &[u8]) -> bool {
        let (q, mut counts) = (self.q, [0_u32; 256]);
        self.n >= SHORTEST_CHECKED
            && with_best_vectors!(simd => with_constant_width!(q => {
                let mut any = false;
                for start in (0..words.len()).step_by(self.n) {
                    count_levels(simd, &words[start..], self.n, &mut counts[..q]);
                    any |= self.is_weak(&counts[..q]);
                }
                any
            }; 4 8))
    }

    #[inline(always)]
    fn is_weak(&self, counts: &[u32]) -> bool {
        let used = |count: &u32| *count > 0;
        let span =
            counts.iter().rposition(used).unwrap_or(0) - counts.iter().position(used).unwrap_or(0);
        let crowding: u64 = counts.iter().map(|&count| u64::from(count) * u64::from(count)).sum();
        4 * span < 3 * (self.q - 1) || crowding > self.max_crowding
    }
}

/// Counts each level in the first n cells.
#[inline(always)]
fn count_levels<S: Simd>(simd: S, cells: &[u8], n: usize, counts: &mut [u32]) {
    counts.fill(0);
    if !HAS_VECTORS || counts.len() > MOST_COMPARED || cells.len() < n.next_multiple_of(64) {
        return cells[..n].iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
    }
    for first in (0..n).step_by(64) {
        let block = u8x64::from_slice(simd, &cells[first..first + 64]);
        for (level, count) in counts.iter_mut().enumerate() {
            *count += (block.simd_eq(level as u8).to_bitmask() & low_mask(n - first)).count_ones();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::vec::Vec;

    /// The writer's limit on attempts rests on this. Long pages of short words are the worst case.
    #[test]
    #[ignore = "half a minute"]
    fn a_seed_fails_less_than_nine_times_in_ten_in_full() {
        const WORDS: usize = 300_000;
        let (mut random, mut worst) = (crate::test_support::Random::new(1), (0.0, 0));
        for q in 2..=256 {
            let (weak, book) = (WeakWords::new(q, 32), crate::Codebook::optimal(q, 32).unwrap());
            // As near to a random codeword as matters here, and far faster to draw.
            let mut draw = || {
                core::array::from_fn::<u8, 32, _>(|index| {
                    if index == 0 { 0 } else { random.below(q) as u8 }
                })
            };
            let failures = (0..WORDS).filter(|_| weak.any_in(&draw())).count();
            let page_words = 8.0 * 65_536.0 / book.bits_per_word() as f64;
            let chance = 1.0 - (1.0 - failures as f64 / WORDS as f64).powf(page_words);
            worst = if chance > worst.0 { (chance, q) } else { worst };
        }
        std::println!("a seed fails with a chance of {:.2} at worst, at q = {}", worst.0, worst.1);
        assert!(worst.0 < 0.9);
    }

    #[test]
    fn narrow_and_crowded_words_are_weak() {
        let is_weak = |q, n, levels: &[u8]| {
            WeakWords::new(q, n).any_in(&levels.iter().copied().cycle().take(n).collect::<Vec<_>>())
        };
        for n in [32, 64, 100] {
            assert!(!is_weak(8, n, &[0, 1, 2, 3, 4, 5, 6]) && is_weak(8, n, &[0, 1, 2, 3, 4, 5]));
            assert!(is_weak(8, n, &[0, 1, 7]) && is_weak(16, n, &[0, 1, 2, 14, 15]));
        }
        assert!(is_weak(8, 64, &[0, 1, 5, 6]) && !is_weak(8, 300, &[0, 1, 2, 3, 4, 5, 6, 7]));
        assert!(!is_weak(8, 31, &[0, 1]));
    }
}
