//! From samples to bins, and from their counts to the levels.

use super::axis::{Axis, Fit};
use super::bins::Bins;
use super::expectation::Expectation;
use super::histogram::Histogram;
use super::levels::Levels;
use super::lookup::Lookup;
use super::quantiles::{self, Cuts};
use crate::SimdLevel;
use crate::detect::AnySamples;
use crate::memory::{Reservation, Workspace};
use crate::soft::code::{CodeModel, CodeModels};
use alloc::vec::Vec;
use core::f32::consts::LOG2_E;
use num_integer::Integer;

/// The samples probed for the range, for each level. Fewer give a rougher range, and more take longer.
const PROBES: usize = 40;
/// The number of samples that are binned at a time, which bounds the scratch space.
const RUN: usize = 512;
/// How far the bins reach beyond the outer levels: a number of gaps, plus a share of the whole range. Samples further
/// out are erased, so less loses the outer tails; more makes the bins coarser.
const BEYOND: [f32; 2] = [1.5, 0.08];

#[derive(Default)]
pub(crate) struct Table {
    pub(in crate::soft) histogram: Histogram,
    pub(in crate::soft) levels: Levels,
    /// The value that each bin stands for.
    pub(in crate::soft) values: Vec<f32>,
    expectation: Expectation,
}

impl Table {
    pub(crate) fn reserve(&mut self, [q, points]: [usize; 2], reservation: &mut Reservation) {
        reservation.buffer(&mut self.histogram.counts, points);
        reservation.buffer(&mut self.histogram.whole, points);
        reservation.buffer(&mut self.values, points);
        self.levels.reserve(q, reservation);
        self.expectation.reserve([q, points], reservation);
        quantiles::reserve([q, points], reservation);
        reservation.loan(&[(PROBES * q * size_of::<f64>()).max(RUN * size_of::<f32>())]);
    }

    /// Bins all samples on an axis of `points`, and counts those of the chosen words. Returns the samples that the axis
    /// has at 0 and at q − 1, or `None` if nearly all are equal.
    pub(crate) fn bin(
        &mut self,
        samples: &dyn AnySamples,
        [q, n, points]: [usize; 3],
        is_chosen: &dyn Fn(usize) -> bool,
        bins: &mut Bins,
        work: &mut Workspace,
    ) -> Option<[f64; 2]> {
        let ends = outer_quartiles(samples, [q, n], is_chosen, work)?;
        let top = (q - 1) as f32;
        let beyond = BEYOND[0] + BEYOND[1] * top;
        let below = (points as f32 * beyond / (top + 2.0 * beyond)) as usize;
        let between = (points - 2 * below) as f32;

        bins.prepare(samples.count(), points);
        for first in (0..samples.count()).step_by(RUN) {
            let places = work.numbers(RUN.min(samples.count() - first));
            samples.place(first, ends, places);
            bins.quantise(first, places, Fit { t: between, s: below as f32 });
        }
        let step = top / between;
        self.histogram.count(
            Axis { start: -(below as f32) * step, step, points },
            bins,
            n,
            is_chosen,
        );
        self.histogram.find_quantum(q);
        Some(ends)
    }

    /// Makes a first estimate of the levels from the counts.
    pub(crate) fn start(&mut self, codes: &CodeModels, cuts: Cuts, work: &mut Workspace) {
        quantiles::find_levels(
            &self.histogram,
            &codes.shares,
            (codes.data.book.n(), cuts),
            &mut self.levels,
            work,
        );
    }

    /// Takes at most `steps` of expectation-maximisation. Returns the nats that it costs to describe the levels.
    pub(crate) fn improve(
        &mut self,
        simd: SimdLevel,
        codes: &CodeModels,
        steps: usize,
        work: &mut Workspace,
    ) -> f32 {
        let samples = (&self.histogram, &codes.shares[..]);
        self.expectation.improve(simd, samples, &mut self.levels, true, steps, work).complexity
    }

    /// The last steps, which also settle whether the levels have tails.
    pub(in crate::soft) fn finish(
        &mut self,
        simd: SimdLevel,
        codes: &CodeModels,
        work: &mut Workspace,
    ) {
        self.expectation.finish(simd, (&self.histogram, &codes.shares), &mut self.levels, work);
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

    pub(crate) fn tabulate(
        &self,
        simd: SimdLevel,
        code: &CodeModel,
        stuck: f32,
        lookup: &mut Lookup,
        work: &mut Workspace,
    ) {
        lookup.tabulate(simd, (&self.levels, code), &self.values, stuck, work);
    }

    /// The equivocation of a cell, in bits, as the LLRs state it.
    pub(crate) fn doubt(&self, lookup: &Lookup) -> f32 {
        let counts = self.histogram.whole.iter().enumerate().filter(|&(_, &count)| count > 0);
        let nats: f32 = counts.map(|(bin, &count)| count as f32 * lookup.doubt(bin)).sum();
        LOG2_E * nats / self.histogram.whole.iter().sum::<u32>().max(1) as f32
    }

    /// The root mean square of the levels' widths.
    pub(crate) fn noise(&self, codes: &CodeModels) -> f32 {
        let levels = self.levels.iter().zip(&codes.shares);
        libm::sqrtf(levels.map(|(level, share)| share * level.width * level.width).sum())
    }
}

/// The outer quartiles of the outer levels, which a few wild cells do not move. `None` if they are equal.
fn outer_quartiles(
    samples: &dyn AnySamples,
    [q, n]: [usize; 2],
    is_chosen: &dyn Fn(usize) -> bool,
    work: &mut Workspace,
) -> Option<[f64; 2]> {
    // A word's first symbol leans to 0, so the probes must not keep to one place in their words.
    let stride =
        (samples.count().div_ceil(PROBES * q).max(1)..).find(|stride| stride.gcd(&n) == 1)?;
    let (probes, mut kept) = (work.numbers::<f64>(samples.count().div_ceil(stride)), 0);
    samples.copy(0, stride, probes);
    for index in 0..probes.len() {
        probes[kept] = probes[index];
        kept += usize::from(probes[index].is_finite() && is_chosen(index * stride / n));
    }
    let probes = probes.get(..kept).filter(|_| kept > 0)?;
    let ends = [false, true].map(|is_top| from_the_end(probes, kept / (4 * q), is_top));
    // Their bits are compared, with the sign of a zero left out, since firmware may have no double precision.
    let are_zeros = (ends[0].to_bits() | ends[1].to_bits()) << 1 == 0;
    (ends[0].to_bits() != ends[1].to_bits() && !are_zeros).then_some(ends)
}

/// The order statistic that has `beyond` values below it, or above it if `is_top`.
#[inline(never)]
fn from_the_end(values: &[f64], beyond: usize, is_top: bool) -> f64 {
    let outermost = &mut [values[0]; PROBES / 4 + 1][..=beyond];
    let is_further =
        |a: f64, b: f64| if is_top { a.total_cmp(&b).is_gt() } else { a.total_cmp(&b).is_lt() };
    for (seen, &value) in values.iter().enumerate() {
        let mut place = seen.min(beyond + 1);
        while place > 0 && is_further(value, outermost[place - 1]) {
            outermost[place.min(beyond)] = outermost[place - 1];
            place -= 1;
        }
        outermost.get_mut(place).into_iter().for_each(|slot| *slot = value);
    }
    outermost[beyond]
}
