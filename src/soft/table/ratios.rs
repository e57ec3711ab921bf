//! From learned levels to the log-likelihood ratio of each bit at each point of an axis.

use super::level::WILD;
use super::levels::Levels;
use crate::SimdLevel;
use crate::soft::code::CodeModel;
use crate::soft::math::{ln, load};
use crate::vectors::Floats;
use fearless_simd::{dispatch, prelude::*};

/// The distance, in levels, beyond which a level is left out of a cell's LLRs. Less cuts off tails; more costs time.
const REACH: f32 = 16.0;

/// The chances that a cell reads just as if another level had been written, which no histogram shows.
#[derive(Clone, Copy)]
pub(in crate::soft) struct Slips {
    /// The chance of reading as a given neighbour, and that of reading as a level drawn at random.
    pub neighbour: f32,
    pub anywhere: f32,
}

/// Writes the LLRs at `values`, in one plane for each bit of the label, the most significant first.
pub(in crate::soft) fn tabulate(
    simd: SimdLevel,
    (levels, code): (&Levels, &CodeModel),
    slips: Slips,
    values: &[f32],
    planes: &mut [f32],
) {
    dispatch!(simd.0, simd => fill(simd, (levels, code), slips, values, planes));
    for plane in planes.chunks_exact_mut(values.len()) {
        [0, values.len() - 2].into_iter().for_each(|outside| plane[outside..][..2].fill(0.0));
    }
}

#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    (levels, code): (&Levels, &CodeModel),
    slips: Slips,
    values: &[f32],
    planes: &mut [f32],
) {
    let (lanes, top) = (Floats::<S>::LEN, levels.len() - 1);
    for first in (0..values.len()).step_by(lanes) {
        let y = load(simd, values, first);
        let below = |y: f32| levels.partition_point(|level| level.place < y);
        let mut sums = [[Floats::<S>::splat(simd, 0.5 * WILD); 2]; 8];
        for level in below(y[0] - REACH).saturating_sub(1)..=below(y[0] + REACH).min(top) {
            let (height, own) =
                (levels[level].height::<S>(code.shares[level], y), code.labels[level]);
            let sides =
                (own ^ code.labels[level.max(1) - 1]) | (own ^ code.labels[top.min(level + 1)]);
            for (bit, sums) in sums[..code.bits].iter_mut().enumerate() {
                let slip = 0.5 * slips.anywhere + slips.neighbour * f32::from(sides >> bit & 1);
                sums[usize::from(own >> bit & 1)] += height;
                sums[usize::from(!own >> bit & 1)] += height * slip;
            }
        }
        for (plane, [zero, one]) in planes.chunks_exact_mut(values.len()).rev().zip(sums) {
            ln::<S>(zero / one).store_slice(&mut plane[first..][..lanes]);
        }
    }
}
