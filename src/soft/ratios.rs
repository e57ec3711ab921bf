//! From learned levels to each cell's likeliest level and likelihoods.

use super::axis::{Axis, Located, RUN};
use super::block::Fit;
use super::code::Code;
use super::level::WILD;
use super::levels::Levels;
use super::math::{Floats, ln};
use crate::SimdLevel;
use alloc::vec::Vec;
use fearless_simd::{dispatch, f32x8, prelude::*};

/// A level further than this from a cell adds next to nothing to its likelihoods.
const REACH: f32 = 16.0;
pub(super) const MAX_BITS: usize = 8;

/// The likeliest level at the two ends of an interval, and the fraction at which they change places.
#[derive(Clone, Copy, Default)]
struct Decision {
    levels: [u8; 2],
    crossing: f32,
}

#[derive(Default)]
pub(super) struct Ratios {
    axis: Axis,
    bits: usize,
    decisions: Vec<Decision>,
    /// For each point, the value at which its likelihoods are taken.
    values: Vec<f32>,
    /// The log-likelihood ratio of each bit at each point.
    table: Vec<f32>,
}

impl Ratios {
    pub(super) fn tabulate_symbols(&mut self, simd: SimdLevel, levels: &Levels, shares: &[f32]) {
        self.axis = levels.axis();
        dispatch!(simd.0, simd => self.decide(simd, levels, shares));
    }

    /// `positions` are those of the points when a cell is left out of its word's fit.
    pub(super) fn tabulate_ratios(
        &mut self,
        simd: SimdLevel,
        levels: &Levels,
        code: &Code,
        positions: &[f32],
    ) {
        self.tabulate_symbols(simd, levels, &code.shares);
        self.place_values(positions);
        self.bits = code.bits;
        dispatch!(simd.0, simd => self.fill(simd, levels, code));
    }

    #[inline(always)]
    fn decide<S: Simd>(&mut self, simd: S, levels: &Levels, shares: &[f32]) {
        let (axis, lanes) = (self.axis, Floats::<S>::LEN);
        self.decisions.resize(axis.points, Decision::default());
        for first in (0..axis.points).step_by(lanes) {
            let y = axis.vector(simd, first);
            let [mut best, mut greatest] = [Floats::<S>::splat(simd, 0.0); 2];
            for level in nearby(levels, y[0]) {
                let height = levels[level].height::<S>(shares[level], y);
                best =
                    height.simd_gt(greatest).select(Floats::<S>::splat(simd, level as f32), best);
                greatest = greatest.max(height);
            }
            for (decision, &level) in self.decisions[first..].iter_mut().zip(best.as_slice()) {
                *decision = Decision { levels: [level as u8; 2], crossing: 0.5 };
            }
        }
        let last = axis.points - 1;
        for (point, level) in
            axis.outside().into_iter().zip([0, 0, levels.len() - 1, levels.len() - 1])
        {
            self.decisions[point].levels = [level as u8; 2];
        }
        for point in 0..last {
            let pair = [point, point + 1].map(|point| self.decisions[point].levels[0]);
            if pair[0] != pair[1] {
                let y = axis.vector(simd, point);
                let [lower, upper] = pair.map(usize::from);
                let odds = ln::<S>(
                    (levels[lower].height::<S>(shares[lower], y) + WILD)
                        / (levels[upper].height::<S>(shares[upper], y) + WILD),
                );
                let crossing = odds[0].abs() / (odds[0].abs() + odds[1].abs() + 1e-9);
                self.decisions[point] = Decision { levels: pair, crossing };
            }
        }
    }

    /// Moves each point to its position, but at most halfway to where another level is likelier.
    fn place_values(&mut self, positions: &[f32]) {
        self.values.clear();
        let (mut from, mut point) = (0.0, 0);
        for run in self.decisions.chunk_by(|below, _| below.levels[0] == below.levels[1]) {
            let to = (point + run.len() - 1) as f32 + run[run.len() - 1].crossing;
            for &position in &positions[point..][..run.len()] {
                let here = point as f32;
                self.values
                    .push(self.axis.at(position.max(0.5 * (here + from)).min(0.5 * (here + to))));
                point += 1;
            }
            from = to;
        }
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, levels: &Levels, code: &Code) {
        let (bits, lanes) = (self.bits, Floats::<S>::LEN);
        self.table.resize(self.axis.points * bits + MAX_BITS, 0.0);
        for (y, rows) in
            self.values.chunks_exact(lanes).zip(self.table.chunks_exact_mut(lanes * bits))
        {
            let y = Floats::<S>::from_slice(simd, y);
            let mut sums = [[Floats::<S>::splat(simd, 0.5 * WILD); 2]; MAX_BITS];
            for level in nearby(levels, y[0]) {
                let (height, gray) = (
                    levels[level].height::<S>(code.shares[level], y),
                    usize::from(code.labels[level]),
                );
                for (bit, sums) in sums[..bits].iter_mut().enumerate() {
                    sums[gray >> (bits - 1 - bit) & 1] += height;
                }
            }
            for (bit, &[zero, one]) in sums[..bits].iter().enumerate() {
                let ratios = ln::<S>(zero / one);
                rows.chunks_exact_mut(bits)
                    .zip(ratios.as_slice())
                    .for_each(|(row, &ratio)| row[bit] = ratio);
            }
        }
        self.axis
            .outside()
            .into_iter()
            .for_each(|point| self.table[point * bits..][..bits].fill(0.0));
    }

