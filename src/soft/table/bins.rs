//! A bin for each sample, and the levels that their counts show.

use super::axis::{Axis, Fit};
use super::expectation::Expectation;
use super::histogram::Histogram;
use super::levels::Levels;
use super::lookup::Lookup;
use super::quantiles::{Cuts, Quantiles};
use crate::SimdLevel;
use crate::detect::AnySamples;
use crate::interrupt;
use crate::soft::code::{Code, Codes};
use alloc::vec::Vec;
use num_integer::Integer;

/// The range of the samples is judged from so many for each level.
const PROBES: usize = 32;
/// The bins reach beyond the outer levels by so many spacings, and this share of the whole range.
/// Further out, a sample says nothing.
const BEYOND: [f32; 2] = [1.5, 0.08];

#[derive(Default)]
pub(crate) struct Table {
    /// Points of the histogram's axis.
    pub(crate) bins: Vec<u16>,
    pub(in crate::soft) histogram: Histogram,
    pub(in crate::soft) levels: Levels,
    /// The value that each bin stands for.
    pub(in crate::soft) values: Vec<f32>,
    pub(in crate::soft) quantiles: Quantiles,
    pub(in crate::soft) expectation: Expectation,
    probes: Vec<f64>,
}

impl Table {
    /// Bins all samples on so many points, and counts those of the chosen words. Returns the sample that
    /// the axis has at 0 and the size of its unit, or `None` if nearly all samples are equal.
    pub(crate) fn bin(
        &mut self,
        samples: &dyn AnySamples,
        (q, n, points): (usize, usize, usize),
        is_chosen: impl Fn(usize) -> bool,
    ) -> Option<[f64; 2]> {
        // A word's first symbol leans to 0, so the probes must not keep to one place in their words.
        let stride =
            (1..=samples.count() / (PROBES * q)).rfind(|stride| stride.gcd(&n) == 1).unwrap_or(1);
        samples.copy(0..samples.count(), stride, &mut self.probes);
        let mut cells = (0..).step_by(stride);
        self.probes.retain(|probe| {
            cells.next().is_some_and(|cell| is_chosen(cell / n)) && probe.is_finite()
        });
        // The outer quartiles of the outer levels, which a few wild cells do not move.
        let (last, outer) = (self.probes.len().checked_sub(1)?, self.probes.len() / (4 * q));
        let [low, high] = [outer, last - outer]
            .map(|rank| *self.probes.select_nth_unstable_by(rank, f64::total_cmp).1);
        let (top, unit) = ((q - 1) as f32, high / (q - 1) as f64 - low / (q - 1) as f64);
        let beyond = BEYOND[0] + BEYOND[1] * top;
        let below = (points as f32 * beyond / (top + 2.0 * beyond)) as usize;
        let step = top / (points - 2 * below) as f32;
        let (width, axis) =
            (unit * f64::from(step), Axis { start: -(below as f32) * step, step, points });
        width.is_normal().then_some(())?;

        self.bins.resize(samples.count(), 0);
        samples.quantise([low, 1.0 / width, below as f64], points, &mut self.bins);
        self.count(axis, n, is_chosen);
        self.histogram.find_quantum(q);
        Some([low, unit])
    }

    /// Counts the bins of the chosen words of n cells.
    pub(in crate::soft) fn count(
        &mut self,
        axis: Axis,
        n: usize,
        is_chosen: impl Fn(usize) -> bool,
    ) {
        let words = self.bins.chunks_exact(n).enumerate().filter(|&(word, _)| is_chosen(word));
        let words = words.inspect(|&(word, _)| interrupt::poll_at(word + 1, n));
        self.histogram.axis = axis;
        self.histogram.count(words.map(|(_, bins)| bins));
    }

    /// A first idea of the levels, from the counts.
    pub(crate) fn start(&mut self, codes: &Codes, cuts: Cuts) {
        self.quantiles.find(
            &self.histogram,
            &codes.shares,
            (codes.data.book().n(), cuts),
            &mut self.levels,
        );
    }

    /// Improves the levels by at most so many steps. Returns the nats that it costs to describe them.
    pub(crate) fn improve(&mut self, simd: SimdLevel, codes: &Codes, steps: usize) -> f32 {
        self.expectation
            .improve(simd, (&self.histogram, &codes.shares), &mut self.levels, true, steps)
            .complexity
    }

    /// The last steps, which also settle whether the levels have tails.
    pub(in crate::soft) fn finish(&mut self, simd: SimdLevel, codes: &Codes) {
        self.expectation.finish(simd, (&self.histogram, &codes.shares), &mut self.levels);
    }

    /// The mean and the variance of the bins that were counted.
    pub(crate) fn moments(&self) -> [f32; 2] {
        self.histogram.moments()
    }

    /// Takes the outer levels to 0 and q − 1, and the axis along with them. Returns the map that did it.
    pub(crate) fn normalise(&mut self) -> Fit {
        let (fit, Histogram { axis, quantum, .. }) = (self.levels.normalise(), &mut self.histogram);
        (axis.start, axis.step, *quantum) =
            (axis.start * fit.t + fit.s, axis.step * fit.t, *quantum * fit.t);
        self.values.clear();
        self.values.extend((0..axis.points).map(|point| axis.at(point as f32)));
        fit
    }

    pub(crate) fn tabulate(&self, simd: SimdLevel, code: &Code, stuck: f32, lookup: &mut Lookup) {
        lookup.tabulate(simd, &self.levels, code, &self.values, stuck);
    }

    /// The bits that the ratios leave unknown of the mean cell.
    pub(crate) fn doubt(&self, lookup: &Lookup) -> f32 {
        let counts = self.histogram.whole.iter().enumerate().filter(|&(_, &count)| count > 0);
        let bits: f32 = counts.map(|(bin, &count)| count as f32 * lookup.doubt(bin)).sum();
        bits / self.histogram.whole.iter().sum::<u32>().max(1) as f32
    }

    /// Whether a bin holds the samples that are far from every level.
    pub(crate) fn is_outside(&self, bin: u16) -> bool {
        bin.wrapping_sub(2) >= self.values.len() as u16 - 4
    }

    /// The root mean square of the levels' widths.
    pub(crate) fn noise(&self, codes: &Codes) -> f32 {
        let levels = self.levels.iter().zip(&codes.shares);
        libm::sqrtf(levels.map(|(level, share)| share * level.width * level.width).sum())
    }
}
