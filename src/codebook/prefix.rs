//! What a prefix leaves to be done, and in how many ways it can be done.

use crate::interrupt;
use alloc::vec::Vec;
use num_bigint::{BigInt, BigUint};
use num_integer::Integer;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SymbolSet([u64; 4]);

impl SymbolSet {
    pub(crate) fn contains(self, symbol: u8) -> bool {
        self.0[usize::from(symbol / 64)] >> (symbol % 64) & 1 == 1
    }

    pub(crate) fn with(mut self, symbol: u8) -> Self {
        self.0[usize::from(symbol / 64)] |= 1 << (symbol % 64);
        self
    }

    fn without(mut self, symbol: u8) -> Self {
        self.0[usize::from(symbol / 64)] &= !(1 << (symbol % 64));
        self
    }

    pub(crate) fn len(self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(move |&symbol| self.contains(symbol))
    }

    fn count_below(self, symbol: u8) -> u32 {
        let (whole, part) = (usize::from(symbol / 64), symbol % 64);
        let below: u32 = self.0[..whole].iter().map(|bits| bits.count_ones()).sum();
        below + (self.0[whole] & ((1 << part) - 1)).count_ones()
    }
}

/// All that matters about the symbols so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prefix {
    /// In P(q,n): whether a 0 has appeared, and the product of the primes that divide every symbol
    /// (0 while all symbols are 0).
    Optimal { has_zero: bool, divisor: u8 },
    /// In a T-constrained code: the reference symbols that have not appeared.
    Constrained { missing: SymbolSet },
}

impl Prefix {
    pub(super) const EMPTY_OPTIMAL: Self = Self::Optimal { has_zero: false, divisor: 0 };

    #[inline]
    pub(super) fn then(self, symbol: u8) -> Self {
        match self {
            Self::Optimal { has_zero, divisor } => Self::Optimal {
                has_zero: has_zero || symbol == 0,
                divisor: match divisor {
                    0 => RADICAL[usize::from(symbol)],
                    1 => 1,
                    _ => divisor.gcd(&symbol),
                },
            },
            Self::Constrained { missing } => Self::Constrained { missing: missing.without(symbol) },
        }
    }

    /// Whether every ending gives a codeword.
    #[inline]
    pub(super) fn is_free(self) -> bool {
        match self {
            Self::Optimal { has_zero, divisor } => has_zero && divisor == 1,
            Self::Constrained { missing } => missing == SymbolSet::default(),
        }
    }

    /// Prefixes of one class have equally many completions of each length. It is below 2q.
    #[inline]
    pub(super) fn class(self) -> usize {
        match self {
            Self::Optimal { has_zero, divisor } => 2 * usize::from(divisor) + usize::from(has_zero),
            Self::Constrained { missing } => missing.len(),
        }
    }

    /// Whether two classes count alike, because each one's divisor is a prime with one multiple below q.
    pub(super) fn mirrors(self, other: Self, q: usize) -> bool {
        let is_lone = |d: u8| {
            d > 1 && 2 * usize::from(d) >= q && (2..d).all(|factor| !d.is_multiple_of(factor))
        };
        match (self, other) {
            (
                Self::Optimal { has_zero, divisor },
                Self::Optimal { has_zero: too, divisor: other },
            ) => has_zero == too && is_lone(divisor) && is_lone(other),
            _ => false,
        }
    }

    /// Inclusion and exclusion: there are Σ weight · baseᵐ ways to finish with m symbols.
    pub(super) fn terms(self, q: usize) -> Vec<Term> {
        let q = q as u32;
        let mut terms = Vec::new();
        match self {
            Self::Optimal { has_zero, divisor } => {
                let mut push = |weight: i32, base, step, skip_zero| {
                    let alphabet = Alphabet::Multiples { step, skip_zero };
                    terms.push(Term { weight: weight.into(), base, alphabet });
                };
                let mut mertens = 0;
                for d in (1..q).filter(|&d| u32::from(divisor) % d == 0 && moebius(d) != 0) {
                    let multiples = (q - 1) / d;
                    push(moebius(d), multiples + 1, d, false);
                    if !has_zero {
                        push(-moebius(d), multiples, d, true);
                    }
                    mertens += moebius(d);
                }
                if divisor == 0 {
                    // The all-zero word was counted under every d.
                    push(-mertens, 1, q, false);
                }
            }
            Self::Constrained { missing } => {
                let count = missing.len() as u32;
                let mut weight = BigInt::from(1);
                for omitted in 0..=count {
                    let alphabet = Alphabet::Omitting { omitted, missing };
                    terms.push(Term { weight: weight.clone(), base: q - omitted, alphabet });
                    weight = -weight * (count - omitted) / (omitted + 1);
                }
            }
        }
        terms
    }

    pub(super) fn completions(self, q: usize, length: usize) -> BigUint {
        let mut weights = alloc::vec![BigInt::ZERO; q + 1];
        for term in self.terms(q) {
            weights[term.base as usize] += term.weight;
        }
        let used = weights.into_iter().enumerate().filter(|(_, weight)| *weight != BigInt::ZERO);
        let used = used.inspect(|_| interrupt::poll());
        let sum: BigInt =
            used.map(|(base, weight)| weight * BigInt::from(base).pow(length as u32)).sum();
        sum.into_parts().1
    }
}

/// The endings that keep to a smaller alphabet of `base` symbols, counted `weight` times.
pub(super) struct Term {
    pub(super) weight: BigInt,
    pub(super) base: u32,
    alphabet: Alphabet,
}

enum Alphabet {
    Multiples {
        step: u32,
        skip_zero: bool,
    },
    /// Stands for all alphabets that lack exactly `omitted` of the missing reference symbols.
    Omitting {
        omitted: u32,
        missing: SymbolSet,
    },
}

impl Term {
    /// How many of the alphabet's symbols are below `symbol`, times [`Self::denominator`].
    /// Where the term stands for several alphabets this is their average.
    pub(super) fn below(&self, symbol: u8) -> u32 {
        match self.alphabet {
            Alphabet::Multiples { step, skip_zero } => {
                u32::from(symbol).div_ceil(step).saturating_sub(skip_zero.into())
            }
            Alphabet::Omitting { omitted, missing } => {
                self.denominator() * u32::from(symbol) - omitted * missing.count_below(symbol)
            }
        }
    }

    pub(super) fn denominator(&self) -> u32 {
        match self.alphabet {
            Alphabet::Multiples { .. } => 1,
            Alphabet::Omitting { missing, .. } => missing.len() as u32,
        }
    }
}

/// The product of each number's distinct prime factors; 0 for 0.
const RADICAL: [u8; 256] = {
    let mut radical = [1; 256];
    radical[0] = 0;
    let mut prime = 2;
    while prime < 256 {
        if radical[prime] == 1 {
            let mut multiple = prime;
            while multiple < 256 {
                radical[multiple] *= prime as u8;
                multiple += prime;
            }
        }
        prime += 1;
    }
    radical
};

fn moebius(d: u32) -> i32 {
    if u32::from(RADICAL[d as usize]) != d {
        return 0;
    }
    (2..=d).find(|&prime| d.is_multiple_of(prime)).map_or(1, |prime| -moebius(d / prime))
}
