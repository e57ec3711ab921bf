//! The page's empirical distribution function: the thresholds so far, and the share of the cells below each.

use crate::memory::Reservation;
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;

/// Bin b lies between the edges b and b + 1.
#[derive(Default)]
pub(super) struct Tally {
    /// The thresholds, counted from the chip's lowest, and one step beyond each end of its range.
    pub(super) edges: Vec<f32>,
    /// The share of the cells below each edge. For a threshold that has only been proposed, it is interpolated.
    pub(super) below: Vec<f32>,
    /// The thresholds that have been proposed, as the chip counts them.
    pub(super) batch: Vec<i32>,
    lowest: i32,
}

impl Tally {
    pub(super) fn reserve(&mut self, thresholds: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.edges, thresholds + 2);
        reservation.buffer(&mut self.below, thresholds + 2);
        reservation.buffer(&mut self.batch, thresholds);
    }

    pub(super) fn begin(&mut self, lowest: i32, steps: usize) {
        for (values, ends) in
            [(&mut self.edges, [-1.0, steps as f32]), (&mut self.below, [0.0, 1.0])]
        {
            values.clear();
            values.extend(ends);
        }
        self.batch.clear();
        self.lowest = lowest;
    }

    pub(super) fn bins(&self) -> usize {
        self.edges.len() - 1
    }

    pub(super) fn share(&self, bin: usize) -> f32 {
        self.below[bin + 1] - self.below[bin]
    }

    pub(super) fn width(&self, bin: usize) -> f32 {
        self.edges[bin + 1] - self.edges[bin]
    }

    /// An edge as a limit of integration: the two outer edges are infinite.
    pub(super) fn bound(&self, edge: usize) -> f32 {
        match edge {
            0 => f32::NEG_INFINITY,
            _ if edge == self.bins() => f32::INFINITY,
            _ => self.edges[edge],
        }
    }

    pub(super) fn bin_of(&self, value: f32) -> usize {
        self.edges[1..self.bins()].partition_point(|&edge| edge <= value)
    }

    pub(super) fn bins_over(&self, values: Range<f32>) -> Range<usize> {
        self.bin_of(values.start)..self.bin_of(values.end) + 1
    }

    /// The value that this share of the cells lies below, if each bin is filled evenly.
    pub(super) fn quantile(&self, share: f32) -> f32 {
        let bin = self.below[1..self.bins()].partition_point(|&below| below < share);
        self.edges[bin] + self.width(bin) * ((share - self.below[bin]) / self.share(bin)).min(1.0)
    }

    /// The width of the bins that hold all cells but this share at each end.
    pub(super) fn span(&self, ends: f32) -> f32 {
        let edges_below = |share: f32| self.below.partition_point(|&below| below < share);
        self.edges[edges_below(1.0 - ends)] - self.edges[edges_below(ends) - 1]
    }

    /// The share of the cells in the fullest bin that can still be halved, and that bin's middle. The share `ends` at
    /// each end of the distribution does not count.
    pub(super) fn fullest(&self, ends: f32) -> Option<(f32, f32)> {
        let content = |bin: usize| self.below[bin + 1].min(1.0 - ends) - self.below[bin].max(ends);
        (0..self.bins())
            .filter(|&bin| self.width(bin) > 1.0 && content(bin) > 0.0)
            .map(|bin| (content(bin), self.edges[bin] + libm::floorf(0.5 * self.width(bin))))
            .max_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The threshold that is nearest to a value, unless it has been proposed already.
    pub(super) fn fresh(&self, value: f32) -> Option<f32> {
        let threshold = libm::roundf(value).max(0.0).min(self.edges[self.bins()] - 1.0);
        (self.edges[self.bin_of(threshold)] != threshold).then_some(threshold)
    }

    /// Adds a threshold to the batch. It must be [fresh](Self::fresh).
    pub(super) fn propose(&mut self, threshold: f32) {
        let (bin, own) = (self.bin_of(threshold), self.lowest + threshold as i32);
        let part = (threshold - self.edges[bin]) / self.width(bin);
        self.below.insert(bin + 1, self.below[bin] + part * self.share(bin));
        self.edges.insert(bin + 1, threshold);
        self.batch.insert(self.batch.partition_point(|&other| other < own), own);
    }

    /// Takes the answers to the batch: how many of its thresholds each cell exceeds.
    pub(super) fn count(&mut self, answers: &[u8]) {
        for (passed, &threshold) in (0..u8::MAX).zip(&self.batch) {
            let in_run =
                |run: &[u8]| run.iter().map(|&answer| u8::from(answer <= passed)).sum::<u8>();
            let below: usize =
                with_best_vectors!(answers.chunks(128).map(|run| usize::from(in_run(run))).sum());
            let edge = self.bin_of((threshold - self.lowest) as f32);
            self.below[edge] = below as f32 / answers.len() as f32;
        }
        self.batch.clear();
        // Each comparison has its own noise, so close thresholds may have counted out of order.
        for edge in 1..self.below.len() {
            let place = self.below[..edge].iter().rposition(|&below| below <= self.below[edge]);
            self.below[place.map_or(0, |place| place + 1)..=edge].rotate_right(1);
        }
    }
}
