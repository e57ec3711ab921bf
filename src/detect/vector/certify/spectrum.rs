//! The characteristic function of the samples, mean(exp 2πi(t·z + s)), on an even grid of t.

use crate::detect::vector::lanes::means;
use crate::vectors::Floats;
use fearless_simd::prelude::*;

/// The most grid points on each side of a block's middle. More would need fewer passes over the samples, but the
/// recurrence's error grows with the square of this, and `ERROR` must cover it.
pub(super) const MAX_REACH: usize = 4;
const MAX_POINTS: usize = 2 * MAX_REACH + 1;
/// Bounds the error of φ: 1.7e-3 from the polynomials, and 2e-3 from four steps of the recurrence.
/// `the_spectrum_is_within_its_error_far_along_the_grid` checks it.
pub(super) const ERROR: f32 = 4e-3;

/// Minimax fits of cos 2πf and (sin 2πf)/f on |f| ≤ ½, by powers of f². Their errors in the cosine
/// and the sine are 4.1e-5, 1.4e-3 and 2.6e-4.
const FINE_COSINE: [f32; 5] = [0.999_959_8, -19.731_04, 64.673_416, -82.403_44, 45.646_31];
const COSINE: [f32; 4] = [0.998_606_44, -19.555_603, 61.137_917, -59.661_945];
const SINE: [f32; 4] = [6.278_635, -41.093_716, 77.930_19, -56.085_968];

#[derive(Clone, Copy)]
pub(super) struct Complex<S: Simd> {
    pub(super) re: Floats<S>,
    pub(super) im: Floats<S>,
}

impl<S: Simd> Complex<S> {
    /// exp(2πi·turns).
    #[inline(always)]
    fn from_turns<const K: usize>(simd: S, turns: Floats<S>, cosine: [f32; K]) -> Self {
        let fraction = turns - turns.round_ties_even();
        let square = fraction * fraction;
        Self { re: horner(simd, cosine, square), im: horner(simd, SINE, square) * fraction }
    }

    #[inline(always)]
    pub(super) fn length(self) -> Floats<S> {
        self.re.mul_add(self.re, self.im * self.im).sqrt()
    }
}

#[inline(always)]
fn horner<S: Simd, const K: usize>(simd: S, coefficients: [f32; K], x: Floats<S>) -> Floats<S> {
    let mut value = Floats::<S>::splat(simd, coefficients[K - 1]);
    for &coefficient in coefficients[..K - 1].iter().rev() {
        value = value.mul_add(x, coefficient);
    }
    value
}

/// The function at `middle` and `REACH` steps to either side, in ascending order. Each block starts
/// afresh, so rounding errors do not pile up along the grid.
#[inline(always)]
pub(super) fn around<S: Simd, const REACH: usize>(
    simd: S,
    z: &[f32],
    step: f32,
    middle: Floats<S>,
    s: Floats<S>,
) -> [Complex<S>; MAX_POINTS] {
    // With p the term at the middle and θ the rotation, the terms k steps away are
    // p·cos kθ ± i·p·sin kθ. So four sums of products give two grid points.
    let sums = means(
        simd,
        z,
        #[inline(always)]
        |sums: &mut [Floats<S>; 2 * MAX_POINTS], z| {
            let term = Complex::from_turns(simd, z.mul_add(middle, s), COSINE);
            let Complex { re: mut cos, im: mut sin } =
                Complex::from_turns(simd, z * step, FINE_COSINE);
            let twice = cos + cos;
            let (mut earlier_cos, mut earlier_sin) =
                (Floats::<S>::splat(simd, 1.0), Floats::<S>::splat(simd, 0.0));
            sums[4 * REACH] += term.re;
            sums[4 * REACH + 1] += term.im;
            for k in 0..REACH {
                sums[4 * k] = term.re.mul_add(cos, sums[4 * k]);
                sums[4 * k + 1] = term.im.mul_add(cos, sums[4 * k + 1]);
                sums[4 * k + 2] = term.re.mul_add(sin, sums[4 * k + 2]);
                sums[4 * k + 3] = term.im.mul_add(sin, sums[4 * k + 3]);
                (earlier_cos, cos) = (cos, twice.mul_sub(cos, earlier_cos));
                (earlier_sin, sin) = (sin, twice.mul_sub(sin, earlier_sin));
            }
        },
    );
    let mut values = [Complex { re: sums[4 * REACH], im: sums[4 * REACH + 1] }; MAX_POINTS];
    for (k, &[re_cos, im_cos, re_sin, im_sin]) in
        sums.as_chunks::<4>().0[..REACH].iter().enumerate()
    {
        values[REACH + 1 + k] = Complex { re: re_cos - im_sin, im: im_cos + re_sin };
        values[REACH - 1 - k] = Complex { re: re_cos + im_sin, im: im_cos - re_sin };
    }
    values
}
