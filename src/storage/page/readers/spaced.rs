//! Words that are read one by one, with their levels taken for equally spaced.

use super::residuals::Residuals;
use crate::detect::AnySamples;
use crate::scratch::Scratch;
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Plane, Trust};
use crate::{Codebook, Detector, Error};
use alloc::vec::Vec;
use core::ops::Range;

/// A word stands out if its noise exceeds this multiple of the page's median, and rounding error.
const OVER_MEDIAN: f32 = 1.4;
const ROUNDING: f32 = 1e-3;
/// Samples that owe nothing to the levels leave a residual near 1/√12 = 0.29, a little less after
/// fitting. A word that stands out is erased if its noise exceeds this too.
const BAD_FIT: f32 = 0.22;

#[derive(Clone, Debug)]
pub(super) struct Spaced {
    pub(super) layout: Layout,
    /// For the data words, and for the parity words.
    pub(super) detectors: [Detector; 2],
    /// Only a scheme that takes ratios needs them.
    keeps_residuals: bool,
    work: Scratch<Work>,
}

#[derive(Default)]
struct Work {
    residuals: Residuals,
    /// Each word's estimated noise: infinite if it has no correlation.
    noise: Vec<f32>,
    ordered: Vec<f32>,
    values: Vec<f64>,
}

/// The noise above which a word stands out.
pub(super) fn usual_noise(median_noise: f32) -> f32 {
    (OVER_MEDIAN * median_noise).clamp(ROUNDING, f32::MAX)
}

impl Spaced {
    pub(super) fn new(
        books: &[Codebook; 2],
        layout: Layout,
        keeps_residuals: bool,
    ) -> Result<Self, Error> {
        let detectors = [Detector::new(&books[0])?, Detector::new(&books[1])?];
        Ok(Self { layout, detectors, keeps_residuals, work: Scratch::default() })
    }

    pub(super) fn noise(&self) -> &[f32] {
        &self.work.noise
    }

    /// Reads words of one part without proving them the nearest.
    pub(super) fn guess(&mut self, samples: &dyn AnySamples, words: Range<usize>, out: &mut [u8]) {
        let (detector, cells, Work { residuals, noise, .. }) = self.prepare(&words);
        let residuals = residuals.of(cells.clone());
        detector.guess_into(samples, cells.start, &mut out[cells], &mut noise[words], residuals);
    }

    /// Detects words of one part exactly.
    pub(super) fn detect(&mut self, samples: &dyn AnySamples, words: Range<usize>, out: &mut [u8]) {
        let (detector, cells, Work { residuals, noise, values, .. }) = self.prepare(&words);
        samples.copy(cells.clone(), 1, values);
        let (residuals, symbols) = (residuals.of(cells.clone()), &mut out[cells]);
        detector.detect_readable(values, symbols);
        detector.estimate_noise(values, symbols, &mut noise[words], residuals);
    }

    fn prepare(&mut self, words: &Range<usize>) -> (&mut Detector, Range<usize>, &mut Work) {
        let (n, all) = (self.layout.n, self.layout.words(1).end);
        self.work.noise.resize(all, 0.0);
        self.work.residuals.prepare(if self.keeps_residuals { all * n } else { 0 });
        let part = usize::from(words.start >= self.layout.words(1).start);
        (&mut self.detectors[part], words.start * n..words.end * n, &mut self.work)
    }

    pub(super) fn median_noise(&mut self) -> f32 {
        let Work { noise, ordered, .. } = &mut *self.work;
        ordered.clone_from(noise);
        *ordered.select_nth_unstable_by((noise.len() - 1) / 2, f32::total_cmp).1
    }

    /// Gives the words that fit badly the trust `bad_fit`, and takes the page's noise from the others.
    pub(super) fn weigh(&self, median_noise: f32, bad_fit: Trust, evidence: &mut Evidence) {
        let (limit, mut squares, mut sound) = (usual_noise(median_noise).max(BAD_FIT), 0.0, 0);
        for (trust, &noise) in evidence.words.iter_mut().zip(&self.work.noise) {
            *trust = if noise > limit {
                if noise.is_finite() { bad_fit } else { Trust::Erased }
            } else {
                (squares, sound) = (squares + f64::from(noise * noise), sound + 1);
                Trust::Sound
            };
        }
        evidence.noise = libm::sqrt(squares / f64::from(sound.max(1)));
    }

    pub(super) fn write_ratios(&mut self, evidence: &Evidence, plane: Plane, ratios: &mut [i8]) {
        self.work.residuals.write_ratios(&self.layout, &evidence.symbols, plane, ratios);
    }
}
