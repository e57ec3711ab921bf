//! Step 7 of `docs/detection.md`: a coarser test than the margins', at a third of the cost, which clears most discs at
//! low noise.
//!
//! At a distance ρ from the guess, a sample gains at most 2·max(0, ρ·√(1 + z²) + |e| − ½) by changing level. The mean
//! gain g(ρ) is 0 up to some ρ₀, and convex. So it lies below its chord from there to the rim, while the guess loses
//! (1 − E)·ρ².

use super::rounding::{self, INFLATION};
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::{Mask, means};
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// 1/√12, rounded up, for the tangent √(1 + z²) ≤ (4 + z²)/√12. The two touch at z² = 2, which suits the outer levels,
/// where the gains are. The tests in `by_chord.rs` hold the code to this formula.
const TANGENT: f32 = 0.288_676;
/// The farthest, in levels, that the disc may move a sample. Below 1, a change by two levels gains no more than a
/// change by one, as the bound needs. The last tenth is slack; more slack would leave more discs to the margins.
const FARTHEST_MOVE: f32 = 0.9;

/// Whether no better word has its best point within `radius` of the guess.
#[inline(always)]
pub(super) fn clear<S: Simd>(guess: &Guess<S>, misfit: Floats<S>, radius: Floats<S>) -> Mask<S> {
    let Guess { simd, z, shape, fit, plan, .. } = guess;
    let (rim, threshold) =
        ((radius + rounding::drift(plan)) * INFLATION, rounding::threshold(guess));
    let (slope, mut worst) = (rim * TANGENT, Floats::<S>::splat(*simd, 0.0));
    // The mean of max(0, a − free) is that of max(a, free), less `free`. That saves a subtraction in the loop.
    let free = slope.mul_add(-4.0, threshold);
    let [beyond] = means(
        *simd,
        z,
        #[inline(always)]
        |[beyond], z| {
            let y = z.mul_add(fit.t, fit.s);
            let error = (y - y.round_ties_even()).abs();
            worst = worst.max(error);
            *beyond += (z * z).mul_add(slope, error).max(free);
        },
    );
    let gain_at_rim = (beyond - free + plan.rounding) * 2.0;
    let lever = shape.widest().mul_add(shape.widest(), 1.0).sqrt() * INFLATION;
    let inner = (threshold - worst) / lever;
    // `inner` is ρ₀. The chord's ratio to the parabola is greatest at 2ρ₀, or else at the rim. A hundredth is kept back
    // for rounding.
    let nearest = (inner + inner).min(rim);
    let loss = misfit.mul_add(-0.99, 0.99) * nearest * nearest;
    let is_below = (gain_at_rim * (nearest - inner)).simd_lt(loss * (rim - inner));
    guess.is_unclamped()
        & inner.simd_gt(0.0)
        & (rim * lever).simd_lt(FARTHEST_MOVE)
        & (is_below | inner.simd_gt(rim))
}
