//! An offset for each of the sense amplifiers that read the cells in turn.

use super::density::{CleanedDensity, SHIFTS};
use super::series::{known, surprise};
use crate::vectors::with_best_vectors;
use core::array::from_fn;
use core::f32::consts::TAU;

/// The longest period that is sought. The time to seek it grows with this.
pub(super) const MOST_COLUMNS: usize = 64;
/// The first cell of a word takes only the lower levels, so a column of such cells fits as well a level higher. Each
/// such cell adds this many nats for each level that it lies lower. Less may not break the tie; more biases the offset,
/// by this times σ².
const LEAN: f32 = 0.25;
/// The least prior variance of the offsets, in levels². Less shrinks away the offsets that only the phases show, and
/// more lets them follow noise.
const LEAST_VARIANCE: f32 = 0.04;

/// Sums by column, for one period.
pub(super) struct ColumnSums {
    pub(super) period: usize,
    sums: [f32; MOST_COLUMNS],
    cells: [f32; MOST_COLUMNS],
    /// The variance of all the values.
    variance: f32,
    /// Each column's mean phase in turns, and the turns in a unit of the samples, if the phases show the columns.
    phases: Option<([f32; MOST_COLUMNS], f32)>,
}

impl ColumnSums {
    /// Sums `values`, whose variance the caller gives, by column.
    pub(super) fn of(values: &[f32], period: usize, variance: f32) -> Self {
        let [mut sums, mut cells] = [[0.0; MOST_COLUMNS]; 2];
        with_best_vectors!(for first in (0..values.len()).step_by(period) {
            // Whole vectors run on into the next row, and those columns are dropped below.
            let row = &values[first..values.len().min(first + period.next_multiple_of(16))];
            for ((sum, cells), &value) in sums.iter_mut().zip(&mut cells).zip(row) {
                *sum += known(value);
                *cells += if value.is_nan() { 0.0 } else { 1.0 };
            }
        });
        [&mut sums, &mut cells].into_iter().for_each(|all| all[period..].fill(0.0));
        Self { period, sums, cells, variance, phases: None }
    }

    /// The sums for a shorter period, which must divide this one.
    fn folded(&self, period: usize) -> Self {
        let fold =
            |all: &[f32; MOST_COLUMNS]| {
                from_fn(|column| {
                    if column < period { all[column..].iter().step_by(period).sum() } else { 0.0 }
                })
            };
        Self { period, sums: fold(&self.sums), cells: fold(&self.cells), ..*self }
    }

    pub(super) fn with_phases(self, [cosines, sines]: &[Self; 2], scale: f32) -> Self {
        let turns = from_fn(|column| libm::atan2f(sines.sums[column], cosines.sums[column]) / TAU);
        Self { phases: Some((turns, scale)), ..self }
    }

    pub(super) fn subtract_means(&self, values: &mut [f32]) {
        let means = from_fn(|column| known(self.sums[column] / self.cells[column]));
        subtract(&means, self.period, values);
    }

    /// The F ratio of an analysis of variance, and its degrees of freedom.
    fn ratio(&self) -> [f32; 2] {
        let seen = || self.sums.iter().zip(&self.cells).filter(|&(_, &cells)| cells > 0.0);
        let [sum, cells] = [self.sums, self.cells].map(|all| all.iter().sum::<f32>());
        let between = seen().map(|(sum, cells)| sum * sum / cells).sum::<f32>() - sum * sum / cells;
        let freedom = seen().count() as f32 - 1.0;
        [known(between / (self.variance * freedom)).clamp(1.0, f32::MAX), freedom]
    }

    /// The period at which the columns of all these series together differ most surprisingly, and the nats of that.
    pub(super) fn likeliest_period<const N: usize>(series: [&[f32]; N]) -> (usize, f32) {
        let (most, variances) =
            (MOST_COLUMNS.min(series[0].len() / 8), series.map(super::series::variance));
        let mut best = (most, 0.0);
        // Each period divides one in the upper half.
        for wide in most / 2 + 1..=most {
            let totals: [Self; N] =
                from_fn(|index| Self::of(series[index], wide, variances[index]));
            for period in (2..=wide).filter(|&period| most / period * period == wide) {
                let nats = totals.iter().map(|totals| totals.folded(period).nats()).sum();
                best = if nats > best.1 { (period, nats) } else { best };
            }
        }
        best
    }

