//! An even grid over the levels, on which samples are counted and densities tabulated.

use crate::vectors::{Floats, MAX_LANES};
use core::ops::Range;
use fearless_simd::prelude::*;

/// The map y = t·z + s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fit {
    pub t: f32,
    pub s: f32,
}

/// The first two points and the last two are *outside*: they stand for all that lies beyond.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Axis {
    pub start: f32,
    pub step: f32,
    /// The number of points, a multiple of [`MAX_LANES`].
    pub points: usize,
}

impl Axis {
    /// The points of a fine axis. More resolve narrower levels, and slow each step of learning. The number depends on q
    /// alone, so that no samples can make a buffer grow.
    pub(crate) fn fine_points(q: usize) -> usize {
        32 * (q + 8)
    }

    pub(crate) fn at(&self, point: f32) -> f32 {
        self.start + point * self.step
    }

    /// The values of the points from `first` on.
    #[inline(always)]
    pub(crate) fn vector<S: Simd>(&self, simd: S, first: usize) -> Floats<S> {
        Floats::<S>::from_fn(simd, |lane| lane as f32).mul_add(self.step, self.at(first as f32))
    }

    pub(crate) fn outside(&self) -> [usize; 4] {
        [0, 1, self.points - 2, self.points - 1]
    }

    /// Whole vectors of points that cover the values within `reach` of `place`.
    pub(crate) fn near(&self, place: f32, reach: f32) -> Range<usize> {
        let last = self.points / MAX_LANES - 1;
        let vector = |y: f32| (((y - self.start) / self.step) as usize / MAX_LANES).min(last);
        vector(place - reach) * MAX_LANES..(vector(place + reach) + 1) * MAX_LANES
    }

    /// A function from a standardised sample to the point below its fitted value, and the fraction of a step beyond.
    #[inline(always)]
    pub(crate) fn locator(&self, fit: Fit) -> impl Fn(f32) -> (u32, f32) + use<> {
        // Adding `WHOLE` rounds down into the low bits, which the compiler can do in vectors.
        const WHOLE: f32 = (1 << 23) as f32;
        let (scale, shift) = (fit.t / self.step, (fit.s - self.start) / self.step);
        let last = self.points as f32 - 1.5;
        #[inline(always)]
        move |z| {
            let position = z * scale + shift;
            let position = if position > 0.5 { position } else { 0.5 };
            let position = if position < last { position } else { last };
            let below = position + (WHOLE - 0.5);
            (below.to_bits() - WHOLE.to_bits(), position - (below - WHOLE))
        }
    }
}
