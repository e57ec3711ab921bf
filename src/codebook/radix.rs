//! Conversion between numbers and their digits in base q, most significant digit first. It works
//! in place, and takes quadratic time unless q is a power of two.

use super::fields::{self, BLOCK};
use super::limbs::{self, Divisor, with_constant_width};
use crate::vectors::with_best_vectors;
use fearless_simd::Simd;

/// [`Radix::add_tails`] keeps a number of up to this many limbs on the stack. It is also the widest rank that is served
/// by tables, which are faster but grow with the width. `benches/textbook.rs` times ranking on both sides.
pub(super) const MAX_SHORT_LIMBS: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Radix {
    /// q is a power of two: digits are slices of bits.
    Binary {
        bits: usize,
    },
    General(General),
}

#[derive(Clone, Copy)]
pub(super) struct General {
    q: u64,
    /// How many digits fit a limb, and q to that power.
    pub(super) chunk: usize,
    pub(super) chunk_base: u64,
    divisor: Divisor,
}

impl Radix {
    pub(super) fn new(q: usize) -> Self {
        if q.is_power_of_two() {
            return Self::Binary { bits: q.ilog2() as usize };
        }
        let (q, chunk) = (q as u64, u64::MAX.ilog(q as u64));
        let chunk_base = q.pow(chunk);
        Self::General(General {
            q,
            chunk: chunk as usize,
            chunk_base,
            divisor: Divisor::new(chunk_base),
        })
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
            Self::Binary { bits } => with_best_vectors!(simd => with_constant_width!(bits => {
                for (word, (count, number)) in tails.enumerate() {
                    add_fields(simd, &words[..(word + 1) * n], bits, [count, n], number);
                }
            })),
            Self::General(ref radix) => {
                let value = &mut [0; MAX_SHORT_LIMBS][..width];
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
    fn merge(&self, number: &mut [u64], digits: &mut [u8]) {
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

    fn value(&self, digits: &[u8], number: &mut [u64]) {
        number.fill(0);
        for (done, chunk) in digits.rchunks(self.chunk).rev().enumerate() {
            let value = chunk.iter().fold(0, |value, &digit| value * self.q + u64::from(digit));
            let used = number.len().min(done + 1);
            limbs::scale_and_add(&mut number[..used], self.chunk_base, value);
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
fn add_fields<S: Simd>(
    simd: S,
    mut symbols: &[u8],
    bits: usize,
    [count, most]: [usize; 2],
    number: &mut [u64],
) {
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
        for (&part, limb) in fields::pack(simd, block, bits, false)[..bits].iter().zip(&mut limbs) {
            (*limb, carry) = limbs::carrying_add(*limb, part & limbs::low_mask(left), carry);
            left = left.saturating_sub(64);
        }
    }
}

/// A whole block that ends in these symbols, with zeros before them.
#[cold]
fn padded(symbols: &[u8]) -> [u8; BLOCK] {
    let mut block = [0; BLOCK];
    block[BLOCK - symbols.len()..].copy_from_slice(symbols);
    block
}
