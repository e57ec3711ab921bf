//! The vector path over one batch of words: standardise, guess, certify.

use super::certify::certify;
use super::guess::{Fit, round};
use super::lanes::{self, Floats, MAX_LANES};
use super::nearest::Point;
use super::search::Hint;
use crate::Codebook;
use crate::codebook::Family;
use alloc::vec::Vec;
use fearless_simd::{Level, dispatch, prelude::*};

/// What the vector path derives from the codebook.
#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    n: usize,
    /// q − 1.
    pub(super) top: f32,
    /// How many spans the guess tries, from q − 1 down.
    pub(super) spans: usize,
    /// Bounds the error of a residual, plus the relative error of a mean.
    pub(super) rounding: f32,
}

impl Plan {
    pub(super) fn new(book: &Codebook) -> Self {
        let (q, n) = (book.q(), book.n());
        // Spans are tried until fewer than one random word in 500 is narrower still.
        let is_common =
            |&lacking: &usize| libm::pow(1.0 - lacking as f64 / q as f64, n as f64) > 0.002;
        let pinned = book.has_both_ends_only() || book.family() == Family::Pilots;
        let spans = if pinned { 1 } else { 1 + (1..q / 2).take_while(is_common).count() };
        let units = 24 * q + lanes::summation_depth(n) + 16;
        let rounding = units as f32 * (f32::EPSILON / 2.0);
        Self { n, top: (q - 1) as f32, spans, rounding }
    }
}

/// What became of each word in a batch. Masks have a bit for each word.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) readable: u64,
    /// The guess is the best of all words, and has no twin with smaller steps.
    pub(super) certified: u64,
    pub(super) has_zero: u64,
    pub(super) has_top: u64,
    bounded: u64,
    /// The mean square residual, in levels.
    pub(super) square: [f32; MAX_LANES],
    t: [f32; MAX_LANES],
    s: [f32; MAX_LANES],
    misfit: [f32; MAX_LANES],
    scales: [[f32; MAX_LANES]; 2],
}

impl Outcome {
    pub(super) fn hint(&self, lane: usize) -> Option<Hint> {
        (self.bounded >> lane & 1 == 1).then(|| Hint {
            guess: Point { t: self.t[lane].into(), s: self.s[lane].into() },
            misfit: self.misfit[lane].into(),
            scales: self.scales.each_ref().map(|scales| scales[lane].into()),
        })
    }
}

#[derive(Default)]
pub(super) struct Batch {
    memory: Vec<f32>,
    pub(super) outcome: Outcome,
}

/// The number of words in a full batch.
pub(super) fn batch_words(simd: Level) -> usize {
    fn width<S: Simd>(_: S) -> usize {
        Floats::<S>::LEN
    }
    dispatch!(simd, simd => width(simd))
}

impl Batch {
    /// Writes a guess for each of at most [`batch_words`] words, and tries to certify it if asked.
    pub(super) fn run(
        &mut self,
        simd: Level,
        plan: &Plan,
        samples: &[f32],
        words: &mut [u8],
        prove: bool,
    ) {
        dispatch!(simd, simd => self.run_at(simd, plan, samples, words, prove));
    }

    #[inline(always)]
    fn run_at<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        samples: &[f32],
        words: &mut [u8],
        prove: bool,
    ) {
        let lanes = Floats::<S>::LEN;
        let size = plan.n * lanes;
        self.memory.resize(self.memory.len().max(3 * size + MAX_LANES), 0.0);
        let aligned = self.memory.as_ptr().align_offset(4 * MAX_LANES).min(MAX_LANES);
        let (z, rotations) = self.memory[aligned..][..3 * size].split_at_mut(size);

        let shape = lanes::standardise(simd, samples, plan.n, z);
        let fit = Fit::guess(simd, z, &shape, plan);
        lanes::write_levels(
            simd,
            z,
            words,
            #[inline(always)]
            |z| round::<S>(z.mul_add(fit.t, fit.s), plan.top),
        );

        let outcome = &mut self.outcome;
        outcome.readable = (shape.readable & fit.square.is_finite()).to_bitmask();
        fit.square.store_slice(&mut outcome.square[..lanes]);
        if prove {
            let proof = certify(simd, z, rotations, &shape, &fit, plan);
            outcome.certified = proof.certified.to_bitmask();
            outcome.bounded = proof.bounded.to_bitmask();
            outcome.has_zero = shape.lowest.mul_add(fit.t, fit.s).simd_lt(0.5).to_bitmask();
            outcome.has_top =
                shape.highest.mul_add(fit.t, fit.s).simd_gt(plan.top - 0.5).to_bitmask();
            fit.t.store_slice(&mut outcome.t[..lanes]);
            fit.s.store_slice(&mut outcome.s[..lanes]);
            proof.misfit.store_slice(&mut outcome.misfit[..lanes]);
            proof.scales[0].store_slice(&mut outcome.scales[0][..lanes]);
            proof.scales[1].store_slice(&mut outcome.scales[1][..lanes]);
        }
    }
}
