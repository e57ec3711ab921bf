//! Exponentials and logarithms in vector lanes, and medians.

use crate::vectors::{Floats, clamp};
use alloc::vec::Vec;
use core::f32::consts::{LN_2, LOG2_E, SQRT_2};
use fearless_simd::prelude::*;

/// Adding this rounds a small number to a whole one, which then lies in the low bits.
pub(super) const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, values: &[f32], first: usize) -> Floats<S> {
    Floats::<S>::from_slice(simd, &values[first..][..Floats::<S>::LEN])
}

/// eˣ for x ≤ 0, to within 1e-4 of itself. It stops at e⁻⁵⁰, since subnormal products are slow.
#[inline(always)]
pub(super) fn exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    const BIASED: f32 = ROUNDER + 127.0;
    let power = clamp::<S>(x, [-50.0, 0.0]) * LOG2_E;
    let rest = power - ((power + BIASED) - BIASED);
    let series =
        rest.mul_add(0.009_67, 0.055_875).mul_add(rest, 0.240_223).mul_add(rest, 0.693_127);
    let scale = (power + BIASED).bitcast::<S::i32s>() << 23;
    series.mul_add(rest, 1.0) * scale.bitcast::<Floats<S>>()
}

/// ln x for normal x > 0, to within 1e-5.
#[inline(always)]
pub(super) fn ln<S: Simd>(x: Floats<S>) -> Floats<S> {
    let exponent = ((x * SQRT_2).bitcast::<S::i32s>() >> 23) - 127;
    let near_one = (x.bitcast::<S::i32s>() - (exponent << 23)).bitcast::<Floats<S>>();
    // ln m = 2·atanh((m − 1)/(m + 1)).
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let square = ratio * ratio;
    let series = square.mul_add(0.4, 2.0 / 3.0).mul_add(square, 2.0) * ratio;
    exponent.to_float::<Floats<S>>().mul_add(LN_2, series)
}

/// `None` if there are no values.
pub(super) fn median(values: impl Iterator<Item = f64>, ordered: &mut Vec<f64>) -> Option<f64> {
    ordered.clear();
    ordered.extend(values);
    crate::interrupt::poll();
    let middle = ordered.len() / 2;
    (!ordered.is_empty()).then(|| *ordered.select_nth_unstable_by(middle, f64::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use fearless_simd::dispatch;

    #[test]
    fn exponential_and_logarithm_are_as_accurate_as_they_say() {
        fn both<S: Simd>(simd: S, x: f32) -> [f32; 2] {
            [
                exp::<S>(Floats::<S>::splat(simd, x))[0],
                ln::<S>(Floats::<S>::splat(simd, (x + 25.0).exp()))[0],
            ]
        }
        for level in crate::SimdLevel::available() {
            for x in (0..5000).map(|step| step as f32 * -0.01) {
                let [power, log] = dispatch!(level.0, simd => both(simd, x));
                assert!(
                    (power / x.exp() - 1.0).abs() < 1e-4 && (log - x - 25.0).abs() < 1e-5,
                    "{x}"
                );
            }
        }
    }
}
