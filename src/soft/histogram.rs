//! The samples of many words, counted on one axis.

use super::axis::{Axis, Located, RUN};
use super::block::Fit;
use crate::SimdLevel;
use alloc::vec::Vec;
use fearless_simd::dispatch;

/// A clipped level is a single value.
const LEAST_STEPS: f32 = 0.75;
/// A Gaussian of this width is as high as one code of an ADC, spread over its step.
const LEAST_QUANTA: f32 = 0.4;

/// Each sample is shared between its two nearest points, so the counts move smoothly with it.
#[derive(Default)]
pub(super) struct Histogram {
    pub(super) axis: Axis,
    pub(super) counts: Vec<f32>,
    /// The variance that sharing has added.
    pub(super) blur: f32,
    /// The step of the ADC, or 0.
    quantum: f32,
    /// For each interval between points: its samples, and the sum of their fractions.
    intervals: Vec<[f64; 2]>,
    /// The counts below each point.
    below: Vec<f64>,
}

impl Histogram {
    /// `quantum` is the step of the ADC, in the axis's unit.
    pub(super) fn count<'a>(
        &mut self,
        simd: SimdLevel,
        axis: Axis,
        quantum: f32,
        words: impl Iterator<Item = (&'a [f32], Fit)>,
    ) {
        (self.axis, self.blur) = (axis, axis.step * axis.step / 6.0);
        // Words that are smaller than one step did not come through that ADC.
        let quantum = if quantum < axis.step * axis.points as f32 { quantum } else { 0.0 };
        self.quantum = quantum;
        self.below.clear();
        self.below.reserve(axis.points + 1);
        self.intervals.clear();
        self.intervals.resize(axis.points, [0.0; 2]);
        for (z, fit) in words {
            dispatch!(simd.0, _ => add_word(&axis, z, fit, &mut self.intervals));
        }
        let mut from_below = 0.0;
        self.counts.clear();
        self.counts.extend(self.intervals.iter().map(|&[samples, upwards]| {
            (samples - upwards + core::mem::replace(&mut from_below, upwards)) as f32
        }));
        axis.outside().into_iter().for_each(|point| self.counts[point] = 0.0);
        if quantum > 2.0 * axis.step {
            self.smear(quantum / axis.step);
            self.blur += quantum * quantum / 12.0;
        }
    }

    /// No level can be narrower than the axis, or the ADC, resolves.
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

    /// Spreads each count evenly over so many points, or levels would snap to the ADC's codes.
    fn smear(&mut self, width: f32) {
        let mut sum = 0.0;
        self.below.clear();
        self.below.extend([0.0].iter().chain(&self.counts).map(|&count| {
            sum += f64::from(count);
            sum
        }));
        let below = |position: f32| {
            let position = position.clamp(0.0, self.axis.points as f32 - 0.5);
            let (point, fraction) = (position as usize, f64::from(position % 1.0));
            self.below[point] + fraction * (self.below[point + 1] - self.below[point])
        };
        for (point, count) in self.counts.iter_mut().enumerate() {
            let middle = point as f32 + 0.5;
            *count = (below(middle + 0.5 * width) - below(middle - 0.5 * width)) as f32 / width;
        }
    }

    /// Moves each point's count to another position on the axis, given in points.
    pub(super) fn warp(&mut self, positions: &[f32]) {
        self.intervals.fill([0.0; 2]);
        for (&count, &position) in self.counts.iter().zip(positions) {
            let below = position as usize;
            let upwards = count * (position - below as f32);
            self.intervals[below][0] += f64::from(count - upwards);
            self.intervals[below][1] += f64::from(upwards);
        }
        let mut from_below = 0.0;
        for (count, &[stays, upwards]) in self.counts.iter_mut().zip(&self.intervals) {
            *count = (stays + core::mem::replace(&mut from_below, upwards)) as f32;
        }
    }
}

#[inline(always)]
fn add_word(axis: &Axis, z: &[f32], fit: Fit, intervals: &mut [[f64; 2]]) {
    let mut located = Located::EMPTY;
    for z in z.chunks(RUN) {
        axis.locate(z, fit, &mut located);
        for (&point, &fraction) in located.points[..z.len()].iter().zip(&located.fractions) {
            let [samples, upwards] = intervals[point as usize];
            intervals[point as usize] = [samples + 1.0, upwards + f64::from(fraction)];
        }
    }
}
