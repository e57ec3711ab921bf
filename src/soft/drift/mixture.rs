//! The density of a cell whose level is unknown, tabulated, and what it says of one word's fit.
//!
//! A small change of a fit is a *stretch* and a *shift*, both in levels: a cell at the mean of all
//! moves by the shift, and one a deviation above it by the stretch more.

use super::block::Block;
use super::symmetric::Symmetric;
use crate::SimdLevel;
use crate::memory::Reservation;
use crate::soft::math::{ln, load};
use crate::soft::table::{Axis, Fit, Levels, Moments, WILD};
use crate::vectors::Floats;
use alloc::vec::Vec;
use fearless_simd::{dispatch, f32x4, prelude::*};

/// The number of cells that are located at a time, and summed in single precision.
const RUN: usize = 64;

/// A word's log-likelihood near one fit, as a parabola in stretch and shift: one step of Fisher scoring.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Score {
    /// The log-likelihood of the standardised samples at the parabola's peak, less that of their all being wild.
    pub peak: f64,
    /// The stretch and shift to the peak, and their covariance, which is the inverse of the curvature.
    pub step: [f64; 2],
    pub covariance: Symmetric,
    /// The log-density of the cells at that peak, and how many of them are on the axis.
    pub agreement: f64,
    pub cells: f64,
    /// On the block's scale: the deviation and the mean that all levels would have there, and a level's size.
    pub drift: [f64; 2],
    pub gain: f64,
}

#[derive(Default)]
pub(super) struct Mixture {
    pub axis: Axis,
    /// The mean and the deviation of all cells.
    centre: f64,
    pub radius: f64,
    /// The mean and the variance of a cell's log-density.
    pub usual: [f64; 2],
    /// A cell's Fisher information on stretch and on shift, as a share of what it would be if its level were known.
    efficiency: [f64; 2],
    /// At each point: the log-density, its slope, the mean precision of the levels that the cell may
    /// belong to, and the chance that it is not wild. All four are 0 for a wild cell.
    entries: Vec<[f32; 4]>,
    sums: Vec<f32>,
}

