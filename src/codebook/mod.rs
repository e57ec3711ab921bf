//! Which words exist: counting, membership, rank and unrank.

mod balanced;
mod counts;
pub(crate) mod fields;
pub(crate) mod limbs;
mod long;
mod prefix;
mod properties;
mod radix;
mod short;
mod words;

pub(crate) use properties::reduce_to_twin;
pub use properties::{check_pearson_code, twin};
pub use words::Words;

use crate::Error;
use crate::sharing::{OnceBox, Shared};
use alloc::{vec, vec::Vec};
use balanced::Balanced;
use core::fmt;
use long::Long;
use num_bigint::BigUint;
use prefix::{Prefix, SymbolSet};
use radix::Radix;
use short::Short;

/// A set of words of n symbols, each below q, in lexicographic order.
///
/// Clones share their tables, so they are cheap.
///
/// ```
/// use pearson_codes::Codebook;
///
/// let book = Codebook::optimal(4, 4)?;
/// assert_eq!(book.size().to_string(), "146");
/// assert!(book.contains(&[0, 2, 3, 2]) && !book.contains(&[0, 2, 2, 2]));
///
/// let rank = book.rank(&[0, 2, 3, 2])?;
/// assert_eq!(book.unrank(&rank)?, [0, 2, 3, 2]);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone)]
pub struct Codebook(Shared<Inner>);

struct Inner {
    q: usize,
    n: usize,
    family: Family,
    size: BigUint,
    /// Limbs in any number below qⁿ.
    width: usize,
    ranker: Ranker,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Optimal,
    Constrained(SymbolSet),
    Pilots,
    Balanced,
}

enum Ranker {
    /// The tables are built when they are first needed.
    Short(Prefix, OnceBox<Short>),
    Long(Long),
    Pilots(Radix),
    Balanced(Balanced),
}

impl Codebook {
    /// The greatest number of levels, q.
    pub const MAX_Q: usize = 256;
    /// The greatest word length, n.
    pub const MAX_N: usize = 65_536;

    /// The optimal Pearson code P(q,n): the words whose least symbol is 0 and whose symbols have
    /// greatest common divisor 1.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536.
    pub fn optimal(q: usize, n: usize) -> Result<Self, Error> {
        check_limits(q, n, 2)?;
        Ok(Self::from_prefix(q, n, Family::Optimal, Prefix::EMPTY_OPTIMAL))
    }

    /// The T-constrained code S(q,n)(references): the words in which each reference symbol appears.
    ///
    /// Not every choice gives a Pearson code; see [`is_pearson_code`](Self::is_pearson_code).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for q and n as in [`optimal`](Self::optimal), for a reference that is
    /// not below q, and unless 1 ≤ T ≤ n. [`Error::RepeatedReference`] if one is listed twice.
    ///
    /// ```
    /// # use pearson_codes::Codebook;
    /// assert!(Codebook::t_constrained(5, 8, &[0, 4])?.is_pearson_code());
    /// assert!(!Codebook::t_constrained(5, 8, &[0, 2])?.is_pearson_code());
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn t_constrained(q: usize, n: usize, references: &[u8]) -> Result<Self, Error> {
        check_limits(q, n, 2)?;
        let mut missing = SymbolSet::default();
        for &symbol in references {
            Error::check_range("reference symbol", symbol.into(), 0, q - 1)?;
            if missing.contains(symbol) {
                return Err(Error::RepeatedReference { symbol });
            }
            missing = missing.with(symbol);
        }
        Error::check_range("number of reference symbols", references.len(), 1, n.min(q))?;
        Ok(Self::from_prefix(q, n, Family::Constrained(missing), Prefix::Constrained { missing }))
    }

