//! Levels learned from the samples, and each cell's likelihoods. Nothing here knows of parity checks.
//! `docs/learning.md` has the method.

mod axis;
mod block;
mod code;
mod drift;
mod expectation;
mod histogram;
mod learn;
mod level;
mod levels;
mod math;
mod mixture;
mod model;
mod quantiles;
mod ratios;
mod reader;
mod reading;
mod search;

pub(crate) use code::{Code, often_lacks_top};
/// The greatest size of a ratio in a byte, so that parity checks can overrule it.
pub(crate) const SUREST: i8 = 48;
pub(crate) use math::median;
pub(crate) use reader::SoftReader;
pub use reading::{Learned, LearnedLevel, LearnedWord, SoftReading};

use crate::{Codebook, Error, Sample, SimdLevel};
use alloc::{vec, vec::Vec};

/// Reads cells whose levels are unequally spaced and unequally noisy, and says how sure it is.
///
/// It learns the levels, and each word's gain and offset, from the samples that it is given and from
/// nothing else. The words may share their drift, have each their own, or anything between. It
/// relies on data that is scrambled, as [`Encoder`](crate::Encoder) and pages leave it.
///
/// A few hundred samples of each level are enough. With few, it falls back on equal spacing. Up to
/// rounding, its result is the same under any positive gain and offset of all samples. Unlike
/// [`Detector`](crate::Detector), it does not promise the best answer.
///
/// ```
/// use pearson_codes::{Codebook, Encoder, SoftDetector};
///
/// let cells = Encoder::new(4, 64).encode_bytes(&[0; 1000]);
/// let samples: Vec<i16> = cells.iter().map(|&cell| [-90, 60, 90, 210][usize::from(cell)]).collect();
///
/// let reading = SoftDetector::new(&Codebook::optimal(4, 64)?)?.read(&samples)?;
/// assert_eq!(reading.symbols, cells);
/// assert!((reading.levels[1].place - 1.5).abs() < 0.01 && (reading.words[0].gain - 100.0).abs() < 1.0);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SoftDetector {
    reader: SoftReader,
    wants_levels: bool,
}

impl SoftDetector {
    /// A detector for the words of `book`.
    ///
    /// # Errors
    ///
    /// [`Error::NotPearson`], with a witness, if the codebook is not a Pearson code.
    pub fn new(book: &Codebook) -> Result<Self, Error> {
        Ok(Self { reader: SoftReader::new(Code::new(book)?), wants_levels: false })
    }

    /// Makes [`read`](Self::read) fill [`SoftReading::level_log_likelihoods`].
    #[must_use]
    pub fn with_level_log_likelihoods(mut self, wanted: bool) -> Self {
        self.wants_levels = wanted;
        self
    }

    /// Uses the given vector instructions instead of the best ones.
    #[must_use]
    pub fn with_simd(mut self, level: SimdLevel) -> Self {
        self.reader.set_simd(level);
        self
    }

    /// The codebook.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        self.reader.code().book()
    }

    /// The bits in a level's Gray code: ⌈log₂ q⌉.
    #[must_use]
    pub fn llrs_per_cell(&self) -> usize {
        self.reader.code().bits
    }

    /// Learns from whole words that lie end to end, and reads them. A sample that is NaN, infinite or
    /// far from every level costs its cell, and a flat word costs that word.
    ///
    /// # Errors
    ///
    /// [`Error::WordLength`] if the last word is cut short, or [`Error::TooLong`].
    pub fn read<S: Sample>(&mut self, samples: &[S]) -> Result<SoftReading, Error> {
        let for_each_cell = |count: usize| {
            let length = samples.len().checked_mul(count);
            length.filter(|&length| length <= isize::MAX as usize / 4).ok_or(Error::TooLong)
        };
        let likelihoods = for_each_cell(if self.wants_levels { self.codebook().q() } else { 0 })?;
        let mut bit_llrs = vec![0.0; for_each_cell(self.llrs_per_cell())?];
        let (mut symbols, mut level_log_likelihoods) =
            (vec![0; samples.len()], vec![0.0; likelihoods]);
        let learned = self.read_into(samples, &mut symbols, &mut bit_llrs)?;
        if likelihoods > 0 {
            learned.level_log_likelihoods_into(&mut level_log_likelihoods)?;
        }
        let (levels, words): (Vec<_>, Vec<_>) =
            (learned.levels().collect(), learned.words().collect());
        Ok(SoftReading { symbols, bit_llrs, level_log_likelihoods, levels, words })
    }

    /// [`read`](Self::read) into the caller's buffers. The detector keeps its working memory, so once
    /// it has met blocks like this one, nothing is allocated.
    ///
    /// # Errors
    ///
    /// Those of [`read`](Self::read), and [`Error::BufferLength`] unless there is one symbol and
    /// [`llrs_per_cell`](Self::llrs_per_cell) ratios for each sample.
    ///
    /// ```
    /// # use pearson_codes::{Codebook, SoftDetector};
    /// let mut detector = SoftDetector::new(&Codebook::optimal(4, 6)?)?;
    /// let (mut symbols, mut llrs) = ([0; 6], [0.0; 12]);
    /// let learned = detector.read_into(&[10.1, 15.9, 12.0, 14.1, f32::NAN, 16.0], &mut symbols, &mut llrs)?;
    /// assert!(learned.words().all(|word| (word.gain - 2.0).abs() < 0.1));
    /// assert_eq!((&symbols[..4], &llrs[8..10]), (&[0, 3, 1, 2][..], &[0.0; 2][..]));
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn read_into<S: Sample>(
        &mut self,
        samples: &[S],
        symbols: &mut [u8],
        bit_llrs: &mut [f32],
    ) -> Result<Learned<'_>, Error> {
        Error::count_words(samples.len(), self.codebook().n())?;
        Error::check_buffer("symbols", symbols.len(), samples.len())?;
        let ratios = samples.len().checked_mul(self.llrs_per_cell()).ok_or(Error::TooLong)?;
        Error::check_buffer("bit_llrs", bit_llrs.len(), ratios)?;
        self.reader.learn(&samples);
        self.reader.symbols(symbols, drop);
        let bits = self.llrs_per_cell();
        self.reader.ratios(|first, ratios| {
            bit_llrs[first * bits..][..ratios.len()].copy_from_slice(ratios)
        });
        Ok(Learned(&self.reader))
    }
}
