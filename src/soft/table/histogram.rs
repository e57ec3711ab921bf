//! How many samples lie nearest to each point of an axis.

use super::axis::Axis;
use super::bins::Bins;
use crate::interrupt;
use alloc::vec::Vec;

/// The least width of a level, in steps of the axis. Less samples its density too coarsely; more blurs clean levels.
const LEAST_STEPS: f32 = 0.75;
/// The least width of a level, in ADC steps: 1/√(2π), at which a Gaussian is as high as one code spread over its step.
const LEAST_QUANTA: f32 = 0.4;

#[derive(Default)]
pub(in crate::soft) struct Histogram {
    pub axis: Axis,
    pub counts: Vec<f32>,
    /// The step between the codes of an ADC, or 0 if the samples show none.
    pub quantum: f32,
    /// The counts before any were spread.
    pub whole: Vec<u32>,
}

impl Histogram {
    /// Counts the bins of the chosen words of n cells, which are points of the axis.
    pub(crate) fn count(
        &mut self,
        axis: Axis,
        bins: &Bins,
        n: usize,
        is_chosen: &dyn Fn(usize) -> bool,
    ) {
        self.axis = axis;
        self.whole.clear();
        self.whole.resize(axis.points, 0);
        let whole = &mut self.whole[..];
        for word in (0..bins.len() / n).filter(|&word| is_chosen(word)) {
            interrupt::poll_at(word + 1, n);
            bins.for_each(word * n..(word + 1) * n, |_, bin| whole[bin] += 1);
        }
        self.axis.outside().into_iter().for_each(|point| self.whole[point] = 0);
        self.counts.clear();
        self.counts.extend(self.whole.iter().map(|&count| count as f32));
    }

    /// Takes the least gap between the values for the ADC's step, unless q clean levels explain them.
    pub(crate) fn find_quantum(&mut self, q: usize) {
        let taken = || (0..self.axis.points).filter(|&point| self.whole[point] > 0);
        let gaps = taken().zip(taken().skip(1)).map(|(low, high)| high - low);
        let gap = if taken().count() > q + 1 { gaps.min().unwrap_or(0) } else { 0 };
        self.quantum = gap as f32 * self.axis.step;
        if gap > 2 {
            self.spread(|point| point as f32);
        }
    }

    /// Moves each point's count to a position, and spreads it over one step of the axis or of the ADC.
    /// Levels would snap to the ADC's codes otherwise.
    pub(crate) fn spread(&mut self, position: impl Fn(usize) -> f32) {
        let (width, last) = ((self.quantum / self.axis.step).max(1.0), self.axis.points - 1);
        self.counts.fill(0.0);
        for (point, &count) in self.whole.iter().enumerate().filter(|&(_, &count)| count > 0) {
            let [from, to] = [-0.5, 0.5].map(|side| position(point) + 0.5 + side * width);
            for near in from as usize..=last.min(to as usize) {
                let overlap = to.min(near as f32 + 1.0) - from.max(near as f32);
                self.counts[near] += count as f32 * overlap.max(0.0) / width;
            }
        }
    }

    /// The mean and the variance, in points.
    pub(super) fn moments(&self) -> [f32; 2] {
        let sum = |power: u32| {
            (0..)
                .zip(&self.whole)
                .map(|(point, &count)| u64::pow(point, power) * u64::from(count))
                .sum::<u64>() as f32
        };
        let (total, mean) = (sum(0), sum(1) / sum(0));
        [mean, sum(2) / total - mean * mean]
    }

    /// The variance that counting and spreading have added.
    pub(super) fn blur(&self) -> f32 {
        (self.axis.step * self.axis.step + self.quantum * self.quantum) / 12.0
    }

    pub(super) fn least_width(&self) -> f32 {
        (LEAST_STEPS * self.axis.step).max(LEAST_QUANTA * self.quantum)
    }

    /// The variance of a level's place that no number of cells removes. A level on one code may lie
    /// anywhere in its step; one that spans a few codes is soon located.
    pub(super) fn unresolved(&self, width: f32) -> f32 {
        let narrowness = (LEAST_QUANTA * self.quantum / width).min(1.0);
        let error = self.quantum * narrowness * narrowness;
        error * error / 12.0
    }
}
