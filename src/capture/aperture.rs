//! One value from each cell's samples: their mean over some part of the cell.
//!
//! The whole cell has the least noise, unless its edges are still moving. So every part is tried on some of the cells,
//! and a smaller one is taken only if it makes their levels clearly [sharper](super::sharpness).

use super::clock::Clock;
use super::sharpness::{RUN, Sharpness};
use super::timing::Run;
use super::window::Window;
use crate::Sample;
use crate::interrupt;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// The most slices in a cell. Fewer fit the aperture more coarsely; the time to choose grows with their square.
const SLICES: usize = 8;
/// The most runs of cells that the choice goes by. Fewer miss a slightly better aperture, and more take longer.
const RUNS_USED: usize = 8;
/// With fewer cells than this, the middle half is taken. It must exceed the longest lag of [`Sharpness`].
const FEWEST_CELLS: usize = 24;
/// The standard errors by which an aperture must be sharper than the whole cell. Fewer take a worse one by chance
/// (`clocks::no_choice_of_samples_is_worse_than_their_plain_mean_in_full`), and more miss a better one.
const CONVINCING: f32 = 3.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Aperture {
    clock: Clock,
    /// Whether to integrate a curve through the samples, as suits a band-limited signal, instead of summing whole
    /// samples, as suits steps.
    is_smooth: bool,
    /// The slices that are taken, and the number of slices in a cell.
    slices: (Range<usize>, usize),
}

impl Aperture {
    fn whole(run: &Run) -> Self {
        let count = if run.is_rigid { SLICES.min(run.clock.rate as usize) } else { SLICES };
        Self { clock: run.clock, is_smooth: false, slices: (0..count, count) }
    }

    /// The middle half, which keeps clear of the edges.
    pub(super) fn middle(run: &Run) -> Self {
        let Self { slices: (_, count), .. } = Self::whole(run);
        Self { slices: ((count + 1) / 4..count - (count + 1) / 4, count), ..Self::whole(run) }
    }

    pub(super) fn best<S: Sample>(run: &Run, window: &Window<S>) -> Self {
        let (whole, cells) = (Self::whole(run), run.cells_before(window.end()));
        if cells < FEWEST_CELLS || run.clock.rate == 1.0 {
            return Self::middle(run);
        }
        let (runs, length) =
            ((cells / RUN).clamp(1, RUNS_USED), if cells < 2 * RUN { cells } else { RUN });
        let used =
            Vec::from_iter((0..runs).flat_map(|index| (index * cells / runs..).take(length)));
        let smooth =
            run.edges.map(|clock| Self { clock, is_smooth: true, slices: (0..SLICES, SLICES) });
        let value = |&cell: &usize| whole.value(window, cell);
        let Some(sharpness) =
            Sharpness::for_values(&Vec::from_iter(used.iter().map(value)), least_step(window, run))
        else {
            return whole;
        };
        let (handicap, mut best) =
            (CONVINCING * Sharpness::error(used.len()), (f32::MIN, whole.clone()));
        for family in [whole.clone()].into_iter().chain(smooth) {
            let slices = family.slice_table(window, &used);
            for first in 0..slices.len() {
                let (mut sums, mut values) = (vec![[0.0; 2]; used.len()], vec![0.0; used.len()]);
                for (end, slice) in (first + 1..).zip(&slices[first..]) {
                    for ((sum, part), value) in sums.iter_mut().zip(slice).zip(&mut values) {
                        *sum = [sum[0] + part[0], sum[1] + part[1]];
                        *value = sum[0] / sum[1];
                    }
                    let aperture = Self { slices: (first..end, slices.len()), ..family.clone() };
                    if aperture.samples() > 1.0 - 1e-9 {
                        let score =
                            sharpness.of(&values) - if aperture == whole { 0.0 } else { handicap };
                        best = if score > best.0 { (score, aperture) } else { best };
                    }
                }
            }
        }
        best.1
    }

    /// The width in samples, doubled if smooth, since a curve may be read over half a sample.
    fn samples(&self) -> f64 {
        let (slices, count) = &self.slices;
        self.clock.rate * slices.len() as f64 / *count as f64
            * if self.is_smooth { 2.0 } else { 1.0 }
    }

    /// For each slice, its area and its width in each of these cells.
    fn slice_table<S: Sample>(&self, window: &Window<S>, cells: &[usize]) -> Vec<Vec<[f64; 2]>> {
        let slice = |first: usize| {
            interrupt::poll();
            cells.iter().map(|&cell| self.area(window, cell, first..first + 1)).collect()
        };
        self.slices.0.clone().map(slice).collect()
    }

    /// The run's values. Those of cells that the samples lack are NaN.
    pub(super) fn values<S: Sample>(
        &self,
        window: &Window<S>,
        run: &Run,
        invert: bool,
    ) -> Vec<f64> {
        let value = |cell: usize| {
            interrupt::poll_at(cell, self.clock.rate as usize);
            if invert { -self.value(window, cell) } else { self.value(window, cell) }
        };
        let mut values = Vec::from_iter((0..run.cells_before(window.end())).map(value));
        values.resize(run.cells, f64::NAN);
        values
    }

    #[inline]
    fn value<S: Sample>(&self, window: &Window<S>, cell: usize) -> f64 {
        let [area, width] = self.area(window, cell, self.slices.0.clone());
        area / width
    }

    /// The area over some slices of a cell, and their width in samples, both over the rate so that no sum overflows.
    #[inline]
    fn area<S: Sample>(&self, window: &Window<S>, cell: usize, slices: Range<usize>) -> [f64; 2] {
        let Clock { rate, .. } = self.clock;
        let start = self.clock.at(cell as f64);
        let ends = [slices.start, slices.end]
            .map(|slice| start + rate * slice as f64 / self.slices.1 as f64);
        let [from, to] = ends.map(|end| if self.is_smooth { end } else { end + 0.5 });
        let (_, samples) = window.between(from, to);
        let weight = 1.0 / rate;
        let (mut area, mut width) = (0.0, 0.0);
        // Without a curve, a missing sample need not cost its cell.
        for value in samples.iter().map(|sample| sample.exact_value()) {
            if self.is_smooth || value.is_finite() {
                (area, width) = (area + weight * value, width + weight);
            }
        }
        if !self.is_smooth {
            return [area, width];
        }
        let [(from, before), (to, after)] = ends.map(|end| part_of_sample(window, end));
        [area + weight * (after - before), weight * (to - from)]
    }
}

/// The nearest position that the samples have, and the area up to it from the start of its sample, under the parabola
/// whose means are that sample and its two neighbours.
#[inline]
fn part_of_sample<S: Sample>(window: &Window<S>, position: f64) -> (f64, f64) {
    let position = position.clamp(window.start() as f64, window.end() as f64);
    let (index, share) = (position as u64, position - position as u64 as f64);
    let [before, own, after] =
        [index.saturating_sub(1), index, index + 1].map(|index| window.nearest(index));
    let bend = (2.0 - share) * (own - before) + (1.0 + share) * (after - own);
    (position, share * (own + (share - 1.0) / 6.0 * bend))
}

/// The least difference between two neighbouring samples that differ, which is an ADC's step.
fn least_step<S: Sample>(window: &Window<S>, run: &Run) -> f64 {
    let (_, samples) = window.between(run.clock.origin, run.clock.at(RUN.min(run.cells) as f64));
    let steps =
        samples.windows(2).map(|pair| (pair[1].exact_value() - pair[0].exact_value()).abs());
    steps.filter(|&step| step > 0.0).reduce(f64::min).unwrap_or(0.0)
}
