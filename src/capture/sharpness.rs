//! How sharply values gather on levels, however many those are and wherever they lie.
//!
//! Two cells of one level differ by their noise alone. So the geometric mean of the distances between cells, beside
//! their arithmetic mean, falls as the noise does, whether that comes from the instrument or from neighbouring cells.
//! That fails once the levels have merged. The kurtosis of the distances then still rises towards a Gaussian's.

use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;

/// The cells in a run within which they are compared. Longer runs mix gains and offsets; shorter ones give fewer pairs.
pub(super) const RUN: usize = 128;
/// The lags at which cells are compared. Nearer cells are alike because they leak into each other; more lags cost time.
const LAGS: Range<usize> = 3..19;
/// Distances below this share of the usual one, a hundredth of a level at q = 8, count as equal. Less rewards chance
/// ties; more cannot tell clean apertures apart.
const FINEST: f32 = 0.004;
/// The cap on a distance, in usual distances, and the distance of a missing value. More lets wild values dominate the
/// means, and less clips the distances between real levels.
const FURTHEST: f32 = 4.0;
/// The weight of the kurtosis. With less, pure noise seems sharper than levels that have just merged
/// (`clocks::levels_that_noise_has_merged_keep_the_whole_cell`); more drowns the geometric mean.
const PER_KURTOSIS: f32 = 0.06;
const LANES: usize = 8;

/// The measure of sharpness, scaled to one set of values so that others like them can be compared.
pub(super) struct Sharpness {
    origin: f64,
    /// The upper quartile of the distances, which a few wild values do not move.
    unit: f64,
    /// The term added to each squared distance, so that ties have a finite logarithm.
    floor: f32,
}

impl Sharpness {
    /// Values on a grid of this `step` get no credit for their ties. Returns `None` if all are equal.
    pub(super) fn for_values(values: &[f64], step: f64) -> Option<Self> {
        let pairs = values.iter().zip(&values[LAGS.start..]).map(|(&a, b)| ((a - b).abs(), a));
        let mut pairs = Vec::from_iter(pairs.filter(|(distance, _)| distance.is_normal()));
        let rank = 3 * pairs.len().checked_sub(1)? / 4;
        let (unit, origin) = *pairs.select_nth_unstable_by(rank, |a, b| a.0.total_cmp(&b.0)).1;
        Some(Self {
            origin,
            unit,
            floor: FINEST * FINEST + (step / unit).powi(2).min(1.0) as f32 / 6.0,
        })
    }

    /// An upper estimate of the standard error of the difference between two measures of `count` values.
    pub(super) fn error(count: usize) -> f32 {
        0.002 + 0.13 / ((count - LAGS.end) as f32).sqrt()
    }

    /// The sharpness, in nats. Halving the noise on q levels adds up to 0.7/q.
    pub(super) fn of(&self, values: &[f64]) -> f32 {
        let values =
            Vec::from_iter(values.iter().map(|value| ((value - self.origin) / self.unit) as f32));
        let ([mut sizes, mut squares, mut fourths], mut logs, mut pairs) =
            ([[0.0; LANES]; 3], [0; LANES], 0);
        for lag in LAGS {
            let (earlier, later) =
                (values.as_chunks::<LANES>().0, values[lag..].as_chunks::<LANES>().0);
            with_best_vectors!(for (earlier, later) in earlier.iter().zip(later) {
                for lane in 0..LANES {
                    let distance = (earlier[lane] - later[lane]).abs();
                    let distance = if distance < FURTHEST { distance } else { FURTHEST };
                    let square = distance * distance;
                    sizes[lane] += distance;
                    squares[lane] += square;
                    fourths[lane] += square * square;
                    // A number's bits are nearly its logarithm: here to the base 2, in 256ths, plus 127.
                    logs[lane] += (square + self.floor).to_bits() >> 15;
                }
            });
            pairs += LANES * later.len();
        }
        let log_square =
            logs.iter().map(|&log| f64::from(log)).sum::<f64>() / pairs as f64 / 256.0 - 127.0;
        let [size, square, fourth] =
            [sizes, squares, fourths].map(|lanes| lanes.iter().sum::<f32>() / pairs as f32);
        size.ln()
            - 0.5 * core::f32::consts::LN_2 * log_square as f32
            - PER_KURTOSIS * fourth / (square * square)
    }
}
