//! A word's likeliest fit on a grid of scales and shifts, around the one that its moments suggest.
//!
//! Neighbouring shifts of one sample read neighbouring entries of a table of costs, so one vector
//! addition serves sixteen of them.

use super::axis::{Axis, Located, RUN};
use super::block::{Block, Fit};
use super::code::Code;
use super::level::{Level, USUAL_TAIL, WILD};
use super::levels::{Levels, Moments};
use super::math::{Floats, MAX_LANES, ln};
use crate::SimdLevel;
use alloc::vec::Vec;
use fearless_simd::{dispatch, prelude::*, u16x16};

const SHIFTS: usize = 16;
const STEPS_IN_GAP: f32 = 6.0;
/// A word's mean and deviation miss those of the levels by less than so many standard errors.
const ERRORS: f32 = 4.3;
/// Costs are in units of 1/16 nat, and are capped so that those of the cells used fit 16 bits.
const PER_NAT: f32 = 16.0;
const GREATEST_COST: f32 = 10.0;
const CELLS_USED: usize = 4 * RUN;

#[derive(Default)]
pub(super) struct Search {
    axis: Axis,
    /// Less the log-density of a cell at each point.
    costs: Vec<u16>,
    /// What it costs more that the cell must be of the lowest level, or of the highest.
    end_costs: [Vec<u16>; 2],
    blurred: Levels,
    densities: Vec<f32>,
}

/// The grid for the words of one code.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub(super) middle: Fit,
    /// The step of ln t, and the steps on either side of the middle.
    stretch: f32,
    scales: i32,
    vectors: usize,
}

impl Grid {
    /// The vector additions for each cell.
    pub(super) fn size(&self) -> usize {
        (2 * self.scales as usize + 1) * self.vectors
    }
}

impl Search {
    /// Only some blocks need a search, and the first of them should not have to allocate.
    pub(super) fn reserve(&mut self, q: usize) {
        self.blurred.set_equal(q, 1.0);
        self.densities.clear();
        self.densities.reserve(Axis::points_for(q));
        for costs in [&mut self.costs].into_iter().chain(&mut self.end_costs) {
            costs.clear();
            costs.reserve(Axis::points_for(q));
        }
    }

    pub(super) fn tabulate(&mut self, simd: SimdLevel, levels: &Levels, shares: &[f32]) {
        self.reserve(levels.len());
        let fine = levels.axis();
        let least_gap = (0..levels.len()).map(|level| levels.gaps(level)[0]).fold(1.0, f32::min);
        let step = (least_gap.max(0.4) / STEPS_IN_GAP).max(2.0 * fine.step);
        // With room for a whole vector of shifts beyond either end.
        let points = ((fine.points as f32 * fine.step / step) as usize + 3 * SHIFTS)
            .next_multiple_of(MAX_LANES);
        self.axis = Axis { start: fine.start - SHIFTS as f32 * step, step, points };
        self.blurred.set(levels.iter().map(|&level| Level {
            width: libm::hypotf(level.width, 0.6 * step),
            ..level.with_tail_shares(|share| share.max(0.5 * USUAL_TAIL))
        }));
        self.densities.resize(points, WILD);
        dispatch!(simd.0, simd => self.fill(simd, shares));
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, shares: &[f32]) {
        let lanes = Floats::<S>::LEN;
        self.blurred.add_mixture(simd, shares, &self.axis, &mut self.densities);
        let peak = self.densities.iter().fold(WILD, |peak, &density| peak.max(density));
        for first in (0..self.axis.points).step_by(lanes) {
            let density = Floats::<S>::from_slice(simd, &self.densities[first..][..lanes]);
            append_costs::<S>(&mut self.costs, density * (1.0 / peak));
            for (costs, end) in self.end_costs.iter_mut().zip([0, shares.len() - 1]) {
                let height =
                    self.blurred[end].height::<S>(shares[end], self.axis.vector(simd, first));
                append_costs::<S>(costs, height / density);
            }
        }
    }

    pub(super) fn grid(&self, levels: &Levels, code: &Code) -> Grid {
        let Moments { mean, deviation, kurtosis } = levels.moments(&code.shares);
        let n = code.book().n() as f32;
        // One step of scale moves the outer levels by a little less than one step of shift.
        let stretch = 0.85 * self.axis.step / (0.5 * levels.top());
        let scale_error = libm::sqrtf((kurtosis - 1.0).max(0.0) / (4.0 * n)) + 0.5 / n;
        let shifts = 2.0 * ERRORS * deviation / (libm::sqrtf(n) * self.axis.step);
        // Sound levels stay below these. Levels that have run wild must not make the search endless.
        let (scale_error, shifts) =
            (scale_error.min(2.0), shifts.min(4.0 * self.axis.points as f32));
        Grid {
            middle: Fit { t: deviation, s: mean },
            stretch,
            scales: (ERRORS * scale_error / stretch + 0.5) as i32,
            vectors: shifts as usize / SHIFTS + 1,
        }
    }

