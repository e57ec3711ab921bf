//! From samples to the nearest word. Nothing here knows of bits or ranks.

mod guesser;
mod point;
mod residual;
mod sample;
mod search;
mod simd;
mod standard;
mod vector;

pub(crate) use guesser::Guesser;
pub(crate) use residual::{HALF_LEVEL, ON_LEVEL};
pub(crate) use sample::AnySamples;
pub use sample::Sample;
pub(crate) use sample::extremes;
pub use simd::SimdLevel;
pub use standard::pearson_distance;
pub(crate) use vector::Guesses;

use crate::codebook::Family;
use crate::interrupt;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::{Codebook, Error};
use alloc::{vec, vec::Vec};
use bytemuck::{cast_slice_mut, from_bytes_mut};
use search::Exact;
use standard::Standardised;
use vector::{BatchOutcome, LevelRows, VectorPlan};

/// An exact minimum Pearson distance detector.
///
/// No codeword's correlation with the samples exceeds the answer's by more than 1e-9, whatever the
/// noise. The answer therefore does not depend on the samples' gain, if positive, or offset.
/// Among words that tie within that tolerance, any may be returned.
///
/// ```
/// use pearson_codes::{Codebook, Detector};
///
/// let mut detector = Detector::new(&Codebook::optimal(4, 6)?)?;
/// let found = detector.detect(&[10.1, 15.9, 12.0, 14.1, 9.9, 16.0])?;
/// assert_eq!(found.word, [0, 3, 1, 2, 0, 3]);
/// assert!((found.gain - 2.0).abs() < 0.1 && (found.offset - 10.0).abs() < 0.1);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Detector {
    book: Codebook,
    plan: VectorPlan,
    simd: SimdLevel,
    work: Scratch<DetectorBuffers>,
}

#[derive(Default)]
struct DetectorBuffers {
    vectors: Workspace,
    outcome: BatchOutcome,
    exact: Exact,
    sent: Standardised,
}

/// A detected word, and the channel r = gain · (word + noise) + offset that explains it best.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Detection {
    /// The codeword at the least Pearson distance.
    pub word: Vec<u8>,
    /// That distance, 1 − ρ.
    pub distance: f64,
    /// The least-squares gain, in the samples' units per level.
    pub gain: f64,
    /// The least-squares offset: the sample that level 0 gives.
    pub offset: f64,
    /// The noise's estimated standard deviation in levels, from n − 2 degrees of freedom; 0 if n = 2.
    pub noise: f64,
}

impl Detection {
    /// Fits gain and offset to a word that is already known, such as one from
    /// [`Detector::detect_into`].
    ///
    /// # Errors
    ///
    /// Those of [`pearson_distance`], with the samples as word 0.
    ///
    /// ```
    /// let fit = pearson_codes::Detection::fit(&[5.0, 11.0, 7.0], &[0, 3, 1])?;
    /// assert!((fit.gain - 2.0).abs() < 1e-12 && (fit.offset - 5.0).abs() < 1e-12);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn fit<S: Sample>(samples: &[S], word: &[u8]) -> Result<Self, Error> {
        let [received, sent] = Standardised::pair(samples, word)?;
        Ok(explain(&received, &sent, word.to_vec()))
    }
}

impl Detector {
    /// A detector for the words of `book`.
    ///
    /// # Errors
    ///
    /// [`Error::NotPearson`], with a witness, if the codebook is not a Pearson code.
    pub fn new(book: &Codebook) -> Result<Self, Error> {
        book.check_pearson()?;
        Ok(Self {
            book: book.clone(),
            plan: VectorPlan::new(book)?,
            simd: SimdLevel::default(),
            work: Scratch::default(),
        })
    }

    /// Uses the given vector instructions instead of the best ones.
    #[must_use]
    pub fn with_simd(mut self, level: SimdLevel) -> Self {
        self.simd = level;
        self
    }

