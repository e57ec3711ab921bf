//! Exponentials and logarithms in vector lanes, and symmetric 2 × 2 matrices.

use core::f32::consts::{LN_2, LOG2_E, SQRT_2};
use core::ops::{Add, Mul, Sub};
use fearless_simd::prelude::*;

pub(super) type Floats<S> = <S as Simd>::f32s;

/// Every vector width divides this.
pub(super) const MAX_LANES: usize = 16;

#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, values: &[f32], first: usize) -> Floats<S> {
    Floats::<S>::from_slice(simd, &values[first..][..Floats::<S>::LEN])
}

/// eˣ for x ≤ 0, to within 1e-4 of itself. It stops at e⁻⁵⁰, since subnormal products are slow.
#[inline(always)]
pub(super) fn exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    let power = x.max(-50.0) * LOG2_E;
    let whole = power.round_ties_even();
    let rest = power - whole;
    let series =
        rest.mul_add(0.009_67, 0.055_875).mul_add(rest, 0.240_223).mul_add(rest, 0.693_127);
    let scale = (whole.to_int::<S::i32s>() + 127) << 23;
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

/// Reorders the values. There must be some.
pub(crate) fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}

/// The matrix with the diagonal `a`, `c`, and `b` beside it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Symmetric {
    pub(super) a: f64,
    pub(super) b: f64,
    pub(super) c: f64,
}

impl Symmetric {
    pub(super) fn outer([x, y]: [f64; 2]) -> Self {
        Self { a: x * x, b: x * y, c: y * y }
    }

    pub(super) fn trace(self) -> f64 {
        self.a + self.c
    }

    pub(super) fn determinant(self) -> f64 {
        self.a * self.c - self.b * self.b
    }

    pub(super) fn inverse(self) -> Self {
        Self { a: self.c, b: -self.b, c: self.a } * (1.0 / self.determinant())
    }

    pub(super) fn times(self, [x, y]: [f64; 2]) -> [f64; 2] {
        [self.a * x + self.b * y, self.b * x + self.c * y]
    }

    /// vᵀ·M·v.
    pub(super) fn form(self, [x, y]: [f64; 2]) -> f64 {
        self.a * x * x + 2.0 * self.b * x * y + self.c * y * y
    }

    /// M·`middle`·M.
    pub(super) fn around(self, middle: Self) -> Self {
        let [x, y] = middle.times([self.b, self.c]);
        Self {
            a: middle.form([self.a, self.b]),
            b: self.a * x + self.b * y,
            c: self.b * x + self.c * y,
        }
    }

    /// Applies a function to the λ for which M − λ·`unit` is singular, and keeps their directions.
    pub(super) fn map_eigenvalues(self, unit: Self, function: impl Fn(f64) -> f64) -> Self {
        let half_sum = (self.a * unit.c + self.c * unit.a - 2.0 * self.b * unit.b)
            / (2.0 * unit.determinant());
        let product = self.determinant() / unit.determinant();
        let half_gap =
            libm::sqrt((half_sum * half_sum - product).max(0.0)) + 1e-9 * half_sum + 1e-9;
        let (low, high) = (half_sum - half_gap, half_sum + half_gap);
        // On two points, any function is a straight line.
        let slope = (function(high) - function(low)) / (high - low);
        self * slope + unit * (function(low) - slope * low)
    }
}

impl Add for Symmetric {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { a: self.a + other.a, b: self.b + other.b, c: self.c + other.c }
    }
}

impl Sub for Symmetric {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Symmetric {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { a: self.a * factor, b: self.b * factor, c: self.c * factor }
    }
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

    #[test]
    fn a_function_of_the_eigenvalues_is_that_of_the_matrix() {
        let (matrix, unit) =
            (Symmetric { a: 5.0, b: -2.0, c: 3.0 }, Symmetric { a: 2.0, b: 0.5, c: 1.0 });
        let difference =
            matrix.map_eigenvalues(unit, |value| value * value) - matrix.around(unit.inverse());
        assert!(difference.a.abs() + difference.b.abs() + difference.c.abs() < 1e-6);
    }
}