    /// The evidence that the columns differ.
    fn nats(&self) -> f32 {
        let [ratio, freedom] = self.ratio();
        surprise(ratio, freedom)
    }

    pub(super) fn variance_of_offsets(&self) -> f32 {
        let [ratio, freedom] = self.ratio();
        (ratio - 1.0) * self.variance * (freedom + 1.0) / self.cells.iter().sum::<f32>()
    }
}

pub(super) struct Columns {
    pub(super) period: usize,
    /// The offsets that have been taken out of the samples, and their prior variance.
    offsets: [f32; MOST_COLUMNS],
    variance: f32,
}

impl Columns {
    /// Takes each column's mean out of the samples, as far as chance does not explain it. Where the phases
    /// are known, they give the fraction of a level, and the mean only the whole number.
    #[inline(never)]
    pub(super) fn start(totals: &ColumnSums, samples: &mut [f32]) -> Self {
        let ColumnSums { period, sums, cells, phases, .. } = *totals;
        let variance = totals.variance_of_offsets().max(LEAST_VARIANCE);
        let mut offsets = from_fn(|at| sums[at] / (cells[at] + totals.variance / variance));
        if let Some((turns, scale)) = phases {
            let left = |column: usize| turns[column] - scale * offsets[column];
            let [sine, cosine] = [libm::sinf, libm::cosf].map(|wave: fn(f32) -> f32| {
                (0..period).map(|column| cells[column] * wave(TAU * left(column))).sum()
            });
            let common = libm::atan2f(sine, cosine) / TAU;
            let fraction = |column: usize| libm::remainderf(left(column) - common, 1.0) / scale;
            offsets = from_fn(|at| if cells[at] > 0.0 { offsets[at] + fraction(at) } else { 0.0 });
        }
        let mut columns = Self { period, offsets: [0.0; MOST_COLUMNS], variance };
        columns.take_out(offsets, samples);
        columns
    }

    /// Moves each column by the mean of its posterior on a grid of shifts. Unlike a step up the slope, that
    /// finds a column which lies a whole level off.
    #[inline(never)]
    pub(super) fn refine(
        &mut self,
        density: &CleanedDensity,
        (leans, n): (&[f32], usize),
        samples: &mut [f32],
    ) {
        let period = self.period;
        let shift_at = |index: usize| (0.5 * SHIFTS as f32 - index as f32) * density.step;
        let change = |column: usize| {
            let (mut sums, mut lean) = ([0.0; SHIFTS], 0.0);
            with_best_vectors!(for cell in (column..samples.len()).step_by(period) {
                if let Some(logs) = density.around(cell) {
                    sums.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log);
                    lean += leans.get(cell % n).unwrap_or(&0.0);
                }
            });
            crate::interrupt::poll();
            let nats: [f32; SHIFTS] = from_fn(|index| {
                let offset = self.offsets[column] + shift_at(index);
                sums[index] - LEAN * lean * shift_at(index) - 0.5 * offset * offset / self.variance
            });
            let most = nats.into_iter().fold(f32::MIN, f32::max);
            let weights = nats.map(|nats| libm::expf(nats - most));
            (0..SHIFTS).map(|index| weights[index] * shift_at(index)).sum::<f32>()
                / weights.iter().sum::<f32>()
        };
        let changes = from_fn(|column| if column < period { known(change(column)) } else { 0.0 });
        self.take_out(changes, samples);
    }

    fn take_out(&mut self, changes: [f32; MOST_COLUMNS], samples: &mut [f32]) {
        subtract(&changes, self.period, samples);
        self.offsets = from_fn(|column| self.offsets[column] + changes[column]);
    }

    pub(super) fn deviation(&self) -> f32 {
        libm::sqrtf(super::series::variance(&self.offsets[..self.period]))
    }
}

fn subtract(offsets: &[f32; MOST_COLUMNS], period: usize, samples: &mut [f32]) {
    for row in samples.chunks_mut(period) {
        row.iter_mut().zip(offsets).for_each(|(sample, offset)| *sample -= offset);
    }
}
