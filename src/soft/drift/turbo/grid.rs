//! A word's posterior on a grid of scales and shifts around its present fit.
//!
//! Neighbouring shifts of one sample read neighbouring entries of a level's densities, so one vector serves them all.

use crate::SimdLevel;
use crate::memory::Reservation;
use crate::soft::math::{exp, ln, load};
use crate::soft::table::{Axis, Fit, Level, Levels};
use crate::vectors::Floats;
use alloc::vec::Vec;
use fearless_simd::{dispatch, f32x16, prelude::*};

/// The number of shifts, which fill one `f32x16`.
const SHIFTS: usize = 16;
/// The number of scales. Fewer miss a word that lacks the top level and was stretched by a level; more cost time.
const SCALES: usize = 11;
/// The step of the shifts, in standard errors of a word whose levels are known, and its least size in levels. A finer
/// step reaches less far, and a coarser one can miss the peak. See `memory::own_drift_reads_near_the_limit_in_full`.
const STEP: [f32; 2] = [3.0, 0.06];
/// The number of neighbouring levels, a *window*, whose likelihoods a cell gets. They fill one `f32x4`.
pub(super) const NEAR: usize = 4;
/// A window's densities are tabulated at `PHASES` points a step, over `REACH` steps. More of either takes memory; fewer
/// phases round the samples more coarsely, and less reach cuts off the outer levels.
const PHASES: usize = 2;
const REACH: usize = 128;
/// The density of a stuck or wild cell. Lower lets one such cell veto the true fit; higher caps the LLRs sooner.
pub(super) const FLOOR: f32 = 1e-5;
/// Scales are tried from the middle outwards, until one is this many nats behind the best. Fewer would miss a better
/// fit beyond a valley, and more take longer.
const BEHIND: f32 = 8.0;
/// The posterior mass below which a scale is left out of the sums. Less takes longer; more makes the LLRs too sure.
const SLIGHT: f32 = 1e-3;
/// The densities multiplied for each logarithm. [`FLOOR`] to this power must stay a normal `f32`.
const FACTORS: usize = 7;

/// A sample in levels, the first level of its window, and the prior probabilities of the window's levels.
#[derive(Clone, Copy)]
pub(super) struct Observed {
    pub(super) y: f32,
    pub(super) window: usize,
    pub(super) priors: [f32; NEAR],
}

#[derive(Default)]
pub(super) struct PosteriorGrid {
    windows: Vec<LevelWindow>,
    step: f32,
    /// The place that a change of scale leaves where it is.
    centre: f32,
}

#[derive(Clone, Copy)]
struct LevelWindow {
    /// The point at which the first shift puts a sample of 0.
    origin: f32,
    densities: [[[f32; REACH]; NEAR]; PHASES],
}

/// The posterior probability of each fit, by scale and shift.
pub(super) struct Posterior([[f32; SHIFTS]; SCALES]);

impl PosteriorGrid {
    pub(super) fn reserve(&mut self, q: usize, reservation: &mut Reservation) {
        reservation.buffer(&mut self.windows, windows(q));
    }

    /// Lays out the grid and the densities, for words whose offset has the standard error `error`.
    pub(super) fn tabulate(&mut self, simd: SimdLevel, levels: &Levels, error: f32) {
        (self.step, self.centre) = ((STEP[0] * error).max(STEP[1]), 0.5 * levels.top());
        self.windows.clear();
        for near in levels.windows(NEAR.min(levels.len())) {
            let middle = 0.5 * (near[0].place + near[near.len() - 1].place) / self.step;
            let origin = PHASES as f32 * (((REACH - SHIFTS) / 2) as f32 - middle) + 0.5;
            let mut window = LevelWindow { origin, densities: [[[0.0; REACH]; NEAR]; PHASES] };
            for (phase, rows) in window.densities.iter_mut().enumerate() {
                let start = middle + phase as f32 / PHASES as f32 - (REACH / 2) as f32;
                let axis = Axis { start: start * self.step, step: self.step, points: REACH };
                for (level, row) in near.iter().zip(rows) {
                    dispatch!(simd.0, simd => tabulate(simd, level, &axis, row));
                }
            }
            self.windows.push(window);
        }
    }

    /// A step of scale moves the outer levels by 1.5 steps of shift, since they tell it that much less well.
    fn stretch(&self, scale: usize) -> Fit {
        let change = 1.5 * self.step * (scale as f32 - (SCALES / 2) as f32);
        let t = (1.0 + change / self.centre).max(0.5);
        Fit { t, s: self.centre * (1.0 - t) }
    }

    /// The map from a sample, at one scale, to its point in a window's densities.
    fn locator(&self, scale: usize) -> Fit {
        let (Fit { t, s }, points) = (self.stretch(scale), PHASES as f32 / self.step);
        Fit { t: t * points, s: s * points }
    }

