//! A batch of words laid out one word to a vector lane, in single precision.

use crate::vectors::{Floats, HAS_VECTORS, MAX_LANES};
use fearless_simd::prelude::*;

/// The rows in each block of a sum. A term goes through at most this number of roundings, plus one for each block, and
/// 256 makes that least for the longest words. `the_slack_covers_the_rounding` pins it.
const BLOCK_ROWS: usize = 256;

pub(super) type Mask<S> = <S as Simd>::mask32s;

/// Widens [low, high] to hold a value. Without vector instructions, `min` and `max` would be calls.
#[inline(always)]
pub(super) fn extremes<S: Simd>([low, high]: [Floats<S>; 2], value: Floats<S>) -> [Floats<S>; 2] {
    if HAS_VECTORS {
        return [low.min(value), high.max(value)];
    }
    [value.simd_lt(low).select(value, low), value.simd_gt(high).select(value, high)]
}

/// The nearest level.
#[inline(always)]
pub(super) fn round<S: Simd>(y: Floats<S>, top: f32) -> Floats<S> {
    if HAS_VECTORS {
        return y.round_ties_even().max(0.0).min(top);
    }
    let mut levels = y + 0.5;
    for lane in 0..Floats::<S>::LEN {
        levels[lane] = (levels[lane] as u32).min(top as u32) as f32;
    }
    levels
}

/// The nearest integer to a number that is not below −½.
#[inline(always)]
pub(super) fn nearest<S: Simd>(y: Floats<S>) -> Floats<S> {
    if HAS_VECTORS { y.round_ties_even() } else { round::<S>(y, u32::MAX as f32) }
}

/// The most roundings that any term of a sum over n rows goes through.
pub(super) fn summation_depth(n: usize) -> usize {
    n.min(BLOCK_ROWS) + n.div_ceil(BLOCK_ROWS)
}

/// The means over all rows of the K terms that `add` adds to its sums, given a row.
#[inline(always)]
pub(super) fn means<S: Simd, const K: usize>(
    simd: S,
    rows: &[f32],
    mut add: impl FnMut(&mut [Floats<S>; K], Floats<S>),
) -> [Floats<S>; K] {
    let lanes = Floats::<S>::LEN;
    let share = lanes as f32 / rows.len() as f32;
    let mut means = [Floats::<S>::splat(simd, 0.0); K];
    for rows in rows.chunks(BLOCK_ROWS * lanes) {
        let mut sums = [Floats::<S>::splat(simd, 0.0); K];
        let mut rest = rows;
        // With few terms, each addition would wait for the one before, so several accumulators take turns. Only
        // AVX-512 has the registers for four of each.
        let turns = if K == 1 || lanes == MAX_LANES { 4 } else { 2 };
        if K <= 3 && HAS_VECTORS {
            let (mut each, groups) = ([sums; 4], rows.chunks_exact(turns * lanes));
            rest = groups.remainder();
            for group in groups {
                for turn in 0..turns {
                    add(
                        &mut each[turn],
                        Floats::<S>::from_slice(simd, &group[turn * lanes..][..lanes]),
                    );
                }
            }
            for (index, sum) in sums.iter_mut().enumerate() {
                *sum = each[0][index] + each[1][index];
                if turns == 4 {
                    *sum += each[2][index] + each[3][index];
                }
            }
        }
        for row in rest.chunks_exact(lanes) {
            add(&mut sums, Floats::<S>::from_slice(simd, row));
        }
        for (mean, sum) in means.iter_mut().zip(sums) {
            *mean = sum.mul_add(share, *mean);
        }
    }
    means
}
