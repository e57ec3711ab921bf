//! What the guess's level counts alone say of its rivals.
//!
//! A word as good as the guess x lies within 2τ·t·√E of τx + b, at its own best point. So τx + b
//! must be that near to the integers, which is a matter of q levels and not of n samples.

use super::rounding::INFLATION;
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::Mask;
use crate::detect::vector::staircase::MAX_LEVELS;
use crate::vectors::{Floats, MAX_LANES};
use fearless_simd::prelude::*;

/// The greatest radius that is tried. The margins seldom clear a wider disc, and a lower limit would send more batches
/// to the costlier sweep. Exactness does not depend on it.
pub(super) const WIDEST_DISC: f32 = 0.3;
/// Bounds the rounding error of a staircase's residual, which is a difference of moments. Those are single-precision
/// sums of at most 16 terms, from exact counts, and none exceeds 8².
const RESIDUAL_ERROR: f32 = 2e-4;

/// Room for two rows of each level: first its share, and later the sums from that level upwards.
pub(in crate::detect) type LevelRows = [[[f32; MAX_LANES]; 2]; MAX_LEVELS];

pub(super) struct LevelCounts<'a, S: Simd> {
    table: &'a mut LevelRows,
    /// The sum of p·p′/(p + p′) over the shares of the levels 0 and 1, 2 and 3, and so on.
    pair_weight: Floats<S>,
    /// 2t·√E, the r of Lemma 3 in `docs/detection.md`.
    reach: Floats<S>,
    /// The guess's standard deviation, if there are staircases.
    deviation: Floats<S>,
}

impl<'a, S: Simd> LevelCounts<'a, S> {
    #[inline(always)]
    pub(super) fn count(guess: &Guess<S>, misfit: Floats<S>, table: &'a mut LevelRows) -> Self {
        let (zero, share) = (Floats::<S>::splat(guess.simd, 0.0), 1.0 / guess.plan.n as f32);
        let mut pair_weight = zero;
        for level in (0..=guess.plan.top as u8).step_by(2) {
            let [lower, upper] = guess.counts([level, level + 1]);
            pair_weight += lower * upper / (lower + upper).max(1.0);
            for (rows, count) in table.iter_mut().skip(level.into()).zip([lower, upper]) {
                store::<S>(count * share, &mut rows[0]);
            }
        }
        let reach = misfit.sqrt() * guess.fit.t * (2.0 * INFLATION);
        // This is one long chain of steps. Begun here, it overlaps with the next pass over the samples.
        let deviation =
            if guess.plan.staircases.is_empty() { zero } else { sum_tails(table, guess) };
        Self { table, pair_weight: pair_weight * share, reach, deviation }
    }

    /// A rival's least scale, or 0 where this bound says nothing. Neighbouring levels lie τ apart, and cannot both be
    /// near integers: with W the pairs' weight, a rival has √W·min(τ, 1 − τ) ≤ τ·reach.
    #[inline(always)]
    pub(super) fn least_scale(&self, guess: &Guess<S>) -> Floats<S> {
        let ratio = self.reach / self.pair_weight.sqrt();
        let least = guess.fit.t / ratio.mul_add(INFLATION, INFLATION);
        ratio.simd_lt(1.0).select(least, Floats::<S>::splat(guess.simd, 0.0))
    }