    /// At each shift: the density of each of a cell's levels, and that of the cell.
    #[inline(always)]
    fn densities<S: Simd>(
        &self,
        simd: S,
        cell: &Observed,
        locator: Fit,
    ) -> ([f32x16<S>; NEAR], f32x16<S>) {
        let LevelWindow { origin, densities } = &self.windows[cell.window];
        let point = (cell.y * locator.t + locator.s + origin) as i32;
        let point = point.clamp(0, ((REACH - SHIFTS) * PHASES) as i32) as usize;
        let mut each = [f32x16::splat(simd, FLOOR); NEAR];
        let mut all = each[0];
        for (near, row) in densities[point % PHASES].iter().enumerate() {
            each[near] = f32x16::from_slice(simd, &row[point / PHASES..][..SHIFTS]);
            all = each[near].mul_add(cell.priors[near], all);
        }
        (each, all)
    }

    /// The word's log-likelihood at each shift of one scale.
    #[inline(always)]
    fn logs<S: Simd>(&self, simd: S, word: &[Observed], scale: usize) -> [f32; SHIFTS] {
        // The Jacobian tⁿ keeps the scale t from shrinking.
        let mut logs = [word.len() as f32 * libm::logf(self.stretch(scale).t); SHIFTS];
        let locator = self.locator(scale);
        for cells in word.chunks(FACTORS) {
            let mut product = f32x16::splat(simd, 1.0);
            for cell in cells {
                product *= self.densities(simd, cell, locator).1;
            }
            for (index, logs) in logs.chunks_exact_mut(Floats::<S>::LEN).enumerate() {
                let log = ln::<S>(load(simd, product.as_slice(), index * logs.len()));
                (load(simd, logs, 0) + log).store_slice(logs);
            }
        }
        logs
    }

    #[inline(always)]
    pub(super) fn posterior<S: Simd>(&self, simd: S, word: &[Observed]) -> Posterior {
        let (mut logs, mut most) = ([[f32::MIN; SHIFTS]; SCALES], f32::MIN);
        for (first, outwards) in [(SCALES / 2, 1), (SCALES / 2 - 1, -1)] {
            let scales =
                core::iter::successors(Some(first), |scale| scale.checked_add_signed(outwards));
            for scale in scales.take_while(|&scale| scale < SCALES) {
                logs[scale] = self.logs(simd, word, scale);
                let best = f32x16::from_slice(simd, &logs[scale]).reduce_max();
                most = most.max(best);
                if best < most - BEHIND {
                    break;
                }
            }
        }
        let weights = logs.as_flattened_mut();
        for part in weights.chunks_exact_mut(Floats::<S>::LEN) {
            exp::<S>(load(simd, part, 0) - most).store_slice(part);
        }
        let total: f32 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight = (*weight / total).max(1e-12));
        Posterior(logs)
    }

    /// Writes the likelihood of each of a cell's levels, averaged over the fits that the word's other cells allow.
    #[inline(always)]
    pub(super) fn likelihoods<S: Simd>(
        &self,
        simd: S,
        word: &[Observed],
        Posterior(weights): &Posterior,
        likelihoods: &mut [[f32; NEAR]],
    ) {
        let (mut scales, mut count) = ([(self.locator(0), &weights[0]); SCALES], 0);
        for (scale, weights) in weights.iter().enumerate() {
            scales[count] = (self.locator(scale), weights);
            count += usize::from(weights.iter().sum::<f32>() > SLIGHT);
        }
        for (cell, likelihoods) in word.iter().zip(likelihoods) {
            let [mut total, mut sums @ ..] = [f32x16::splat(simd, 0.0); 1 + NEAR];
            for &(locator, weights) in &scales[..count] {
                let (each, all) = self.densities(simd, cell, locator);
                // Dividing out the cell's own density leaves the posterior given the other cells alone.
                let weights = f32x16::from_slice(simd, weights) / all;
                for near in 0..NEAR {
                    sums[near] = each[near].mul_add(weights, sums[near]);
                }
                total += weights;
            }
            let total = total.reduce_sum();
            for near in 0..NEAR {
                likelihoods[near] = sums[near].reduce_sum() / total;
            }
        }
    }

    /// The posterior mean of the change to the fit.
    pub(super) fn mean(&self, Posterior(weights): &Posterior) -> Fit {
        let (mut mean, shifts) = (Fit { t: 0.0, s: 0.0 }, -(SHIFTS as i8) / 2..);
        for (scale, weights) in weights.iter().enumerate() {
            let (Fit { t, s }, weight) = (self.stretch(scale), weights.iter().sum::<f32>());
            let shift: f32 =
                shifts.clone().zip(weights).map(|(shift, weight)| weight * f32::from(shift)).sum();
            mean = Fit { t: mean.t + weight * t, s: mean.s + weight * s + self.step * shift };
        }
        mean
    }
}

/// The number of windows on q levels.
pub(super) fn windows(q: usize) -> usize {
    q.saturating_sub(NEAR) + 1
}

#[inline(always)]
fn tabulate<S: Simd>(simd: S, level: &Level, axis: &Axis, row: &mut [f32; REACH]) {
    for (index, part) in row.chunks_exact_mut(Floats::<S>::LEN).enumerate() {
        level.height::<S>(1.0, axis.vector(simd, index * part.len())).store_slice(part);
    }
}
