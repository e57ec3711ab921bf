//! The vector path over one batch of words: standardise, guess, certify.

mod certify;
mod fit;
mod guess;
mod lanes;
mod plan;
mod prefetch;
mod shape;
mod staircase;
mod transpose;

pub(super) use plan::VectorPlan;
pub(crate) use prefetch::Batch;

use super::point::{Hint, Point};
use super::residual;
use crate::vectors::{Floats, MAX_LANES, clamp};
pub(super) use certify::LevelRows;
use certify::certify;
use fearless_simd::{Level, dispatch, prelude::*};
use guess::Guess;
use lanes::nearest;

/// What became of each word in a batch. Masks have a bit for each word.
#[derive(Default)]
pub(super) struct BatchOutcome {
    /// The guess is the best of all words, and has no twin with smaller steps.
    pub(super) certified: u64,
    pub(super) has_zero: u64,
    pub(super) has_top: u64,
    bounded: u64,
    t: [f32; MAX_LANES],
    s: [f32; MAX_LANES],
    misfit: [f32; MAX_LANES],
    scales: [[f32; MAX_LANES]; 2],
    shift: [f32; MAX_LANES],
}

/// Where the results for some words go.
pub(crate) struct Guesses<'a> {
    pub(crate) cells: &'a mut [u8],
    /// Each word's estimated noise. It is infinite if the word cannot be read.
    pub(crate) noise: &'a mut [f32],
    /// Each cell's [`residual`], unless this is empty.
    pub(crate) residuals: &'a mut [u8],
}

/// The number of words in a full batch.
pub(super) fn batch_words(simd: Level) -> usize {
    fn width<S: Simd>(_: S) -> usize {
        Floats::<S>::LEN
    }
    dispatch!(simd, simd => width(simd))
}

/// The bytes of a full batch's samples in single precision, and of the memory that works on them.
pub(super) fn sizes(simd: Level, n: usize) -> [usize; 2] {
    let lanes = batch_words(simd);
    [n, guess::rows(n, lanes)].map(|rows| rows * lanes * size_of::<f32>())
}

/// Guesses each of at most [`batch_words`] words.
pub(super) fn guess(
    simd: Level,
    plan: &VectorPlan,
    batch: Batch,
    memory: &mut [f32],
    out: Guesses,
) {
    dispatch!(simd, simd => guess_at(simd, plan, batch, memory, out));
}

#[inline(always)]
fn guess_at<S: Simd>(simd: S, plan: &VectorPlan, batch: Batch, memory: &mut [f32], out: Guesses) {
    let mut guess = Guess::new(simd, plan, batch, memory, out.cells);
    // Fitting gain and offset takes two degrees of freedom out of the residuals.
    let per_square = if plan.n > 2 { plan.n as f32 / (plan.n - 2) as f32 } else { 0.0 };
    let noise = (guess.shape.readable & guess.fit.square.is_finite())
        .select((guess.fit.square * per_square).sqrt(), Floats::<S>::splat(simd, f32::INFINITY));
    out.noise.iter_mut().zip(noise.as_slice()).for_each(|(place, &noise)| *place = noise);
    if !out.residuals.is_empty() {
        guess.write(
            out.residuals,
            #[inline(always)]
            |y| {
                let y = clamp::<S>(y, [-0.499, plan.top + 0.499]);
                let residual = y - nearest::<S>(y);
                residual.mul_add(residual::SCALE, residual::SHIFT)
            },
        );
    }
}

impl BatchOutcome {
    pub(super) fn hint(&self, lane: usize) -> Option<Hint> {
        (self.bounded >> lane & 1 == 1).then(|| Hint {
            guess: Point { t: self.t[lane].into(), s: self.s[lane].into() },
            // The misfit was inflated by 2⁻⁸, and the bounds have spent part of that on the rounding in z. The 2⁻¹⁰
            // that is taken off exceeds twice z's relative error of 3e-4.
            misfit: f64::from(self.misfit[lane]) * (1.0 - 1.0 / 1024.0),
            scales: self.scales.each_ref().map(|scales| scales[lane].into()),
            shift: self.shift[lane].into(),
        })
    }

    /// Writes a guess for each of at most [`batch_words`] words, and tries to certify it.
    pub(super) fn prove(
        &mut self,
        simd: Level,
        plan: &VectorPlan,
        batch: Batch,
        memory: (&mut [f32], &mut LevelRows),
        words: &mut [u8],
    ) {
        dispatch!(simd, simd => self.prove_at(simd, plan, batch, memory, words));
    }

    #[inline(always)]
    fn prove_at<S: Simd>(
        &mut self,
        simd: S,
        plan: &VectorPlan,
        batch: Batch,
        (memory, table): (&mut [f32], &mut LevelRows),
        words: &mut [u8],
    ) {
        let (lanes, outcome) = (Floats::<S>::LEN, self);
        let guess = Guess::new(simd, plan, batch, memory, words);
        let (Guess { shape, fit, .. }, proof) = (&guess, certify(&guess, table));
        outcome.certified = proof.certified.to_bitmask();
        outcome.bounded = proof.bounded.to_bitmask();
        outcome.has_zero = shape.lowest.mul_add(fit.t, fit.s).simd_lt(0.5).to_bitmask();
        outcome.has_top = shape.highest.mul_add(fit.t, fit.s).simd_gt(plan.top - 0.5).to_bitmask();
        fit.t.store_slice(&mut outcome.t[..lanes]);
        fit.s.store_slice(&mut outcome.s[..lanes]);
        proof.shift.store_slice(&mut outcome.shift[..lanes]);
        proof.misfit.store_slice(&mut outcome.misfit[..lanes]);
        proof.scales[0].store_slice(&mut outcome.scales[0][..lanes]);
        proof.scales[1].store_slice(&mut outcome.scales[1][..lanes]);
    }
}
