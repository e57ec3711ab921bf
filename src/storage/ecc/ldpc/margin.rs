//! How much of a code's correcting power a page has used.
//!
//! Once a page has decoded, it is known which bits were wrong. Bits that looked alike form a class, and
//! the parity had to supply the entropy of the errors in each. That is what an ideal decoder would need,
//! whatever the reader believed of the cells, so stuck cells and hard reads cannot fool it.

use super::graph::Graph;
use crate::SimdLevel;
use crate::doubles::widen;
use crate::soft::equivalent_noise;
use crate::storage::ecc::Layout;
use crate::vectors::HAS_VECTORS;
use core::f32::consts::LOG2_E;
use fearless_simd::{dispatch, prelude::*};

/// A bit's *look* is the size of its belief, and this much more at the outer levels, where stuck cells read.
const OUTER: i8 = 64;
/// The greatest look in each class but the last.
const LIMITS: [i8; 7] = [4, 12, 28, OUTER - 1, OUTER + 4, OUTER + 12, OUTER + 28];

/// A lane counts in a byte, so it counts at most so many bits at a time.
const RUN: usize = 255 * 16;

/// The bits in each class, and how many of them were wrong.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Census {
    all: [u32; LIMITS.len() + 1],
    wrong: [u32; LIMITS.len() + 1],
}

/// Two bits that meet the same three checks cannot be told apart. Nine in ten must have no such twin.
pub(super) fn corrects_errors(graph: &Graph) -> bool {
    let (checks, size) = (graph.checks() as f32, graph.size as f32);
    let triples = checks * (checks - size) * (checks - 2.0 * size) / 6.0;
    graph.columns() as f32 * size < 0.1 * triples
}

/// The class of each look.
const CLASSES: [u8; 128] = {
    let (mut classes, mut look, mut class) = ([0; 128], 0, 0);
    while look < 128 {
        class += (class < LIMITS.len() && look > LIMITS[class] as usize) as usize;
        (classes[look], look) = (class as u8, look + 1);
    }
    classes
};

impl Census {
    /// Counts one bit of so many cells, given the beliefs in it, the levels as detected, and the symbols
    /// as written. Each of them must have a vector to spare.
    pub(super) fn add(
        &mut self,
        simd: SimdLevel,
        beliefs: &[i8],
        [detected, written]: [&[u8]; 2],
        bit_and_top: [u8; 2],
        cells: usize,
    ) {
        if !HAS_VECTORS {
            return self.count_each(&beliefs[..cells], [detected, written], bit_and_top);
        }
        for first in (0..cells).step_by(RUN) {
            let (symbols, cells) =
                ([&detected[first..], &written[first..]], RUN.min(cells - first));
            dispatch!(simd.0, simd => self.count(simd, &beliefs[first..], symbols, bit_and_top, cells));
        }
    }

    pub(super) fn count_each(
        &mut self,
        beliefs: &[i8],
        [detected, written]: [&[u8]; 2],
        [bit, top]: [u8; 2],
    ) {
        for ((&belief, &own), &truth) in beliefs.iter().zip(detected).zip(written) {
            let look = belief.abs() | if own == 0 || own == top { OUTER } else { 0 };
            let class = usize::from(CLASSES[look as usize % 128]) % self.all.len();
            self.all[class] += 1;
            if (belief < 0) != ((truth ^ truth >> 1) & bit > 0) {
                self.wrong[class] += 1;
            }
        }
    }

    #[inline(always)]
    fn count<S: Simd>(
        &mut self,
        simd: S,
        beliefs: &[i8],
        [detected, written]: [&[u8]; 2],
        [bit, top]: [u8; 2],
        cells: usize,
    ) {
        let (lanes, mut beyond) = (S::i8s::LEN, [S::i8s::splat(simd, 0); LIMITS.len()]);
        let (zero, lane) = (S::i8s::splat(simd, 0), S::i8s::from_fn(simd, |lane| lane as i8));
        for first in (0..cells).step_by(lanes) {
            let belief = S::i8s::from_slice(simd, &beliefs[first..][..lanes]);
            let own = S::u8s::from_slice(simd, &detected[first..][..lanes]);
            let truth = S::u8s::from_slice(simd, &written[first..][..lanes]);
            let is_present = lane.simd_lt(lanes.min(cells - first) as i8);
            let outer = (own.simd_eq(0) | own.simd_eq(top)).select(zero + OUTER, zero);
            let look = is_present.select(belief.abs() | outer, zero);
            for (count, limit) in beyond.iter_mut().zip(LIMITS) {
                *count -= look.simd_gt(limit).select(zero - 1, zero);
            }
            let is_one = ((truth ^ truth >> 1) & bit).simd_eq(bit);
            let mut wrong = ((belief.simd_lt(0) ^ is_one) & is_present).to_bitmask();
            while wrong != 0 {
                let look = look[wrong.trailing_zeros() as usize];
                self.wrong[usize::from(CLASSES[look as usize])] += 1;
                wrong &= wrong - 1;
            }
        }
        self.all[0] += cells as u32;
        for (class, counts) in beyond.iter().enumerate() {
            let beyond: u32 = counts.as_slice().iter().map(|&count| u32::from(count as u8)).sum();
            self.all[class] -= beyond;
            self.all[class + 1] += beyond;
        }
    }

    /// The share of correcting power that is left. It is ½ at 0.84 of the noise that the code stands.
    pub(super) fn margin(&self, graph: &Graph, layout: &Layout) -> f64 {
        let missing: f32 = self.all.into_iter().zip(self.wrong).map(entropy).sum();
        let noise = equivalent_noise(missing / layout.cells(1).end as f32, layout.top + 1);
        let share = noise / noise_limit(graph, layout);
        let used = share * share * share * share;
        widen(if corrects_errors(graph) && used < 1.0 { 1.0 - used } else { 0.0 })
    }
}

/// The Gaussian noise at which reads begin to fail, by a fit to measurements. An ideal code would supply
/// a bit for each check, and a short one falls further below that. With over a bit missing in each cell, the levels themselves are lost.
pub(super) fn noise_limit(graph: &Graph, layout: &Layout) -> f32 {
    let checks = graph.checks() as f32;
    let bits = (checks - 8.0 * libm::sqrtf(checks)).max(0.25 * checks);
    equivalent_noise((bits / layout.cells(1).end as f32).min(1.15), layout.top + 1)
}

/// The bits that it takes to say which of so many are wrong.
fn entropy((all, wrong): (u32, u32)) -> f32 {
    let term = |count: u32| {
        if count == 0 { 0.0 } else { count as f32 * libm::logf(all as f32 / count as f32) }
    };
    LOG2_E * (term(wrong) + term(all - wrong))
}
