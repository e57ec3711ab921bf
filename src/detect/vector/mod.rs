//! The vector path over one batch of words: standardise, guess, certify.

mod certify;
mod guess;
mod lanes;
mod plan;
mod spectrum;

pub(super) use plan::Plan;

use super::point::{Hint, Point};
use super::residual;
use alloc::vec::Vec;
use certify::certify;
use fearless_simd::{Level, dispatch, prelude::*};
use guess::Fit;
use lanes::{Floats, MAX_LANES, Shape, round};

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
    /// Standardises the samples into `z`, and writes the guess.
    #[inline(always)]
    fn begin<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        samples: &[f32],
        z: &mut [f32],
        words: &mut [u8],
    ) -> (Shape<S>, Fit<S>) {
        let shape = lanes::standardise(simd, samples, plan.n, z);
        let fit = Fit::guess(simd, z, &shape, plan);
        lanes::write_levels(
            simd,
            z,
            words,
            #[inline(always)]
            |z| round::<S>(z.mul_add(fit.t, fit.s), plan.top),
        );
        self.readable = (shape.readable & fit.square.is_finite()).to_bitmask();
        fit.square.store_slice(&mut self.square[..Floats::<S>::LEN]);
        (shape, fit)
    }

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
    /// Writes a guess for each of at most [`batch_words`] words, and each cell's residual unless there is
    /// no room for any.
    pub(super) fn guess(
        &mut self,
        simd: Level,
        plan: &Plan,
        samples: &[f32],
        words: &mut [u8],
        residuals: &mut [u8],
    ) {
        dispatch!(simd, simd => self.guess_at(simd, plan, samples, words, residuals));
    }

    /// Writes a guess for each of at most [`batch_words`] words, and tries to certify it.
    pub(super) fn prove(&mut self, simd: Level, plan: &Plan, samples: &[f32], words: &mut [u8]) {
        dispatch!(simd, simd => self.prove_at(simd, plan, samples, words));
    }

    #[inline(always)]
    fn guess_at<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        samples: &[f32],
        words: &mut [u8],
        residuals: &mut [u8],
    ) {
        let z = aligned(&mut self.memory, plan.n * Floats::<S>::LEN);
        let (_, fit) = self.outcome.begin(simd, plan, samples, z, words);
        if !residuals.is_empty() {
            lanes::write_levels(
                simd,
                z,
                residuals,
                #[inline(always)]
                |z| {
                    let y = z.mul_add(fit.t, fit.s);
                    (y - round::<S>(y, plan.top))
                        .max(-0.5)
                        .min(0.5)
                        .mul_add(residual::SCALE, residual::SHIFT)
                },
            );
        }
    }

    #[inline(always)]
    fn prove_at<S: Simd>(&mut self, simd: S, plan: &Plan, samples: &[f32], words: &mut [u8]) {
        let (lanes, outcome) = (Floats::<S>::LEN, &mut self.outcome);
        let (z, rotations) =
            aligned(&mut self.memory, 3 * plan.n * lanes).split_at_mut(plan.n * lanes);
        let (shape, fit) = outcome.begin(simd, plan, samples, z, words);
        let proof = certify(simd, z, rotations, &shape, &fit, plan);
        outcome.certified = proof.certified.to_bitmask();
        outcome.bounded = proof.bounded.to_bitmask();
        outcome.has_zero = shape.lowest.mul_add(fit.t, fit.s).simd_lt(0.5).to_bitmask();
        outcome.has_top = shape.highest.mul_add(fit.t, fit.s).simd_gt(plan.top - 0.5).to_bitmask();
        fit.t.store_slice(&mut outcome.t[..lanes]);
        fit.s.store_slice(&mut outcome.s[..lanes]);
        proof.misfit.store_slice(&mut outcome.misfit[..lanes]);
        proof.scales[0].store_slice(&mut outcome.scales[0][..lanes]);
        proof.scales[1].store_slice(&mut outcome.scales[1][..lanes]);
    }
}

/// So many floats, from the start of a cache line.
fn aligned(memory: &mut Vec<f32>, length: usize) -> &mut [f32] {
    memory.resize(memory.len().max(length + MAX_LANES), 0.0);
    let start = memory.as_ptr().align_offset(4 * MAX_LANES).min(MAX_LANES);
    &mut memory[start..][..length]
}
