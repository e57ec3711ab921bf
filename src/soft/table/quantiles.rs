//! A first idea of the levels, from a histogram and how common each level is.
//!
//! The quantiles say where to cut the samples into levels, but chance may move a cut by much of a level.
//! So each cut has several places, and dynamic programming finds the likeliest path through them.

use super::histogram::Histogram;
use super::level::Level;
use super::levels::Levels;
use crate::interrupt;
use alloc::vec::Vec;

/// The quartiles of a Gaussian lie so many deviations apart.
const QUARTILE_RANGE: f32 = 1.349;
/// A cut is sought within so many deviations of its quantile, at so many places at most.
const DEVIATIONS: f64 = 3.5;
const PLACES: usize = 96;
/// In gaps. A level that began on one code of an ADC would stay there.
const LEAST_FIRST_WIDTH: f32 = 0.15;

/// Where to cut the samples into levels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cuts {
    AtQuantiles,
    /// Between the clusters, if chance may have moved the quantiles far. It misleads where there are none.
    InGaps,
}

/// A place for a cut: its point, the least cost of the levels below it, and the cut before on that path.
#[derive(Clone, Copy)]
struct Cut(usize, f32, usize);

#[derive(Default)]
pub(in crate::soft) struct Quantiles {
    /// The counts below each point, and their sums with the point's number and with its square.
    below: Vec<[f64; 3]>,
    cuts: Vec<Cut>,
}

impl Quantiles {
    /// The samples are those of words of n cells.
    pub(crate) fn find(
        &mut self,
        histogram: &Histogram,
        shares: &[f32],
        (n, cuts): (usize, Cuts),
        levels: &mut Levels,
    ) {
        let mut sums = [0.0; 3];
        self.below.clear();
        self.below.push(sums);
        self.below.extend(histogram.counts.iter().enumerate().map(|(point, &count)| {
            let (point, count) = (point as f64, f64::from(count));
            sums = [sums[0] + count, sums[1] + count * point, sums[2] + count * point * point];
            sums
        }));
        // An encoder leaves out up to half the ranks, so each word's first symbol may lean to 0.
        self.find_paths(shares, 1.0 / n as f64, cuts);

        let (axis, mut cut, mut above) = (histogram.axis, self.cuts[self.cuts.len() - 1], f32::MAX);
        levels.set_equal(shares.len(), 0.0);
        for level in levels.iter_mut().rev() {
            let [to, from] = [cut.0, self.cuts[cut.2].0].map(|point| self.below[point][0]);
            let [low, median, high] =
                [0.25, 0.5, 0.75].map(|part| axis.at(self.position(from + part * (to - from))));
            (cut, above) = (self.cuts[cut.2], median.min(above - axis.step));
            (level.place, level.width) = (above, (high - low) / QUARTILE_RANGE);
        }
        for index in 0..levels.len() {
            let (gap, Level { place, width, .. }) = (levels.gaps(index)[0], levels[index]);
            let width = width.max(LEAST_FIRST_WIDTH * gap).max(histogram.least_width());
            levels[index] = Level::new(place, width, gap);
        }
    }

    /// The position, in points, that has so many samples below it.
    fn position(&self, count: f64) -> f32 {
        let next =
            self.below.partition_point(|sums| sums[0] < count).clamp(1, self.below.len() - 1);
        let (from, to) = (self.below[next - 1][0], self.below[next][0]);
        next as f32 - 1.5 + ((count - from) / (to - from).max(1e-9)).clamp(0.0, 1.0) as f32
    }

    /// Any count may be off by the share `lean`, however many samples there are.
    fn find_paths(&mut self, shares: &[f32], lean: f64, cuts: Cuts) {
        let (end, mut quantile, mut earlier) = (self.below.len() - 1, 0.0, 0..1);
        let total = self.below[end][0];

        let is_unsure = libm::sqrt(total).max(lean * total) > 0.2 * total / shares.len() as f64;
        self.cuts.clear();
        self.cuts.reserve(PLACES * shares.len());
        self.cuts.push(Cut(0, 0.0, 0));
        for (level, &share) in shares.iter().enumerate() {
            interrupt::poll();
            let expected = f64::from(share) * total;
            quantile += expected;
            let rest = (total - quantile).max(0.0);
            let slack = DEVIATIONS * libm::sqrt(quantile * rest / total.max(1.0))
                + lean * quantile.min(rest);
            let slack = if is_unsure && cuts == Cuts::InGaps { slack } else { 0.0 };
            let [first, last] = [-slack, slack].map(|slack| {
                if level + 1 == shares.len() {
                    end
                } else {
                    (self.position(quantile + slack) + 1.0) as usize
                }
            });
            for point in (first..=last).step_by(((last - first) / PLACES + 1).max(3)) {
                let paths = earlier.clone().map(|index| {
                    let Cut(from, cost, _) = self.cuts[index];
                    Cut(point, cost + self.cost(from, point, expected, lean), index)
                });
                self.cuts.extend(paths.min_by(|a, b| a.1.total_cmp(&b.1)));
            }
            earlier = earlier.end..self.cuts.len();
        }
    }

    /// Less the log-likelihood that the samples between two points are those of one Gaussian level.
    fn cost(&self, from: usize, to: usize, expected: f64, lean: f64) -> f32 {
        let [count, sum, squares] =
            [0, 1, 2].map(|k| self.below[to.max(from)][k] - self.below[from][k]);
        let leaning = lean * expected;
        let surprise =
            (count - expected) * (count - expected) / (count + expected + leaning * leaning + 1e-9);
        // The samples would gain more by crowding into one level than any chance of their number loses.
        if surprise > 12.0 || to < from {
            return (1e3 * (surprise + 12.0) + 2.0 * count) as f32;
        }
        let variance = (squares - sum * sum / count.max(1e-9)) / count.max(1e-9);
        surprise as f32 + 0.5 * count as f32 * libm::logf(variance.max(0.0) as f32 + 4.0)
    }
}
