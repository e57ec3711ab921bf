//! The characteristic function of the samples, mean(exp 2πi(t·z + s)), on an even grid of t.

use super::lanes::{Floats, means};
use fearless_simd::prelude::*;

/// Grid points on each side of a block's middle. The recurrence's error grows with its square.
const REACH: usize = 4;
/// Grid points in a block.
pub(super) const POINTS: usize = 2 * REACH + 1;

/// Least-squares fits at Chebyshev nodes of cos 2πf and (sin 2πf)/f on |f| ≤ ½, by powers of f².
const COSINE: [f32; 6] = [0.999_999_2, -19.738_981, 64.928_66, -85.271_62, 58.790_493, -21.071_106];
const SINE: [f32; 5] = [6.283_054, -41.331_123, 81.365_5, -74.470_98, 32.768_9];

#[derive(Clone, Copy)]
pub(super) struct Complex<S: Simd> {
    pub(super) re: Floats<S>,
    pub(super) im: Floats<S>,
}

impl<S: Simd> Complex<S> {
    /// exp(2πi·turns), to within 1e-5.
    #[inline(always)]
    fn from_turns(simd: S, turns: Floats<S>) -> Self {
        let fraction = turns - turns.round_ties_even();
        let square = fraction * fraction;
        Self { re: horner(simd, COSINE, square), im: horner(simd, SINE, square) * fraction }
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

/// Stores each sample's rotation over one grid step, as two rows for each row of `z`.
#[inline(always)]
pub(super) fn prepare<S: Simd>(simd: S, z: &[f32], step: f32, rotations: &mut [f32]) {
    let lanes = Floats::<S>::LEN;
    for (z, rotation) in z.chunks_exact(lanes).zip(rotations.chunks_exact_mut(2 * lanes)) {
        let turn = Complex::from_turns(simd, Floats::<S>::from_slice(simd, z) * step);
        turn.re.store_slice(&mut rotation[..lanes]);
        turn.im.store_slice(&mut rotation[lanes..]);
    }
}

/// The function at the grid points around `middle`, in ascending order. Each block starts afresh,
/// so rounding errors do not pile up along the grid.
#[inline(always)]
pub(super) fn around<S: Simd>(
    simd: S,
    z: &[f32],
    rotations: &[f32],
    middle: Floats<S>,
    s: Floats<S>,
) -> [Complex<S>; POINTS] {
    let lanes = Floats::<S>::LEN;
    // With p the term at the middle and θ the rotation, the terms k steps away are
    // p·cos kθ ± i·p·sin kθ. So four sums of products give two grid points.
    let sums = means(
        simd,
        z,
        #[inline(always)]
        |sums: &mut [Floats<S>; 2 * POINTS], z, row| {
            let term = Complex::from_turns(simd, z.mul_add(middle, s));
            let rotation = &rotations[2 * lanes * row..][..2 * lanes];
            let mut cos = Floats::<S>::from_slice(simd, &rotation[..lanes]);
            let mut sin = Floats::<S>::from_slice(simd, &rotation[lanes..]);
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
    let mut values = [Complex { re: sums[4 * REACH], im: sums[4 * REACH + 1] }; POINTS];
    for (k, &[re_cos, im_cos, re_sin, im_sin]) in sums.as_chunks::<4>().0.iter().enumerate() {
        values[REACH + 1 + k] = Complex { re: re_cos - im_sin, im: im_cos + re_sin };
        values[REACH - 1 - k] = Complex { re: re_cos + im_sin, im: im_cos - re_sin };
    }
    values
}
