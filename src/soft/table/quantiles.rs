//! A first estimate of the levels, from a histogram and how common each level is.
//!
//! The quantiles say where to cut the samples into levels, but chance may move a cut by much of a level.
//! So each cut has several places, and dynamic programming finds the likeliest path through them.

use super::histogram::Histogram;
use super::level::Level;
use super::levels::Levels;
use crate::interrupt;
use crate::memory::{Reservation, Workspace};
use bytemuck::cast_slice_mut;

/// The interquartile range of a Gaussian, in standard deviations.
const QUARTILE_RANGE: f32 = 1.349;
/// How far a cut is sought from its quantile, in standard errors. Less can miss the gap; more coarsens the search.
const DEVIATIONS: f32 = 3.5;
/// Counts are summed in fixed point, with this many parts to a cell, so that differences of the sums are exact.
const PARTS: f32 = 64.0;
/// The least initial width of a level, in gaps. A narrower level that began on one code of an ADC would stay there
/// (`soft_hazards::levels_do_not_snap_to_the_codes_of_an_adc`); a wider one overlaps its neighbours.
const LEAST_FIRST_WIDTH: f32 = 0.15;

/// Where to cut the samples into levels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cuts {
    AtQuantiles,
    /// In the gaps between clusters, if chance may have moved the quantiles far. This misleads where there are no gaps.
    InGaps,
}

/// A place for a cut: its point, and the cut before on the best path to there.
type Cut = [u16; 2];

struct Quantiles<'a> {
    /// The counts below each point, and their sums with the point's number and with its square.
    below: &'a [[i64; 3]],
    cuts: &'a mut [Cut],
    /// For each cut, the least cost of the levels below it.
    costs: &'a mut [f32],
}

/// The most places at which a cut is tried. The more levels there are, the further chance moves it.
fn places(q: usize) -> usize {
    (6 * q).clamp(48, 96)
}

fn sizes([q, points]: [usize; 2]) -> [usize; 3] {
    let cuts = places(q) * q;
    [(points + 1) * size_of::<[i64; 3]>(), cuts * size_of::<Cut>(), cuts * size_of::<f32>()]
}

pub(super) fn reserve(q_and_points: [usize; 2], reservation: &mut Reservation) {
    reservation.loan(&sizes(q_and_points));
}

/// Sets `levels` from the histogram of words of n cells.
pub(super) fn find_levels(
    histogram: &Histogram,
    shares: &[f32],
    (n, where_to_cut): (usize, Cuts),
    levels: &mut Levels,
    work: &mut Workspace,
) {
    let [below, cuts, costs] = work.parts(sizes([shares.len(), histogram.axis.points]));
    let below: &mut [[i64; 3]] = cast_slice_mut(below);
    below[0] = [0; 3];
    for (index, &count) in histogram.counts.iter().enumerate() {
        let (point, count, sums) = (index as i64, (count * PARTS + 0.5) as i64, below[index]);
        below[index + 1] =
            [sums[0] + count, sums[1] + count * point, sums[2] + count * point * point];
    }
    let mut quantiles =
        Quantiles { below, cuts: cast_slice_mut(cuts), costs: cast_slice_mut(costs) };
    // An encoder leaves out up to half the ranks, so each word's first symbol may lean to 0.
    let last = quantiles.find_paths(shares, 1.0 / n as f32, where_to_cut);

    let (axis, mut cut, mut above) = (histogram.axis, quantiles.cuts[last], f32::MAX);
    levels.set_equal(shares.len(), 0.0);
    for level in levels.iter_mut().rev() {
        let before = quantiles.cuts[usize::from(cut[1])];
        let [to, from] = [cut, before].map(|[point, _]| quantiles.count_below(point.into()));
        let [low, median, high] =
            [0.25, 0.5, 0.75].map(|part| axis.at(quantiles.position(from + part * (to - from))));
        (cut, above) = (before, median.min(above - axis.step));
        (level.place, level.width) = (above, (high - low) / QUARTILE_RANGE);
    }
    for index in 0..levels.len() {
        let (gap, Level { place, width, .. }) = (levels.gaps(index)[0], levels[index]);
        let width = width.max(LEAST_FIRST_WIDTH * gap).max(histogram.least_width());
        levels[index] = Level::new(place, width, gap);
    }
}

impl Quantiles<'_> {
    fn count_below(&self, point: usize) -> f32 {
        self.below[point][0] as f32 / PARTS
    }

    /// The position, in points, below which `count` samples lie.
    fn position(&self, count: f32) -> f32 {
        let parts = (count * PARTS) as i64;
        let next =
            self.below.partition_point(|sums| sums[0] < parts).clamp(1, self.below.len() - 1);
        let (from, to) = (self.count_below(next - 1), self.count_below(next));
        next as f32 - 1.5 + ((count - from) / (to - from).max(1e-9)).clamp(0.0, 1.0)
    }

    /// Runs the dynamic programme, and returns the last cut. A level's count may be biased by the share `lean`.
    fn find_paths(&mut self, shares: &[f32], lean: f32, cuts: Cuts) -> usize {
        let (end, mut quantile, mut earlier) = (self.below.len() - 1, 0.0, 0..1);
        let total = self.count_below(end);
        let is_unsure = libm::sqrtf(total).max(lean * total) > 0.2 * total / shares.len() as f32;
        (self.cuts[0], self.costs[0]) = ([0; 2], 0.0);
        for (level, &share) in shares.iter().enumerate() {
            interrupt::poll();
            let expected = share * total;
            quantile += expected;
            let rest = (total - quantile).max(0.0);
            let slack = DEVIATIONS * libm::sqrtf(quantile * rest / total.max(1.0))
                + lean * quantile.min(rest);
            let slack = if is_unsure && cuts == Cuts::InGaps { slack } else { 0.0 };
            let [first, last] = match level + 1 == shares.len() {
                true => [end; 2],
                false => {
                    [-slack, slack].map(|slack| (self.position(quantile + slack) + 1.0) as usize)
                }
            };
            let mut next = earlier.end;
            for point in (first..=last).step_by(((last - first) / places(shares.len()) + 1).max(3))
            {
                let mut best = (f32::INFINITY, earlier.start);
                for before in earlier.clone() {
                    let cost = self.costs[before]
                        + self.cost(self.cuts[before][0].into(), point, expected, lean);
                    best = if cost < best.0 { (cost, before) } else { best };
                }
                (self.cuts[next], self.costs[next]) = ([point as u16, best.1 as u16], best.0);
                next += 1;
            }
            earlier = earlier.end..next;
        }
        earlier.start
    }

    /// The negative log-likelihood that the samples between two points are those of one Gaussian level.
    fn cost(&self, from: usize, to: usize, expected: f32, lean: f32) -> f32 {
        let [parts, sum, squares] =
            [0, 1, 2].map(|k| self.below[to.max(from)][k] - self.below[from][k]);
        let (count, leaning) = (parts as f32 / PARTS, lean * expected);
        let surprise =
            (count - expected) * (count - expected) / (count + expected + leaning * leaning + 1e-9);
        // A count this far off is all but forbidden, or crowding into one level would gain more than the count loses.
        if surprise > 12.0 || to < from {
            return 1e3 * (surprise + 12.0) + 2.0 * count;
        }
        // Measured from the lower point, the moments are small enough for single precision.
        let origin = from as i64;
        let moments = [sum - origin * parts, squares - origin * (2 * sum - origin * parts)];
        let [mean, square] = moments.map(|moment| moment as f32 / parts.max(1) as f32);
        surprise + 0.5 * count * libm::logf((square - mean * mean).max(0.0) + 4.0)
    }
}
