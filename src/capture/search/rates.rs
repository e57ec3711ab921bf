//! The rates at which a recording may hold cells, from the spectrum of its squared changes.
//!
//! Each octave of rates is watched at its own resolution, at which a cell lasts for 2.5 to 5 values.

use crate::Sample;
use crate::capture::clock::{Clock, LEAST_RATE, to_relative_squares};
use crate::capture::window::Window;
use alloc::{boxed::Box, vec::Vec};

/// The number of octaves, which reach 80 samples a cell. Each one more doubles the longest segment.
const OCTAVES: usize = 5;
/// The length of one FFT. A shorter one hides faint lines, and a longer one would outlast the shortest page.
const SEGMENT: usize = 16_384;
/// The squares that share one normalisation. More let a loud stretch drown the others; fewer give a noisy scale.
const BLOCK: usize = 256;
/// The parts of an octave, each with its own noise floor. Fewer miss a line where a band-limited spectrum falls steeply
/// (`clocks::a_free_running_clock_is_followed_and_found`); more give noisy floors.
const PARTS: usize = 12;
/// The least power of a line over the median of its part, which noise gives in about one spectrum of 3,000. Less begins
/// false tracks, and more misses faint clocks.
const LEAST_POWER: f32 = 25.0;

pub(super) struct Rates {
    /// The first sample of each octave's next segment.
    next: [u64; OCTAVES],
}

impl Rates {
    pub(super) fn new(first: u64) -> Self {
        Self { next: [first; OCTAVES] }
    }

    /// The clocks of the strongest lines in each segment that ends before `until`, or with the samples. Each clock
    /// begins with its segment.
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

/// The rates of the two strongest lines, after summing each `width` samples. One may be the alias of a harmonic.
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