    /// The radius of a disc around the guess that holds every rival within `scales`, up to whole shifts.
    /// `None` unless it is narrow in all the `wanted` lanes.
    ///
    /// τx + b rounds to x plus or minus a staircase d. Its mean square distance from that is the
    /// residual of d's regression on x, plus the squared distance from the regression's own point.
    #[inline(always)]
    pub(super) fn disc(
        &self,
        guess: &Guess<S>,
        scales: [Floats<S>; 2],
        wanted: Mask<S>,
    ) -> Option<Floats<S>> {
        let Guess { simd, fit, plan, .. } = guess;
        let zero = Floats::<S>::splat(*simd, 0.0);
        let (shrunk, stretched) = (-(scales[0] / fit.t) + 1.0, scales[1] / fit.t - 1.0);
        let (steepest, widest) = (shrunk.max(stretched), self.reach.mul_add(stretched, self.reach));
        let hopeful = steepest.simd_lt(0.49) & widest.simd_lt(WIDEST_DISC);
        if plan.staircases.is_empty() || (wanted & !hopeful).any_true() {
            return None;
        }
        let steepest = wanted.select(steepest, zero).reduce_max();
        let deviation = self.deviation;
        let (per_deviation, variance) = (deviation.recip(), deviation * deviation);
        let greatest_tilt = stretched * deviation * INFLATION;
        let allowed = self.reach * self.reach;
        let allowed = allowed * variance / (variance - allowed).max(0.0);

        let mut radius = zero;
        for staircase in plan.staircases.iter().take_while(|stairs| stairs.least_slope <= steepest)
        {
            let [mean, square, tilt] = self.moments(*simd, staircase.rises());
            let residual = square - mean.mul_add(mean, tilt.mul_add(tilt, RESIDUAL_ERROR));
            let (room, scale) = (widest.mul_sub(widest, residual), -(tilt * per_deviation) + 1.0);
            // An added staircase is ruled out if its tilt needs more than the greatest scale. A subtracted one has a
            // small scale, so the distance that it is allowed is small too.
            let beyond = (tilt - greatest_tilt).max(0.0);
            let is_far = room.simd_lt(beyond * beyond) & residual.simd_gt(allowed * scale * scale);
            let open = wanted & !(is_far | room.simd_lt(0.0));
            if open.any_true() {
                let shift = mean - mean.round_ties_even();
                let farthest = shift.mul_add(shift, tilt * tilt).sqrt() + room.sqrt();
                if (open & !farthest.simd_lt(WIDEST_DISC)).any_true() {
                    return None;
                }
                radius = open.select(radius.max(farthest), radius);
            }
        }
        // τ − 1 was measured in deviations of x, and t is a little greater than that.
        Some(radius * (fit.t * per_deviation).max(1.0) * INFLATION)
    }

    /// A staircase's mean, its mean square, and its covariance with the standardised guess.
    #[inline(always)]
    fn moments(&self, simd: S, rises: &[u8]) -> [Floats<S>; 3] {
        let zero = Floats::<S>::splat(simd, 0.0);
        let (mut mean, mut square, mut tilt) = (zero, zero, zero);
        // From the top down, each rise lifts all those above it by one.
        for &level in rises {
            let [share, product] = &self.table[usize::from(level) % MAX_LEVELS];
            square += mean.mul_add(2.0, load(simd, share));
            mean += load(simd, share);
            tilt += load(simd, product);
        }
        [mean, square, tilt]
    }
}

/// Sums the shares, and their products with the standardised level, from each level upwards.
/// Returns the guess's standard deviation.
#[inline(always)]
fn sum_tails<S: Simd>(table: &mut LevelRows, Guess { simd, plan, .. }: &Guess<S>) -> Floats<S> {
    let (zero, table) = (Floats::<S>::splat(*simd, 0.0), &mut table[..=plan.top as usize]);
    let (mut mean, mut variance) = (zero, zero);
    for (level, [share, _]) in table.iter().enumerate() {
        mean = load(*simd, share).mul_add(level as f32, mean);
    }
    for (level, [share, _]) in table.iter().enumerate() {
        let below = mean - level as f32;
        variance = load(*simd, share).mul_add(below * below, variance);
    }
    let (scale, mut tail) = (-variance.sqrt().recip(), [zero; 2]);
    for (level, rows) in table.iter_mut().enumerate().rev() {
        let share = load(*simd, &rows[0]);
        tail = [tail[0] + share, share.mul_add(mean - level as f32, tail[1])];
        store::<S>(tail[0], &mut rows[0]);
        store::<S>(tail[1] * scale, &mut rows[1]);
    }
    variance.sqrt()
}

#[inline(always)]
fn load<S: Simd>(simd: S, row: &[f32; MAX_LANES]) -> Floats<S> {
    Floats::<S>::from_slice(simd, &row[..Floats::<S>::LEN])
}

#[inline(always)]
fn store<S: Simd>(values: Floats<S>, row: &mut [f32; MAX_LANES]) {
    values.store_slice(&mut row[..Floats::<S>::LEN]);
}
