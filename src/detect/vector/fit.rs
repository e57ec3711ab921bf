//! The fit: scale by the extremes, then round and regress until nothing moves.

use super::lanes::{Mask, means, nearest, round};
use super::plan::VectorPlan;
use super::shape::WordShape;
use crate::vectors::{Floats, HAS_VECTORS};
use fearless_simd::prelude::*;

/// The most rounds of rounding and regressing, the first included. With fewer, more words stay unsettled and go to
/// branch and bound. With more, one restless word holds up its whole batch for longer.
const MAX_ROUNDS: usize = 6;

/// The map z ↦ t·z + s in each lane, and the residuals e = t·z + s − x of the word x it rounds to.
#[derive(Clone, Copy)]
pub(super) struct LaneFit<S: Simd> {
    pub(super) t: Floats<S>,
    pub(super) s: Floats<S>,
    /// The means of e, e·z and e².
    pub(super) bias: Floats<S>,
    pub(super) tilt: Floats<S>,
    pub(super) square: Floats<S>,
}

impl<S: Simd> LaneFit<S> {
    #[inline(always)]
    fn at(simd: S, z: &[f32], t: Floats<S>, s: Floats<S>, top: Option<f32>) -> Self {
        let [bias, tilt, square] = means(
            simd,
            z,
            #[inline(always)]
            |[bias, tilt, square], z| {
                let y = z.mul_add(t, s);
                let residual = y - top.map_or_else(
                    #[inline(always)]
                    || nearest::<S>(y),
                    #[inline(always)]
                    |top| round::<S>(y, top),
                );
                *bias += residual;
                *tilt = residual.mul_add(z, *tilt);
                *square = residual.mul_add(residual, *square);
            },
        );
        Self { t, s, bias, tilt, square }
    }

    /// The point at which the word fits best, and its misfit 1 − ρ² there.
    #[inline(always)]
    fn regress(&self) -> (Floats<S>, Floats<S>, Floats<S>) {
        let covariance = self.t - self.tilt;
        let unexplained = self.square - self.bias * self.bias - self.tilt * self.tilt;
        let t = covariance + unexplained / covariance;
        (t, self.s - self.bias, unexplained / (t * covariance))
    }

    /// The lanes in which the point is the word's own best one, to within a few rounding errors.
    #[inline(always)]
    pub(super) fn is_settled(&self, plan: &VectorPlan) -> Mask<S> {
        let drift = (self.square / self.t - self.tilt).abs() + self.bias.abs();
        drift.simd_le(4.0 * plan.rounding)
    }

    #[inline(always)]
    pub(super) fn find(simd: S, z: &[f32], shape: &WordShape<S>, plan: &VectorPlan) -> Self {
        let mut best = Self::spanning(simd, z, shape, plan.top, plan.overshoot).regress();
        // Short words often lack the top levels.
        for lacking in 1..plan.spans {
            let other =
                Self::spanning(simd, z, shape, plan.top - lacking as f32, plan.overshoot).regress();
            let better = other.2.simd_lt(best.2);
            best = (
                better.select(other.0, best.0),
                better.select(other.1, best.1),
                better.select(other.2, best.2),
            );
        }
        // Clamping is a quarter of a pass's work, and seldom needed.
        let mut fit = match HAS_VECTORS && shape.is_within(best.0, best.1, plan.top).all_true() {
            true => Self::at(simd, z, best.0, best.1, None),
            false => Self::at(simd, z, best.0, best.1, Some(plan.top)),
        };
        for _ in 2..MAX_ROUNDS {
            if (fit.is_settled(plan) | !shape.readable).all_true() {
                break;
            }
            let (t, s, _) = fit.regress();
            fit = Self::at(simd, z, t, s, Some(plan.top));
        }
        fit
    }

    /// The fit that takes the extreme samples to `overshoot` beyond the levels 0 and `span`. No sample then needs
    /// clamping.
    #[inline(always)]
    fn spanning(simd: S, z: &[f32], shape: &WordShape<S>, span: f32, overshoot: f32) -> Self {
        let t = (shape.highest - shape.lowest).recip() * (span + 2.0 * overshoot);
        Self::at(simd, z, t, -t.mul_add(shape.lowest, overshoot), None)
    }
}
