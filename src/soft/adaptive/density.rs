//! The density of the cleaned samples, as the table learns it. Each fit moves them towards its peaks.

use crate::soft::drift::Learner;
use crate::soft::table::{Axis, Bins, Cuts};

/// The density of outliers, times q. Less lets wild cells pull the fits; more ignores the edges of the levels too.
const FLOOR: f32 = 1e-4;
/// The bins over which a column's offset is sought: 1.4 levels either way at q = 8. Fewer miss a column that lies a
/// level off, and more take longer.
pub(super) const SHIFTS: usize = 128;
/// The steps of expectation-maximisation in a turn. Fewer leave rough levels; more polish samples that will change.
const STEPS: usize = 6;

pub(super) struct CleanedDensity<'a> {
    bins: &'a Bins,
    /// The log-density of each bin, and of [`SHIFTS`] / 2 more on either side.
    logs: &'a [f32],
    /// The difference of two samples that lie a bin apart.
    pub(super) step: f32,
}

/// Learns one table from the samples, and returns the levels in a unit of them.
pub(super) fn learn_levels(learner: &mut Learner, samples: &[f32]) -> Option<f32> {
    let Learner { simd, codes, table, bins, work, .. } = learner;
    let (q, n, work) = (codes.shares.len(), codes.data.book.n(), &mut work.shared);
    let [low, high] = table.bin(&samples, [q, n, Axis::fine_points(q)], &|_| true, bins, work)?;
    table.start(codes, Cuts::InGaps, work);
    table.improve(*simd, codes, STEPS, work);
    Some(table.normalise().t * ((q - 1) as f64 / (high - low)) as f32)
        .filter(|scale| scale.is_normal())
}

impl<'a> CleanedDensity<'a> {
    /// The density of the samples that were last learned. `levels_per_unit` is what [`learn_levels`] returned.
    pub(super) fn of(learner: &'a mut Learner, levels_per_unit: f32) -> Self {
        let Learner { simd, codes, table, bins, work, .. } = learner;
        let axis = table.histogram.axis;
        let logs = work.shared.numbers(axis.points + SHIFTS);
        logs.fill(FLOOR / codes.shares.len() as f32);
        fearless_simd::dispatch!(simd.0, simd => table.levels.add_mixture(simd, &codes.shares, &axis, &mut logs[SHIFTS / 2..]));
        logs.iter_mut().for_each(|density| *density = libm::logf(*density));
        Self { bins, logs, step: axis.step / levels_per_unit }
    }

    /// A cell's log-density if it were moved by each number of bins, from −[`SHIFTS`] / 2 up.
    #[inline(always)]
    pub(super) fn around(&self, cell: usize) -> Option<&[f32; SHIFTS]> {
        let bin = self.bins.at(cell);
        self.logs[bin..].first_chunk().filter(|_| (2..self.logs.len() - SHIFTS - 2).contains(&bin))
    }

    /// Writes each sample's score −p′/p, scaled by the inverse of the Fisher information. A small disturbance
    /// of the samples then shows in these *errors* at its full size, so a regression on them is a Newton step.
    pub(super) fn write_errors(&self, errors: &mut [f32]) {
        let (logs, mut information) = (&self.logs[SHIFTS / 2..self.logs.len() - SHIFTS / 2], 0.0);
        self.bins.for_each(0..errors.len(), |cell, bin| {
            let is_inside = (2..logs.len() - 2).contains(&bin);
            errors[cell] = if is_inside { 0.5 * (logs[bin - 1] - logs[bin + 1]) } else { 0.0 };
            information += f64::from(errors[cell] * errors[cell]);
        });
        let scale = self.step * (errors.len() as f64 / information.max(1e-9)) as f32;
        errors.iter_mut().for_each(|error| *error *= scale);
    }
}
