//! Which words exist: counting, membership, rank and unrank.

mod balanced;
mod counts;
pub(crate) mod fields;
mod halving;
pub(crate) mod limbs;
mod long;
mod prefix;
mod properties;
mod radix;
mod ranker;
mod short;
mod words;

pub(crate) use counts::Rows;
pub(crate) use properties::reduce_to_twin;
pub use properties::{check_pearson_code, twin};
pub use words::Words;

use crate::Error;
use crate::memory::{Fallible, OnceBox, Shared, filled, shared};
use crate::vectors::HAS_VECTORS;
use alloc::{vec, vec::Vec};
use balanced::Balanced;
use core::fmt;
use num_bigint::BigUint;
use prefix::{Prefix, SymbolSet};
use ranker::Ranker;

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
    /// The number of words, in as many limbs as any number below qⁿ needs. `big_size` is the same, made on first use.
    size: Vec<u64>,
    big_size: OnceBox<BigUint>,
    bits_per_word: usize,
    ranker: Ranker,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    Optimal,
    Constrained(SymbolSet),
    Pilots,
    Balanced,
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
        Ok(Self::from_prefix([q, n], Family::Optimal, Prefix::EMPTY_OPTIMAL, 0)?)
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
        Ok(Self::from_prefix(
            [q, n],
            Family::Constrained(missing),
            Prefix::Constrained { missing },
            0,
        )?)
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
        Ok(Self::from_prefix([q, n], Family::Pilots, Prefix::FREE, 2)?)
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
        let mut size = filled(0, width(q, n)?)?;
        limbs::from_u128(code.size(), &mut size);
        Ok(Self::assemble([q, n], Family::Balanced, size, Ranker::balanced(code))?)
    }

    /// The code whose words have `pilots` fixed symbols, and then complete the prefix `start`.
    fn from_prefix(
        [q, n]: [usize; 2],
        family: Family,
        start: Prefix,
        pilots: usize,
    ) -> Fallible<Self> {
        let mut size = filled(0, width(q, n)?)?;
        let mut spare = filled(0, 2 * size.len())?;
        Prefix::count_completions(&[start], [q, n - pilots], &mut size, &mut spare);
        let ranker = Ranker::new(start, [q, n, size.len()], pilots);
        Self::assemble([q, n], family, size, ranker)
    }

    fn assemble(
        [q, n]: [usize; 2],
        family: Family,
        size: Vec<u64>,
        ranker: Ranker,
    ) -> Fallible<Self> {
        let (bits_per_word, big_size) = (limbs::bit_length(&size) - 1, OnceBox::new());
        shared(Inner { q, n, family, size, big_size, bits_per_word, ranker }).map(Self)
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
        self.0.big_size.get_or_init(|| limbs::to_big(&self.0.size).into())
    }

    /// The whole bits that one word carries: ⌊log₂ size⌋.
    #[must_use]
    pub fn bits_per_word(&self) -> usize {
        self.0.bits_per_word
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
        self.ranker().prepare()?;
        let found = limbs::with_zeros(self.width(), |rank| {
            (self.ranker().rank(word, rank, &mut Rows::default()) == 1).then(|| limbs::to_big(rank))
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
        self.ranker().prepare()?;
        let mut word = vec![0; self.n()];
        limbs::with_zeros(self.width(), |value| {
            limbs::from_big(rank, value);
            self.ranker().unrank(value, &mut word, &mut Rows::default());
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

    /// The number of limbs in a rank.
    pub(crate) fn width(&self) -> usize {
        self.0.size.len()
    }

    pub(crate) fn size_in_limbs(&self) -> &[u64] {
        &self.0.size
    }

    pub(crate) fn ranker(&self) -> &Ranker {
        &self.0.ranker
    }

    pub(crate) fn as_balanced(&self) -> Option<&Balanced> {
        self.0.ranker.as_balanced()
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
        let becomes_free = |start: Prefix| start.freed_by(word).is_some();
        let has =
            |wanted: u8| word.iter().take(64).fold(false, |has, &symbol| has | (symbol == wanted));
        match self.family() {
            Family::Optimal => {
                HAS_VECTORS && has(0) && has(1) || becomes_free(Prefix::EMPTY_OPTIMAL)
            }
            Family::Constrained(missing) => becomes_free(Prefix::Constrained { missing }),
            Family::Pilots => word[..2] == [0, (self.q() - 1) as u8],
            Family::Balanced => self.as_balanced().and_then(|code| code.rank(word)).is_some(),
        }
    }

    /// Replaces a word by the codeword that differs from it only in gain and offset, and returns that
    /// gain. If there is none, it is left as its [`twin`].
    pub(crate) fn restore(&self, word: &mut [u8]) -> f32 {
        let divisor = f32::from(reduce_to_twin(word).max(1));
        let (top, span) =
            (self.q() - 1, usize::from(word.iter().fold(1, |span, &symbol| symbol.max(span))));
        for gain in 1..=top / span {
            for offset in 0..=top - gain * span {
                word.iter_mut().for_each(|symbol| *symbol = *symbol * gain as u8 + offset as u8);
                if self.accepts(word) {
                    return gain as f32 / divisor;
                }
                word.iter_mut().for_each(|symbol| *symbol = (*symbol - offset as u8) / gain as u8);
            }
        }
        1.0 / divisor
    }

    fn identity(&self) -> (Family, usize, usize) {
        (self.family(), self.q(), self.n())
    }
}

pub(crate) fn check_limits(q: usize, n: usize, shortest: usize) -> Result<(), Error> {
    Error::check_range("q", q, 2, Codebook::MAX_Q)?;
    Error::check_range("n", n, shortest, Codebook::MAX_N)
}

/// The limbs in any number below qⁿ.
fn width(q: usize, n: usize) -> Fallible<usize> {
    let most = n * q.next_power_of_two().ilog2() as usize / 64 + 1;
    let mut power = filled(0, most)?;
    limbs::power(q, n, &mut power, &mut filled(0, most)?);
    Ok((limbs::bit_length(&power) - usize::from(q.is_power_of_two())).div_ceil(64))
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
