//! All q levels, on the scale where the lowest is at 0 and the highest at q − 1.

use super::axis::{Axis, Fit};
use super::level::Level;
use crate::memory::Reservation;
use crate::vectors::Floats;
use alloc::vec::Vec;
use core::ops::{Deref, DerefMut, Range};
use fearless_simd::prelude::*;

#[derive(Debug, Default)]
pub(in crate::soft) struct Levels(Vec<Level>);

/// The mean, deviation and kurtosis of cells drawn from all levels.
pub(in crate::soft) struct Moments {
    pub mean: f32,
    pub deviation: f32,
    pub kurtosis: f32,
}

impl Levels {
    pub(crate) fn reserve(&mut self, q: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.0, q);
    }

    pub(crate) fn set(&mut self, levels: impl Iterator<Item = Level>) {
        self.0.clear();
        self.0.extend(levels);
    }

    pub(crate) fn set_equal(&mut self, q: usize, width: f32) {
        self.set((0..q).map(|level| Level::new(level as f32, width, 1.0)));
    }

    pub(crate) fn top(&self) -> f32 {
        (self.len() - 1) as f32
    }

    /// The distances from a level to the nearer and to the farther of its neighbours.
    pub(crate) fn gaps(&self, level: usize) -> [f32; 2] {
        let above = |level: usize| self[level + 1].place - self[level].place;
        let (below, above) = (above(level.max(1) - 1), above(level.min(self.len() - 2)));
        [below.min(above), below.max(above)]
    }

    /// The two neighbouring levels that `y` lies between, or is nearest to.
    fn around(&self, y: f32) -> [usize; 2] {
        let above = self.partition_point(|level| level.place < y).clamp(1, self.len() - 1);
        [above - 1, above]
    }

    /// The decision threshold between the two levels around `y`: the value that lies equally many widths from each.
    pub(crate) fn threshold(&self, y: f32) -> f32 {
        let [below, above] = self.around(y).map(|level| self[level]);
        (below.place * above.width + above.place * below.width) / (below.width + above.width)
    }

    /// The squared distance, in widths, to the neighbouring level that is nearer by that measure.
    pub(crate) fn misfit(&self, y: f32) -> f32 {
        let [below, above] =
            self.around(y).map(|level| (y - self[level].place) / self[level].width);
        (below * below).min(above * above)
    }

    /// The distance beyond which a level's density is negligible beside its neighbours'.
    fn reach(&self, level: usize) -> f32 {
        4.0 * self[level].width + 1.5 * self.gaps(level)[1]
    }

    pub(crate) fn window(&self, level: usize, axis: &Axis) -> Range<usize> {
        axis.near(self[level].place, self.reach(level))
    }

    pub(crate) fn axis(&self) -> Axis {
        let (last, q) = (self.len() - 1, self.len() as f32);
        let [start, end] =
            [self[0].place - self.reach(0).min(q), self[last].place + self.reach(last).min(q)];
        let points = Axis::fine_points(self.len());
        Axis { start, step: (end - start) / (points - 1) as f32, points }
    }

    pub(crate) fn moments(&self, shares: &[f32]) -> Moments {
        let mean_of = |term: &dyn Fn(f32, f32) -> f32| -> f32 {
            let levels = self.iter().zip(shares);
            levels.map(|(level, share)| share * term(level.place, level.width * level.width)).sum()
        };
        let mean = mean_of(&|place, _| place);
        let variance = mean_of(&|place, noise| (place - mean) * (place - mean) + noise);
        let fourth = mean_of(&|place, noise| {
            let square = (place - mean) * (place - mean);
            square * square + 6.0 * square * noise + 3.0 * noise * noise
        });
        Moments { mean, deviation: libm::sqrtf(variance), kurtosis: fourth / (variance * variance) }
    }

    /// Adds the density of cells drawn from all levels to `totals`, at each point of the axis.
    #[inline(always)]
    pub(crate) fn add_mixture<S: Simd>(
        &self,
        simd: S,
        shares: &[f32],
        axis: &Axis,
        totals: &mut [f32],
    ) {
        let lanes = Floats::<S>::LEN;
        for (index, (&level, &share)) in self.iter().zip(shares).enumerate() {
            for first in self.window(index, axis).step_by(lanes) {
                let total = &mut totals[first..][..lanes];
                let height = level.height::<S>(share, axis.vector(simd, first));
                (Floats::<S>::from_slice(simd, total) + height).store_slice(total);
            }
        }
    }

    /// Takes the outer levels to 0 and q − 1, and returns the map that did it.
    pub(crate) fn normalise(&mut self) -> Fit {
        let origin = self[0].place;
        let scale = self.top() / (self[self.len() - 1].place - origin);
        for level in self.iter_mut() {
            level.place = (level.place - origin) * scale;
            level.width *= scale;
            level.tails.iter_mut().for_each(|tail| tail.width *= scale);
        }
        Fit { t: scale, s: -origin * scale }
    }
}

impl Deref for Levels {
    type Target = [Level];

    fn deref(&self) -> &[Level] {
        &self.0
    }
}

impl DerefMut for Levels {
    fn deref_mut(&mut self) -> &mut [Level] {
        &mut self.0
    }
}