    /// Writes each cell's likeliest level, and reports the cells that are wild.
    pub(super) fn symbols(
        &self,
        simd: SimdLevel,
        z: &[f32],
        fit: Fit,
        symbols: &mut [u8],
        mut wild: impl FnMut(usize),
    ) {
        let (mut located, inside) = (Located::EMPTY, 1..self.axis.points as u32 - 2);
        for (run, (z, symbols)) in z.chunks(RUN).zip(symbols.chunks_mut(RUN)).enumerate() {
            dispatch!(simd.0, _ => self.axis.locate(z, fit, &mut located));
            let points = &located.points[..z.len()];
            for ((symbol, &point), fraction) in
                symbols.iter_mut().zip(points).zip(&located.fractions)
            {
                let Decision { levels, crossing } = &self.decisions[point as usize];
                *symbol = levels[usize::from(fraction > crossing)];
            }
            if !points.iter().fold(true, |all, point| all & inside.contains(point)) {
                (0..z.len())
                    .filter(|&cell| !inside.contains(&points[cell]))
                    .for_each(|cell| wild(run * RUN + cell));
            }
        }
    }

    /// For at most [`RUN`] cells.
    pub(super) fn bit_ratios(
        &self,
        simd: SimdLevel,
        z: &[f32],
        fit: Fit,
        ratios: &mut [f32; RUN * MAX_BITS],
    ) {
        dispatch!(simd.0, simd => self.bit_ratios_at(simd, z, fit, ratios));
    }

    #[inline(always)]
    fn bit_ratios_at<S: Simd>(&self, simd: S, z: &[f32], fit: Fit, ratios: &mut [f32]) {
        let (bits, mut located) = (self.bits, Located::EMPTY);
        self.axis.locate(z, fit, &mut located);
        // Each cell writes a whole vector, and the next one overwrites what was too much.
        for (cell, (&point, &fraction)) in
            located.points[..z.len()].iter().zip(&located.fractions).enumerate()
        {
            let rows = &self.table[point as usize * bits..][..bits + MAX_BITS];
            let (below, above) = (
                f32x8::from_slice(simd, &rows[..MAX_BITS]),
                f32x8::from_slice(simd, &rows[bits..]),
            );
            (above - below)
                .mul_add(fraction, below)
                .store_slice(&mut ratios[cell * bits..][..MAX_BITS]);
        }
    }

    /// Writes q log-likelihoods for each cell, the greatest of them 0.
    pub(super) fn level_likelihoods(
        &self,
        simd: SimdLevel,
        levels: &Levels,
        z: &[f32],
        fit: Fit,
        rows: &mut [f32],
    ) {
        dispatch!(simd.0, simd => self.level_likelihoods_at(simd, levels, z, fit, rows));
        for row in rows.chunks_exact_mut(levels.len()) {
            let greatest = row.iter().copied().fold(f32::MIN, f32::max);
            row.iter_mut().for_each(|value| *value -= greatest);
        }
    }

    #[inline(always)]
    fn level_likelihoods_at<S: Simd>(
        &self,
        simd: S,
        levels: &Levels,
        z: &[f32],
        fit: Fit,
        rows: &mut [f32],
    ) {
        let (q, lanes, mut located) = (levels.len(), Floats::<S>::LEN, Located::EMPTY);
        for (z, rows) in z.chunks(lanes).zip(rows.chunks_mut(lanes * q)) {
            self.axis.locate(z, fit, &mut located);
            let y = Floats::<S>::from_fn(simd, |lane| {
                let point = located.points[lane] as usize;
                let (below, above) = (self.values[point], self.values[point + 1]);
                let is_outside = point == 0 || point == self.axis.points - 2;
                if is_outside { 1e9 } else { below + located.fractions[lane] * (above - below) }
            });
            for (index, level) in levels.iter().enumerate() {
                let logs = ln::<S>(level.height::<S>(1.0, y) + WILD);
                rows.chunks_exact_mut(q)
                    .zip(logs.as_slice())
                    .for_each(|(row, &log)| row[index] = log);
            }
        }
    }
}

fn nearby(levels: &Levels, y: f32) -> core::ops::Range<usize> {
    let below = |y: f32| levels.partition_point(|level| level.place < y);
    below(y - REACH).saturating_sub(1)..(below(y + REACH) + 1).min(levels.len())
}
