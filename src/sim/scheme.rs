use super::random::Random;
use crate::codebook::{Family, limbs, reduce_to_twin};
use crate::{BigUint, Codebook, Error};
use core::fmt;
use std::{vec, vec::Vec};

/// The words that a simulation sends: those of a codebook, or all qⁿ.
#[derive(Clone, Debug)]
pub struct Scheme {
    pub(super) q: usize,
    pub(super) n: usize,
    pub(super) book: Option<Codebook>,
    bits_per_word: usize,
}

impl From<&Codebook> for Scheme {
    fn from(book: &Codebook) -> Self {
        Self {
            q: book.q(),
            n: book.n(),
            book: Some(book.clone()),
            bits_per_word: book.bits_per_word(),
        }
    }
}

impl Scheme {
    /// All qⁿ words.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536.
    pub fn uncoded(q: usize, n: usize) -> Result<Self, Error> {
        crate::codebook::check_limits(q, n, 2)?;
        Ok(Self {
            q,
            n,
            book: None,
            bits_per_word: BigUint::from(q).pow(n as u32).bits() as usize - 1,
        })
    }

    /// The user bits in a word.
    #[must_use]
    pub fn bits_per_word(&self) -> usize {
        self.bits_per_word
    }

    pub(super) fn family(&self) -> Option<Family> {
        self.book.as_ref().map(Codebook::family)
    }

    /// Draws words uniformly. Uncoded words go to `words`. Codewords are slow to unrank, so their ranks are returned.
    pub(super) fn draw(&self, random: &mut Random, words: &mut [u8]) -> Vec<u64> {
        let Some(book) = &self.book else {
            words.fill_with(|| random.below(self.q) as u8);
            return Vec::new();
        };
        let mut last = vec![0; book.width()];
        limbs::from_big(&(book.size() - 1_u32), &mut last);
        let bits = limbs::bit_length(&last);
        let mut ranks = vec![0; words.len() / self.n * book.width()];
        for rank in ranks.chunks_exact_mut(book.width()) {
            loop {
                for (index, limb) in rank.iter_mut().enumerate() {
                    *limb = random.next() & limbs::low_mask(bits.saturating_sub(64 * index));
                }
                if !limbs::less(&last, rank) {
                    break;
                }
            }
        }
        ranks
    }

    /// The user bits that differ between a sent word and a wrong reading of it.
    pub(super) fn bit_errors(&self, sent: &[u8], read: &[u8]) -> u64 {
        let Some(book) = self.book.as_ref().filter(|book| book.family() != Family::Pilots) else {
            let free = if self.book.is_some() { 2 } else { 0 };
            return self.plain_bit_errors(&sent[free..], &read[free..]);
        };
        let mut read: Vec<u8> = read.to_vec();
        if book.family() == Family::Optimal {
            reduce_to_twin(&mut read);
        }
        match (book.rank(sent), book.rank(&read)) {
            (Ok(sent), Ok(read)) => self.differing_bits(&sent, &read),
            // A decoder can only guess the bits of a word outside the code.
            _ => (self.bits_per_word as u64).div_ceil(2),
        }
    }

    /// Free cells are Gray-coded where q allows it, as anyone would build them.
    fn plain_bit_errors(&self, sent: &[u8], read: &[u8]) -> u64 {
        if self.q.is_power_of_two() {
            let differences = sent.iter().zip(read).map(|(a, b)| a ^ b);
            return differences
                .map(|difference| u64::from((difference ^ difference >> 1).count_ones()))
                .sum();
        }
        let value = |digits| BigUint::from_radix_be(digits, self.q as u32).unwrap_or_default();
        self.differing_bits(&value(sent), &value(read))
    }

    fn differing_bits(&self, sent: &BigUint, read: &BigUint) -> u64 {
        let difference = sent ^ read;
        difference.count_ones() - u64::from(difference.bit(self.bits_per_word as u64))
    }
}

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.book {
            Some(book) => book.fmt(f),
            None => f.pad(&std::format!("uncoded({},{})", self.q, self.n)),
        }
    }
}

/// The literature's estimate of a balanced code's redundancy for large n, in symbols:
/// log_q(n · (q² − 1) · √(q² − 4) · π / (12√15)). It says nothing below q = 3.
///
/// ```
/// let estimate = pearson_codes::sim::balanced_redundancy_estimate(8, 10).unwrap();
/// assert!((estimate - 2.789).abs() < 5e-4);
/// ```
#[must_use]
pub fn balanced_redundancy_estimate(q: usize, n: usize) -> Option<f64> {
    let (q, n) = (q as f64, n as f64);
    let sets =
        n * (q * q - 1.0) * (q * q - 4.0).sqrt() * core::f64::consts::PI / (12.0 * 15_f64.sqrt());
    (sets > 0.0).then(|| sets.log(q))
}