    pub(super) fn best(
        &self,
        simd: SimdLevel,
        grid: &Grid,
        block: &Block,
        word: usize,
        code: &Code,
    ) -> Fit {
        let ends = required_ends(block, word, code);
        dispatch!(simd.0, simd => self.best_at(simd, grid, &block.z(word)[..block.n.min(CELLS_USED)], ends))
    }

    #[inline(always)]
    fn best_at<S: Simd>(&self, simd: S, grid: &Grid, z: &[f32], ends: [Option<f32>; 2]) -> Fit {
        let step = self.axis.step;
        // A vector of shifts must end within the table.
        let axis = Axis { points: self.axis.points - SHIFTS, ..self.axis };
        let (mut located, mut best, mut least) = (Located::EMPTY, grid.middle, f32::INFINITY);
        let (mut t, growth) = (
            grid.middle.t * libm::expf(-grid.stretch * grid.scales as f32),
            libm::expf(grid.stretch),
        );
        for scale in -grid.scales..=grid.scales {
            let jacobian = PER_NAT * z.len() as f32 * grid.stretch * scale as f32;
            for vector in 0..grid.vectors {
                let s = grid.middle.s
                    + step * ((vector * SHIFTS) as f32 - 0.5 * (grid.vectors * SHIFTS - 1) as f32);
                // Half a step more makes the point below the nearest one.
                let fit = Fit { t, s: s + 0.5 * step };
                let mut sums = [u16x16::splat(simd, 0); 2];
                for z in z.chunks(RUN) {
                    axis.locate(z, fit, &mut located);
                    let (pairs, rest) = located.points[..z.len()].as_chunks::<2>();
                    for &[first, second] in pairs {
                        sums = [
                            sums[0] + row(simd, &self.costs, first),
                            sums[1] + row(simd, &self.costs, second),
                        ];
                    }
                    if let &[last] = rest {
                        sums[0] += row(simd, &self.costs, last);
                    }
                }
                let mut costs = sums[0] + sums[1];
                for (end_costs, end) in self.end_costs.iter().zip(ends) {
                    if let Some(z) = end {
                        costs += row(simd, end_costs, axis.point_below(z, fit));
                    }
                }
                let cost = costs.reduce_min();
                if f32::from(cost) - jacobian < least {
                    let shift = costs.simd_eq(cost).to_bitmask().trailing_zeros();
                    (best, least) =
                        (Fit { t, s: s + step * shift as f32 }, f32::from(cost) - jacobian);
                }
            }
            t *= growth;
        }
        best
    }

    /// The nats that it costs a fit that the word must hold the code's end levels.
    pub(super) fn end_cost(&self, block: &Block, word: usize, code: &Code, fit: Fit) -> f64 {
        let fit = Fit { s: fit.s + 0.5 * self.axis.step, ..fit };
        let ends = self.end_costs.iter().zip(required_ends(block, word, code));
        let costs =
            ends.filter_map(|(costs, z)| Some(costs[self.axis.point_below(z?, fit) as usize]));
        f64::from(costs.sum::<u16>()) / f64::from(PER_NAT)
    }
}

#[inline(always)]
fn append_costs<S: Simd>(costs: &mut Vec<u16>, chances: Floats<S>) {
    let nats = (-ln::<S>(chances + 1e-9)).max(0.0).min(GREATEST_COST);
    costs.extend(
        nats.mul_add(PER_NAT, 0.5).to_int::<S::i32s>().as_slice().iter().map(|&cost| cost as u16),
    );
}

/// The costs of one sample at a vector of shifts.
#[inline(always)]
fn row<S: Simd>(simd: S, costs: &[u16], point: u32) -> u16x16<S> {
    u16x16::from_slice(simd, &costs[point as usize..][..SHIFTS])
}

/// The samples that are likeliest to be of the lowest level, and of the highest.
pub(super) fn ends(block: &Block, word: usize, code: &Code) -> [f32; 2] {
    if code.has_pilots() {
        [block.z(word)[0], block.z(word)[1]]
    } else {
        block.words[word].extremes
    }
}

/// The same, where the code says that they must be.
fn required_ends(block: &Block, word: usize, code: &Code) -> [Option<f32>; 2] {
    [0, 1].map(|end| code.has_ends[end].then(|| ends(block, word, code)[end]))
}
