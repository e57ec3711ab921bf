//! The density of a cell whose level is unknown, tabulated, and what it says of one word's fit.

use super::axis::{Axis, Located, RUN};
use super::block::Fit;
use super::level::WILD;
use super::levels::Levels;
use super::math::{Floats, Symmetric, ln, load};
use crate::SimdLevel;
use alloc::vec::Vec;
use fearless_simd::{dispatch, f32x4, prelude::*};

/// One step moves a typical cell by at most this many levels.
const LONGEST_STEP: f64 = 0.35;

/// A small change of a word's fit is a *stretch* and a *shift*, both in levels: a cell at `centre`
/// moves by the shift, and one a `radius` above it by the stretch more.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Frame {
    pub(super) centre: f64,
    pub(super) radius: f64,
}

impl Frame {
    pub(super) fn moved(self, fit: Fit, step: [f64; 2]) -> Fit {
        let part = (LONGEST_STEP / libm::sqrt(Symmetric::outer(step).trace())).min(1.0);
        let [stretch, shift] = step.map(|length| part * length);
        // In this form, the word's gain and its sample at the centre change linearly.
        let scale = 1.0 / (1.0 - (stretch / self.radius).min(0.5));
        let s = self.centre + (f64::from(fit.s) - self.centre + shift) * scale;
        Fit { t: (f64::from(fit.t) * scale) as f32, s: s as f32 }
    }

    /// How far a cell at `y` moves for each unit of stretch, and of shift.
    pub(super) fn lever(self, y: f64) -> [f64; 2] {
        [(y - self.centre) / self.radius, 1.0]
    }
}

/// A word's likelihood near one fit, as a parabola in stretch and shift.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Score {
    /// The log-likelihood of the standardised samples at the parabola's peak.
    pub(super) peak: f64,
    /// The way there, and the inverse of the curvature.
    pub(super) step: [f64; 2],
    pub(super) covariance: Symmetric,
    /// The log-density of the cells at that peak, and how many of them are on the axis.
    pub(super) agreement: f64,
    pub(super) cells: f64,
}

#[derive(Default)]
pub(super) struct Mixture {
    pub(super) axis: Axis,
    pub(super) frame: Frame,
    /// The mean and the variance of a cell's log-density.
    pub(super) usual: [f64; 2],
    /// What a cell tells of stretch and of shift, over what it would tell if its level were known.
    efficiency: [f64; 2],
    /// At each point: the log-density, its slope, the mean precision of the levels that the cell may
    /// belong to, and the chance that it is not wild. All four are 0 for a wild cell.
    entries: Vec<[f32; 4]>,
    sums: [Vec<f32>; 3],
}

impl Mixture {
    pub(super) fn tabulate(&mut self, simd: SimdLevel, levels: &Levels, shares: &[f32]) {
        let moments = levels.moments(shares);
        self.axis = levels.axis();
        self.frame = Frame { centre: moments.mean.into(), radius: moments.deviation.into() };
        dispatch!(simd.0, simd => self.fill(simd, levels, shares));
        self.axis.outside().into_iter().for_each(|point| self.entries[point] = [0.0; 4]);
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, levels: &Levels, shares: &[f32]) {
        let (axis, lanes) = (self.axis, Floats::<S>::LEN);
        for sums in &mut self.sums {
            sums.clear();
            sums.resize(axis.points, 0.0);
        }
        for (index, (&level, &share)) in levels.iter().zip(shares).enumerate() {
            let by_core = 1.0 / (level.width * level.width);
            for first in levels.window(index, &axis).step_by(lanes) {
                let density = level.density::<S>(share, axis.vector(simd, first));
                let precision = density.tail.mul_add(density.stiffness, density.core * by_core);
                let terms = [density.core + density.tail, -precision * density.distance, precision];
                for (sums, term) in self.sums.iter_mut().zip(terms) {
                    let sum = &mut sums[first..][..lanes];
                    (Floats::<S>::from_slice(simd, sum) + term).store_slice(sum);
                }
            }
        }

        self.entries.resize(axis.points, [0.0; 4]);
        let mut means = [Floats::<S>::splat(simd, 0.0); 7];
        let Frame { centre, radius } = self.frame;
        for first in (0..axis.points).step_by(lanes) {
            let (density, slope, precision) = (
                load(simd, &self.sums[0], first),
                load(simd, &self.sums[1], first),
                load(simd, &self.sums[2], first),
            );
            let over = (density + WILD).recip();
            let (log, slope, precision) =
                (ln::<S>(density.mul_add(1.0 / WILD, 1.0)), slope * over, precision * over);
            for (lane, entry) in self.entries[first..][..lanes].iter_mut().enumerate() {
                *entry = [log[lane], slope[lane], precision[lane], density[lane] * over[lane]];
            }
            let lever = (axis.vector(simd, first) - centre as f32) * (1.0 / radius as f32);
            let (log, by_stretch) =
                (log + libm::logf(WILD), slope.mul_add(lever, 1.0 / radius as f32));
            let terms = [
                log,
                log * log,
                by_stretch * by_stretch,
                precision * lever * lever,
                slope * slope,
                precision,
            ];
            for (mean, term) in means.iter_mut().zip(terms) {
                *mean = density.mul_add(term, *mean);
            }
            means[6] += density;
        }
        let mut totals = [0.0; 7];
        for (total, mean) in totals.iter_mut().zip(means) {
            *total = f64::from(mean.reduce_sum());
        }
        let [log, log_square, stretch, known_stretch, shift, known_shift, _] =
            totals.map(|total| total / totals[6]);
        self.usual = [log, log_square - log * log];
        self.efficiency =
            [stretch / known_stretch, shift / known_shift].map(|share| share.clamp(0.05, 1.0));
    }

