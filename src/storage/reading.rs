//! A page's samples as symbols, and which of its words not to believe.

use crate::scratch::Scratch;
use crate::{Codebook, Detector, Error, Sample};
use alloc::vec::Vec;
use core::ops::Range;

/// A word stands out if its noise exceeds this multiple of the page's median, and rounding error.
const OVER_MEDIAN: f32 = 1.4;
const ROUNDING: f32 = 1e-3;
/// Samples that owe nothing to the levels leave a residual near 1/√12 = 0.29, a little less after
/// fitting. A word that stands out is erased if its noise exceeds this too.
const BAD_FIT: f32 = 0.22;

#[derive(Clone, Debug)]
pub(super) struct Reading {
    /// The data words, and the parity words.
    parts: [(Detector, Range<usize>); 2],
    n: usize,
    work: Scratch<Work>,
}

#[derive(Default)]
struct Work {
    cells: Vec<u8>,
    /// Each word's estimated noise: infinite if it has no correlation.
    noise: Vec<f32>,
    erased: Vec<bool>,
    ordered: Vec<f32>,
}

impl Work {
    /// The noise above which a word stands out.
    fn usual_noise(&mut self) -> f32 {
        self.ordered.clone_from(&self.noise);
        let middle = (self.noise.len() - 1) / 2;
        let median = *self.ordered.select_nth_unstable_by(middle, f32::total_cmp).1;
        (OVER_MEDIAN * median).clamp(ROUNDING, f32::MAX)
    }

    fn erase_above(&mut self, usual_noise: f32) {
        self.erased.clear();
        self.erased.extend(self.noise.iter().map(|&noise| noise > usual_noise.max(BAD_FIT)));
    }

    fn detect<S: Sample>(&mut self, detector: &mut Detector, samples: &[S], words: Range<usize>) {
        let n = detector.codebook().n();
        let span = words.start * n..words.end * n;
        let (samples, cells) = (&samples[span.clone()], &mut self.cells[span]);
        detector.detect_readable(samples, cells);
        detector.estimate_noise(samples, cells, &mut self.noise[words]);
    }
}

impl Reading {
    pub(super) fn new(book: &Codebook, data_words: usize, words: usize) -> Result<Self, Error> {
        // Words of two cells have no room for parity, so their second detector is never used.
        let pilots = Codebook::pilots(book.q(), book.n()).unwrap_or_else(|_| book.clone());
        let parts =
            [(Detector::new(book)?, 0..data_words), (Detector::new(&pilots)?, data_words..words)];
        Ok(Self { parts, n: book.n(), work: Scratch::default() })
    }

    pub(super) fn cells(&self) -> &[u8] {
        &self.work.cells
    }

    pub(super) fn erased(&self) -> &[bool] {
        &self.work.erased
    }

    /// Reads the page without proving words the nearest. Doubtful guesses are detected exactly, or
    /// a sound page with one narrow word would report damage however often it was rewritten.
    pub(super) fn guess<S: Sample>(&mut self, samples: &[S]) {
        let (n, work) = (self.n, &mut *self.work);
        work.cells.resize(samples.len(), 0);
        work.noise.resize(samples.len() / n, 0.0);
        for (detector, words) in &mut self.parts {
            let span = words.start * n..words.end * n;
            detector.guess_into(
                &samples[span.clone()],
                &mut work.cells[span],
                &mut work.noise[words.clone()],
            );
        }
        let usual_noise = work.usual_noise();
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

    /// Replaces the guess.
    pub(super) fn detect_exactly<S: Sample>(&mut self, samples: &[S]) {
        for (detector, words) in &mut self.parts {
            self.work.detect(detector, samples, words.clone());
        }
        let usual_noise = self.work.usual_noise();
        self.work.erase_above(usual_noise);
    }

    /// Keeps only the words without correlation erased, since a bad fit may be one wild cell in a
    /// sound word. Returns whether that changes anything.
    pub(super) fn trust_bad_fits(&mut self) -> bool {
        let Work { noise, erased, .. } = &mut *self.work;
        let restored =
            erased.iter_mut().zip(noise).filter(|(erased, noise)| **erased && noise.is_finite());
        restored.map(|(erased, _)| *erased = false).count() > 0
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
        let kept = self.work.noise.iter().zip(self.erased()).filter(|(_, erased)| !**erased);
        let (count, sum) = kept.fold((0.0, 0.0), |(count, sum), (&noise, _)| {
            (count + 1.0, sum + f64::from(noise * noise))
        });
        libm::sqrt(sum / f64::max(count, 1.0))
    }
}
