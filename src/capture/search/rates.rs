//! The rates at which a recording may hold cells, from the spectrum of its squared changes.
//!
//! Each octave of rates is watched at its own resolution, at which a cell lasts for 2.5 to 5 values.

use crate::Sample;
use crate::capture::clock::{Clock, LEAST_RATE, to_relative_squares};
use crate::capture::window::Window;
use alloc::{boxed::Box, vec::Vec};

/// They reach 80 samples a cell.
const OCTAVES: usize = 5;
/// The values in one spectrum. More would show a fainter line, and be too many for the shortest page.
const SEGMENT: usize = 16_384;
/// Squares are measured against the mean of so many, so that a loud stretch does not drown the others.
const BLOCK: usize = 256;
/// The spectrum of a band-limited signal falls steeply, so an octave is judged in so many parts.
const PARTS: usize = 12;
/// The power of a line over the median of its part. Noise gives that in about one spectrum of 3,000.
const LEAST_POWER: f32 = 25.0;

pub(super) struct Rates {
    /// The first sample of each octave's next segment.
    next: [u64; OCTAVES],
}

impl Rates {
    pub(super) fn new(first: u64) -> Self {
        Self { next: [first; OCTAVES] }
    }

    /// The strongest lines in each segment that ends before `until`, or with the samples. Each clock begins with its segment.
    pub(super) fn scan<S: Sample>(
        &mut self,
        window: &Window<S>,
        until: u64,
        is_end: bool,
    ) -> Vec<Clock> {
        let mut clocks = Vec::new();
        for (octave, next) in self.next.iter_mut().enumerate() {
            let length = SEGMENT << octave;
            while *next < until && (is_end || until - *next >= length as u64) {
                let rates = strongest_lines(window.get(*next, length), 1 << octave);
                clocks.extend(rates.into_iter().map(|rate| Clock { origin: *next as f64, rate }));
                *next += length as u64;
            }
        }
        clocks
    }
}

/// The rates of the strongest two, in the sums of so many samples each. One may be the alias of a harmonic.
fn strongest_lines<S: Sample>(samples: &[S], width: usize) -> Vec<f64> {
    let sum = |samples: &[S]| samples.iter().map(|sample| sample.exact_value()).sum::<f64>();
    let values = Vec::from_iter(samples.chunks_exact(width).map(sum));
    let mut changes = Vec::from_iter(values.windows(3).map(|values| values[2] - values[0]));
    changes.chunks_mut(BLOCK).for_each(to_relative_squares);
    let mut series = Box::new([0.0; SEGMENT]);
    series.iter_mut().zip(changes).for_each(|(value, square)| *value = square as f32);
    let spectrum = microfft::real::rfft_16384(&mut series);
    // The octaves overlap a little, so that no line falls between two.
    let band = [2.02, 0.99].map(|rates| (SEGMENT as f64 / (rates * LEAST_RATE)) as usize);
    let mut powers = Vec::from_iter((band[0]..band[1]).map(|bin| (spectrum[bin].norm_sqr(), bin)));
    let peak = |powers: &mut [(f32, usize)]| {
        powers.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let (power, bin) = powers[powers.len() - 1];
        (power / powers[powers.len() / 2].0, bin)
    };
    let length = powers.len().div_ceil(PARTS);
    let mut peaks =
        Vec::from_iter(powers.chunks_mut(length).map(peak).filter(|peak| peak.0 > LEAST_POWER));
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rate = |&(_, bin): &(f32, usize)| ((width * SEGMENT) as f64 / bin as f64).max(LEAST_RATE);
    peaks.iter().take(2).map(rate).collect()
}
