//! Which words a page must not hold.
//!
//! A word that spans few levels, or crowds on a few, has a rival at another scale that noise easily
//! prefers. Random words almost never do either, so the writer insists on words that look random.

use crate::vectors::with_best_vectors;

/// In shorter words chance alone is too likely to give a weak one for any seed to avoid them all.
const SHORTEST_CHECKED: usize = 32;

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
        let mut counts = [0_u32; 256];
        self.n >= SHORTEST_CHECKED
            && with_best_vectors!({
                let mut any = false;
                for word in words.chunks_exact(self.n) {
                    count_levels(word, self.q, &mut counts);
                    // A fixed length unrolls. The counts beyond q stay 0.
                    any |= if self.q <= 8 {
                        self.is_weak(&counts[..8])
                    } else {
                        self.is_weak(&counts[..self.q])
                    };
                }
                any
            })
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

#[inline(always)]
fn count_levels(word: &[u8], q: usize, counts: &mut [u32; 256]) {
    if q <= 8 && word.len() <= 8 * 15 {
        // Counts in registers, where in memory they would wait on each other: four bits to a level in each
        // of eight lanes, and then a byte.
        let ((octets, rest), mut lanes) = (word.as_chunks::<8>(), [0_u32; 8]);
        let one = |symbol: u8| 1_u32 << (4 * u32::from(symbol) % 32);
        for octet in octets {
            for (lane, &symbol) in lanes.iter_mut().zip(octet) {
                *lane += one(symbol);
            }
        }
        let rest: u32 = rest.iter().map(|&symbol| one(symbol)).sum();
        let sum = |shift: u32| {
            let bytes = |nibbles: &u32| nibbles >> shift & 0x0f0f_0f0f;
            (lanes.iter().map(bytes).sum::<u32>() + bytes(&rest)).to_le_bytes()
        };
        let bytes = [sum(0), sum(4)];
        (0..8).for_each(|level| counts[level] = bytes[level % 2][level / 2].into());
    } else {
        counts[..q].fill(0);
        word.iter().for_each(|&symbol| counts[usize::from(symbol)] += 1);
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