    /// The words that begin with the two pilots 0 and q − 1 and go on freely.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 2 ≤ q ≤ 256 and 3 ≤ n ≤ 65,536.
    ///
    /// ```
    /// let book = pearson_codes::Codebook::pilots(8, 10)?;
    /// assert_eq!(book.bits_per_word(), 24);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn pilots(q: usize, n: usize) -> Result<Self, Error> {
        check_limits(q, n, 3)?;
        let size = BigUint::from(q).pow(n as u32 - 2);
        Ok(Self::assemble(q, n, Family::Pilots, size, Ranker::Pilots(Radix::new(q, n))))
    }

    /// The largest set of words with one sum and one energy. Of equally large sets it is the one
    /// with the least sum, and then the least energy.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`], with the limit for this q, unless q ≤ 64, qⁿ < 2¹²⁸ and the table of
    /// counts fits 64 MiB: n up to 63 at q = 4, 42 at q = 8 and 19 at q = 16.
    ///
    /// ```
    /// let book = pearson_codes::Codebook::balanced(8, 10)?;
    /// assert_eq!(book.size().to_string(), "3299940");
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn balanced(q: usize, n: usize) -> Result<Self, Error> {
        let code = Balanced::new(q, n)?;
        Ok(Self::assemble(q, n, Family::Balanced, code.size().into(), Ranker::Balanced(code)))
    }

    fn from_prefix(q: usize, n: usize, family: Family, start: Prefix) -> Self {
        let ranker = match width(q, n) {
            ..=short::MAX_LIMBS => Ranker::Short(start, OnceBox::new()),
            _ => Ranker::Long(Long::new(start, q, n)),
        };
        Self::assemble(q, n, family, start.completions(q, n), ranker)
    }

    fn assemble(q: usize, n: usize, family: Family, size: BigUint, ranker: Ranker) -> Self {
        Self(Shared::new(Inner { q, n, family, size, width: width(q, n), ranker }))
    }

    /// The number of levels.
    #[must_use]
    pub fn q(&self) -> usize {
        self.0.q
    }

    /// The number of symbols in a word.
    #[must_use]
    pub fn n(&self) -> usize {
        self.0.n
    }

    /// The exact number of words.
    #[must_use]
    pub fn size(&self) -> &BigUint {
        &self.0.size
    }

    /// The whole bits that one word carries: ⌊log₂ size⌋.
    #[must_use]
    pub fn bits_per_word(&self) -> usize {
        self.0.size.bits() as usize - 1
    }

    /// The redundancy n − log_q(size), in symbols.
    ///
    /// It keeps its relative accuracy however small it is, down to the least normal `f64`, 2e-308.
    #[must_use]
    pub fn redundancy(&self) -> f64 {
        let all = BigUint::from(self.q()).pow(self.n() as u32);
        let forbidden = &all - self.size();
        let nats = if forbidden < *self.size() {
            let (fraction, exponent) = ratio(&forbidden, &all);
            -libm::log1p(-libm::scalbn(fraction, exponent))
        } else {
            let (fraction, exponent) = ratio(&all, self.size());
            libm::log(fraction) + f64::from(exponent) * core::f64::consts::LN_2
        };
        nats / libm::log(self.q() as f64)
    }

    /// Whether the words have Properties A and B, so that a [`Detector`](crate::Detector) can tell
    /// them apart. If not, [`Detector::new`](crate::Detector::new) names a witness.
    #[must_use]
    pub fn is_pearson_code(&self) -> bool {
        self.check_pearson().is_ok()
    }

    /// Whether `word` is a codeword. A word of the wrong length is not.
    #[must_use]
    pub fn contains(&self, word: &[u8]) -> bool {
        self.check_symbols(word).is_ok() && self.accepts(word)
    }

    /// The position of a codeword in lexicographic order, from 0.
    ///
    /// # Errors
    ///
    /// [`Error::WordLength`], [`Error::SymbolOutOfRange`] or [`Error::NotACodeword`].
    pub fn rank(&self, word: &[u8]) -> Result<BigUint, Error> {
        self.check_symbols(word)?;
        let found = limbs::with_zeros(self.width(), |rank| {
            (self.rank_into(word, rank) == 1).then(|| limbs::to_big(rank))
        });
        if let Some(rank) = found {
            return Ok(rank);
        }
        let reason = match self.family() {
            Family::Optimal if !word.contains(&0) => "it has no 0",
            Family::Optimal => "the greatest common divisor of its symbols is not 1",
            Family::Constrained(_) => "it lacks a reference symbol",
            Family::Pilots => "it does not begin with 0 and q − 1",
            Family::Balanced => "it has another sum or energy",
        };
        Err(Error::NotACodeword { reason })
    }

    /// The codeword at a position in lexicographic order.
    ///
    /// # Errors
    ///
    /// [`Error::RankOutOfRange`] unless `rank` is below the size.
    pub fn unrank(&self, rank: &BigUint) -> Result<Vec<u8>, Error> {
        if rank >= self.size() {
            return Err(Error::RankOutOfRange { rank: rank.clone(), size: self.size().clone() });
        }
        let mut word = vec![0; self.n()];
        limbs::with_zeros(self.width(), |value| {
            limbs::from_big(rank, value);
            self.unrank_into(value, &mut word);
        });
        Ok(word)
    }

    pub(crate) fn family(&self) -> Family {
        self.0.family
    }

    /// Whether this is S(q,n)(0, q − 1).
    pub(crate) fn has_both_ends_only(&self) -> bool {
        self.family()
            == Family::Constrained(SymbolSet::default().with(0).with((self.q() - 1) as u8))
    }

    /// The number of limbs in the ranks of [`Self::rank_into`] and [`Self::unrank_into`].
    pub(crate) fn width(&self) -> usize {
        self.0.width
    }

    pub(crate) fn as_balanced(&self) -> Option<&Balanced> {
        if let Ranker::Balanced(code) = &self.0.ranker { Some(code) } else { None }
    }

    pub(crate) fn check_pearson(&self) -> Result<(), Error> {
        match self.family() {
            Family::Constrained(references) => {
                properties::check_constrained(self.q(), self.n(), references)
            }
            Family::Optimal | Family::Pilots | Family::Balanced => Ok(()),
        }
    }

    fn check_symbols(&self, word: &[u8]) -> Result<(), Error> {
        Error::check_word(0, word.len(), self.n())?;
        let q = self.q();
        if word.iter().fold(0, |greatest, &symbol| symbol.max(greatest)) as usize >= q
            && let Some(position) = word.iter().position(|&symbol| usize::from(symbol) >= q)
        {
            return Err(Error::SymbolOutOfRange { position, symbol: word[position], q });
        }
        Ok(())
    }

    /// Whether n symbols below q are a codeword.
    pub(crate) fn accepts(&self, word: &[u8]) -> bool {
        let becomes_free = |mut prefix: Prefix| {
            word.iter().any(|&symbol| {
                prefix = prefix.then(symbol);
                prefix.is_free()
            })
        };
        let has =
            |wanted: u8| word.iter().take(64).fold(false, |has, &symbol| has | (symbol == wanted));
        match self.family() {
            Family::Optimal => has(0) && has(1) || becomes_free(Prefix::EMPTY_OPTIMAL),
            Family::Constrained(missing) => becomes_free(Prefix::Constrained { missing }),
            Family::Pilots => word[..2] == [0, (self.q() - 1) as u8],
            Family::Balanced => self.as_balanced().and_then(|code| code.rank(word)).is_some(),
        }
    }

    /// Ranks many words, end to end, whose symbols are below q. Stops at the first that is no codeword,
    /// and returns how many came before it.
    pub(crate) fn rank_into(&self, words: &[u8], ranks: &mut [u64]) -> usize {
        let mut each = |rank: &dyn Fn(&[u8], &mut [u64]) -> bool| {
            let pairs = words.chunks_exact(self.n()).zip(ranks.chunks_exact_mut(self.width()));
            pairs.map_while(|(word, place)| rank(word, place).then_some(())).count()
        };
        match &self.0.ranker {
            Ranker::Short(start, tables) => self.short(*start, tables).rank(words, ranks),
            Ranker::Long(ranker) => each(&|word, rank| ranker.rank(word, rank)),
            Ranker::Pilots(radix) => each(&|word, rank| {
                radix.value(&word[2..], rank);
                self.accepts(word)
            }),
            Ranker::Balanced(code) => each(&|word, rank| {
                code.rank(word).is_some_and(|found| {
                    rank.copy_from_slice(&[found as u64, (found >> 64) as u64][..rank.len()]);
                    true
                })
            }),
        }
    }

    /// Unranks many words, end to end. The ranks must be below the size, and are used up.
    pub(crate) fn unrank_into(&self, ranks: &mut [u64], words: &mut [u8]) {
        let (n, width) = (self.n(), self.width());
        match &self.0.ranker {
            Ranker::Short(start, tables) => self.short(*start, tables).unrank(ranks, words),
            Ranker::Long(ranker) => {
                for (rank, word) in ranks.chunks_exact_mut(width).zip(words.chunks_exact_mut(n)) {
                    ranker.unrank(rank, word);
                }
            }
            Ranker::Pilots(radix) => {
                words.fill(0);
                words.chunks_exact_mut(n).for_each(|word| word[1] = (self.q() - 1) as u8);
                radix.merge_digits(ranks, width, words, n);
            }
            Ranker::Balanced(code) => {
                for (rank, word) in ranks.chunks_exact(width).zip(words.chunks_exact_mut(n)) {
                    code.unrank(
                        rank.iter().rev().fold(0, |high, &low| high << 64 | u128::from(low)),
                        word,
                    );
                }
            }
        }
    }

    /// Builds now what ranking would build on first use.
    pub(crate) fn prepare(&self) {
        if let Ranker::Short(start, tables) = &self.0.ranker {
            self.short(*start, tables);
        }
    }

    #[inline]
    fn short<'a>(&self, start: Prefix, tables: &'a OnceBox<Short>) -> &'a Short {
        tables.get_or_init(|| {
            Short::new(start, self.q(), self.n(), self.width(), short::RAREST).into()
        })
    }

    fn identity(&self) -> (Family, usize, usize) {
        (self.family(), self.q(), self.n())
    }
}

