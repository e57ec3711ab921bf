//! Radix conversion of long numbers in less than quadratic time, by halving them.

use super::limbs;
use super::radix::Radix;
use alloc::{vec, vec::Vec};
use num_bigint::BigUint;
use num_integer::Integer;

/// The limbs in the longest number that is converted directly. Direct conversion is quadratic, and halving pays for
/// big-integer products and divisions, so it wins only on longer numbers. `benches/limits.rs` times it at q = 6.
const LEAF_LIMBS: usize = 32;

pub(super) struct Halving {
    radix: Radix,
    /// The places where digits are split: low parts of doubling length, each with q to the power of that length.
    cuts: Vec<(usize, BigUint)>,
}

impl Halving {
    /// For numbers of up to `n` digits.
    pub(super) fn new(q: usize, n: usize) -> Self {
        let (radix, mut cuts) = (Radix::new(q), Vec::<(usize, BigUint)>::new());
        if let Radix::General(general) = radix {
            let lengths = (0..).map(|doublings| (LEAF_LIMBS * general.chunk) << doublings);
            for length in lengths.take_while(|&length| length < n) {
                let first = || BigUint::from(general.chunk_base).pow(LEAF_LIMBS as u32);
                cuts.push((length, cuts.last().map_or_else(first, |(_, last)| last * last)));
            }
        }
        Self { radix, cuts }
    }

    fn cut(&self, digits: usize) -> Option<&(usize, BigUint)> {
        self.cuts.iter().rfind(|(low, _)| *low < digits)
    }

    /// ORs the number's digits into `digits`, which must have room for them.
    pub(super) fn merge(&self, number: &BigUint, digits: &mut [u8]) {
        let length = digits.len();
        if let Some((low_digits, power)) = self.cut(length) {
            let (high, low) = number.div_rem(power);
            let (head, tail) = digits.split_at_mut(length - low_digits);
            self.merge(&high, head);
            self.merge(&low, tail);
        } else {
            let mut leaf = number.to_u64_digits();
            let width = leaf.len().max(1);
            leaf.resize(width, 0);
            self.radix.merge_digits(&mut leaf, width, digits, length);
        }
    }

    pub(super) fn value(&self, digits: &[u8]) -> BigUint {
        if let Some((low_digits, power)) = self.cut(digits.len()) {
            let (head, tail) = digits.split_at(digits.len() - low_digits);
            return self.value(head) * power + self.value(tail);
        }
        let bits = if let Radix::Binary { bits } = self.radix { bits } else { 8 };
        let mut leaf = vec![0; digits.len() * bits / 64 + 1];
        self.radix.value(digits, &mut leaf);
        limbs::to_big(&leaf)
    }
}
