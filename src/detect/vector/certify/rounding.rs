//! The certificate's slack for rounding in single precision, and the region in which that slack is proved enough.

use crate::detect::vector::VectorPlan;
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::Mask;
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// The factor by which misfits, reaches and scales are widened. Its 2⁻⁸ covers the relative error of standardising,
/// which is below 3e-4, and a few roundings. More would certify fewer words.
pub(super) const INFLATION: f32 = 1.0 + 1.0 / 256.0;
/// The greatest range of standardised samples that the analysis covers. The error of each z grows with the range, so a
/// greater one would need more slack. Words beyond it go to branch and bound.
const MAX_RANGE: f32 = 8.0;

/// An upper bound on the guess's misfit 1 − ρ².
#[inline(always)]
pub(super) fn misfit<S: Simd>(Guess { fit, plan, .. }: &Guess<S>) -> Floats<S> {
    (fit.square + 2.0 * plan.rounding) / (fit.t * fit.t) * INFLATION
}

/// How far a settled word's true best point may lie from the computed one: 16ν, since the computed step to it is at
/// most 4ν. ν is the plan's `rounding`.
#[inline(always)]
pub(super) fn drift(plan: &VectorPlan) -> f32 {
    16.0 * plan.rounding
}

/// ½, less the rounding error and the drift. A sample whose computed residual is less than this in size has a true one
/// below ½.
#[inline(always)]
pub(super) fn threshold<S: Simd>(Guess { shape, plan, .. }: &Guess<S>) -> Floats<S> {
    shape.widest().max(1.0).mul_add(-drift(plan) * INFLATION, 0.5 - plan.rounding)
}

/// The lanes that lie in the region which the analysis of rounding errors covers.
#[inline(always)]
pub(super) fn is_analysed<S: Simd>(guess: &Guess<S>, misfit: Floats<S>) -> Mask<S> {
    let Guess { shape, fit, plan, .. } = guess;
    let range = shape.highest - shape.lowest;
    shape.readable
        & range.simd_le(MAX_RANGE)
        & fit.t.simd_ge(0.25)
        & (fit.t * range).simd_le(2.0 * (plan.top + 1.0))
        & fit.s.abs().simd_le(plan.top + 1.0)
        & fit.square.simd_le(0.125)
        & misfit.simd_le(0.25)
}
