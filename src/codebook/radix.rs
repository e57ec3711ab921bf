//! Conversion between numbers and their digits in base q, most significant digit first.

use super::fields::{self, BLOCK};
use super::limbs::{self, Divisor, with_constant_width};
use crate::vectors::with_best_vectors;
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
        let numbers = numbers.chunks_exact_mut(width);
        match *self {
            Self::Binary { bits } => with_best_vectors!(with_constant_width!(bits => {
                for (word, number) in numbers.enumerate() {
                    merge_fields(number, bits, words, (word + 1) * n, n);
                }
            })),
            Self::General(ref radix) => {
                numbers
                    .zip(words.chunks_exact_mut(n))
                    .for_each(|(number, word)| radix.merge(number, word));
            }
        }
    }

    /// Adds to each number the value of its word's digits, from its place in `starts` on. Unless q is a power
    /// of two, the numbers must be short.
    pub(super) fn add_tails(
        &self,
        words: &[u8],
        n: usize,
        starts: &[u16],
        numbers: &mut [u64],
        width: usize,
    ) {
        let tails =
            starts.iter().map(|&start| n - usize::from(start)).zip(numbers.chunks_exact_mut(width));
        match *self {
            Self::Binary { bits } => with_best_vectors!(with_constant_width!(bits => {
                for (word, (count, number)) in tails.enumerate() {
                    add_fields(&words[..(word + 1) * n], bits, [count, n], number);
                }
            })),
            Self::General(ref radix) => {
                let value = &mut [0; LEAF_LIMBS][..width];
                for (word, (count, number)) in words.chunks_exact(n).zip(tails) {
                    radix.value(&word[n - count..], value);
                    limbs::add(number, value);
                }
            }
        }
    }

    /// Sets `number` to the value of `digits`.
    pub(super) fn value(&self, digits: &[u8], number: &mut [u64]) {
        match self {
            Self::Binary { .. } => {
                number.fill(0);
                self.add_tails(digits, digits.len(), &[0], number, number.len());
            }
            Self::General(radix) => radix.value(digits, number),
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

/// ORs the number's digits into the `count` symbols before `end`. Blocks may reach further back, where
/// the digits are zeros.
#[inline(always)]
fn merge_fields(number: &[u64], bits: usize, symbols: &mut [u8], mut end: usize, count: usize) {
    for block in 0..count.div_ceil(BLOCK) {
        let mut limbs = [0; 8];
        for (index, limb) in limbs[..bits].iter_mut().enumerate() {
            *limb = number.get(block * bits + index).copied().unwrap_or(0);
        }
        if let Some(symbols) = symbols[..end].last_chunk_mut() {
            fields::merge(&limbs, bits, symbols);
            end -= BLOCK;
        } else {
            return merge_first_fields(&limbs, bits, &mut symbols[..end]);
        }
    }
}

#[cold]
fn merge_first_fields(limbs: &[u64; 8], bits: usize, symbols: &mut [u8]) {
    let mut block = padded(symbols);
    fields::merge(limbs, bits, &mut block);
    symbols.copy_from_slice(&block[BLOCK - symbols.len()..]);
}

/// Adds the value of the last `count` symbols. The work depends on `most` alone, which bounds `count`,
/// so that no branch is mispredicted.
#[inline(always)]
fn add_fields(mut symbols: &[u8], bits: usize, [count, most]: [usize; 2], number: &mut [u64]) {
    let (mut carry, mut left, mut limbs) = (false, count * bits, number.iter_mut());
    for _ in 0..most.div_ceil(BLOCK) {
        let first;
        let block = match symbols.split_last_chunk() {
            Some((earlier, block)) => {
                symbols = earlier;
                block
            }
            None => {
                first = padded(symbols);
                &first
            }
        };
        for (&part, limb) in fields::pack(block, bits, |octet| octet)[..bits].iter().zip(&mut limbs)
        {
            (*limb, carry) = limbs::carrying_add(*limb, part & limbs::low_mask(left), carry);
            left = left.saturating_sub(64);
        }
    }
}

/// Fewer symbols than a block has, after zeros.
#[cold]
fn padded(symbols: &[u8]) -> [u8; BLOCK] {
    let mut block = [0; BLOCK];
    block[BLOCK - symbols.len()..].copy_from_slice(symbols);
    block
}
