//! What the guess and exact detection share: both assume equally spaced levels, and erase words that fit them badly.

use super::residuals::Residuals;
use super::shape::PageShape;
use crate::detect::Guesses;
use crate::memory::{Fallible, Reservation, Scratch};
use crate::soft::Bins;
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Trust, median};
use alloc::vec::Vec;
use core::ops::Range;

/// A word stands out if its σ exceeds this multiple of the page's median. More misses misread words, and less spends
/// time and parity on sound ones. Test: `ruined_words_are_repaired`.
const OVER_MEDIAN: f32 = 1.4;
/// The σ below which no word stands out, so that rounding error on a noiseless page does not count.
const ROUNDING: f32 = 1e-3;
/// A word that stands out is erased if its σ exceeds this too. Garbage leaves residuals near 1/√12 = 0.29, a little
/// less after fitting. So more lets garbage pass, and less erases words that are only noisy.
const BAD_FIT: f32 = 0.22;

#[derive(Clone, Debug)]
pub(super) struct Spaced {
    pub(super) layout: Layout,
    pub(super) residuals: Residuals,
    /// Whether residuals are stored. Only a scheme that takes LLRs needs them.
    keeps_residuals: bool,
    /// Each word's estimated noise: infinite if it has no correlation.
    pub(super) noise: Scratch<Vec<f32>>,
}

/// The noise above which a word stands out.
pub(super) fn usual_noise(median_noise: f32) -> f32 {
    (OVER_MEDIAN * median_noise).clamp(ROUNDING, f32::MAX)
}

impl Spaced {
    pub(super) fn new(&PageShape { layout, needs_ratios, .. }: &PageShape) -> Fallible<Self> {
        Ok(Self {
            layout,
            residuals: Residuals::new(layout)?,
            keeps_residuals: needs_ratios,
            noise: Scratch::default(),
        })
    }

    pub(super) fn reserve(&mut self, reservation: &mut Reservation) {
        reservation.buffer(&mut self.noise, self.layout.words(1).end);
    }

    /// Where the results for some words go.
    pub(super) fn guesses<'a>(
        &'a mut self,
        words: Range<usize>,
        symbols: &'a mut [u8],
        bins: &'a mut Bins,
    ) -> Guesses<'a> {
        let (all, n) = (self.layout.words(1).end, self.layout.n);
        let cells = words.start * n..words.end * n;
        self.noise.resize(all, 0.0);
        bins.prepare(if self.keeps_residuals { all * n } else { 0 }, 256);
        let residuals =
            if self.keeps_residuals { &mut bins.bytes_mut()[cells.clone()] } else { &mut [] };
        Guesses { cells: &mut symbols[cells], noise: &mut self.noise[words], residuals }
    }

    pub(super) fn median_noise(&self) -> f32 {
        median(&self.noise)
    }

    /// Gives the words that fit badly the trust `bad_fit`, and takes the page's noise from the others.
    pub(super) fn conclude(&self, median_noise: f32, bad_fit: Trust, evidence: &mut Evidence) {
        let (limit, mut squares, mut sound) = (usual_noise(median_noise).max(BAD_FIT), 0.0, 0);
        for (trust, &noise) in evidence.words.iter_mut().zip(&*self.noise) {
            *trust = if noise > limit {
                if noise.is_finite() { bad_fit } else { Trust::Erased }
            } else {
                (squares, sound) = (squares + noise * noise, sound + 1);
                Trust::Sound
            };
        }
        evidence.noise = libm::sqrtf(squares / sound.max(1) as f32);
        if self.keeps_residuals {
            self.residuals.rescale_parity(evidence);
        }
    }
}
