//! How sharply values gather on levels, however many those are and wherever they lie.
//!
//! Two cells of one level differ by their noise alone. So the geometric mean of the distances between cells, beside
//! their arithmetic mean, falls as the noise does, whether that comes from the instrument or from neighbouring cells.

use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;

/// Cells are compared within runs of about so many, which mostly share their gain and offset.
pub(super) const RUN: usize = 128;
/// Each with those so far on. Nearer ones would be alike because they leak into each other.
const LAGS: Range<usize> = 3..19;
/// Distances below this share of the mean one count as equal. It is a hundredth of a level at q = 8.
const FINEST: f32 = 0.004;

/// In nats. Halving the noise on q levels adds about 0.7/q. Values on a grid of this `step` get no credit for ties.
pub(super) fn sharpness(values: &[f64], step: f64) -> f32 {
    let distances = values.iter().zip(&values[LAGS.start..]).map(|(a, b)| (a - b).abs());
    let mut distances = Vec::from_iter(distances.filter(|distance| distance.is_normal()));
    let Some(last) = distances.len().checked_sub(1) else { return f32::MIN };
    // A few wild values do not move this, and those that are far beyond it count no more than missing ones.
    let unit = *distances.select_nth_unstable_by(3 * last / 4, f64::total_cmp).1;
    let origin = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
    let values = Vec::from_iter(values.iter().map(|value| ((value - origin) / unit) as f32));
    let floor = FINEST * FINEST + (step / unit).powi(2).min(1.0) as f32 / 6.0;

    let (mut sizes, mut logs, mut pairs) = (0.0, 0, 0);
    for lag in LAGS.take_while(|&lag| lag < values.len()) {
        let mut lanes = [(0.0, 0); 8];
        let (earlier, later) = (values.as_chunks::<8>().0, values[lag..].as_chunks::<8>().0);
        with_best_vectors!(for (earlier, later) in earlier.iter().zip(later) {
            for ((size, log), (a, b)) in lanes.iter_mut().zip(earlier.iter().zip(later)) {
                let distance = if (a - b).abs() < 4.0 { (a - b).abs() } else { 4.0 };
                // A number's bits are nearly its logarithm.
                (*size, *log) =
                    (*size + distance, *log + ((distance * distance + floor).to_bits() >> 15));
            }
        });
        lanes.into_iter().for_each(|(size, log): (f32, u32)| {
            (sizes, logs) = (sizes + size, logs + u64::from(log))
        });
        pairs += 8 * later.len();
    }
    let log_square = (logs as f64 / pairs as f64 / 256.0 - 127.0) as f32 * core::f32::consts::LN_2;
    (sizes / pairs as f32).ln() - 0.5 * log_square
}
