//! A page's samples as symbols, and which of its words not to believe.

use crate::detect::AnySamples;
use crate::scratch::Scratch;
use crate::soft::{Code, SoftReader};
use crate::{Codebook, Detector, Error, Sample};
use alloc::vec::Vec;
use core::ops::Range;

/// A word stands out if its noise exceeds this multiple of the page's median, and rounding error.
const OVER_MEDIAN: f32 = 1.4;
const ROUNDING: f32 = 1e-3;
/// Samples that owe nothing to the levels leave a residual near 1/√12 = 0.29, a little less after
/// fitting. A word that stands out is erased if its noise exceeds this too.
const BAD_FIT: f32 = 0.22;
/// Above this median noise, exact detection takes longer than learning, and seldom succeeds.
const LEARN_FIRST: f32 = 0.2;
/// Symbols lean if their mean is off by this share of q: five times what chance does to a thousand.
const LEANING: f32 = 0.045;
const LEANING_NOISE: f32 = 0.15;
/// So many fill the widest vectors.
const BATCH_WORDS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Reading {
    /// The data words, and the parity words.
    parts: [(Detector, Range<usize>); 2],
    /// Only if levels may be learned.
    soft: Option<SoftReader>,
    n: usize,
    /// Soft values, for an LDPC code.
    needs_residuals: bool,
    work: Scratch<Work>,
}

#[derive(Default)]
struct Work {
    cells: Vec<u8>,
    /// Empty unless they are needed.
    residuals: Vec<u8>,
    /// Each word's estimated noise: infinite if it has no correlation.
    noise: Vec<f32>,
    median_noise: f32,
    erased: Vec<bool>,
    /// Cells that are far from every level, in words that are not erased.
    wild: Vec<usize>,
    erasures: Vec<Range<usize>>,
    ordered: Vec<f32>,
    values: Vec<f64>,
}

impl Work {
    /// The noise above which a word stands out.
    fn usual_noise(&mut self) -> f32 {
        self.ordered.clone_from(&self.noise);
        let middle = (self.noise.len() - 1) / 2;
        self.median_noise = *self.ordered.select_nth_unstable_by(middle, f32::total_cmp).1;
        self.last_usual_noise()
    }

    fn last_usual_noise(&self) -> f32 {
        (OVER_MEDIAN * self.median_noise).clamp(ROUNDING, f32::MAX)
    }

    fn erase_above(&mut self, usual_noise: f32) {
        self.wild.clear();
        self.erased.clear();
        self.erased.extend(self.noise.iter().map(|&noise| noise > usual_noise.max(BAD_FIT)));
    }

    fn detect(&mut self, detector: &mut Detector, samples: &dyn AnySamples, words: Range<usize>) {
        let n = detector.codebook().n();
        let span = words.start * n..words.end * n;
        samples.copy(span.clone(), 1, &mut self.values);
        let (cells, residuals) =
            (&mut self.cells[span.clone()], self.residuals.get_mut(span).unwrap_or_default());
        detector.detect_readable(&self.values, cells);
        detector.estimate_noise(&self.values, cells, &mut self.noise[words], residuals);
    }

    fn guess<S: Sample>(&mut self, detector: &mut Detector, samples: &[S], words: Range<usize>) {
        let n = detector.codebook().n();
        let span = words.start * n..words.end * n;
        let residuals = self.residuals.get_mut(span.clone()).unwrap_or_default();
        detector.guess_into(
            &samples[span.clone()],
            &mut self.cells[span],
            &mut self.noise[words],
            residuals,
        );
    }
}

impl Reading {
    /// For so many data words and parity words, of which the second take only the given levels.
    pub(super) fn new(
        book: &Codebook,
        words: [usize; 2],
        parity_levels: &[u8],
        needs_residuals: bool,
        may_learn: bool,
    ) -> Result<Self, Error> {
        // Words of two cells have no room for parity, so their second detector is never used.
        let pilots = Codebook::pilots(book.q(), book.n()).unwrap_or_else(|_| book.clone());
        let parts = [
            (Detector::new(book)?, 0..words[0]),
            (Detector::new(&pilots)?, words[0]..words[0] + words[1]),
        ];
        let soft = || {
            Ok::<_, Error>(SoftReader::for_pages(
                Code::new(book)?,
                Code::pilots(&pilots, parity_levels)?,
                words,
            ))
        };
        let soft = may_learn.then(soft).transpose()?;
        Ok(Self { parts, soft, n: book.n(), needs_residuals, work: Scratch::default() })
    }

    pub(super) fn cells(&self) -> &[u8] {
        &self.work.cells
    }

    /// After a guess or exact detection.
    pub(super) fn residuals(&self) -> &[u8] {
        &self.work.residuals
    }

    /// After learning: see [`SoftReader::ratios`].
    pub(super) fn ratios(&mut self, take: impl FnMut(usize, &[f32])) {
        if let Some(soft) = &mut self.soft {
            soft.ratios(take);
        }
    }

    /// Whether any erased word has a correlation.
    pub(super) fn has_bad_fits(&self) -> bool {
        self.work
            .erased
            .iter()
            .zip(&self.work.noise)
            .any(|(&erased, noise)| erased && noise.is_finite())
    }

