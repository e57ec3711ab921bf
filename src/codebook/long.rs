//! Rank and unrank for long words, in linear memory, with temporary big integers.
//!
//! Each inclusion–exclusion [`Term`] counts the words over a smaller alphabet, and the number of
//! those below a given word is a radix conversion in that alphabet's base. So a whole stretch of
//! symbols that leaves the [`Prefix`] unchanged costs one product for each base.

use super::halving::Halving;
use super::limbs;
use super::prefix::{Prefix, Term};
use crate::interrupt;
use alloc::borrow::Cow;
use alloc::{vec, vec::Vec};
use num_bigint::{BigInt, BigUint};

/// The most symbols in the first stretch that unranking tries; later ones grow with the prefix. A longer stretch wastes
/// work where the prefix soon changes, and a shorter one takes more steps where it does not.
const FIRST_STRETCH: usize = 64;

pub(super) struct Long {
    q: usize,
    n: usize,
    start: Prefix,
    radix: Halving,
    /// baseⁿ, at the index of each base that has a term.
    powers: Vec<BigUint>,
}

/// A point in a word.
struct LongWalk<'a> {
    prefix: Prefix,
    /// Symbols still to come.
    left: usize,
    /// Each base that still has a term, to the power `left`.
    powers: Cow<'a, [BigUint]>,
}

impl Long {
    pub(super) fn new(start: Prefix, q: usize, n: usize) -> Self {
        let mut powers = vec![BigUint::ZERO; q + 1];
        for term in terms(start, q) {
            let power = &mut powers[term.base as usize];
            if *power == BigUint::ZERO {
                interrupt::poll();
                *power = BigUint::from(term.base).pow(n as u32);
            }
        }
        Self { q, n, start, radix: Halving::new(q, n), powers }
    }

    fn walk(&self) -> LongWalk<'_> {
        LongWalk { prefix: self.start, left: self.n, powers: Cow::Borrowed(&self.powers) }
    }

    /// Returns whether the word is a codeword. Its symbols must be below q.
    pub(super) fn rank(&self, word: &[u8], rank: &mut [u64]) -> bool {
        let (mut walk, mut skipped) = (self.walk(), BigUint::ZERO);
        while !walk.prefix.is_free() {
            if walk.left == 0 {
                return false;
            }
            let more;
            (walk, more) = walk.advance(&terms(walk.prefix, self.q), &word[self.n - walk.left..]);
            skipped += more;
        }
        limbs::from_big(&(skipped + self.radix.value(&word[self.n - walk.left..])), rank);
        true
    }

    /// Writes the word of a rank, which must be below the size.
    pub(super) fn unrank(&self, rank: &[u64], word: &mut [u8]) {
        word.fill(0);
        let (mut walk, mut rest) = (self.walk(), limbs::to_big(rank));
        while !walk.prefix.is_free() {
            let position = self.n - walk.left;
            let terms = terms(walk.prefix, self.q);
            let (length, mut low, mut high) = self.bracket(&walk, &terms, &rest);
            // The stretch that we want is the last one that skips no more than `rest` words.
            let mut accepted = None;
            let (stretch, next, skipped) = loop {
                if low == high
                    && let Some(accepted) = accepted
                {
                    break accepted;
                }
                let middle = (&low + &high + 1_u32) >> 1;
                let stretch = self.digits(&middle, length);
                let (next, skipped) = walk.advance(&terms, &stretch);
                if skipped <= rest {
                    (low, accepted) = (middle, Some((stretch, next, skipped)));
                } else {
                    high = middle - 1_u32;
                }
            };
            let taken = walk.left - next.left;
            word[position..][..taken].copy_from_slice(&stretch[..taken]);
            rest -= skipped;
            walk = next;
        }
        self.radix.merge(&rest, word);
    }

    /// The length of the next stretch, and lower and upper bounds on its value in base q.
    ///
    /// The ending's value is its rank plus the number of forbidden endings below it. These are few,
    /// so they leave the leading digits of the rank alone, but for a carry.
    fn bracket(
        &self,
        walk: &LongWalk,
        terms: &[Term],
        rank: &BigUint,
    ) -> (usize, BigUint, BigUint) {
        let bits = |term: &Term| {
            limbs::bit_length(&term.weight) as u64 + walk.powers[term.base as usize].bits()
        };
        // The first term counts all qᵐ endings; the rest add up to the forbidden ones.
        let forbidden_bits =
            terms[1..].iter().map(bits).max().unwrap_or(0) + u64::from(terms.len().ilog2());
        let all = &walk.powers[self.q];
        let untouched =
            all.bits().saturating_sub(forbidden_bits + 2) / u64::from((self.q - 1).ilog2() + 1);
        let length = (untouched as usize).clamp(1, FIRST_STRETCH.max(self.n - walk.left));

        // Only the leading bits of the quotients matter. Each rounding widens the bracket.
        let stretches = BigUint::from(self.q).pow(length as u32);
        let shift = all.bits().saturating_sub(stretches.bits() + 64);
        let (all, rank) = (all >> shift, rank >> shift);
        let forbidden = BigUint::from(1_u32) << forbidden_bits.saturating_sub(shift);
        let low = &rank * &stretches / (&all + 1_u32);
        let high = (rank + forbidden + 1_u32) * &stretches / all;
        (length, low, high.min(stretches - 1_u32))
    }

    fn digits(&self, number: &BigUint, length: usize) -> Vec<u8> {
        let mut digits = vec![0; length];
        self.radix.merge(number, &mut digits);
        digits
    }
}

