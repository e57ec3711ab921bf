//! A word's likeliest fit on a grid of scales and shifts, around the one that its moments suggest.
//!
//! Neighbouring shifts of one sample read neighbouring entries of a table of costs, so one vector
//! addition serves sixteen of them.

use super::block::Block;
use crate::SimdLevel;
use crate::interrupt;
use crate::memory::Reservation;
use crate::soft::code::CodeModel;
use crate::soft::math::{ln, load};
use crate::soft::table::{Axis, Fit, Level, Levels, Moments, USUAL_TAIL, WILD};
use crate::vectors::{Floats, MAX_LANES};
use alloc::vec::Vec;
use fearless_simd::{dispatch, prelude::*, u16x16};

/// The number of shifts that one `u16x16` holds.
const SHIFTS: usize = 16;
/// The shifts in the least gap between levels. Fewer can step over the peak; the grid grows with the square of more.
const STEPS_IN_GAP: f32 = 6.0;
/// The grid's reach, in standard errors of a word's mean and deviation. Less misses the fits of unusual words, and more
/// takes longer. The unit tests hold the grid against brute force.
const ERRORS: f32 = 4.3;
/// Costs are in 1/16 nat, and are capped in nats so that the sum over `CELLS_USED` cells fits 16 bits. A higher cap
/// lets one wild cell outweigh more sound ones; a lower one blunts the peak.
const PER_NAT: f32 = 16.0;
const GREATEST_COST: f32 = 10.0;
const CELLS_USED: usize = 256;

#[derive(Default)]
pub(super) struct FitSearch {
    /// The axis of the costs, whose tables go on for one vector of shifts beyond its end.
    axis: Axis,
    /// Three costs at each point: −ln P(lowest level
    /// y), −ln P(highest level
    /// y), and −ln of the relative density.
    costs: [Vec<u16>; 3],
    blurred: Levels,
    densities: Vec<f32>,
}

/// The grid for the words of one code.
#[derive(Clone, Copy)]
pub(super) struct SearchGrid {
    middle: Fit,
    /// The step of ln t, and the number of steps on either side of the middle.
    stretch: f32,
    scales: i32,
    vectors: usize,
}

impl SearchGrid {
    /// The number of vector additions that a search takes for each cell.
    pub(super) fn size(&self) -> usize {
        (2 * self.scales as usize + 1) * self.vectors
    }
}

impl FitSearch {
    pub(super) fn reserve(&mut self, [q, points]: [usize; 2], reservation: &mut Reservation) {
        self.costs.iter_mut().for_each(|costs| reservation.buffer(costs, points));
        reservation.buffer(&mut self.densities, points);
        self.blurred.reserve(q, reservation);
    }

    pub(super) fn tabulate(&mut self, simd: SimdLevel, levels: &Levels, shares: &[f32]) {
        let fine = levels.axis();
        let least_gap = (0..levels.len()).map(|level| levels.gaps(level)[0]).fold(1.0, f32::min);
        let step = (least_gap.max(0.4) / STEPS_IN_GAP).max(2.0 * fine.step);
        let points = ((fine.points as f32 * fine.step / step) as usize + 3 * SHIFTS)
            .next_multiple_of(MAX_LANES);
        self.axis = Axis { start: fine.start - SHIFTS as f32 * step, step, points };
        self.blurred.set(levels.iter().map(|&level| Level {
            width: libm::hypotf(level.width, 0.6 * step),
            ..level.with_tail_shares(|share| share.max(0.5 * USUAL_TAIL))
        }));
        // The fine axis is the longer, and its length does not depend on the samples.
        self.costs.iter_mut().for_each(|costs| costs.resize(fine.points, 0));
        self.densities.clear();
        self.densities.resize(fine.points, WILD);
        dispatch!(simd.0, simd => self.fill(simd, shares));
        self.axis.points -= SHIFTS;
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, shares: &[f32]) {
        self.blurred.add_mixture(simd, shares, &self.axis, &mut self.densities);
        let (peak, top) = (self.densities.iter().copied().fold(WILD, f32::max), shares.len() - 1);
        for first in (0..self.axis.points).step_by(Floats::<S>::LEN) {
            let (density, y) = (load(simd, &self.densities, first), self.axis.vector(simd, first));
            let (lowest, highest) = (
                self.blurred[0].height::<S>(shares[0], y),
                self.blurred[top].height::<S>(shares[top], y),
            );
            for (costs, chances) in
                self.costs.iter_mut().zip([lowest / density, highest / density, density / peak])
            {
                let units =
                    (-ln::<S>(chances + 1e-9)).max(0.0).min(GREATEST_COST).mul_add(PER_NAT, 0.5);
                costs[first..]
                    .iter_mut()
                    .zip(units.as_slice())
                    .for_each(|(cost, &units)| *cost = units as u16);
            }
        }
    }