    /// The codebook.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.book
    }

    /// Detects one word. For many words, [`detect_into`](Self::detect_into) is faster.
    ///
    /// # Errors
    ///
    /// [`Error::WordLength`] unless there are n samples, [`Error::NonFiniteSample`] or
    /// [`Error::FlatWord`].
    pub fn detect<S: Sample>(&mut self, samples: &[S]) -> Result<Detection, Error> {
        let n = self.book.n();
        Error::check_word(0, samples.len(), n)?;
        let mut word = vec![0; n];
        // For the tiniest codes, branch and bound has so little to do that it beats a vector batch of one word.
        let is_tiny = (self.book.q() - 1) * (n - 2) <= 2;
        if !is_tiny {
            self.detect_from(0, samples, &mut word)?;
        }
        let DetectorBuffers { exact, sent, .. } = &mut *self.work;
        exact.load(samples, 0)?;
        if is_tiny {
            exact.detect(&self.book, self.simd.0, None, &mut word);
        }
        sent.load(&word, 0)?;
        Ok(explain(exact.samples(), sent, word))
    }

    /// Not part of the interface: branch and bound alone, as the reference of tests and benchmarks.
    #[doc(hidden)]
    pub fn detect_by_search<S: Sample>(&mut self, samples: &[S]) -> Result<Vec<u8>, Error> {
        Error::check_word(0, samples.len(), self.book.n())?;
        let mut word = vec![0; samples.len()];
        self.work.exact.load(samples, 0)?;
        self.work.exact.detect(&self.book, self.simd.0, None, &mut word);
        Ok(word)
    }

    /// Detects words that lie end to end, and writes their symbols to `cells`. Nothing is
    /// allocated per word.
    ///
    /// # Errors
    ///
    /// [`Error::WordLength`] if the last word is cut short, and [`Error::BufferLength`] unless
    /// `cells` is as long as `samples`. [`Error::NonFiniteSample`] or [`Error::FlatWord`] for the
    /// first word that has no correlation; the words before it have been written.
    ///
    /// ```
    /// # use pearson_codes::{Codebook, Detector};
    /// let mut detector = Detector::new(&Codebook::optimal(4, 4)?)?;
    /// let mut cells = [0; 8];
    /// detector.detect_into(&[100_i16, 131, 109, 120, -7, -1, -5, -7], &mut cells)?;
    /// assert_eq!(cells, [0, 3, 1, 2, 0, 3, 1, 0]);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn detect_into<S: Sample>(&mut self, samples: &[S], cells: &mut [u8]) -> Result<(), Error> {
        Error::count_words(samples.len(), self.book.n())?;
        Error::check_buffer("cells", cells.len(), samples.len())?;
        self.detect_from(0, samples, cells)
    }

    fn sizes(&self) -> [usize; 3] {
        let [samples, rows] = vector::sizes(self.simd.0, self.book.n());
        [samples, rows, size_of::<LevelRows>()]
    }

    pub(crate) fn reserve(&mut self, reservation: &mut Reservation) {
        let (sizes, DetectorBuffers { vectors, exact, sent, .. }) = (self.sizes(), &mut *self.work);
        reservation.workspace(vectors, |reservation| reservation.loan(&sizes));
        exact.reserve(&self.book, reservation);
        sent.reserve(self.book.n(), reservation);
    }

    /// [`Self::detect_into`] for whole words. Errors number the words from `first_word`.
    pub(crate) fn detect_from<S: Sample>(
        &mut self,
        first_word: usize,
        samples: &[S],
        cells: &mut [u8],
    ) -> Result<(), Error> {
        let (n, simd) = (self.book.n(), self.simd.0);
        let sizes = self.sizes();
        let (words, DetectorBuffers { vectors, outcome, exact, .. }) =
            (vector::batch_words(simd), &mut *self.work);
        let [staging, rows, table] = vectors.parts(sizes);
        let (staging, rows, table) =
            (cast_slice_mut(staging), cast_slice_mut(rows), from_bytes_mut(table));
        for (number, (samples, cells)) in
            samples.chunks(words * n).zip(cells.chunks_mut(words * n)).enumerate()
        {
            interrupt::poll_at(number + 1, words * n);
            let batch = vector::Batch::made_from(samples, S::narrow_words(samples, n, staging));
            outcome.prove(simd, &self.plan, batch, (rows, table), cells);
            // The best of all words is the best codeword, if it is a codeword.
            let done = outcome.certified
                & match self.book.family() {
                    Family::Optimal => outcome.has_zero,
                    _ if self.book.has_both_ends_only() => outcome.has_zero & outcome.has_top,
                    _ => cells
                        .chunks_exact(n)
                        .rev()
                        .fold(0, |mask, word| mask << 1 | u64::from(self.book.accepts(word))),
                };
            let mut open = !done & ((1 << (cells.len() / n)) - 1);
            while open != 0 {
                let lane = open.trailing_zeros() as usize;
                open &= open - 1;
                interrupt::poll();
                exact.load(
                    &samples[lane * n..][..n],
                    first_word.wrapping_add(number * words + lane),
                )?;
                exact.detect(&self.book, simd, outcome.hint(lane), &mut cells[lane * n..][..n]);
            }
        }
        Ok(())
    }

    /// Detects whole words exactly, and writes zeros for those that have no correlation.
    pub(crate) fn detect_readable<S: Sample>(&mut self, samples: &[S], cells: &mut [u8]) {
        let (n, mut next) = (self.book.n(), 0);
        while let Err(Error::FlatWord { word } | Error::NonFiniteSample { word, .. }) =
            self.detect_from(next, &samples[next * n..], &mut cells[next * n..])
        {
            cells[word * n..][..n].fill(0);
            next = word + 1;
        }
    }

    /// Detects whole words exactly, and writes each word's estimated noise and, if wanted, each cell's residual.
    pub(crate) fn detect_with_noise<S: Sample>(&mut self, samples: &[S], out: Guesses) {
        let Guesses { cells, noise, residuals } = out;
        self.detect_readable(samples, cells);
        let n = self.book.n();
        let mut residuals = residuals.chunks_mut(n);
        for ((samples, word), noise) in samples.chunks(n).zip(cells.chunks(n)).zip(noise) {
            let (DetectorBuffers { exact, sent, .. }, residuals) =
                (&mut *self.work, residuals.next().unwrap_or_default());
            if exact.load(samples, 0).and_then(|()| sent.load(word, 0)).is_err() {
                *noise = f32::INFINITY;
                continue;
            }
            let fit = explain(exact.samples(), sent, Vec::new());
            *noise = fit.noise as f32;
            let t = sent.deviation / (1.0 - fit.distance);
            for ((byte, z), &symbol) in residuals.iter_mut().zip(exact.samples().values()).zip(word)
            {
                let residual = (t * z + sent.mean - f64::from(symbol)).clamp(-0.5, 0.5) as f32;
                *byte = (residual * residual::SCALE + residual::SHIFT) as u8;
            }
        }
    }
}

/// Regresses the samples on the word.
fn explain(received: &Standardised, sent: &Standardised, word: Vec<u8>) -> Detection {
    let distance = received.distance(sent);
    let gain = (1.0 - distance) * received.deviation / sent.deviation;
    let residual =
        sent.deviation * libm::sqrt(distance * (2.0 - distance)) / (1.0 - distance).abs();
    let offset = received.mean - gain * sent.mean;
    // Fitting gain and offset takes two degrees of freedom out of the root mean square residual.
    let n = sent.n as f64;
    let noise = if n > 2.0 { residual * libm::sqrt(n / (n - 2.0)) } else { 0.0 };
    Detection { word, distance, gain, offset, noise }
}
