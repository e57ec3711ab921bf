//! Removes each word's gain and offset.

use super::lanes::{Mask, extremes, means};
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// What standardising has learnt about each word.
pub(super) struct WordShape<S: Simd> {
    /// The word is finite, not flat, and of a size that single precision handles well.
    pub(super) readable: Mask<S>,
    pub(super) lowest: Floats<S>,
    pub(super) highest: Floats<S>,
}

impl<S: Simd> WordShape<S> {
    /// The greatest |z|.
    #[inline(always)]
    pub(super) fn widest(&self) -> Floats<S> {
        self.highest.max(-self.lowest)
    }

    /// Whether t·z + s rounds to a level from 0 to `top` for every sample.
    #[inline(always)]
    pub(super) fn is_within(&self, t: Floats<S>, s: Floats<S>, top: f32) -> Mask<S> {
        let [least, greatest] = [self.lowest.mul_add(t, s), self.highest.mul_add(t, s)];
        t.simd_gt(0.0) & least.simd_gt(-0.5) & greatest.simd_lt(top + 0.5)
    }
}

/// Gives each lane of `rows` the mean 0 and the mean square 1.
#[inline(always)]
pub(super) fn standardise<S: Simd>(simd: S, rows: &mut [f32]) -> WordShape<S> {
    let first = Floats::<S>::from_slice(simd, &rows[..Floats::<S>::LEN]);
    let (mut low, mut high) = (first, first);
    let [mean] = means(
        simd,
        rows,
        #[inline(always)]
        |[sum], sample| {
            [low, high] = extremes::<S>([low, high], sample);
            *sum += sample - first;
        },
    );
    let range = high - low;
    let shrink = range.recip();
    let [square] = means(
        simd,
        rows,
        #[inline(always)]
        |[square], sample| {
            let centred = (sample - first).mul_sub(shrink, mean * shrink);
            *square = centred.mul_add(centred, *square);
        },
    );
    let scale = shrink / square.sqrt();
    let offset = mean * scale;
    for row in rows.chunks_exact_mut(Floats::<S>::LEN) {
        (Floats::<S>::from_slice(simd, row) - first).mul_sub(scale, offset).store_slice(row);
    }
    WordShape {
        // NaN or infinity in any sample reaches `square` as NaN, which fails its comparison.
        readable: range.simd_gt(1e-30) & range.simd_lt(1e30) & square.simd_gt(0.0),
        lowest: (low - first).mul_sub(scale, offset),
        highest: (high - first).mul_sub(scale, offset),
    }
}
