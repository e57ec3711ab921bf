//! Walks up the grid t + j·step, and clears one interval after another by the spectrum at its ends.

use super::spectrum::{self, Complex, MAX_REACH};
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::Mask;
use crate::vectors::{Floats, HAS_VECTORS};
use core::f32::consts::TAU;
use fearless_simd::prelude::*;

/// The grid step in t. φ's peak is about 0.3 wide whatever q is, since z is standardised. A smaller step needs more
/// grid points, and a larger one weakens the bound between them and widens the box. This step and the box certify the
/// most words for their cost, from σ = 0.1 to 0.15; `benches/targets.rs` times both.
const STEP: f32 = 0.17;
/// The box around the guess that is left to the margins: one step in t, and a turn of 54° in s. A larger box is harder
/// for the margins to clear, and a smaller one for the sweep.
pub(super) const BOX: [f32; 2] = [STEP, 0.15];
/// cos 54° and sin 54°, which must change with the box.
const BOX_COSINE: f32 = 0.587_785_3;
const BOX_SINE: f32 = 0.809_017;

pub(super) struct Sweep<S: Simd> {
    centre: Floats<S>,
    misfit: Floats<S>,
    scales: [Floats<S>; 2],
    /// Bounds the error of φ.
    error: f32,
    wanted: Mask<S>,
    pub(super) clear: Mask<S>,
    /// Encloses the box and every interval that was not cleared.
    pub(super) doubtful: [Floats<S>; 2],
}

impl<S: Simd> Sweep<S> {
    /// Covers the `scales` of the `wanted` lanes.
    #[inline(always)]
    pub(super) fn run(
        guess: &Guess<S>,
        misfit: Floats<S>,
        scales: [Floats<S>; 2],
        wanted: Mask<S>,
    ) -> Self {
        let (simd, z, centre, s) = (guess.simd, guess.z, guess.fit.t, guess.fit.s);
        let error = spectrum::ERROR + 32.0 * guess.plan.rounding;
        let (clear, doubtful) = (Mask::<S>::splat(simd, true), [centre - STEP, centre + STEP]);
        let mut sweep = Self { centre, misfit, scales, error, wanted, clear, doubtful };

        let zero = Floats::<S>::splat(simd, 0.0);
        let steps = |distance: Floats<S>| {
            (wanted.select(distance, zero).reduce_max() / STEP + 0.01) as i32 + 1
        };
        let (first, last) = (-steps(centre - scales[0]), steps(scales[1] - centre));
        let (mut block, mut previous) = (first, (zero, zero));
        while block <= last {
            // The last block is no wider than it need be, unless the code's size matters more.
            let needed = if HAS_VECTORS { (last - block + 1) / 2 } else { i32::MAX };
            let reach = needed.clamp(2, MAX_REACH as i32);
            let middle = centre + (block + reach) as f32 * STEP;
            let values = match reach {
                2 => spectrum::around::<S, 2>(simd, z, STEP, middle, s),
                3 => spectrum::around::<S, 3>(simd, z, STEP, middle, s),
                _ => spectrum::around::<S, MAX_REACH>(simd, z, STEP, middle, s),
            };
            for (j, &phi) in (block..=last.min(block + 2 * reach)).zip(&values) {
                let anywhere = sweep.least_square(phi.length());
                let beside_box =
                    if j.abs() <= 1 { sweep.least_square(beside_box(phi)) } else { anywhere };
                if j == 0 || j == 1 {
                    sweep.clear_interval(j - 1, previous.1, beside_box);
                } else if j > first {
                    sweep.clear_interval(j - 1, previous.0, anywhere);
                }
                previous = (anywhere, beside_box);
            }
            block += 2 * reach + 1;
        }
        sweep
    }

    /// A lower bound on G. The squared distance from y to an integer is a convex function of c = cos 2πy, so G is at
    /// least (arccos(mean c)/2π)². Its series in w = 1 − mean c has no negative term.
    #[inline(always)]
    fn least_square(&self, mean_cosine: Floats<S>) -> Floats<S> {
        let w = (-mean_cosine + (1.0 - self.error)).max(0.0);
        let [first, second, third] = [2.0, 1.0 / 3.0, 4.0 / 45.0].map(|term| term / (TAU * TAU));
        w.mul_add(third, second).mul_add(w, first) * w
    }

    /// G − t² is concave, so at a distance d into the interval G ≥ chord − d·(step − d).
    #[inline(always)]
    fn clear_interval(&mut self, j: i32, at_start: Floats<S>, at_end: Floats<S>) {
        let start = self.centre + j as f32 * STEP;
        let highest_need = (self.misfit * (start + STEP)).mul_add(start + STEP, 0.25 * STEP * STEP);
        if (at_start.min(at_end).simd_ge(highest_need) | !self.wanted).all_true() {
            return;
        }
        let (from, to) = ((self.scales[0] - start).max(0.0), (self.scales[1] - start).min(STEP));
        let curvature = -self.misfit + 1.0;
        let slope = (at_end - at_start) * (1.0 / STEP) - (self.misfit * start).mul_add(2.0, STEP);
        let d = (slope * (curvature.recip() * -0.5)).max(from).min(to);
        let least = curvature.mul_add(d, slope).mul_add(d, at_start - self.misfit * start * start);
        let cleared = least.simd_ge(0.0) | from.simd_gt(to);
        self.clear &= cleared;
        self.doubtful = [
            cleared.select(self.doubtful[0], self.doubtful[0].min(start)),
            cleared.select(self.doubtful[1], self.doubtful[1].max(start + STEP)),
        ];
    }
}

/// The greatest real part of φ·exp 2πi·ds over the shifts ds outside the box.
#[inline(always)]
fn beside_box<S: Simd>(phi: Complex<S>) -> Floats<S> {
    let peak_is_in_box = phi.re.simd_gt(phi.length() * BOX_COSINE);
    peak_is_in_box.select(phi.re.mul_add(BOX_COSINE, phi.im.abs() * BOX_SINE), phi.length())
}
