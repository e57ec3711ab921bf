//! Expectation-maximisation of the levels on a histogram.
//!
//! Places are drawn towards equal spacing, and widths towards one width, as far as chance can explain
//! their departure from that. So few samples give equal levels, and many give their own.

use super::axis::Axis;
use super::histogram::Histogram;
use super::level::{LEAST_TAIL, Level, PRIOR_CELLS, PRIOR_WIDTH, Tail, WILD};
use super::levels::Levels;
use crate::SimdLevel;
use crate::memory::{Reservation, Workspace};
use crate::soft::math::{ln, load};
use crate::vectors::Floats;
use alloc::vec::Vec;
use fearless_simd::{dispatch, prelude::*};

/// The weight, in cells, of the prior that draws each tail's share towards the mean of all levels. More hides the
/// differences between levels; less lets a few outliers set a tail.
const TAIL_PRIOR_CELLS: f32 = 100.0;
/// The greatest share of one tail. More lets the tails take the core's place; less underfits heavy tails.
const GREATEST_TAIL: f32 = 0.2;
/// The nats that tails must add to the log-likelihood to be kept. Fewer keep chance tails, which make the LLRs timid;
/// more drop real ones. See `soft::heavy_tails_are_learned_where_they_are`.
const TAIL_EVIDENCE: f32 = 5.0;

/// One level's sufficient statistics, with each sample weighted by its posterior probability of belonging there.
#[derive(Clone, Copy, Default)]
struct LevelSums {
    /// The cells of the core, their mean, and their squared distances from it.
    core: f32,
    core_mean: f32,
    core_squares: f32,
    /// The cells of each tail, and the sum of their squared distances, each times its stiffness.
    tails: [f32; 2],
    tail_squares: [f32; 2],
    /// The place that fits best, and the reciprocal of its variance.
    place: f32,
    precision: f32,
}

#[derive(Default)]
pub(in crate::soft) struct Expectation {
    tallies: Vec<LevelSums>,
    rival: Levels,
}

/// How well levels explain a histogram, in nats.
#[derive(Clone, Copy, Default)]
pub(in crate::soft) struct Merit {
    /// The log-likelihood before the last maximisation step.
    pub(super) log_likelihood: f32,
    /// What it costs to describe the levels' departure from equal ones.
    pub(super) complexity: f32,
}

impl Expectation {
    pub(super) fn reserve(&mut self, [q, points]: [usize; 2], reservation: &mut Reservation) {
        reservation.buffer(&mut self.tallies, q);
        self.rival.reserve(q, reservation);
        reservation.loan(&[points * size_of::<f32>()]);
    }

    /// Takes at most `steps` of expectation-maximisation, and stops early once the log-likelihood has settled.
    pub(super) fn improve(
        &mut self,
        simd: SimdLevel,
        (histogram, shares): (&Histogram, &[f32]),
        levels: &mut Levels,
        has_tails: bool,
        steps: usize,
        work: &mut Workspace,
    ) -> Merit {
        let weights = work.numbers(histogram.axis.points);
        let mut merit = Merit { log_likelihood: f32::MIN, complexity: 0.0 };
        for _ in 0..steps {
            let log_likelihood =
                dispatch!(simd.0, simd => self.expect(simd, histogram, shares, levels, weights));
            let has_settled = (log_likelihood - merit.log_likelihood).abs() < 0.3;
            merit =
                Merit { log_likelihood, complexity: self.maximise(histogram, levels, has_tails) };
            if has_settled {
                break;
            }
        }
        merit
    }

    /// The last steps. A tail that the samples do not call for would make every ratio too timid, and
    /// expectation-maximisation is slow to remove one, so levels without tails get their own trial.
    pub(super) fn finish(
        &mut self,
        simd: SimdLevel,
        samples: (&Histogram, &[f32]),
        levels: &mut Levels,
        work: &mut Workspace,
    ) {
        let with_tails = self.improve(simd, samples, levels, true, 8, work);
        let mut bare = core::mem::take(&mut self.rival);
        bare.set(levels.iter().map(|&level| level.with_tail_shares(|_| LEAST_TAIL)));
        let without = self.improve(simd, samples, &mut bare, false, 4, work);
        if with_tails.log_likelihood - without.log_likelihood < TAIL_EVIDENCE {
            levels.copy_from_slice(&bare);
        }
        self.rival = bare;
    }

