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

pub(super) use plan::Plan;
pub(super) use prefetch::Upcoming;

use super::point::{Hint, Point};
use super::residual;
use alloc::{boxed::Box, vec::Vec};
use certify::{Table, certify};
use fearless_simd::{Level, dispatch, prelude::*};
use guess::Guess;
use lanes::{Floats, MAX_LANES, round};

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
    shift: [f32; MAX_LANES],
}

impl Outcome {
    pub(super) fn hint(&self, lane: usize) -> Option<Hint> {
        (self.bounded >> lane & 1 == 1).then(|| Hint {
            guess: Point { t: self.t[lane].into(), s: self.s[lane].into() },
            // The bounds have spent part of the misfit's slack on the rounding in z.
            misfit: f64::from(self.misfit[lane]) * (1.0 - 1.0 / 1024.0),
            scales: self.scales.each_ref().map(|scales| scales[lane].into()),
            shift: self.shift[lane].into(),
        })
    }
}

#[derive(Default)]
pub(super) struct Batch {
    memory: Vec<f32>,
    table: Option<Box<Table>>,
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
        samples: (&[f32], Upcoming),
        words: &mut [u8],
        residuals: &mut [u8],
    ) {
        dispatch!(simd, simd => self.guess_at(simd, plan, samples, words, residuals));
    }

    /// Writes a guess for each of at most [`batch_words`] words, and tries to certify it.
    pub(super) fn prove(
        &mut self,
        simd: Level,
        plan: &Plan,
        samples: (&[f32], Upcoming),
        words: &mut [u8],
    ) {
        dispatch!(simd, simd => self.prove_at(simd, plan, samples, words));
    }

    #[inline(always)]
    fn guess_at<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        samples: (&[f32], Upcoming),
        words: &mut [u8],
        residuals: &mut [u8],
    ) {
        let mut guess = Guess::new(simd, plan, samples, &mut self.memory, words);
        self.outcome.readable = (guess.shape.readable & guess.fit.square.is_finite()).to_bitmask();
        guess.fit.square.store_slice(&mut self.outcome.square[..Floats::<S>::LEN]);
        if !residuals.is_empty() {
            guess.write(
                residuals,
                #[inline(always)]
                |y| {
                    let residual = (y - round::<S>(y, plan.top)).max(-0.5).min(0.5);
                    residual.mul_add(residual::SCALE, residual::SHIFT)
                },
            );
        }
    }

    #[inline(always)]
    fn prove_at<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        samples: (&[f32], Upcoming),
        words: &mut [u8],
    ) {
        let (lanes, outcome) = (Floats::<S>::LEN, &mut self.outcome);
        let guess = Guess::new(simd, plan, samples, &mut self.memory, words);
        let (Guess { shape, fit, .. }, proof) =
            (&guess, certify(&guess, self.table.get_or_insert_default()));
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
