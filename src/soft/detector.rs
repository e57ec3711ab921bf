use super::adaptive::{self, ChannelMemory};
use super::code::{CodeModel, CodeModels};
use super::drift::{Learner, MISSING};
use super::reading::{Learned, SoftReading};
use super::table::{Slips, tabulate};
use crate::detect::AnySamples;
use crate::memory::{Scratch, Workspace};
use crate::{Codebook, Detector, Error, Sample, SimdLevel};
use alloc::{boxed::Box, vec, vec::Vec};

/// The log-likelihood ratio of a bit that the code fixes.
const CERTAIN: f32 = 20.0;
/// The cells assumed to hide under other levels, for each cell that is seen in a tail. More make the LLRs of levels
/// with heavy tails too timid, and fewer too sure. See `soft::heavy_tails_are_learned_where_they_are`.
const SLIPS: Slips = Slips { neighbour: 0.2, anywhere: 0.03 };
/// Memory counts as found if its removal leaves less than this share of the errors that the LLRs predict. Nearer to 1,
/// a chance fit sometimes wins (`memory::adapting_costs_nothing_in_full`); lower, slight memory is left in.
const WORTHWHILE: f64 = 0.9;
/// The share for wander, which is stricter because a track that has slipped by a level still gives confident LLRs.
const WORTHWHILE_WANDER: f64 = 0.5;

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
    learner: Learner,
    ratios: Scratch<Vec<f32>>,
    wants_levels: bool,
    adaptation: Option<Box<Adaptation>>,
}

/// A second reading, of samples from which their memory has been taken out.
#[derive(Clone, Debug)]
struct Adaptation {
    learner: Learner,
    work: Scratch<Workspace>,
}

impl SoftDetector {
    /// A detector for the words of `book`.
    ///
    /// # Errors
    ///
    /// [`Error::NotPearson`], with a witness, if the codebook is not a Pearson code.
    pub fn new(book: &Codebook) -> Result<Self, Error> {
        book.check_pearson()?;
        let learner = Learner::new::<Detector>(CodeModels::single(CodeModel::new(book)?)?)?;
        Ok(Self { learner, ratios: Scratch::default(), wants_levels: false, adaptation: None })
    }

    /// Makes [`read`](Self::read) fill [`SoftReading::level_log_likelihoods`].
    #[must_use]
    pub fn with_level_log_likelihoods(mut self, wanted: bool) -> Self {
        self.wants_levels = wanted;
        self
    }

    /// Also looks for [memory](ChannelMemory) in the channel, and takes it out: shares of neighbouring cells,
    /// an offset for each of up to 64 columns, and a gain and an offset that wander within words.
    ///
    /// That needs words of at least 8 cells, and a few thousand cells in all, in the order in which they lie.
    ///
    /// ```
    /// use pearson_codes::{Codebook, Encoder, SoftDetector};
    ///
    /// let cells = Encoder::new(4, 64).encode_bytes(&[0; 1000]);
    /// let before = [0].iter().chain(&cells);
    /// let samples: Vec<u8> = cells.iter().zip(before).map(|(cell, before)| 10 * cell + 4 * before).collect();
    ///
    /// let reading = SoftDetector::new(&Codebook::optimal(4, 64)?)?.with_adaptive(true).read(&samples)?;
    /// assert!(reading.symbols[1..] == cells[1..] && (reading.memory.before - 0.4).abs() < 0.02);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    #[must_use]
    pub fn with_adaptive(mut self, wanted: bool) -> Self {
        let adaptation = || Adaptation { learner: self.learner.clone(), work: Scratch::default() };
        self.adaptation = wanted.then(adaptation).map(Box::new);
        self
    }

    /// Uses the given vector instructions instead of the best ones.
    #[must_use]
    pub fn with_simd(mut self, level: SimdLevel) -> Self {
        self.learner.simd = level;
        if let (Ok(detector), [finder]) =
            (Detector::new(self.codebook()), &mut self.learner.finders[..])
        {
            *finder = Box::new(detector.with_simd(level));
        }
        let is_adaptive = self.adaptation.is_some();
        self.with_adaptive(is_adaptive)
    }

