//! A seeded source of test data that owes nothing to the library.
#![allow(dead_code, reason = "each user needs a part")]

use pearson_codes::Codebook;
use std::{ops::Range, vec::Vec};

/// A 128-bit multiplicative congruential generator.
pub(crate) struct Random(u128);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = Self(
            (u128::from(seed) << 1 | 1).wrapping_mul(0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645),
        );
        random.next();
        random
    }

    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(0xda94_2042_e4dd_58b5);
        (self.0 >> 64) as u64
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.next()) * end as u128) >> 64) as usize
    }

    pub(crate) fn uniform(&mut self, range: Range<f64>) -> f64 {
        range.start + (range.end - range.start) * (self.next() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub(crate) fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.uniform(0.0..1.0)).ln()).sqrt();
        radius * self.uniform(0.0..std::f64::consts::TAU).cos()
    }

    pub(crate) fn symbols(&mut self, q: usize, length: usize) -> Vec<u8> {
        (0..length).map(|_| self.below(q) as u8).collect()
    }

    pub(crate) fn bytes(&mut self, length: usize) -> Vec<u8> {
        self.symbols(256, length)
    }

    pub(crate) fn codeword(&mut self, book: &Codebook) -> Vec<u8> {
        let number = pearson_codes::BigUint::from_bytes_le(&self.bytes(book.n() + 8));
        book.unrank(&(number % book.size())).unwrap()
    }

    pub(crate) fn noisy(&mut self, cells: &[u8], sigma: f64) -> Vec<f64> {
        cells.iter().map(|&cell| f64::from(cell) + sigma * self.normal()).collect()
    }

    /// The channel, with a new gain and offset for each word of n cells.
    pub(crate) fn channel(
        &mut self,
        cells: &[u8],
        n: usize,
        sigma: f64,
        gain: Range<f64>,
        offset: Range<f64>,
    ) -> Vec<f32> {
        let mut samples = Vec::with_capacity(cells.len());
        for word in cells.chunks(n) {
            let (gain, offset) = (self.uniform(gain.clone()), self.uniform(offset.clone()));
            samples
                .extend(self.noisy(word, sigma).iter().map(|level| (gain * level + offset) as f32));
        }
        samples
    }

    /// The channel with gain in [0.5, 2] and offset in [−2, 2].
    pub(crate) fn read(&mut self, cells: &[u8], n: usize, sigma: f64) -> Vec<f32> {
        self.channel(cells, n, sigma, 0.5..2.0, -2.0..2.0)
    }
}

/// Each level's mean and deviation.
#[derive(Clone, Debug)]
pub(crate) struct Cells(pub(crate) Vec<(f64, f64)>);

impl Cells {
    pub(crate) fn equal(q: usize, sigma: f64) -> Self {
        Self((0..q).map(|level| (level as f64, sigma)).collect())
    }

    /// In volts over 73, which is near enough to levels.
    pub(crate) fn tlc(time: &str) -> Self {
        let rows = include_str!("../../data/levels/tlc_nand.csv").lines();
        let rows =
            rows.map(|line| line.split(',').collect::<Vec<_>>()).filter(|row| row[1] == time);
        let number = |text: &str| text.parse::<f64>().unwrap() / 73.0;
        Self(rows.map(|row| (number(row[2]), number(row[3]))).collect())
    }

    /// Reads cells without drift, of which a share holds one of these levels whatever was written.
    pub(crate) fn read_stuck(
        &self,
        cells: &[u8],
        share: f64,
        levels: &[u8],
        random: &mut Random,
    ) -> Vec<f32> {
        let hold = |&cell: &u8| {
            if random.uniform(0.0..1.0) < share { levels[random.below(levels.len())] } else { cell }
        };
        self.read(&Vec::from_iter(cells.iter().map(hold)), cells.len(), 0.0, random)
    }

    /// A `drift` of 0 is none, and one of 1 gives each word a gain in [0.5, 2] and an offset in [−2, 2].
    pub(crate) fn read(&self, cells: &[u8], n: usize, drift: f64, random: &mut Random) -> Vec<f32> {
        let mut samples = Vec::with_capacity(cells.len());
        for word in cells.chunks(n) {
            let (gain, offset) =
                (1.0 + drift * random.uniform(-0.5..1.0), drift * random.uniform(-2.0..2.0));
            samples.extend(word.iter().map(|&level| {
                let (mean, deviation) = self.0[usize::from(level)];
                (gain * (mean + deviation * random.normal()) + offset) as f32
            }));
        }
        samples
    }
}