    /// The expectation step. Returns the log-likelihood. `weights` is scratch for each point's count over its density.
    #[inline(always)]
    fn expect<S: Simd>(
        &mut self,
        simd: S,
        histogram: &Histogram,
        shares: &[f32],
        levels: &Levels,
        weights: &mut [f32],
    ) -> f32 {
        let (axis, lanes) = (&histogram.axis, Floats::<S>::LEN);
        weights.fill(WILD);
        levels.add_mixture(simd, shares, axis, weights);
        let mut log_likelihood = Floats::<S>::splat(simd, 0.0);
        for (weight, count) in
            weights.chunks_exact_mut(lanes).zip(histogram.counts.chunks_exact(lanes))
        {
            let (density, count) = (load(simd, weight, 0), load(simd, count, 0));
            log_likelihood = ln::<S>(density).mul_add(count, log_likelihood);
            (count / density).store_slice(weight);
        }
        self.tallies.clear();
        for (index, &share) in shares.iter().enumerate() {
            self.tallies.push(tally(simd, axis, levels, index, share, weights));
            let precision = &mut self.tallies[index].precision;
            *precision /= 1.0 + *precision * histogram.unresolved(levels[index].width);
        }
        log_likelihood.reduce_sum()
    }

    /// The maximisation step. Returns [`Merit::complexity`].
    fn maximise(&self, histogram: &Histogram, levels: &mut Levels, has_tails: bool) -> f32 {
        let step = histogram.axis.step;
        let spacing = (levels[levels.len() - 1].place - levels[0].place) / levels.top();
        let mut complexity = set_places(&self.tallies, levels, step);
        complexity += set_widths(&self.tallies, levels, spacing, histogram);
        set_tails(&self.tallies, levels, has_tails);
        complexity
    }
}

#[inline(always)]
fn tally<S: Simd>(
    simd: S,
    axis: &Axis,
    levels: &Levels,
    index: usize,
    share: f32,
    weights: &[f32],
) -> LevelSums {
    let (level, lanes) = (levels[index], Floats::<S>::LEN);
    let zero = Floats::<S>::splat(simd, 0.0);
    let (mut core, mut tail, mut below, mut tail_cells) = ([zero; 3], [zero; 3], [zero; 2], zero);
    for first in levels.window(index, axis).step_by(lanes) {
        let (weight, density) =
            (load(simd, weights, first), level.density::<S>(share, axis.vector(simd, first)));
        let (distance, in_tail) = (density.distance, density.tail * weight);
        let stiff = in_tail * density.stiffness;
        for (sums, part) in [(&mut core, density.core * weight), (&mut tail, stiff)] {
            let moment = part * distance;
            *sums = [sums[0] + part, sums[1] + moment, moment.mul_add(distance, sums[2])];
        }
        let is_below = distance.simd_lt(0.0);
        below[0] += is_below.select(in_tail, zero);
        below[1] += is_below.select(stiff * distance * distance, zero);
        tail_cells += in_tail;
    }
    let (cells, sum, by_core) =
        (core[0].reduce_sum(), core[1].reduce_sum(), 1.0 / (level.width * level.width));
    let precision = cells * by_core + tail[0].reduce_sum() + 1e-3;
    let moved = sum / (cells + 1e-9);
    LevelSums {
        core: cells,
        core_mean: level.place + moved,
        core_squares: core[2].reduce_sum() - moved * sum,
        tails: [below[0].reduce_sum(), (tail_cells - below[0]).reduce_sum()],
        tail_squares: [below[1].reduce_sum(), (tail[2] - below[1]).reduce_sum()],
        place: level.place + (sum * by_core + tail[1].reduce_sum()) / precision,
        precision,
    }
}

/// The variance of the true values about a rule, from estimates given as their departure from it and their precision.
/// The result is 0 unless the estimates' χ² lies three deviations above its mean.
fn true_scatter(estimates: impl Iterator<Item = (f32, f32)>, freedom: usize) -> f32 {
    let (statistic, precision) = estimates.fold((0.0, 0.0), |sums, (departure, precision)| {
        (sums.0 + departure * departure * precision, sums.1 + precision)
    });
    (statistic - freedom as f32 - 3.0 * libm::sqrtf(2.0 * freedom as f32)).max(0.0) / precision
}

/// Empirical Bayes shrinkage: the share of a departure to keep, and the nats that keeping it costs. A departure that
/// chance cannot explain is kept even if the others show no scatter.
fn keep(scatter: f32, departure: f32, precision: f32) -> (f32, f32) {
    let odds = (scatter * precision).max(departure * departure * precision / 4.0 - 3.0);
    let kept = odds / (1.0 + odds);
    (kept, if odds > 0.0 { 0.5 * (libm::logf(1.0 + odds) + kept) } else { 0.0 })
}

