//! Scrambled cells are uncorrelated, so any correlation among the samples is the channel's. Each test here
//! takes a few passes over the samples, and says whether one kind of memory is worth fitting.
//!
//! The data hides a small offset in the samples themselves. Their *phases* between the levels show it far
//! better, if the levels are equally spaced, so columns and wander are sought in both.

use super::columns::{ColumnSums, MOST_COLUMNS};
use super::series::{
    centre, correlation, count_known, mean, mean_product, subtract_means, surprise, variance,
};
use crate::codebook::Family;
use crate::soft::code::CodeModel;
use crate::soft::math::ROUNDER;
use core::ops::Range;

/// The evidence, in nats, that a symptom must show. Less fits memory that is not there, and more misses slight memory.
/// See the unit test `each_kind_of_memory_shows_its_own_symptom`.
pub(super) const LEAST_NATS: f32 = 8.0;
/// The phases' variance ratios that an equaliser's coloured noise explains. A narrower range takes that for wander; a
/// wider one misses slight wander, such as a sine of 0.15 levels, which gives 1.9.
const COLOURED: Range<f32> = 0.0..1.5;
/// The most cells that a test looks at. More show slighter memory, and take longer.
const CELLS_USED: usize = 1 << 16;

pub(super) struct Symptoms<'a> {
    n: usize,
    /// The number of cells at the start of a word that [lean](CodeModel::leans), and so favour some levels.
    leaning: usize,
    /// The standard deviation of all cells, in levels.
    radius: f32,
    is_balanced: bool,
    pub(super) scratch: [&'a mut [f32]; 2],
}

/// A parabolic approximation of sin(2π · turns).
fn wave(turns: f32) -> f32 {
    let phase = turns - ((turns + ROUNDER) - ROUNDER);
    8.0 * phase * (1.0 - 2.0 * phase.abs())
}