    /// The codebook.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.learner.codes.data.book
    }

    /// The bits in a level's Gray code: ⌈log₂ q⌉.
    #[must_use]
    pub fn llrs_per_cell(&self) -> usize {
        self.learner.codes.data.bits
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
        Ok(SoftReading {
            symbols,
            bit_llrs,
            level_log_likelihoods,
            levels,
            words,
            memory: learned.memory(),
        })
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
        self.learner.learn(&samples);
        self.decide(symbols, bit_llrs);
        let memory = self.adapt(&samples, symbols, bit_llrs).unwrap_or_default();
        Ok(Learned { learner: &self.learner, memory })
    }

    /// Replaces the reading by an adaptive one, if that is clearly better.
    fn adapt(
        &mut self,
        samples: &dyn AnySamples,
        symbols: &mut [u8],
        bit_llrs: &mut [f32],
    ) -> Option<ChannelMemory> {
        let Adaptation { learner, work } = &mut **self.adaptation.as_mut()?;
        let memory = adaptive::learn(learner, samples, work).filter(|memory| !memory.is_none())?;
        let plain = expected_errors(bit_llrs);
        let mut exchange = |detector: &mut Self| {
            if let Some(other) = &mut detector.adaptation {
                core::mem::swap(&mut detector.learner, &mut other.learner);
            }
            detector.decide(symbols, bit_llrs);
            expected_errors(bit_llrs)
        };
        let share = if memory.offset_wander + memory.gain_wander > 0.0 {
            WORTHWHILE_WANDER
        } else {
            WORTHWHILE
        };
        let is_better = exchange(self) < share * plain;
        if !is_better {
            exchange(self);
        }
        is_better.then_some(memory)
    }

    /// Writes each cell's hard decision and LLRs, interpolated between the two nearest points of the table.
    fn decide(&mut self, symbols: &mut [u8], bit_llrs: &mut [f32]) {
        let Learner { simd, codes: CodeModels { data: code, .. }, table, block, account, .. } =
            &self.learner;
        let (axis, n, top) = (table.histogram.axis, block.n, table.levels.len() - 1);
        let tails =
            table.levels.iter().map(|level| level.tail_share()).sum::<f32>() / (top + 1) as f32;

        let slips = Slips { neighbour: SLIPS.neighbour * tails, anywhere: SLIPS.anywhere * tails };
        self.ratios.resize(axis.points * code.bits, 0.0);
        tabulate(*simd, (&table.levels, code), slips, &table.values, &mut self.ratios);
        for (word, (symbols, llrs)) in
            symbols.chunks_mut(n).zip(bit_llrs.chunks_mut(n * code.bits)).enumerate()
        {
            let (z, locate) = (block.z(word), axis.locator(account.fits[word]));
            for (cell, llrs) in llrs.chunks_exact_mut(code.bits).enumerate() {
                let (point, fraction) = locate(z[cell]);
                for (bit, llr) in llrs.iter_mut().enumerate() {
                    let pair = &self.ratios[bit * axis.points + point as usize..][..2];
                    *llr = pair[0] + fraction * (pair[1] - pair[0]);
                }
                let is_above = point as usize == axis.points - 2;
                symbols[cell] = if is_above { top as u8 } else { code.level(llrs.iter().copied()) };
                if cell < 2 && code.has_pilots() {
                    let (label, size) =
                        (code.labels[cell * top], if z[cell] == MISSING { 0.0 } else { CERTAIN });
                    symbols[cell] = (cell * top) as u8;
                    (0..)
                        .zip(llrs.iter_mut().rev())
                        .for_each(|(bit, llr)| *llr = [size, -size][usize::from(label >> bit & 1)]);
                }
            }
            if account.lost[word] {
                llrs.fill(0.0);
            }
        }
    }
}

/// The expected number of bit errors, if the LLRs are well calibrated.
fn expected_errors(bit_llrs: &[f32]) -> f64 {
    let chance = |(index, llr): (usize, &f32)| {
        crate::interrupt::poll_at(index, 1);
        f64::from(1.0 / (1.0 + libm::expf(llr.abs())))
    };
    bit_llrs.iter().enumerate().map(chance).sum()
}