fn set_places(tallies: &[LevelSums], levels: &mut Levels, least_gap: f32) -> f32 {
    // The weighted least-squares line through the places. The old places steady it where levels have no cells.
    let mean = |term: &dyn Fn(f32, f32) -> f32| -> f32 {
        let terms = (0..)
            .zip(tallies)
            .map(|(index, tally)| term(index as f32, tally.place) * tally.precision);
        terms.sum::<f32>() / tallies.iter().map(|tally| tally.precision).sum::<f32>()
    };
    let (mean_index, mean_place) = (mean(&|index, _| index), mean(&|_, place| place));
    let slope = mean(&|index, place| (index - mean_index) * (place - mean_place))
        / mean(&|index, _| (index - mean_index) * (index - mean_index));
    let line = |index: usize| mean_place + slope * (index as f32 - mean_index);

    let departures =
        || (0..).zip(tallies).map(|(index, tally)| (tally.place - line(index), tally.precision));
    let scatter = true_scatter(departures(), tallies.len() - 2);
    let (mut previous, mut complexity) = (f32::MIN, 0.0);
    for (index, (departure, precision)) in departures().enumerate() {
        let (kept, cost) = keep(scatter, departure, precision);
        previous = (line(index) + kept * departure).max(previous + least_gap);
        (levels[index].place, complexity) = (previous, complexity + cost);
    }
    complexity
}

fn set_widths(
    tallies: &[LevelSums],
    levels: &mut Levels,
    spacing: f32,
    histogram: &Histogram,
) -> f32 {
    let least = histogram.least_width();
    let (mut squares, mut cells) =
        (PRIOR_CELLS * (PRIOR_WIDTH * spacing) * (PRIOR_WIDTH * spacing), PRIOR_CELLS);
    for (level, tally) in levels.iter_mut().zip(tallies) {
        let off_centre = level.place - tally.core_mean;
        let own = tally.core_squares + (off_centre * off_centre - histogram.blur()) * tally.core;
        level.width = own.max(least * least * tally.core);
        (squares, cells) = (squares + level.width, cells + tally.core);
    }
    let pooled = squares / cells;
    for (level, tally) in levels.iter_mut().zip(tallies) {
        level.width = libm::logf((level.width / pooled + 1.0) / (tally.core + 1.0));
    }
    // The logarithm of a variance from m cells has the variance 2/m.
    let unresolved = histogram.unresolved(libm::sqrtf(pooled)) / pooled;
    let precision = |tally: &LevelSums| 1.0 / (2.0 / (tally.core + 2e-3) + unresolved);
    let departures =
        levels.iter().zip(tallies).map(|(level, tally)| (level.width, precision(tally)));
    let scatter = true_scatter(departures, tallies.len() - 1);
    let mut complexity = 0.0;
    for (level, tally) in levels.iter_mut().zip(tallies) {
        let (kept, cost) = keep(scatter, level.width, precision(tally));
        level.width = libm::sqrtf(pooled * libm::expf(kept * level.width)).max(least);
        complexity += cost;
    }
    complexity
}

fn set_tails(tallies: &[LevelSums], levels: &mut Levels, has_tails: bool) {
    let cells = |tally: &LevelSums| tally.core + tally.tails[0] + tally.tails[1];
    let all = tallies.iter().map(cells).sum::<f32>() + 1e-3;
    let mean = 0.5 * (1.0 - tallies.iter().map(|tally| tally.core).sum::<f32>() / all);
    for (index, tally) in tallies.iter().enumerate() {
        let usual = Level::usual_tail_width(levels[index].width, levels.gaps(index)[0]);
        for (side, tail) in levels[index].tails.iter_mut().enumerate() {
            if !has_tails {
                tail.width = usual;
                continue;
            }
            let share =
                (tally.tails[side] + TAIL_PRIOR_CELLS * mean) / (cells(tally) + TAIL_PRIOR_CELLS);
            let squares = tally.tail_squares[side] * tail.width * tail.width;
            let width = libm::sqrtf((squares + 4.0 * usual * usual) / (tally.tails[side] + 4.0));
            *tail = Tail {
                share: share.clamp(LEAST_TAIL, GREATEST_TAIL),
                width: width.min(2.0 * usual).max(0.7 * usual),
            };
        }
    }
}
