//! Standardised samples in ascending order, with the sums that score a word by its thresholds.

use crate::memory::Reservation;
use alloc::vec::Vec;

#[derive(Default)]
pub(super) struct Sorted {
    /// Where each value stands in the word.
    pub(super) positions: Vec<u32>,
    pub(super) values: Vec<f64>,
    /// `tails[i]` is the sum of `values[i..]`.
    pub(super) tails: Vec<f64>,
    /// The first index in each of n + 1 equal buckets from the lowest value on, and then n.
    buckets: Vec<u32>,
    buckets_per_unit: f64,
}

impl Sorted {
    pub(super) fn reserve(&mut self, n: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.positions, n);
        reservation.buffer(&mut self.values, n);
        reservation.buffer(&mut self.tails, n + 1);
        reservation.buffer(&mut self.buckets, n + 2);
    }

    pub(super) fn clear(&mut self) {
        self.values.clear();
    }

    pub(super) fn is_loaded(&self) -> bool {
        !self.values.is_empty()
    }

    pub(super) fn load(&mut self, z: &[f64]) {
        let n = z.len();
        self.positions.clear();
        self.positions.extend(0..n as u32);
        self.positions
            .sort_unstable_by(|&a, &b| z[a as usize].total_cmp(&z[b as usize]).then(a.cmp(&b)));
        self.values.clear();
        self.values.extend(self.positions.iter().map(|&position| z[position as usize]));

        // All values sum to 0. Summing from the nearer end adds terms of one sign only.
        let negatives = self.values.partition_point(|&value| value < 0.0);
        self.tails.clear();
        self.tails.resize(n + 1, 0.0);
        for i in 1..negatives {
            self.tails[i] = self.tails[i - 1] - self.values[i - 1];
        }
        for i in (negatives..n).rev() {
            self.tails[i] = self.tails[i + 1] + self.values[i];
        }

        self.buckets_per_unit = n as f64 / (self.values[n - 1] - self.values[0]);
        self.buckets.clear();
        for i in 0..n {
            self.buckets.resize(self.bucket(self.values[i]) + 1, i as u32);
        }
        self.buckets.resize(n + 2, n as u32);
    }

    #[inline]
    fn bucket(&self, value: f64) -> usize {
        (((value - self.values[0]) * self.buckets_per_unit) as usize).min(self.values.len())
    }

    /// The number of values below `threshold`.
    #[inline]
    pub(super) fn count_below(&self, threshold: f64) -> usize {
        let bucket = self.bucket(threshold);
        let (start, end) = (self.buckets[bucket] as usize, self.buckets[bucket + 1] as usize);
        start + self.values[start..end].partition_point(|&value| value < threshold)
    }

    /// Writes the word that gives the i-th lowest sample the i-th symbol.
    pub(super) fn arrange(&self, ascending: impl Iterator<Item = u8>, word: &mut [u8]) {
        for (&position, symbol) in self.positions.iter().zip(ascending) {
            word[position as usize] = symbol;
        }
    }
}
