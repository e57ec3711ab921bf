//! The least and the greatest scale that a word as good as the guess can have.

use super::rounding::INFLATION;
use crate::detect::vector::guess::Guess;
use crate::detect::vector::lanes::{means, round};
use crate::vectors::Floats;
use core::f32::consts::PI;
use fearless_simd::prelude::*;

/// cos x ≤ 1 − x²/2 + x⁴/24 gives G ≥ E·t² while (2πt)² ≤ 12(1 − E)/(max z² + 3). The scale is cut by 1% for the
/// rounding error in max z², which is below 0.2%.
#[inline(always)]
pub(super) fn least<S: Simd>(guess: &Guess<S>, misfit: Floats<S>) -> Floats<S> {
    let widest = guess.shape.widest();
    (misfit.mul_add(-12.0, 12.0) / widest.mul_add(widest, 3.0)).sqrt() * (0.99 / (2.0 * PI))
}

/// No word puts two groups of samples more than q − 1 levels apart on average. If their means differ
/// by `gap` and their sizes are j and k, then (q − 1)/t ≥ gap·(1 − E) − √(E·(n/j + n/k − gap²)).
/// The groups are the guess's lowest and highest levels.
#[inline(always)]
pub(super) fn greatest<S: Simd>(guess: &Guess<S>, misfit: Floats<S>) -> Floats<S> {
    let Guess { simd, z, shape, fit, plan, .. } = guess;
    let spacing = fit.t.recip();
    let low_edge = (-fit.s + 0.5) * spacing;
    let high_edge =
        (round::<S>(shape.highest.mul_add(fit.t, fit.s), plan.top) - fit.s - 0.5) * spacing;
    let high_edge = high_edge.max(low_edge);
    let mut counts = [S::i32s::splat(*simd, 0); 2];
    let [low, high] = means(
        *simd,
        z,
        #[inline(always)]
        |sums: &mut [_; 2], z: Floats<S>| {
            for (group, member) in
                [z.simd_lt(low_edge), z.simd_gt(high_edge)].into_iter().enumerate()
            {
                counts[group] -= member.to_vector();
                sums[group] += (member.to_vector() & z.bitcast::<S::i32s>()).bitcast::<Floats<S>>();
            }
        },
    );
    // n/j and n/k.
    let rarity = |count: S::i32s| count.to_float::<Floats<S>>().recip() * plan.n as f32;
    let (low_rarity, high_rarity) = (rarity(counts[0]), rarity(counts[1]));
    // The computed gap is off by less than 1/256.
    let gap = high * high_rarity - low * low_rarity - 1.0 / 256.0;
    let explained = -misfit + 1.0;
    let slack = (misfit * (low_rarity + high_rarity - gap * gap)).sqrt();
    let by_groups = gap * explained - slack;
    // Also t = √var(x)/ρ ≤ (q − 1)/(2ρ). This bound takes over where an empty group has made NaN.
    let by_variance = explained.sqrt() * 2.0;
    by_groups.simd_gt(by_variance).select(by_groups, by_variance).recip() * (plan.top * INFLATION)
}
