//! What single precision costs the certificate, and where that is known.

use crate::detect::vector::VectorPlan;
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::Mask;
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// Covers the error, below 3e-4, in the scale of the standardised samples, and a few roundings.
pub(super) const INFLATION: f32 = 1.0 + 1.0 / 256.0;
/// The greatest range of standardised samples that the analysis covers.
const MAX_RANGE: f32 = 8.0;

/// At least the guess's 1 − ρ².
#[inline(always)]
pub(super) fn misfit<S: Simd>(Guess { fit, plan, .. }: &Guess<S>) -> Floats<S> {
    (fit.square + 2.0 * plan.rounding) / (fit.t * fit.t) * INFLATION
}

/// How far a settled word's true best point may lie from the computed one.
#[inline(always)]
pub(super) fn drift(plan: &VectorPlan) -> f32 {
    16.0 * plan.rounding
}

/// A sample whose computed residual is less than this in size has a true one below ½.
#[inline(always)]
pub(super) fn threshold<S: Simd>(Guess { shape, plan, .. }: &Guess<S>) -> Floats<S> {
    shape.widest().max(1.0).mul_add(-drift(plan) * INFLATION, 0.5 - plan.rounding)
}

/// The region that the analysis of rounding errors covers.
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