impl LongWalk<'_> {
    /// Takes symbols up to and including the first that changes the prefix. Returns the new point
    /// and the number of codewords that leave those symbols for a smaller one.
    fn advance(&self, terms: &[Term], symbols: &[u8]) -> (LongWalk<'static>, BigUint) {
        let change = symbols.iter().position(|&symbol| self.prefix.then(symbol) != self.prefix);
        let symbols = &symbols[..change.map_or(symbols.len(), |position| position + 1)];
        let left = self.left - symbols.len();
        // No symbol is below 0, so leading zeros skip nothing.
        let significant = &symbols[symbols.iter().take_while(|&&symbol| symbol == 0).count()..];

        let mut factors = vec![None; self.powers.len()];
        for term in terms {
            interrupt::poll();
            let size =
                limbs::to_big(&term.weight) * evaluate(term, significant) / term.denominator();
            let factor = if term.is_negative { -BigInt::from(size) } else { size.into() };
            *factors[term.base as usize].get_or_insert(BigInt::ZERO) += factor;
        }
        let mut powers = vec![BigUint::ZERO; self.powers.len()];
        let (mut included, mut excluded) = (BigUint::ZERO, BigUint::ZERO);
        for (base, factor) in factors.iter().enumerate() {
            let Some(factor) = factor else { continue };
            interrupt::poll();
            powers[base] = match base {
                0 => u32::from(left == 0).into(),
                _ if base.is_power_of_two() => {
                    BigUint::from(1_u32) << (left * base.ilog2() as usize)
                }
                _ => &self.powers[base] / BigUint::from(base).pow(symbols.len() as u32),
            };
            let sum = if *factor < BigInt::ZERO { &mut excluded } else { &mut included };
            *sum += factor.magnitude() * &powers[base];
        }
        let prefix = change.map_or(self.prefix, |position| self.prefix.then(symbols[position]));
        (LongWalk { prefix, left, powers: Cow::Owned(powers) }, included - excluded)
    }
}

fn terms(prefix: Prefix, q: usize) -> Vec<Term> {
    let mut terms = Vec::new();
    prefix.for_each_term(q, &mut |term| terms.push(term));
    terms
}

/// The symbols, read as the term's digits in the term's base.
fn evaluate(term: &Term, symbols: &[u8]) -> BigUint {
    // Digits are below 2¹⁶ and bases at most 2⁸, so 14 of them fit 128 bits.
    if symbols.len() <= 14 {
        let append =
            |value, &symbol| value * u128::from(term.base) + u128::from(term.below(symbol));
        return symbols.iter().fold(0, append).into();
    }
    let (head, tail) = symbols.split_at(symbols.len() / 2);
    evaluate(term, head) * BigUint::from(term.base).pow(tail.len() as u32) + evaluate(term, tail)
}
