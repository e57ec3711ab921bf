//! The samples of many words, counted on one axis.

use super::axis::{Axis, Located, RUN};
use super::block::Fit;
use alloc::vec::Vec;
use fearless_simd::{Level, dispatch};

/// Each sample is shared between its two nearest points, so the counts move smoothly with it.
#[derive(Default)]
pub(super) struct Histogram {
    pub(super) axis: Axis,
    pub(super) counts: Vec<f32>,
    /// The variance that sharing has added.
    pub(super) blur: f32,
    /// For each interval between points: its samples, and the sum of their fractions.
    intervals: Vec<[f64; 2]>,
}

impl Histogram {
    pub(super) fn count<'a>(
        &mut self,
        simd: Level,
        axis: Axis,
        words: impl Iterator<Item = (&'a [f32], Fit)>,
    ) {
        (self.axis, self.blur) = (axis, axis.step * axis.step / 6.0);
        self.intervals.clear();
        self.intervals.resize(axis.points, [0.0; 2]);
        for (z, fit) in words {
            dispatch!(simd, _ => add_word(&axis, z, fit, &mut self.intervals));
        }
        let mut from_below = 0.0;
        self.counts.clear();
        self.counts.extend(self.intervals.iter().map(|&[samples, upwards]| {
            (samples - upwards + core::mem::replace(&mut from_below, upwards)) as f32
        }));
        axis.outside().into_iter().for_each(|point| self.counts[point] = 0.0);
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
