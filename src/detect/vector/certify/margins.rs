//! Near the guess, the samples' distances from their thresholds rule out a better word.

use super::rounding::{self, INFLATION};
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::{Mask, means};
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// The floor to which each pass raises small margins. A higher first floor narrows more regions, but each less. A third
/// pass clears too few more words to pay, by the benchmark at σ = 0.15.
const FLOORS: [f32; 2] = [0.16, 1e-6];

/// What the margins show of a region around the guess.
pub(super) struct Clearance<S: Simd> {
    /// No better word has its best point in the region.
    pub(super) clear: Mask<S>,
    /// For lanes that are not clear: the reach of a region, if possible a smaller one, that holds any such point.
    pub(super) reach: [Floats<S>; 2],
}

/// [A, B] such that a disc moves no sample by more than A·|z| + B. √(1 + z²) is convex, and so lies below its chord.
#[inline(always)]
pub(super) fn disc<S: Simd>(guess: &Guess<S>, radius: Floats<S>) -> [Floats<S>; 2] {
    let widest = guess.shape.widest() * INFLATION;
    [radius * (widest.mul_add(widest, 1.0).sqrt() - 1.0) / widest, radius]
}

/// Whether no better word has its best point in a region that moves no sample by more than
/// `reach[0]`·|z| + `reach[1]`. Passes narrow the region until all the `wanted` lanes are clear.
#[inline(always)]
pub(super) fn clear<S: Simd>(
    guess: &Guess<S>,
    misfit: Floats<S>,
    mut reach: [Floats<S>; 2],
    wanted: Mask<S>,
) -> Mask<S> {
    let mut clear = Mask::<S>::splat(guess.simd, false);
    for floor in FLOORS {
        let verdict = judge(guess, misfit, reach, floor);
        (clear, reach) = (clear | verdict.clear, verdict.reach);
        if (clear | !wanted).all_true() {
            break;
        }
    }
    clear
}

/// A sample with margin m = 1 − 2|e| that moves by Δ, where |Δ| ≤ D, gains at most γ·Δ² by changing
/// level, with γ = max(0, 2w − m)/w² and w = min(D, m). The guess loses (1 − E)·dt² + ds² by moving.
/// The region is clear if that quadratic form exceeds the mean of γ·(z·dt + ds)².
///
/// A margin below `floor` is raised to it on credit. A better word then lies where the form's
/// excess is less than the mean debt.
#[inline(always)]
pub(super) fn judge<S: Simd>(
    guess: &Guess<S>,
    misfit: Floats<S>,
    reach: [Floats<S>; 2],
    floor: f32,
) -> Clearance<S> {
    let Guess { simd, z, fit, plan, .. } = guess;
    let (drift, full_margin) = (rounding::drift(plan), rounding::threshold(guess) * 2.0);
    let (reach_t, reach_s) = ((reach[0] + drift) * INFLATION, (reach[1] + drift) * INFLATION);
    let [ss, ts, tt, debt] = means(
        *simd,
        z,
        #[inline(always)]
        |[ss, ts, tt, debt], z| {
            let y = z.mul_add(fit.t, fit.s);
            let error = (y - y.round_ties_even()).abs();
            let own = full_margin - (error + error);
            let margin = own.max(floor);
            let w = z.abs().mul_add(reach_t, reach_s).min(margin);
            let gain = w.mul_sub(2.0, margin).max(0.0) / (w * w);
            *ss += gain;
            *ts = gain.mul_add(z, *ts);
            *tt = (gain * z).mul_add(z, *tt);
            *debt += margin - own;
        },
    );
    // One hundredth of the loss is kept back for the rounding in z and in these sums.
    let (spare_tt, spare_ss) = (misfit.mul_add(-0.99, 0.99) - tt, -ss + 0.99);
    let determinant = spare_tt * spare_ss - ts * ts;
    let is_positive = guess.is_unclamped() & spare_ss.simd_gt(0.0) & determinant.simd_gt(0.0);
    let scale = debt * INFLATION / determinant;
    let half_side = |other: Floats<S>| (scale * other).sqrt().mul_add(INFLATION, drift);
    let sides = [half_side(spare_ss), half_side(spare_tt)];
    let is_narrower = is_positive & (sides[0] + sides[1]).simd_lt(reach[0] + reach[1]);
    Clearance {
        clear: is_positive & debt.simd_le(0.0),
        reach: [is_narrower.select(sides[0], reach[0]), is_narrower.select(sides[1], reach[1])],
    }
}