    /// Sets [`Self::erasures`], and returns the number of whole words among them.
    pub(super) fn list_erasures(&mut self, trusts_bad_fits: bool) -> usize {
        let (n, Work { noise, erased, wild, erasures, .. }) = (self.n, &mut *self.work);
        let is_erased =
            |&word: &usize| erased[word] && !(trusts_bad_fits && noise[word].is_finite());
        erasures.clear();
        erasures.extend((0..erased.len()).filter(is_erased).map(|word| word * n..(word + 1) * n));
        let words = erasures.len();
        erasures.extend(wild.iter().map(|&cell| cell..cell + 1));
        words
    }

    /// The runs of cells that are not to be believed.
    pub(super) fn erasures(&self) -> &[Range<usize>] {
        &self.work.erasures
    }

    /// Guesses the first words, and says whether their levels are evidently far from equally spaced:
    /// they fit badly, and their symbols lean to one end.
    pub(super) fn begin<S: Sample>(&mut self, samples: &[S]) -> bool {
        let (n, first, work) = (self.n, self.first_words(), &mut *self.work);
        work.cells.resize(samples.len(), 0);
        work.noise.resize(samples.len() / n, 0.0);
        work.residuals.resize(if self.needs_residuals { samples.len() } else { 0 }, 0);
        work.guess(&mut self.parts[0].0, samples, 0..first);
        let (detector, cells) = (&self.parts[0].0, &work.cells[..first * n]);
        let noisy = work.noise[..first].iter().filter(|&&noise| noise > LEANING_NOISE).count();
        2 * noisy > first
            && self.soft.as_ref().is_some_and(|soft| {
                let mean = cells.iter().map(|&cell| u32::from(cell)).sum::<u32>() as f32
                    / cells.len() as f32;
                (mean - soft.mean_symbol()).abs() > LEANING * detector.codebook().q() as f32
            })
    }

    /// Whole batches of the detector, with about a thousand cells.
    fn first_words(&self) -> usize {
        (1024 / self.n).max(1).next_multiple_of(BATCH_WORDS).min(self.parts[0].1.end)
    }

    /// Reads the page without proving words the nearest.
    pub(super) fn guess<S: Sample>(&mut self, samples: &[S], has_just_begun: bool) {
        let first = if has_just_begun { self.first_words() } else { 0 };
        for (detector, words) in &mut self.parts {
            self.work.guess(detector, samples, words.start.max(first)..words.end);
        }
        let usual_noise = self.work.usual_noise();
        self.work.erase_above(usual_noise);
    }

    /// Detects the doubtful guesses exactly, or a sound page with one narrow word would report damage
    /// however often it was rewritten.
    pub(super) fn settle_doubts(&mut self, samples: &dyn AnySamples) {
        let (n, work) = (self.n, &mut *self.work);
        let usual_noise = work.last_usual_noise();
        for (detector, words) in &mut self.parts {
            for word in words.clone() {
                if work.noise[word] > usual_noise
                    || !detector.codebook().accepts(&work.cells[word * n..][..n])
                {
                    work.detect(detector, samples, word..word + 1);
                }
            }
        }
        work.erase_above(usual_noise);
    }

    /// After a guess: whether learning is the cheaper way to go on.
    pub(super) fn prefers_learning(&self) -> bool {
        self.work.median_noise > LEARN_FIRST
            && self.soft.as_ref().is_some_and(|soft| !soft.may_detect_exactly())
    }

    /// Reads the page by levels that are learned from it.
    pub(super) fn learn(&mut self, samples: &dyn AnySamples) {
        self.learn_by(SoftReader::learn, samples);
    }

    pub(super) fn learn_in_bounded_time(&mut self, samples: &dyn AnySamples) {
        self.learn_by(SoftReader::learn_in_bounded_time, samples);
    }

    fn learn_by(&mut self, learn: fn(&mut SoftReader, &dyn AnySamples), samples: &dyn AnySamples) {
        let Some(soft) = &mut self.soft else { return };
        learn(soft, samples);
        let Work { cells, noise, erased, wild, .. } = &mut *self.work;
        erased.resize(noise.len(), false);
        wild.clear();
        soft.symbols(cells, |cell| wild.push(cell));
        // Widths are learned for the page, so all words have one noise.
        let usual = soft.noise();
        for (word, (noise, erased)) in noise.iter_mut().zip(erased).enumerate() {
            *noise = if soft.is_flat(word) { f32::INFINITY } else { usual };
            *erased = soft.is_lost(word);
        }
    }

    /// Replaces the guess.
    pub(super) fn detect_exactly(&mut self, samples: &dyn AnySamples) {
        for (detector, words) in &mut self.parts {
            for first in words.clone().step_by(BATCH_WORDS) {
                self.work.detect(detector, samples, first..words.end.min(first + BATCH_WORDS));
            }
        }
        let usual_noise = self.work.usual_noise();
        self.work.erase_above(usual_noise);
    }

    pub(super) fn is_blank<S: Sample>(&self, samples: &[S]) -> bool {
        let is_flat = |word: &[S]| {
            word[0].exact_value().is_finite()
                && word.iter().all(|sample| sample.exact_value() == word[0].exact_value())
        };
        samples.chunks_exact(self.n).all(is_flat)
    }

    /// The root mean square of the noise of the words that are not erased.
    pub(super) fn noise(&self) -> f64 {
        let kept = self.work.noise.iter().zip(&self.work.erased).filter(|(_, erased)| !**erased);
        let (count, sum) = kept.fold((0.0, 0.0), |(count, sum), (&noise, _)| {
            (count + 1.0, sum + f64::from(noise * noise))
        });
        libm::sqrt(sum / f64::max(count, 1.0))
    }
}
