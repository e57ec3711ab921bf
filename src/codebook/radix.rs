//! Conversion between numbers and their digits in base q, most significant digit first.

use super::limbs::{self, Divisor, with_constant_width};
use alloc::vec::Vec;
use num_bigint::BigUint;
use num_integer::Integer;

/// Up to this many limbs, quadratic conversion beats halving the number.
const LEAF_LIMBS: usize = 32;

pub(super) enum Radix {
    /// q is a power of two: digits are slices of bits.
    Binary {
        bits: usize,
    },
    General(General),
}

pub(super) struct General {
    q: u64,
    /// How many digits fit a limb, and q to that power.
    chunk: usize,
    chunk_base: u64,
    divisor: Divisor,
    /// q to the power of `leaf_digits() · 2^i`: the points at which long numbers are halved.
    halves: Vec<BigUint>,
}

impl Radix {
    /// Prepares for numbers of up to `n` digits.
    pub(super) fn new(q: usize, n: usize) -> Self {
        if q.is_power_of_two() {
            return Self::Binary { bits: q.ilog2() as usize };
        }
        let q = q as u64;
        let chunk = u64::MAX.ilog(q);
        let chunk_base = q.pow(chunk);
        let divisor = Divisor::new(chunk_base);
        let mut radix =
            General { q, chunk: chunk as usize, chunk_base, divisor, halves: Vec::new() };
        while radix.leaf_digits() << radix.halves.len() < n {
            let next = match radix.halves.last() {
                Some(last) => last * last,
                None => BigUint::from(chunk_base).pow(LEAF_LIMBS as u32),
            };
            radix.halves.push(next);
        }
        Self::General(radix)
    }

    /// ORs the digits of each number into its word, so that a prefix written there stays.
    /// The numbers, of `width` limbs each, are used up.
    pub(super) fn merge_digits(
        &self,
        numbers: &mut [u64],
        width: usize,
        words: &mut [u8],
        n: usize,
    ) {
        let pairs = numbers.chunks_exact_mut(width).zip(words.chunks_exact_mut(n));
        match *self {
            Self::Binary { bits } => with_constant_width!(bits => for (number, word) in pairs {
                spread_bits(number, word, bits);
            }),
            Self::General(ref radix) => pairs.for_each(|(number, word)| radix.merge(number, word)),
        }
    }

    /// Sets `number` to the value of `digits`.
    #[inline]
    pub(super) fn value(&self, digits: &[u8], number: &mut [u64]) {
        match *self {
            Self::Binary { bits } => {
                with_constant_width!(bits => gather_bits(digits, number, bits))
            }
            Self::General(ref radix) => radix.value(digits, number),
        }
    }
}

impl General {
    fn leaf_digits(&self) -> usize {
        LEAF_LIMBS * self.chunk
    }

    /// Where a long run of digits is cut: the length of the low part, and q to that power.
    fn cut(&self, digits: usize) -> Option<(usize, &BigUint)> {
        let cuts =
            self.halves.iter().enumerate().map(|(i, power)| (self.leaf_digits() << i, power));
        cuts.take_while(|&(low, _)| low < digits).last()
    }

    fn merge(&self, number: &mut [u64], digits: &mut [u8]) {
        if self.cut(digits.len()).is_some() {
            return self.merge_big(&limbs::to_big(number), digits);
        }
        for chunk in digits.rchunks_mut(self.chunk) {
            let used = limbs::bit_length(number).div_ceil(64);
            let value = self.divisor.divide_all(&mut number[..used]);
            // As a fraction of the chunk's range, rounded up, the value sheds one digit per product.
            let scale = if chunk.len() == self.chunk {
                1
            } else {
                self.q.pow((self.chunk - chunk.len()) as u32)
            };
            let mut fraction = self.divisor.divide(value * scale, 0).0 + 1;
            for digit in chunk {
                let wide = u128::from(fraction) * u128::from(self.q);
                *digit |= (wide >> 64) as u8;
                fraction = wide as u64;
            }
        }
    }

    fn merge_big(&self, number: &BigUint, digits: &mut [u8]) {
        if let Some((low_digits, power)) = self.cut(digits.len()) {
            let (high, low) = number.div_rem(power);
            let (head, tail) = digits.split_at_mut(digits.len() - low_digits);
            self.merge_big(&high, head);
            self.merge_big(&low, tail);
        } else {
            let mut leaf = [0; LEAF_LIMBS];
            limbs::from_big(number, &mut leaf);
            self.merge(&mut leaf, digits);
        }
    }

    fn value(&self, digits: &[u8], number: &mut [u64]) {
        if self.cut(digits.len()).is_some() {
            return limbs::from_big(&self.value_big(digits), number);
        }
        number.fill(0);
        for (done, chunk) in digits.rchunks(self.chunk).rev().enumerate() {
            let value = chunk.iter().fold(0, |value, &digit| value * self.q + u64::from(digit));
            let used = number.len().min(done + 1);
            limbs::scale_and_add(&mut number[..used], self.chunk_base, value);
        }
    }

    fn value_big(&self, digits: &[u8]) -> BigUint {
        if let Some((low_digits, power)) = self.cut(digits.len()) {
            let (head, tail) = digits.split_at(digits.len() - low_digits);
            self.value_big(head) * power + self.value_big(tail)
        } else {
            let mut leaf = [0; LEAF_LIMBS];
            self.value(digits, &mut leaf);
            limbs::to_big(&leaf)
        }
    }
}

/// The low `bits` bits of every `period` bits.
const fn comb(bits: usize, period: usize) -> u64 {
    u64::MAX / (u64::MAX >> (64 - period)) * (u64::MAX >> (64 - bits))
}

/// Eight fields of `bits` bits, moved to a byte each.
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
pub(crate) fn gather(mut bytes: u64, bits: usize) -> u64 {
    for group in [1, 2, 4] {
        let mask = comb(group * 8, group * 16);
        bytes = (bytes & mask) | (bytes >> (group * 8) & mask) << (group * bits);
    }
    bytes
}

#[inline(always)]
fn spread_bits(number: &[u64], digits: &mut [u8], bits: usize) {
    let (head, octets) = digits.as_rchunks_mut::<8>();
    let octet_at = |index: usize| spread(limbs::window(number, 8 * bits * index), bits);
    for (index, octet) in octets.iter_mut().rev().enumerate() {
        *octet = (u64::from_be_bytes(*octet) | octet_at(index)).to_be_bytes();
    }
    if !head.is_empty() {
        for (digit, byte) in head.iter_mut().rev().zip(octet_at(octets.len()).to_le_bytes()) {
            *digit |= byte;
        }
    }
}

#[inline(always)]
fn gather_bits(digits: &[u8], number: &mut [u64], bits: usize) {
    let (head, octets) = digits.as_rchunks::<8>();
    let head = head.iter().fold(0, |bytes, &digit| bytes << 8 | u64::from(digit));
    let mut limbs = number.iter_mut();
    let (mut pending, mut filled) = (0_u128, 0);
    for bytes in octets.iter().rev().map(|&octet| u64::from_be_bytes(octet)).chain([head]) {
        pending |= u128::from(gather(bytes, bits)) << (filled % 64);
        filled += 8 * bits;
        if filled >= 64 {
            if let Some(limb) = limbs.next() {
                *limb = pending as u64;
            }
            (pending, filled) = (pending >> 64, filled - 64);
        }
    }
    limbs.for_each(|limb| *limb = core::mem::take(&mut pending) as u64);
}
