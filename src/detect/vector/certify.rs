//! The certificate that no word beats the guess. `docs/detection.md` has the proofs.
//!
//! With E the guess's misfit 1 − ρ², and G(t, s) the mean square distance of t·z + s to the
//! integers, no word is better if G(t, s) ≥ E·t² at every scale t that a better word could have.
//! The margins of the samples show this in a box around the guess, and the characteristic function
//! φ(t) = mean(exp 2πi·t·z) shows it everywhere else.

use super::guess::Fit;
use super::lanes::{Floats, Mask, Shape, means, round};
use super::plan::Plan;
use super::spectrum::{self, Complex};
use core::f32::consts::PI;
use fearless_simd::prelude::*;

/// The grid step in t. φ's peak is about 0.3 wide whatever q is, since z is standardised. This step
/// and the next constant certify the most words for their cost, from σ = 0.1 to 0.15.
const STEP: f32 = 0.17;
/// The box reaches one step in t, and this far in s: a turn of 60°.
const BOX_SHIFT: f32 = 1.0 / 6.0;
const BOX_COSINE: f32 = 0.5;
const BOX_SINE: f32 = 0.866_025_4;
/// Covers the error, below 3e-4, in the scale of the standardised samples, and a few roundings.
const INFLATION: f32 = 1.0 + 1.0 / 256.0;
/// The greatest range of standardised samples that the rounding analysis covers.
const MAX_RANGE: f32 = 8.0;

pub(super) struct Proof<S: Simd> {
    /// The guess is the best of all words.
    pub(super) certified: Mask<S>,
    /// Every word with at most this `misfit` has its best scale within `scales`.
    pub(super) bounded: Mask<S>,
    pub(super) misfit: Floats<S>,
    pub(super) scales: [Floats<S>; 2],
}

#[inline(always)]
pub(super) fn certify<S: Simd>(
    simd: S,
    z: &[f32],
    rotations: &mut [f32],
    shape: &Shape<S>,
    fit: &Fit<S>,
    plan: &Plan,
) -> Proof<S> {
    let misfit = (fit.square + 2.0 * plan.rounding) / (fit.t * fit.t) * INFLATION;
    let analysed = is_analysed(shape, fit, misfit, plan);
    let box_is_clear = box_is_clear(simd, z, shape, fit, misfit, plan);
    let scales = [least_scale(shape, misfit), greatest_scale(simd, z, shape, fit, misfit, plan)];
    let mut sweep = Sweep::new(simd, fit.t, misfit, scales, plan);
    sweep.run(simd, z, rotations, fit, analysed);
    Proof {
        certified: analysed & fit.is_settled(plan) & box_is_clear & sweep.clear,
        bounded: analysed,
        misfit,
        scales: [sweep.doubtful[0] / INFLATION, sweep.doubtful[1] * INFLATION],
    }
}

/// The region that the analysis of rounding errors covers.
#[inline(always)]
fn is_analysed<S: Simd>(shape: &Shape<S>, fit: &Fit<S>, misfit: Floats<S>, plan: &Plan) -> Mask<S> {
    let range = shape.highest - shape.lowest;
    shape.readable
        & range.simd_le(MAX_RANGE)
        & fit.t.simd_ge(0.25)
        & (fit.t * range).simd_le(2.0 * (plan.top + 1.0))
        & fit.s.abs().simd_le(plan.top + 1.0)
        & fit.square.simd_le(0.125)
        & misfit.simd_le(0.25)
}

/// A sample with margin m = 1 − 2|e| that moves by Δ, where |Δ| ≤ D, gains at most c·Δ² by changing
/// level, with c = max(0, 2w − m)/w² and w = min(D, m). The guess loses (1 − E)·dt² + ds² by moving.
/// The box is clear if that quadratic form exceeds the mean of c·(z·dt + ds)².
#[inline(always)]
fn box_is_clear<S: Simd>(
    simd: S,
    z: &[f32],
    shape: &Shape<S>,
    fit: &Fit<S>,
    misfit: Floats<S>,
    plan: &Plan,
) -> Mask<S> {
    // How far the word's true best point may lie from the computed one, and so each residual.
    let drift = 16.0 * plan.rounding;
    let widest = shape.highest.max(-shape.lowest).max(1.0);
    let full_margin = widest.mul_add(-2.0 * drift * INFLATION, 1.0 - 2.0 * plan.rounding);
    let (reach_t, reach_s) = ((STEP + drift) * INFLATION, (BOX_SHIFT + drift) * INFLATION);
    let [ss, ts, tt] = means(
        simd,
        z,
        #[inline(always)]
        |[ss, ts, tt], z, _| {
            let y = z.mul_add(fit.t, fit.s);
            // A margin of 1e-6 makes c exceed every n, so a sample without margin fails the test.
            let margin = (y - round::<S>(y, plan.top)).abs().mul_add(-2.0, full_margin).max(1e-6);
            let w = z.abs().mul_add(reach_t, reach_s).min(margin);
            let gain = w.mul_sub(2.0, margin).max(0.0) / (w * w);
            *ss += gain;
            *ts = gain.mul_add(z, *ts);
            *tt = (gain * z).mul_add(z, *tt);
        },
    );
    // One hundredth of the loss is kept back for the rounding in z and in these sums.
    let (spare_tt, spare_ss) = (misfit.mul_add(-0.99, 0.99) - tt, -ss + 0.99);
    spare_ss.simd_gt(0.0) & (spare_tt * spare_ss).simd_gt(ts * ts)
}

