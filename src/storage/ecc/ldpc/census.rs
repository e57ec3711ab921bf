//! A histogram of a decoded page's bits, and of the raw bit errors among them, by the reliability of their channel
//! LLRs.

use super::mapping::BitRun;
use crate::SimdLevel;
use crate::vectors::HAS_VECTORS;
use core::mem::take;
use fearless_simd::{dispatch, i8x64, prelude::*, u8x64};

/// A bit's *look* is |LLR| + 1, plus this offset if its cell read as an outer level, as stuck cells do.
const OUTER: i8 = 64;
/// The exclusive lower bound of each class of looks. Fewer classes would blur reliable bits with doubtful ones, and
/// more leave few errors in each. Test: `the_margin_is_below_a_half_where_pages_are_lost_and_above_it_well_before`.
const FLOORS: [i8; CLASSES] = [0, 5, 13, 29, OUTER, OUTER + 5, OUTER + 13, OUTER + 29];
const CLASSES: usize = 8;
/// The vectors of 64 looks that are buffered between counts. Many more would overflow the byte counters of `count`.
const BATCH: usize = 16;
/// The class of each look.
const CLASS_OF: [u8; 128] = {
    let (mut classes, mut look, mut class) = ([0; 128], 0, 0);
    while look < 128 {
        class += (class + 1 < CLASSES && look > FLOORS[class + 1] as usize) as usize;
        (classes[look], look) = (class as u8, look + 1);
    }
    classes
};

/// The bits in each class, and how many of them were wrong.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Census {
    pub(super) all: [u32; CLASSES],
    pub(super) wrong: [u32; CLASSES],
}

/// One Gray bit of some cells. Each slice must extend 64 bytes past its last run, for whole-vector loads.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    /// The channel LLRs and the symbols as written, both indexed by a run's places.
    pub(super) beliefs: &'a [i8],
    pub(super) written: &'a [u8],
    /// The levels as detected, indexed by a run's cells.
    pub(super) detected: &'a [u8],
    /// Selects the bit in the Gray code of a written symbol.
    pub(super) mask: u8,
    pub(super) top: u8,
}

impl Census {
    pub(super) fn add(&mut self, simd: SimdLevel, bits: Bits, runs: impl Iterator<Item = BitRun>) {
        match HAS_VECTORS {
            true => dispatch!(simd.0, simd => self.add_in_lanes(simd, bits, runs)),
            false => runs.for_each(|run| self.add_each(bits, run)),
        }
    }

    pub(super) fn add_each(&mut self, bits: Bits, BitRun { cells, places, .. }: BitRun) {
        let pairs = bits.beliefs[places.clone()].iter().zip(&bits.written[places]);
        for ((&belief, &truth), &own) in pairs.zip(&bits.detected[cells]) {
            let look = belief.abs() + 1 + if own == 0 || own == bits.top { OUTER } else { 0 };
            let class = usize::from(CLASS_OF[look as usize % 128]) % CLASSES;
            self.all[class] += 1;
            if (belief < 0) != ((truth ^ truth >> 1) & bits.mask > 0) {
                self.wrong[class] += 1;
            }
        }
    }

    #[inline(always)]
    fn add_in_lanes<S: Simd>(&mut self, simd: S, bits: Bits, runs: impl Iterator<Item = BitRun>) {
        let lane = i8x64::from_fn(simd, |lane| lane as i8);
        let ([mut all, mut wrong], [mut seen, mut with_wrong]) = ([[[0; 64]; BATCH]; 2], [0; 2]);
        for BitRun { cells, places, .. } in runs {
            let vectors = cells.len().div_ceil(64);
            let beliefs = &bits.beliefs[places.start..].as_chunks().0[..vectors];
            let written = &bits.written[places.start..].as_chunks().0[..vectors];
            let detected = &bits.detected[cells.start..].as_chunks().0[..vectors];
            for index in 0..vectors {
                let belief = i8x64::load_array_ref(simd, &beliefs[index]);
                let truth = u8x64::load_array_ref(simd, &written[index]);
                let own = u8x64::load_array_ref(simd, &detected[index]);
                let outer = (own.simd_eq(0) | own.simd_eq(bits.top)).to_vector() & OUTER;
                let (mut look, left) = (belief.abs() + 1 + outer, cells.len() - 64 * index);
                if left < 64 {
                    look &= lane.simd_lt(left as i8).to_vector();
                }
                let is_one = ((truth ^ truth >> 1) & bits.mask).simd_eq(bits.mask);
                let wrong_look = look & (belief.simd_lt(0) ^ is_one).to_vector();
                // A vector without a wrong bit is overwritten by the next, which avoids an unpredictable branch.
                (all[seen % BATCH], wrong[with_wrong % BATCH]) = (*look, *wrong_look);
                (seen, with_wrong) =
                    (seen + 1, with_wrong + usize::from(wrong_look.simd_gt(0).any_true()));
                if seen == BATCH {
                    count(simd, &all[..take(&mut seen)], &mut self.all);
                    count(simd, &wrong[..take(&mut with_wrong)], &mut self.wrong);
                }
            }
        }
        count(simd, &all[..seen], &mut self.all);
        count(simd, &wrong[..with_wrong], &mut self.wrong);
    }
}

/// Counts each look in its class. A look of 0 is padding or a masked bit, and is skipped.
#[inline(always)]
fn count<S: Simd>(simd: S, looks: &[[i8; 64]], classes: &mut [u32; CLASSES]) {
    if looks.is_empty() {
        return;
    }
    let mut above = [S::i8s::splat(simd, 0); CLASSES + 1];
    for looks in looks.as_flattened().chunks_exact(S::i8s::LEN) {
        for (count, floor) in above.iter_mut().zip(FLOORS) {
            *count -= S::i8s::from_slice(simd, looks).simd_gt(floor).to_vector();
        }
    }
    for (class, total) in classes.iter_mut().enumerate() {
        let counts = (above[class] - above[class + 1]).bitcast::<S::u8s>();
        *total += counts.as_slice().iter().map(|&count| u32::from(count)).sum::<u32>();
    }
}