    pub(super) fn grid(&self, levels: &Levels, code: &CodeModel) -> SearchGrid {
        let (Moments { mean, deviation, kurtosis }, n) =
            (levels.moments(&code.shares), code.book.n() as f32);
        // One step of scale moves the outer levels by a little less than one step of shift.
        let stretch = 0.85 * self.axis.step / (0.5 * levels.top());
        // Sound levels stay below these limits. Levels that have run wild must not make the search endless.
        let scale_error = (libm::sqrtf((kurtosis - 1.0).max(0.0) / (4.0 * n)) + 0.5 / n).min(2.0);
        let shifts = (2.0 * ERRORS * deviation / (libm::sqrtf(n) * self.axis.step)) as usize;
        let (scales, vectors) = (
            (ERRORS * scale_error / stretch + 0.5) as i32,
            shifts.min(4 * self.axis.points) / SHIFTS + 1,
        );
        SearchGrid { middle: Fit { t: deviation, s: mean }, stretch, scales, vectors }
    }

    pub(super) fn best(
        &self,
        simd: SimdLevel,
        grid: &SearchGrid,
        block: &Block,
        word: usize,
        code: &CodeModel,
    ) -> Fit {
        let z = &block.z(word)[..block.n.min(CELLS_USED)];
        dispatch!(simd.0, simd => self.best_at(simd, grid, z, block.words[word].ends, code))
    }

    #[inline(always)]
    fn best_at<S: Simd>(
        &self,
        simd: S,
        grid: &SearchGrid,
        z: &[f32],
        ends: [f32; 2],
        code: &CodeModel,
    ) -> Fit {
        let (mut points, mut best, mut least, step) =
            ([0; CELLS_USED], grid.middle, f32::INFINITY, self.axis.step);
        let tables = self.costs.each_ref().map(Vec::as_slice);
        let row = |table: usize, point: u32| {
            u16x16::from_slice(simd, &tables[table][point as usize..point as usize + SHIFTS])
        };
        for scale in -grid.scales..=grid.scales {
            interrupt::poll_at((scale + grid.scales + 1) as usize, grid.vectors * z.len());
            let log_scale = grid.stretch * scale as f32;
            let (t, jacobian) =
                (grid.middle.t * libm::expf(log_scale), PER_NAT * z.len() as f32 * log_scale);
            for vector in 0..grid.vectors {
                let s = grid.middle.s
                    + step * ((vector * SHIFTS) as f32 - 0.5 * (grid.vectors * SHIFTS - 1) as f32);
                // Adding half a step turns the locator's rounding down into rounding to nearest.
                let locate = self.axis.locator(Fit { t, s: s + 0.5 * step });
                points.iter_mut().zip(z).for_each(|(point, &z)| *point = locate(z).0);
                let (fours, rest) = points[..z.len()].as_chunks();
                let mut costs = u16x16::splat(simd, 0);
                for &[a, b, c, d] in fours {
                    costs += (row(2, a) + row(2, b)) + (row(2, c) + row(2, d));
                }
                rest.iter().for_each(|&point| costs += row(2, point));
                for end in (0..2).filter(|&end| code.has_ends[end]) {
                    costs += row(end, locate(ends[end]).0);
                }
                let cost = costs.reduce_min();
                if f32::from(cost) - jacobian < least {
                    let shift = costs.simd_eq(cost).to_bitmask().trailing_zeros();
                    (best, least) =
                        (Fit { t, s: s + step * shift as f32 }, f32::from(cost) - jacobian);
                }
            }
        }
        best
    }

    /// The penalty of a fit, in nats, from the code's promise that the word holds its end levels.
    pub(super) fn end_cost(&self, ends: [f32; 2], code: &CodeModel, fit: Fit) -> f64 {
        let locate = self.axis.locator(Fit { s: fit.s + 0.5 * self.axis.step, ..fit });
        let costs = (0..2)
            .filter(|&end| code.has_ends[end])
            .map(|end| self.costs[end][locate(ends[end]).0 as usize]);
        f64::from(costs.sum::<u16>()) / f64::from(PER_NAT)
    }
}