/// cos x ≤ 1 − x²/2 + x⁴/24 gives G ≥ E·t² while (2πt)² ≤ 12(1 − E)/(mean(z⁴) + 3).
#[inline(always)]
fn least_scale<S: Simd>(shape: &Shape<S>, misfit: Floats<S>) -> Floats<S> {
    (misfit.mul_add(-12.0, 12.0) / (shape.fourth_moment + 3.0)).sqrt() * (0.99 / (2.0 * PI))
}

/// No word puts two groups of samples more than q − 1 levels apart on average. If their means differ
/// by `gap` and their sizes are j and k, then (q − 1)/t ≥ gap·(1 − E) − √(E·(n/j + n/k − gap²)).
/// The groups are the guess's lowest and highest levels.
#[inline(always)]
fn greatest_scale<S: Simd>(
    simd: S,
    z: &[f32],
    shape: &Shape<S>,
    fit: &Fit<S>,
    misfit: Floats<S>,
    plan: &Plan,
) -> Floats<S> {
    let spacing = fit.t.recip();
    let low_edge = (-fit.s + 0.5) * spacing;
    let high_edge =
        (round::<S>(shape.highest.mul_add(fit.t, fit.s), plan.top) - fit.s - 0.5) * spacing;
    let high_edge = high_edge.max(low_edge);
    let [low_share, low, high_share, high] = means(
        simd,
        z,
        #[inline(always)]
        |sums: &mut [_; 4], z: Floats<S>, _| {
            for (member, at) in [(z.simd_lt(low_edge), 0), (z.simd_gt(high_edge), 2)] {
                sums[at] = member.select(sums[at] + 1.0, sums[at]);
                sums[at + 1] = member.select(sums[at + 1] + z, sums[at + 1]);
            }
        },
    );
    // The computed gap is off by less than 1/256.
    let gap = high / high_share - low / low_share - 1.0 / 256.0;
    let explained = -misfit + 1.0;
    let slack = (misfit * (low_share.recip() + high_share.recip() - gap * gap)).sqrt();
    let by_groups = gap * explained - slack;
    // Also t = √var(x)/ρ ≤ (q − 1)/(2ρ). It takes over where an empty group has made NaN.
    let by_variance = explained.sqrt() * 2.0;
    by_groups.simd_gt(by_variance).select(by_groups, by_variance).recip() * (plan.top * INFLATION)
}

/// Walks up the grid t + j·step and clears one interval after another.
struct Sweep<S: Simd> {
    centre: Floats<S>,
    misfit: Floats<S>,
    scales: [Floats<S>; 2],
    /// Bounds the error of φ: 1e-3 for the polynomials and the recurrence, the rest for phases and sums.
    error: f32,
    clear: Mask<S>,
    /// Encloses the box and every interval that was not cleared.
    doubtful: [Floats<S>; 2],
}

impl<S: Simd> Sweep<S> {
    #[inline(always)]
    fn new(
        simd: S,
        centre: Floats<S>,
        misfit: Floats<S>,
        scales: [Floats<S>; 2],
        plan: &Plan,
    ) -> Self {
        let error = 1e-3 + 32.0 * plan.rounding;
        let (clear, doubtful) = (Mask::<S>::splat(simd, true), [centre - STEP, centre + STEP]);
        Self { centre, misfit, scales, error, clear, doubtful }
    }

    #[inline(always)]
    fn run(&mut self, simd: S, z: &[f32], rotations: &mut [f32], fit: &Fit<S>, analysed: Mask<S>) {
        let zero = Floats::<S>::splat(simd, 0.0);
        let steps = |distance: Floats<S>| {
            (analysed.select(distance, zero).reduce_max() / STEP + 0.01) as i32 + 1
        };
        let (first, last) =
            (-steps(self.centre - self.scales[0]), steps(self.scales[1] - self.centre));
        spectrum::prepare(simd, z, STEP, rotations);
        let mut previous = (zero, zero);
        for block in (first..=last).step_by(spectrum::POINTS) {
            let middle = self.centre + (block + spectrum::POINTS as i32 / 2) as f32 * STEP;
            let values = spectrum::around(simd, z, rotations, middle, fit.s);
            for (j, &phi) in (block..=last).zip(&values) {
                let anywhere = self.least_square(phi.length());
                let beside_box =
                    if j.abs() <= 1 { self.least_square(phi.beside_box()) } else { anywhere };
                if j == 0 || j == 1 {
                    self.clear_interval(j - 1, previous.1, beside_box);
                } else if j > first {
                    self.clear_interval(j - 1, previous.0, anywhere);
                }
                previous = (anywhere, beside_box);
            }
        }
    }

    /// The squared distance from y to an integer is at least (1 − cos 2πy)/(2π²).
    #[inline(always)]
    fn least_square(&self, mean_cosine: Floats<S>) -> Floats<S> {
        (-mean_cosine + (1.0 - self.error)) * (0.5 / (PI * PI))
    }

    /// G − t² is concave, so at a distance d into the interval G ≥ chord − d·(step − d).
    #[inline(always)]
    fn clear_interval(&mut self, j: i32, at_start: Floats<S>, at_end: Floats<S>) {
        let start = self.centre + j as f32 * STEP;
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

impl<S: Simd> Complex<S> {
    /// The greatest real part after turning by at least `BOX_SHIFT` turns either way.
    #[inline(always)]
    fn beside_box(self) -> Floats<S> {
        let peak_is_in_box = self.re.simd_gt(self.length() * BOX_COSINE);
        peak_is_in_box.select(self.re.mul_add(BOX_COSINE, self.im.abs() * BOX_SINE), self.length())
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
