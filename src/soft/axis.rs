//! An even grid over the levels, on which samples are counted and densities tabulated.

use super::block::Fit;
use super::math::{Floats, MAX_LANES};
use core::ops::Range;
use fearless_simd::prelude::*;

/// Samples are located so many at a time.
pub(super) const RUN: usize = 64;

/// The first two points and the last two are *outside*: they stand for all that lies beyond.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Axis {
    pub(super) start: f32,
    pub(super) step: f32,
    /// A multiple of [`MAX_LANES`].
    pub(super) points: usize,
}

/// For each sample of a run: the point below it, and the fraction of a step from there.
pub(super) struct Located {
    pub(super) points: [u32; RUN],
    pub(super) fractions: [f32; RUN],
}

impl Located {
    pub(super) const EMPTY: Self = Self { points: [0; RUN], fractions: [0.0; RUN] };
}

impl Axis {
    /// Depends on q alone, so that no samples can make a buffer grow.
    pub(super) fn points_for(q: usize) -> usize {
        32 * (q + 8)
    }

    pub(super) fn new([start, end]: [f32; 2], points: usize) -> Self {
        Self { start, step: (end - start) / (points - 1) as f32, points }
    }

    pub(super) fn at(&self, point: f32) -> f32 {
        self.start + point * self.step
    }

    /// The values of the points from `first` on.
    #[inline(always)]
    pub(super) fn vector<S: Simd>(&self, simd: S, first: usize) -> Floats<S> {
        Floats::<S>::from_fn(simd, |lane| lane as f32).mul_add(self.step, self.at(first as f32))
    }

    /// Whole vectors of points that cover the values within `reach` of `place`.
    pub(super) fn near(&self, place: f32, reach: f32) -> Range<usize> {
        let vector = |y: f32| ((y - self.start) / self.step) as usize / MAX_LANES;
        let last = self.points / MAX_LANES - 1;
        vector(place - reach).min(last) * MAX_LANES
            ..(vector(place + reach).min(last) + 1) * MAX_LANES
    }

    pub(super) fn outside(&self) -> [usize; 4] {
        [0, 1, self.points - 2, self.points - 1]
    }

    /// The point below one sample.
    #[inline(always)]
    pub(super) fn point_below(&self, z: f32, fit: Fit) -> u32 {
        (((z * fit.t + fit.s - self.start) / self.step) as u32).min(self.points as u32 - 2)
    }

    /// Locates at most [`RUN`] samples.
    #[inline(always)]
    pub(super) fn locate(&self, z: &[f32], fit: Fit, located: &mut Located) {
        // Adding this rounds down into the low bits, in a loop that the compiler turns into vectors.
        const WHOLE: f32 = (1 << 23) as f32;
        let (scale, shift) = (fit.t / self.step, (fit.s - self.start) / self.step);
        let last = self.points as f32 - 1.5;
        for ((z, point), fraction) in z.iter().zip(&mut located.points).zip(&mut located.fractions)
        {
            let position = z * scale + shift;
            let position = if position > 0.5 { position } else { 0.5 };
            let position = if position < last { position } else { last };
            let below = position + (WHOLE - 0.5);
            (*point, *fraction) = (below.to_bits() - WHOLE.to_bits(), position - (below - WHOLE));
        }
    }
}