impl<'a> Symptoms<'a> {
    pub(super) fn new(code: &CodeModel, scratch: [&'a mut [f32]; 2]) -> Self {
        let is_balanced = code.book.family() == Family::Balanced;
        Self {
            n: code.book.n(),
            leaning: code.leans().len(),
            radius: code.radius(),
            is_balanced,
            scratch,
        }
    }

    /// Two copies in which the cells that lean are unknown.
    fn copies(&mut self, samples: &[f32]) -> [&mut [f32]; 2] {
        let samples = &samples[..samples.len().min(CELLS_USED.next_multiple_of(self.n))];
        self.scratch.each_mut().map(|copy| {
            let copy = &mut copy[..samples.len()];
            copy.copy_from_slice(samples);
            copy.chunks_mut(self.n).for_each(|word| word[..self.leaning].fill(f32::NAN));
            copy
        })
    }

    /// The cosine and the sine of each sample's phase, and the levels in a unit of the samples.
    fn phases(&mut self, samples: &[f32]) -> ([&mut [f32]; 2], f32) {
        /// The cells that share a mean when the scale is estimated. More let wander inflate it; fewer make it noisy.
        const BLOCK: usize = 16;
        /// The noise, in levels, that the scale assumes. The further off it is, the more the phases blur.
        const USUAL_NOISE: f32 = 0.25;
        let radius = libm::hypotf(self.radius, USUAL_NOISE);
        let [cosines, sines] = self.copies(samples);
        subtract_means(cosines, BLOCK);
        let scale = radius / libm::sqrtf(variance(cosines) * BLOCK as f32 / (BLOCK - 1) as f32);
        for (cosine, sine) in cosines.iter_mut().zip(&mut *sines) {
            (*cosine, *sine) = (wave(scale * *sine + 0.25), wave(scale * *sine));
        }
        ([cosines, sines], scale)
    }

    /// Whether each word has its own drift. Columns can jump at the words' edges too, so they are taken out first.
    pub(super) fn has_own_drift(&mut self, samples: &[f32]) -> bool {
        let (n, leaning) = (self.n, self.leaning);
        jumps_between_words(samples, n, leaning) && {
            let [values, centred] = self.copies(samples);
            subtract_means(centred, MOST_COLUMNS);
            let (period, _) = ColumnSums::likeliest_period([centred]);
            ColumnSums::of(centred, period, 0.0).subtract_means(values);
            jumps_between_words(values, n, leaning)
        }
    }

    /// Whether there is intersymbol interference, judged by the steps between cells, which drift hardly affects.
    pub(super) fn has_neighbours(&mut self, samples: &[f32]) -> bool {
        let [steps, cubes] = self.copies(samples);
        steps.iter_mut().zip(&cubes[1..]).for_each(|(step, next)| *step = next - *step);
        steps[steps.len() - 1] = f32::NAN;
        let correlations: [f32; 9] = core::array::from_fn(|lag| mean_product(steps, &steps[lag..]));
        // Independent cells give −½ at lag 1 and 0 beyond, with the variances ½ and 3/2 over their number.
        let square = |lag: usize, usual: f32| {
            let excess = correlations[lag] / correlations[0] - usual;
            excess * excess
        };
        let echo = (2..correlations.len()).map(|lag| square(lag, 0.0)).fold(0.0, f32::max);
        // The greatest of seven exceeds one of them by about 2 nats.
        let correlations = square(1, -0.5) / 0.5 + (echo / 1.5 - 4.0 / steps.len() as f32).max(0.0);

        // Opposite shares of the two neighbours leave no correlation, but they show in the cubes.
        let values = steps;
        values.copy_from_slice(cubes);
        centre(values, values.len());
        cubes.iter_mut().zip(&*values).for_each(|(cube, value)| *cube = value * value * value);
        let slope = correlation(cubes, values, 0) / correlation(values, values, 0);
        cubes.iter_mut().zip(&*values).for_each(|(cube, value)| *cube -= slope * value);
        let chance = 2.0 * correlation(cubes, cubes, 0) * correlation(values, values, 0);
        let skew = correlation(cubes, values, 1) - correlation(cubes, values, -1);
        0.5 * values.len() as f32 * (correlations + skew * skew / chance) > LEAST_NATS
    }

    /// The totals for the period at which the columns differ most surprisingly, and the nats of that.
    #[inline(never)]
    pub(super) fn columns(&mut self, samples: &[f32]) -> Option<(ColumnSums, f32)> {
        let is_enough = |&(_, nats): &(usize, f32)| nats > LEAST_NATS;
        let (phases, scale) = self.phases(samples);
        let cells = count_known(phases[0]);
        let by_phases =
            Some(ColumnSums::likeliest_period([phases[0], phases[1]])).filter(is_enough);
        let by_phases = by_phases.map(|(period, nats)| {
            (phases.each_ref().map(|part| ColumnSums::of(part, period, variance(part))), nats)
        });
        // A periodic wander shows in the columns too, but it shows better from one cell to the next.
        let smoothness = phases.map(|part| {
            centre(part, part.len());
            correlation(part, part, 1) / cells
        });
        let by_phases = by_phases.filter(|([cosines, sines], _)| {
            cosines.variance_of_offsets() + sines.variance_of_offsets()
                > 2.0 * (smoothness[0] + smoothness[1])
        });

        let [values, _] = self.copies(samples);
        subtract_means(values, MOST_COLUMNS);
        let by_values = Some(ColumnSums::likeliest_period([values])).filter(is_enough);
        let totals_of = |period| ColumnSums::of(values, period, variance(values));
        // Where the two disagree, the phases have seen a harmonic of some wander.
        let agrees = |period: usize| {
            by_values.is_none_or(|(other, _)| period.max(other).is_multiple_of(period.min(other)))
        };
        match by_phases.filter(|([cosines, _], _)| agrees(cosines.period)) {
            Some((phases, nats)) => {
                Some((totals_of(phases[0].period).with_phases(&phases, scale), nats))
            }
            None => by_values.map(|(period, nats)| (totals_of(period), nats)),
        }
    }

    /// Whether sums of many cells vary more than those of independent cells do. Behind a capacitor they
    /// vary far less, as they do in any case if the code is balanced.
    pub(super) fn has_wander(&mut self, samples: &[f32]) -> bool {
        let (n, leaning, least) = (self.n, self.leaning, if self.is_balanced { 0.0 } else { 0.5 });
        let is_wandering = |values: &mut [f32], usual: Range<f32>| {
            let jumps = jumps_between_words(values, n, leaning);
            centre(values, values.len());
            let spans = [16, 64, 256].into_iter().filter(|&span| 4 * span <= values.len());
            !jumps
                && spans.into_iter().any(|span| {
                    let ratio = variance_ratio(values, span);
                    // Spans that overlap tell half as much again as those that do not.
                    let freedom = 1.5 * (values.len() - span) as f32 / span as f32;
                    !usual.contains(&ratio) && surprise(ratio, freedom) > LEAST_NATS
                })
        };
        let [values, _] = self.copies(samples);
        is_wandering(values, least..1.0)
            || self.phases(samples).0.into_iter().any(|part| is_wandering(part, COLOURED))
    }
}

/// Whether the local mean changes more from one word to the next than within a word, over the same gap.
fn jumps_between_words(values: &[f32], n: usize, gap: usize) -> bool {
    let piece = ((n - 2 * gap) / 2).min(16);
    let (mut within, mut across, mut edges) = (0.0, 0.0, 0.0);
    for edge in (n..values.len().min(CELLS_USED.max(64 * n))).step_by(n) {
        let [earlier, last, next] = [edge - 2 * piece - gap, edge - piece, edge + gap]
            .map(|first| mean(&values[first..][..piece]));
        within += (last - earlier) * (last - earlier);
        across += (next - last) * (next - last);
        edges += 1.0;
    }
    // Both sums are uncertain, which halves the degrees of freedom.
    across > within && surprise(across / within, 0.5 * edges) > LEAST_NATS
}

/// The variance of the sum of `span` consecutive values, over what it would be if they were independent.
fn variance_ratio(centred: &[f32], span: usize) -> f32 {
    let (mut sum, mut squares) = (centred[..span].iter().sum::<f32>(), 0.0);
    for (old, new) in centred.iter().zip(&centred[span..]) {
        (sum, squares) = (sum + new - old, squares + sum * sum);
    }
    let variance = correlation(centred, centred, 0) / centred.len() as f32;
    squares / ((centred.len() - span) * span) as f32 / variance
}