pub(crate) fn check_limits(q: usize, n: usize, shortest: usize) -> Result<(), Error> {
    Error::check_range("q", q, 2, Codebook::MAX_Q)?;
    Error::check_range("n", n, shortest, Codebook::MAX_N)
}

fn width(q: usize, n: usize) -> usize {
    (BigUint::from(q).pow(n as u32) - 1_u32).bits().div_ceil(64) as usize
}

/// `numerator / denominator` as a fraction and a binary exponent.
fn ratio(numerator: &BigUint, denominator: &BigUint) -> (f64, i32) {
    let split = |number: &BigUint| {
        let shift = number.bits().saturating_sub(64);
        ((number >> shift).iter_u64_digits().next().unwrap_or(0) as f64, shift as i32)
    };
    let (above, below) = (split(numerator), split(denominator));
    (above.0 / below.0, above.1 - below.1)
}

/// Codebooks are equal when they were built alike.
impl PartialEq for Codebook {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Codebook {}

impl core::hash::Hash for Codebook {
    fn hash<H: core::hash::Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// The code's name, such as `P(8,64)` or `S(8,64)(0,7)`.
impl fmt::Display for Codebook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (family, q, n) = self.identity();
        f.pad(&match family {
            Family::Optimal => alloc::format!("P({q},{n})"),
            Family::Pilots => alloc::format!("pilots({q},{n})"),
            Family::Balanced => alloc::format!("balanced({q},{n})"),
            Family::Constrained(references) => {
                let listed: Vec<_> =
                    references.iter().map(|symbol| alloc::format!("{symbol}")).collect();
                alloc::format!("S({q},{n})({})", listed.join(","))
            }
        })
    }
}

impl fmt::Debug for Codebook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Codebook({self})")
    }
}