    pub(super) fn score(&self, simd: SimdLevel, z: &[f32], fit: Fit) -> Score {
        let [plain, by_z, by_square] = dispatch!(simd.0, simd => self.sum_entries(simd, z, fit));
        let [log, slope, precision, cells] = plain;
        // The levers are a·z + b.
        let (a, b) = (f64::from(fit.t) / self.frame.radius, self.frame.lever(fit.s.into())[0]);
        // The Jacobian tⁿ keeps t from shrinking.
        let jacobian = 1.0 / self.frame.radius;
        let gradient = [a * by_z[1] + b * slope + cells * jacobian, slope];
        let [stretch, shift] = self.efficiency;
        let curvature = Symmetric {
            a: stretch * (a * a * by_square[2] + 2.0 * a * b * by_z[2] + b * b * precision) + 1.0,
            b: libm::sqrt(stretch * shift) * (a * by_z[2] + b * precision),
            c: shift * precision + 1.0,
        };
        let covariance = curvature.inverse();
        let step = covariance.times(gradient);
        let rise = 0.5 * covariance.form(gradient);
        let wild = f64::from(libm::logf(WILD));
        Score {
            peak: log + rise + cells * f64::from(libm::logf(fit.t)),
            step,
            covariance,
            agreement: log + rise + cells * wild,
            cells,
        }
    }

    /// The sums of the cells' entries, by themselves, times z and times z².
    #[inline(always)]
    fn sum_entries<S: Simd>(&self, simd: S, z: &[f32], fit: Fit) -> [[f64; 4]; 3] {
        let (mut totals, mut located, mut near) = ([[0.0; 4]; 3], Located::EMPTY, [0.0; RUN]);
        for z in z.chunks(RUN) {
            self.axis.locate(z, fit, &mut located);
            // A wild cell's entry is 0, and must not be multiplied by infinity.
            near.iter_mut().zip(z).for_each(|(near, z)| *near = z.clamp(-1e9, 1e9));
            // Two sets of sums, so that an addition need not wait for the one before.
            let mut sums = [[f32x4::splat(simd, 0.0); 3]; 2];
            for cell in (0..z.len() - 1).step_by(2) {
                self.add_entry(&located, &near, cell, &mut sums[0]);
                self.add_entry(&located, &near, cell + 1, &mut sums[1]);
            }
            if z.len() % 2 == 1 {
                self.add_entry(&located, &near, z.len() - 1, &mut sums[0]);
            }
            for (power, totals) in totals.iter_mut().enumerate() {
                let sum = sums[0][power] + sums[1][power];
                (0..4).for_each(|lane| totals[lane] += f64::from(sum[lane]));
            }
        }
        totals
    }

    #[inline(always)]
    fn add_entry<S: Simd>(
        &self,
        located: &Located,
        z: &[f32; RUN],
        cell: usize,
        sums: &mut [f32x4<S>; 3],
    ) {
        let (simd, pair) = (sums[0].simd, &self.entries[located.points[cell] as usize..][..2]);
        let (below, above) = (f32x4::from_slice(simd, &pair[0]), f32x4::from_slice(simd, &pair[1]));
        let entry = (above - below).mul_add(located.fractions[cell], below);
        let by_z = entry * z[cell];
        *sums = [sums[0] + entry, sums[1] + by_z, by_z.mul_add(z[cell], sums[2])];
    }

    /// A cell draws its word's fit towards its own level. This gives, for each point, the position
    /// where such a cell would lie had it been left out, if fits have the covariance `doubt`.
    pub(super) fn leave_one_out(&self, doubt: Symmetric, positions: &mut Vec<f32>) {
        let (axis, last) = (self.axis, self.axis.points as f32 - 1.5);
        positions.clear();
        positions.extend((0..).zip(&self.entries).map(|(point, &[_, slope, precision, _])| {
            let variance = doubt.form(self.frame.lever(axis.at(point as f32).into())) as f32;
            let pull = variance * slope / (1.0 - variance * precision).max(0.5);
            (point as f32 - pull / axis.step).max(0.0).min(last)
        }));
    }
}
