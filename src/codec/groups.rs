//! Several words as the digits of one number in base `size`.

use crate::codebook::limbs::{self, Divisor};
use crate::memory::{collected, filled};
use crate::{Codebook, Error};
use alloc::vec::Vec;

/// The most words in a group. A group of g words wastes under 1/g bit a word, so more would gain next to nothing, while
/// the time for each word grows with g.
const MAX_WORDS: usize = 1024;
/// The most bits in a group. Splitting a number takes quadratic time, which this keeps below a second.
const MAX_BITS: usize = 1 << 20;

#[derive(Debug)]
pub(super) struct Groups {
    /// `bits[h]` is ⌊h·log₂ size⌋, for h from 0 to the words in a full group.
    pub(super) bits: Vec<usize>,
    /// The size, without leading zero limbs.
    size: Vec<u64>,
    /// The size's leading 63 bits plus one, and how far they were shifted down.
    leading: Divisor,
    shift: usize,
}

impl Groups {
    pub(super) fn new(book: &Codebook, words: usize) -> Result<Self, Error> {
        let size_bits = book.bits_per_word() + 1;
        Error::check_range("group", words, 1, MAX_WORDS.min(MAX_BITS / size_bits))?;
        let size = collected(limbs::significant(book.size_in_limbs()).iter().copied())?;
        let (mut bits, mut power) = (filled(0, words + 1)?, filled(1, 1)?);
        for bits in &mut bits[1..] {
            let mut next = filled(0, limbs::significant(&power).len() + size.len())?;
            limbs::multiply(&power, &size, &mut next);
            (*bits, power) = (limbs::bit_length(&next) - 1, next);
        }
        let shift = if size.len() == 1 { 0 } else { size_bits - 63 };
        let leading = Divisor::new(limbs::window(&size, shift) + u64::from(shift > 0));
        Ok(Self { bits, size, leading, shift })
    }

    pub(super) fn full_words(&self) -> usize {
        self.bits.len() - 1
    }

    /// The limbs that hold any number of `words` digits, and the intermediate results of splitting or joining it.
    pub(super) fn limbs(&self, words: usize) -> usize {
        self.bits[words] / 64 + self.size.len() + 2
    }

    /// Writes the number's digits as ranks of `width` limbs. `number` and `spare` are used up.
    pub(super) fn split(
        &self,
        number: &mut [u64],
        spare: &mut [u64],
        ranks: &mut [u64],
        width: usize,
    ) {
        let mut used = number.len();
        for rank in ranks.chunks_exact_mut(width).rev() {
            used = limbs::bit_length(&number[..used]).div_ceil(64);
            rank.fill(0);
            if let [_] = self.size[..] {
                rank[0] = self.leading.divide_all(&mut number[..used]);
            } else {
                self.divide(number, used, spare);
                rank[..self.size.len()].copy_from_slice(&number[..self.size.len()]);
                number[..used].copy_from_slice(&spare[..used]);
            }
        }
    }

    /// Long division of the `used` limbs of `number` by the size, leaving the remainder in place.
    fn divide(&self, number: &mut [u64], used: usize, quotient: &mut [u64]) {
        let length = self.size.len();
        quotient[..used].fill(0);
        for place in (0..(used + 1).saturating_sub(length)).rev() {
            let part = &mut number[place..=place + length];
            // Each estimate is a few units short at worst, and never over.
            while part[length] != 0 || !limbs::less(&part[..length], &self.size) {
                let (high, low) =
                    (limbs::window(part, self.shift + 64), limbs::window(part, self.shift));
                let estimate = self.leading.divide(high, low).0.max(1);
                part[length] -= limbs::sub_product(part, &self.size, estimate);
                quotient[place] += estimate;
            }
        }
    }

    /// The inverse of [`Self::split`].
    pub(super) fn join(&self, ranks: &[u64], width: usize, number: &mut [u64], spare: &mut [u64]) {
        let length = self.size.len();
        number.fill(0);
        for (done, rank) in ranks.chunks_exact(width).enumerate() {
            let used = self.bits[done] / 64 + 1;
            let next = &mut spare[..used + length];
            next[..length].copy_from_slice(&rank[..length]);
            for (place, &limb) in number[..used].iter().enumerate() {
                next[place + length] = limbs::add_product(&mut next[place..], &self.size, limb);
            }
            number[..next.len()].copy_from_slice(next);
        }
    }
}
