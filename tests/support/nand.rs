//! A page of a chip that only compares.
#![allow(dead_code, reason = "each user needs a part")]

use crate::support::{Cells, Random};
use core::convert::Infallible;

pub(crate) const THRESHOLDS: core::ops::RangeInclusive<i32> = 0..=511;

pub(crate) struct Nand {
    /// In steps of the threshold.
    values: Vec<f32>,
    read_noise: f32,
    random: Random,
    /// How many thresholds each sensing had.
    pub(crate) sensings: Vec<usize>,
}

impl Nand {
    /// The thresholds span 1.5 times the range of the `model`'s levels, and the read noise is 0.15 of a level's deviation.
    pub(crate) fn new(model: &Cells, samples: &[f32], random: &mut Random) -> Self {
        let (low, (high, deviation)) = (model.0[0].0, model.0[model.0.len() - 1]);
        let scale = 511.0 / 1.5 / (high - low);
        let values =
            samples.iter().map(|&sample| (511.0 / 6.0 + scale * (f64::from(sample) - low)) as f32);
        Self {
            values: values.collect(),
            read_noise: (0.15 * deviation * scale) as f32,
            random: Random::new(random.next()),
            sensings: Vec::with_capacity(4000),
        }
    }

    pub(crate) fn sense(
        &mut self,
        thresholds: &[i32],
        answers: &mut [u8],
    ) -> Result<(), Infallible> {
        assert!(
            thresholds.is_sorted()
                && thresholds.iter().all(|threshold| THRESHOLDS.contains(threshold))
        );
        self.sensings.push(thresholds.len());
        answers.fill(0);
        for &threshold in thresholds {
            for (answer, value) in answers.iter_mut().zip(&self.values) {
                let excess = value - threshold as f32;
                let is_near = excess.abs() < 6.0 * self.read_noise;
                *answer += u8::from(
                    excess
                        > if is_near { self.read_noise * self.random.normal() as f32 } else { 0.0 },
                );
            }
        }
        Ok(())
    }

    pub(crate) fn applied(&self) -> usize {
        self.sensings.iter().sum()
    }
}