impl Mixture {
    pub(super) fn reserve(&mut self, points: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.entries, points);
        reservation.buffer(&mut self.sums, 3 * points);
    }

    pub(super) fn tabulate(&mut self, simd: SimdLevel, levels: &Levels, shares: &[f32]) {
        let Moments { mean, deviation, .. } = levels.moments(shares);
        (self.axis, self.centre, self.radius) = (levels.axis(), mean.into(), deviation.into());
        dispatch!(simd.0, simd => self.fill(simd, levels, shares));
        let (mut means, wild) = ([0.0; 7], libm::logf(WILD));
        for (point, (&[log, slope, precision, _], density)) in
            self.entries.iter().zip(&self.sums).enumerate()
        {
            let (log, lever) = (log + wild, (self.axis.at(point as f32) - mean) / deviation);
            let stretch = slope * lever + 1.0 / deviation;
            let terms = [
                1.0,
                log,
                log * log,
                stretch * stretch,
                precision * lever * lever,
                slope * slope,
                precision,
            ];
            (0..7).for_each(|k| means[k] += density * terms[k]);
        }
        let [_, log, log_square, stretch, known_stretch, shift, known_shift] =
            means.map(|mean| f64::from(mean / means[0]));
        self.usual = [log, log_square - log * log];
        self.efficiency =
            [stretch / known_stretch, shift / known_shift].map(|share| share.clamp(0.05, 1.0));
        self.axis.outside().into_iter().for_each(|point| self.entries[point] = [0.0; 4]);
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, levels: &Levels, shares: &[f32]) {
        let (axis, lanes) = (self.axis, Floats::<S>::LEN);
        self.sums.clear();
        self.sums.resize(3 * axis.points, 0.0);
        for (index, (&level, &share)) in levels.iter().zip(shares).enumerate() {
            for first in levels.window(index, &axis).step_by(lanes) {
                let density = level.density::<S>(share, axis.vector(simd, first));
                let precision = density
                    .tail
                    .mul_add(density.stiffness, density.core * (1.0 / (level.width * level.width)));
                let terms = [density.core + density.tail, -precision * density.distance, precision];
                for (sums, term) in self.sums.chunks_exact_mut(axis.points).zip(terms) {
                    (load(simd, sums, first) + term).store_slice(&mut sums[first..][..lanes]);
                }
            }
        }
        self.entries.clear();
        for first in (0..axis.points).step_by(lanes) {
            let logs = ln::<S>(load(simd, &self.sums, first).mul_add(1.0 / WILD, 1.0));
            self.entries.extend((first..).zip(logs.as_slice()).map(|(point, &log)| {
                let over =
                    |sum: usize| self.sums[sum * axis.points + point] / (self.sums[point] + WILD);
                [log, over(1), over(2), over(0)]
            }));
        }
    }

    pub(super) fn score(&self, simd: SimdLevel, block: &Block, word: usize, fit: Fit) -> Score {
        let [[log, slope, precision, cells], by_z, by_square] =
            dispatch!(simd.0, simd => self.sum_entries(simd, block.z(word), fit));
        // A stretch moves a cell by a·z + b. The Jacobian tⁿ keeps t from shrinking.
        let (a, b) =
            (f64::from(fit.t) / self.radius, (f64::from(fit.s) - self.centre) / self.radius);
        let (gradient, [stretch, shift]) =
            ([a * by_z[1] + b * slope + cells / self.radius, slope], self.efficiency);
        let curvature = Symmetric {
            a: stretch * (a * a * by_square[2] + 2.0 * a * b * by_z[2] + b * b * precision) + 1.0,
            b: libm::sqrt(stretch * shift) * (a * by_z[2] + b * precision),
            c: shift * precision + 1.0,
        };
        let (covariance, (mean, deviation)) = (curvature.inverse(), block.relative(word));
        let (step, log) = (covariance.times(gradient), log + 0.5 * covariance.form(gradient));
        let gain = deviation / f64::from(fit.t);
        let drift = [gain * (self.radius - step[0]), mean - gain * (b * self.radius + step[1])];
        let [peak, agreement] =
            [fit.t, WILD].map(|factor| log + cells * f64::from(libm::logf(factor)));
        Score { peak, step, covariance, agreement, cells, drift, gain }
    }

    /// The sums of the cells' entries, by themselves, times z and times z².
    #[inline(always)]
    fn sum_entries<S: Simd>(&self, simd: S, z: &[f32], fit: Fit) -> [[f64; 4]; 3] {
        let (mut totals, mut located, locate) =
            ([[0.0; 4]; 3], [(0, 0.0); RUN], self.axis.locator(fit));
        for z in z.chunks(RUN) {
            located.iter_mut().zip(z).for_each(|(located, &z)| *located = locate(z));
            let mut sums = [f32x4::splat(simd, 0.0); 3];
            for (&(point, fraction), &z) in located.iter().zip(z) {
                let pair = &self.entries[point as usize..][..2];
                let (below, above) =
                    (f32x4::from_slice(simd, &pair[0]), f32x4::from_slice(simd, &pair[1]));
                let entry = (above - below).mul_add(fraction, below);
                sums = [sums[0] + entry, sums[1] + entry * z, sums[2] + entry * (z * z)];
            }
            (0..12).for_each(|k| totals[k / 4][k % 4] += f64::from(sums[k / 4][k % 4]));
        }
        totals
    }

    /// The fit after a stretch and a shift, applied so that the gain and the sample at the centre change linearly.
    pub(super) fn moved(&self, fit: Fit, [stretch, shift]: [f64; 2]) -> Fit {
        let scale = 1.0 / (1.0 - (stretch / self.radius).min(0.5));
        let s = self.centre + (f64::from(fit.s) - self.centre + shift) * scale;
        Fit { t: (f64::from(fit.t) * scale) as f32, s: s as f32 }
    }

    /// A cell draws its word's fit towards its own level. This gives, for each point, the value that such
    /// a cell would have had it been left out, if fits have the covariance `doubt`. None goes more than
    /// halfway to another level's side.
    pub(super) fn leave_one_out(&self, levels: &Levels, doubt: Symmetric, values: &mut Vec<f32>) {
        values.clear();
        values.extend(self.entries.iter().enumerate().map(|(point, &[_, slope, precision, _])| {
            let y = self.axis.at(point as f32);
            let variance = doubt.form([(f64::from(y) - self.centre) / self.radius, 1.0]) as f32;
            let (pull, most) = (
                variance * slope / (1.0 - variance * precision).max(0.5),
                0.5 * (y - levels.threshold(y)).abs(),
            );
            y - pull.max(-most).min(most)
        }));
    }
}
