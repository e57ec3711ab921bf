//! The constraints that a prefix leaves open, and the number of completions that meet them.

use super::limbs;
use crate::interrupt;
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

    #[inline(never)]
    pub(crate) fn len(self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u8> + Clone {
        (0..=u8::MAX).filter(move |&symbol| self.contains(symbol))
    }

    fn count_below(self, symbol: u8) -> u32 {
        let (whole, part) = (usize::from(symbol / 64), symbol % 64);
        let below: u32 = self.0[..whole].iter().map(|bits| bits.count_ones()).sum();
        below + (self.0[whole] & ((1 << part) - 1)).count_ones()
    }
}

/// The state of a prefix: all that decides which completions give a codeword.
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
    pub(super) const FREE: Self = Self::Constrained { missing: SymbolSet([0; 4]) };

    #[inline]
    pub(super) fn then(self, symbol: u8) -> Self {
        match self {
            Self::Optimal { has_zero, divisor } => Self::Optimal {
                has_zero: has_zero || symbol == 0,
                divisor: match divisor {
                    0 => RADICAL[usize::from(symbol)],
                    1 => 1,
                    _ => gcd(divisor, symbol),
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

    /// The number of leading symbols after which the prefix is free, or `None` if it is not free after all of them.
    #[inline]
    pub(super) fn freed_by(mut self, symbols: &[u8]) -> Option<usize> {
        let mut count = 0;
        while !self.is_free() {
            (self, count) = (self.then(*symbols.get(count)?), count + 1);
        }
        Some(count)
    }

    /// The prefix's class, a number below 2q. Prefixes of one class have equally many completions of each length.
    #[inline]
    pub(super) fn class(self) -> usize {
        match self {
            Self::Optimal { has_zero, divisor } => 2 * usize::from(divisor) + usize::from(has_zero),
            Self::Constrained { missing } => missing.len(),
        }
    }

    /// An example of each class that can follow this empty prefix, in an order in which no symbol
    /// leads to a later one. The first is free.
    pub(super) fn classes(self, q: usize) -> impl Iterator<Item = Self> {
        (0..2 * q).filter_map(move |index| match self {
            Self::Optimal { .. } => {
                let divisor = ((index / 2 + 1) % q) as u8;
                let example = Self::Optimal { has_zero: index % 2 == 0, divisor };
                (RADICAL[usize::from(divisor)] == divisor).then_some(example)
            }
            Self::Constrained { missing } => (index <= missing.len()).then(|| Self::Constrained {
                missing: missing.iter().take(index).fold(SymbolSet::default(), SymbolSet::with),
            }),
        })
    }

    /// Whether two classes count alike, because each one's divisor is a prime with one multiple below q.
    #[inline(never)]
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
    pub(super) fn for_each_term(self, q: usize, each: &mut dyn FnMut(Term)) {
        let q = q as u32;
        match self {
            Self::Optimal { has_zero, divisor } => {
                let mut term = |weight: i32, base, step, skip_zero| {
                    let (is_negative, weight) =
                        (weight < 0, [weight.unsigned_abs().into(), 0, 0, 0, 0]);
                    each(Term {
                        is_negative,
                        weight,
                        base,
                        alphabet: Alphabet::Multiples { step, skip_zero },
                    });
                };
                let mut mertens = 0;
                for d in (1..q).filter(|&d| u32::from(divisor) % d == 0 && moebius(d) != 0) {
                    let multiples = (q - 1) / d;
                    term(moebius(d), multiples + 1, d, false);
                    if !has_zero {
                        term(-moebius(d), multiples, d, true);
                    }
                    mertens += moebius(d);
                }
                if divisor == 0 {
                    // The all-zero word was counted under every d.
                    term(-mertens, 1, q, false);
                }
            }
            Self::Constrained { missing } => {
                let (count, mut weight) = (missing.len() as u32, [1, 0, 0, 0, 0]);
                for omitted in 0..=count {
                    let alphabet = Alphabet::Omitting { omitted, missing };
                    each(Term {
                        is_negative: omitted % 2 == 1,
                        weight,
                        base: q - omitted,
                        alphabet,
                    });
                    limbs::scale_and_add(&mut weight, (count - omitted).into(), 0);
                    limbs::divide_by_small(&mut weight, omitted as u16 + 1);
                }
            }
        }
    }

    /// Writes each prefix's number of completions of `length` symbols, in numbers of equal width. The last prefix must
    /// be the empty one, which has a term of every base. `spare` has room for two numbers.
    pub(super) fn count_completions(
        prefixes: &[Self],
        [q, length]: [usize; 2],
        counts: &mut [u64],
        spare: &mut [u64],
    ) {
        let (width, mut is_done) = (counts.len() / prefixes.len(), [false; 257]);
        let (power, spare) = spare.split_at_mut(width);
        counts.fill(0);
        prefixes[prefixes.len() - 1].for_each_term(q, &mut |Term { base, .. }| {
            if !core::mem::replace(&mut is_done[base as usize], true) {
                interrupt::poll();
                limbs::power(base as usize, length, power, spare);
                for (prefix, count) in prefixes.iter().zip(counts.chunks_exact_mut(width)) {
                    prefix.for_each_term(q, &mut |term| {
                        if term.base == base {
                            limbs::multiply(&term.weight, power, &mut spare[..width]);
                            term.add_with_sign(count, &spare[..width]);
                        }
                    });
                }
            }
        });
    }
}

/// The endings that keep to a smaller alphabet of `base` symbols, counted `weight` times.
pub(super) struct Term {
    pub(super) is_negative: bool,
    /// The weight's magnitude. The greatest is C(256,128), and the step to the next takes 8 bits more.
    pub(super) weight: [u64; 5],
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
    /// Adds or subtracts a term's magnitude. A partial sum may wrap round, since only the total must be a count.
    fn add_with_sign(&self, sum: &mut [u64], size: &[u64]) {
        if self.is_negative {
            limbs::sub(sum, size);
        } else {
            limbs::add(sum, size);
        }
    }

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

/// The Möbius function: its sum over the divisors of any number above 1 is 0.
const MOEBIUS: [i8; 256] = {
    let (mut moebius, mut divisor) = ([0; 256], 1);
    moebius[1] = 1;
    while divisor < 256 {
        let mut multiple = 2 * divisor;
        while multiple < 256 {
            moebius[multiple] -= moebius[divisor];
            multiple += divisor;
        }
        divisor += 1;
    }
    moebius
};

/// Kept out of line, since few symbols need it and [`Prefix::then`] is inlined in many places.
#[inline(never)]
fn gcd(a: u8, b: u8) -> u8 {
    a.gcd(&b)
}

fn moebius(d: u32) -> i32 {
    MOEBIUS[d as usize].into()
}
