//! A guess for each word of a batch, with all that the certificate needs to know of it.

use super::fit::LaneFit;
use super::lanes::{Mask, nearest, round};
use super::plan::VectorPlan;
use super::prefetch::Batch;
use super::shape::{WordShape, standardise};
use super::transpose;
use crate::vectors::{Floats, HAS_VECTORS};
use fearless_simd::prelude::*;

pub(super) struct Guess<'a, S: Simd> {
    pub(super) simd: S,
    pub(super) plan: &'a VectorPlan,
    /// The standardised samples.
    pub(super) z: &'a [f32],
    /// The guessed symbols, four to a lane.
    pub(super) quads: &'a mut [f32],
    pub(super) shape: WordShape<S>,
    pub(super) fit: LaneFit<S>,
}

impl<'a, S: Simd> Guess<'a, S> {
    /// Takes at most one word of `samples` for each lane, and writes its guess to `words`.
    #[inline(always)]
    pub(super) fn new(
        simd: S,
        plan: &'a VectorPlan,
        Batch { samples, upcoming }: Batch,
        memory: &'a mut [f32],
        words: &mut [u8],
    ) -> Self {
        let (n, lanes) = (plan.n, Floats::<S>::LEN);
        let (z, quads) = memory[..rows(n, lanes) * lanes].split_at_mut(n * lanes);
        transpose::to_rows(simd, samples, n, z);
        upcoming.prefetch(simd, 0);
        let shape = standardise(simd, z);
        upcoming.prefetch(simd, 1);
        let fit = LaneFit::find(simd, z, &shape, plan);
        upcoming.prefetch(simd, 2);
        let mut guess = Self { simd, plan, z, quads, shape, fit };
        if HAS_VECTORS && guess.is_unclamped().all_true() {
            guess.write(
                words,
                #[inline(always)]
                |y| nearest::<S>(y),
            );
        } else {
            guess.write(
                words,
                #[inline(always)]
                |y| round::<S>(y, plan.top),
            );
        }
        upcoming.prefetch(simd, 3);
        guess
    }

    /// Writes a byte for each sample, as a function of t·z + s. The bytes also replace `quads`.
    #[inline(always)]
    pub(super) fn write(&mut self, words: &mut [u8], byte: impl Fn(Floats<S>) -> Floats<S>) {
        let LaneFit { t, s, .. } = self.fit;
        transpose::to_quads(
            self.simd,
            self.z,
            self.quads,
            #[inline(always)]
            |z| byte(z.mul_add(t, s)),
        );
        transpose::to_words(self.simd, self.quads, self.plan.n, words);
    }

    /// The lanes in which no symbol was clamped to 0 or q − 1, so that the residuals are those from the nearest
    /// integers.
    #[inline(always)]
    pub(super) fn is_unclamped(&self) -> Mask<S> {
        self.shape.is_within(self.fit.t, self.fit.s, self.plan.top)
    }

    /// How often each word has these symbols.
    #[inline(always)]
    pub(super) fn counts(&self, symbols: [u8; 2]) -> [Floats<S>; 2] {
        let (simd, lanes) = (self.simd, Floats::<S>::LEN);
        let mut totals = [S::u32s::splat(simd, 0); 2];
        for quads in
            self.quads[..self.plan.n.div_ceil(4) * lanes].chunks(usize::from(u8::MAX) * lanes)
        {
            let mut counts = [S::u8s::splat(simd, 0); 2];
            for quad in quads.chunks_exact(lanes) {
                let quad = Floats::<S>::from_slice(simd, quad).bitcast::<S::u8s>();
                for (count, symbol) in counts.iter_mut().zip(symbols) {
                    *count = quad.simd_eq(symbol).select(*count + 1, *count);
                }
            }
            for (total, count) in totals.iter_mut().zip(counts) {
                *total += count.pairwise_widening_add().pairwise_widening_add();
            }
        }
        let padding = (self.plan.n.next_multiple_of(4) - self.plan.n) as u32;
        let count = |index: usize| {
            let count = totals[index] - if symbols[index] == 0 { padding } else { 0 };
            count.cast_signed().to_float::<Floats<S>>()
        };
        [count(0), count(1)]
    }
}

/// The rows that a guess needs: those of the samples, and whole tiles of symbols.
#[inline(always)]
pub(super) fn rows(n: usize, lanes: usize) -> usize {
    n + n.div_ceil(4).next_multiple_of(lanes)
}
