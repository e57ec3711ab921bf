//! Recordings of cells by an instrument with a clock of its own. They owe nothing to the library's stages.

use crate::support::Random;
use std::f64::consts::PI;

/// What one cell adds to the waveform.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Pulse {
    Square,
    /// Through an RC filter with this time constant, in cells.
    Settling(f64),
    /// Each edge is a straight line that lasts for this share of a cell.
    Ramps(f64),
    /// A raised cosine with this roll-off, as a link of the least bandwidth has.
    Nyquist(f64),
}

impl Pulse {
    /// At a time in cells from the cell's middle.
    fn at(self, time: f64) -> f64 {
        let step = |time: f64| match self {
            Self::Settling(constant) => 1.0 - (-time.max(0.0) / constant).exp(),
            Self::Ramps(length) => (time / length + 0.5).clamp(0.0, 1.0),
            _ => f64::from(u8::from(time >= 0.0)),
        };
        let Self::Nyquist(roll_off) = self else { return step(time + 0.5) - step(time - 0.5) };
        // This keeps clear of the places where the formula is 0/0.
        let time = time + 1e-7;
        (PI * time).sin() / (PI * time) * (PI * roll_off * time).cos()
            / (1.0 - (2.0 * roll_off * time).powi(2))
    }

    /// The first cell begins `delay` samples in, and the waveform rests at the mean level before and after the cells.
    pub(crate) fn record(self, cells: &[f32], rate: f64, delay: f64) -> Vec<f32> {
        const STEPS: usize = 512;
        let reach = match self {
            Self::Square | Self::Ramps(_) => 1,
            _ => 8,
        };
        let taps = |step: usize| {
            let time = (step as f64 + 0.5) / STEPS as f64 - 0.5;
            Vec::from_iter(
                (0..=2 * reach).map(|tap| self.at(time + reach as f64 - tap as f64) as f32),
            )
        };
        let (taps, mean) =
            (Vec::from_iter((0..STEPS).map(taps)), cells.iter().sum::<f32>() / cells.len() as f32);
        let rest = || std::iter::repeat_n(mean, reach + 1 + (delay / rate) as usize);
        let padded = Vec::from_iter(rest().chain(cells.iter().copied()).chain(rest()));
        let sample = |index: usize| {
            let time = (index as f64 + 0.5 - delay) / rate + (rest().len() - reach) as f64;
            let taps = &taps[(time.fract() * STEPS as f64) as usize];
            taps.iter().zip(&padded[time as usize..]).map(|(tap, cell)| tap * cell).sum()
        };
        (0..(delay + cells.len() as f64 * rate).round() as usize).map(sample).collect()
    }
}

pub(crate) fn add_noise(samples: &mut [f32], sigma: f64, random: &mut Random) {
    samples.iter_mut().for_each(|sample| *sample += (sigma * random.normal()) as f32);
}
