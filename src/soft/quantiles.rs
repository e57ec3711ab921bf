//! A first idea of the levels, from a histogram and how common each level is.

use super::axis::Axis;
use super::histogram::Histogram;
use super::level::Level;
use super::levels::Levels;
use alloc::vec::Vec;

/// The quartiles of a Gaussian lie so many deviations apart.
const QUARTILE_RANGE: f32 = 1.349;
/// A cut between two levels is sought at so many places at most.
const PLACES: usize = 96;
const NO_PATH: (u16, f32, u8) = (0, f32::INFINITY, 0);

#[derive(Default)]
pub(super) struct Quantiles {
    /// The counts below each point, and their sums with the point's number and with its square.
    below: Vec<[f64; 3]>,
    /// The share of the samples by which a cut may be off, however many they are.
    bias: f64,
    /// The count below each level, and then the total.
    cuts: Vec<f64>,
    /// For each cut and each of its places: the point, the least cost up to there, and the place of
    /// the cut before.
    paths: Vec<[(u16, f32, u8); PLACES]>,
}

impl Quantiles {
    /// Only some blocks need quantiles, and the first of them should not have to allocate.
    pub(super) fn prepare(&mut self, q: usize, n: usize, samples: usize) {
        // An encoder leaves out up to half the ranks, so each word's first symbol may lean to 0.
        self.bias = 0.5 / n as f64;
        self.below.resize(Axis::points_for(q) + 1, [0.0; 3]);
        self.cuts.resize(q + 1, 0.0);
        if self.are_unsure(q, 0.5 * samples as f64) {
            self.paths.resize(q + 1, [NO_PATH; PLACES]);
        }
    }

    /// Gives each level its share of the samples, in order.
    pub(super) fn by_shares(&mut self, histogram: &Histogram, shares: &[f32], levels: &mut Levels) {
        self.accumulate(histogram, shares);
        self.describe(histogram, levels);
    }

    /// The same, but where chance may have moved a cut by much of a level, cuts between the clusters.
    pub(super) fn by_clusters(
        &mut self,
        histogram: &Histogram,
        shares: &[f32],
        levels: &mut Levels,
    ) {
        self.accumulate(histogram, shares);
        if self.are_unsure(shares.len(), self.cuts[shares.len()]) {
            self.move_cuts();
        }
        self.describe(histogram, levels);
    }

    fn accumulate(&mut self, histogram: &Histogram, shares: &[f32]) {
        let mut sums = [0.0; 3];
        self.below.clear();
        self.below.push(sums);
        self.below.extend(histogram.counts.iter().enumerate().map(|(point, &count)| {
            let (point, count) = (point as f64, f64::from(count));
            sums = [sums[0] + count, sums[1] + count * point, sums[2] + count * point * point];
            sums
        }));
        let mut cut = 0.0;
        self.cuts.clear();
        self.cuts.push(cut);
        self.cuts.extend(shares.iter().map(|&share| {
            cut += f64::from(share) * sums[0];
            cut
        }));
    }

    /// The position, in points, that has so many samples below it.
    fn position(&self, count: f64) -> f32 {
        let next =
            self.below.partition_point(|sums| sums[0] < count).clamp(1, self.below.len() - 1);
        let (from, to) = (self.below[next - 1][0], self.below[next][0]);
        next as f32 - 1.5 + ((count - from) / (to - from).max(1e-9)).clamp(0.0, 1.0) as f32
    }

    fn describe(&self, histogram: &Histogram, levels: &mut Levels) {
        let (axis, mut previous) = (histogram.axis, f32::MIN);
        levels.set(self.cuts.windows(2).map(|cuts| {
            let [low, median, high] = [0.25, 0.5, 0.75]
                .map(|part| axis.at(self.position(cuts[0] + part * (cuts[1] - cuts[0]))));
            previous = median.max(previous + axis.step);
            Level::new(previous, (high - low) / QUARTILE_RANGE, 1.0)
        }));
        for index in 0..levels.len() {
            // A level that began on one code of an ADC would stay there.
            let (gap, Level { place, width, .. }) = (levels.gaps(index)[0], levels[index]);
            levels[index] =
                Level::new(place, width.max(0.15 * gap).max(histogram.least_width()), gap);
        }
    }

    /// Finds the likeliest cuts within 3.5 deviations and the bias of the quantiles, by dynamic programming.
    fn move_cuts(&mut self) {
        let (q, last_point) = (self.cuts.len() - 1, self.below.len() - 1);
        let total = self.cuts[q];
        self.paths.clear();
        self.paths.resize(q + 1, [NO_PATH; PLACES]);
        self.paths[0][0].1 = 0.0;
        for cut in 1..=q {
            let slack = 3.5
                * libm::sqrt((self.cuts[cut] * (1.0 - self.cuts[cut] / total)).max(0.0))
                + 2.0 * self.bias * self.cuts[cut].min(total - self.cuts[cut]).max(0.0);
            let [first, last] = [-slack, slack]
                .map(|slack| (self.position(self.cuts[cut] + slack) + 1.0) as usize)
                .map(|point| if cut == q { last_point } else { point });
            let (stride, expected) =
                (((last - first) / PLACES + 1).max(3), self.cuts[cut] - self.cuts[cut - 1]);
            for (place, point) in (first..=last).step_by(stride).enumerate() {
                let mut best = (point as u16, f32::INFINITY, 0);
                for (earlier, &(from, cost, _)) in (0..).zip(&self.paths[cut - 1]) {
                    if usize::from(from) <= point && cost.is_finite() {
                        let cost = cost + self.cost(from.into(), point, expected);
                        best = if cost < best.1 { (best.0, cost, earlier) } else { best };
                    }
                }
                self.paths[cut][place] = best;
            }
        }
        if self.paths[q][0].1.is_finite() {
            let mut place = 0;
            for cut in (1..=q).rev() {
                let (point, _, earlier) = self.paths[cut][place];
                (self.cuts[cut], place) = (self.below[usize::from(point)][0], earlier.into());
            }
        }
    }

    /// Less the log-likelihood that the samples between two points are those of one Gaussian level.
    fn cost(&self, from: usize, to: usize, expected: f64) -> f32 {
        let [count, sum, squares] = [0, 1, 2].map(|k| self.below[to][k] - self.below[from][k]);
        let lean = 2.0 * self.bias * expected;
        let surprise =
            (count - expected) * (count - expected) / (count + expected + lean * lean + 1e-9);
        if surprise > 12.0 {
            return f32::INFINITY;
        }
        let variance = (squares - sum * sum / count.max(1e-9)) / count.max(1e-9);
        surprise as f32 + 0.5 * count as f32 * libm::logf(variance.max(0.0) as f32 + 4.0)
    }

    /// Whether the count below the median may be off by a tenth of a level's share.
    fn are_unsure(&self, q: usize, samples: f64) -> bool {
        (0.5 * libm::sqrt(samples)).max(self.bias * samples) > 0.1 * samples / q as f64
    }
}
