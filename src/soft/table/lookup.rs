//! The table in bytes: each bin's level and ratios, which a decoder's opinions can improve.

use super::levels::Levels;
use super::ratios::{Slips, tabulate};
use crate::SimdLevel;
use crate::soft::code::Code;
use alloc::vec::Vec;
use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{dispatch, prelude::*, u8x16};

/// A ratio in a byte is in quarters of a nat, and no greater than this, so that checks can overrule it.
const SUREST: i8 = 48;
const PER_NAT: f32 = 4.0;
/// A bin learns from so many on either side. More find stuck cells sooner, and blur real tails.
const SMOOTHING: usize = 4;
/// Added to each tally, so that no bin becomes certain.
const PRIOR_CELLS: f32 = 0.03;

/// The chances of 0 and of 1 that each ratio in a byte stands for.
static CHANCES: [[f32; 2]; 256] = {
    const FOURTH_ROOT_OF_E: f32 = 1.284_025_4;
    let (mut chances, mut size, mut odds) = ([[0.0; 2]; 256], 0, 1.0);
    while size <= 128 {
        let [likely, unlikely] = [odds / (1.0 + odds), 1.0 / (1.0 + odds)];
        (chances[size], chances[(256 - size) % 256]) = ([likely, unlikely], [unlikely, likely]);
        (size, odds) = (size + 1, odds * FOURTH_ROOT_OF_E);
    }
    chances
};

#[derive(Default)]
pub(crate) struct Lookup {
    levels: Vec<u8>,
    /// A plane of ratios for each bit: as the levels give them, and in bytes as they stand now.
    first: Vec<f32>,
    ratios: Vec<i8>,
    /// For each bin: the zeros and the ones that the decoder finds, and that `first` expects.
    tallies: Vec<[f32; 4]>,
}

pub(crate) fn in_byte(nats: f32) -> i8 {
    // Adding this rounds to a whole number in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    ((nats * PER_NAT).clamp(-f32::from(SUREST), SUREST.into()) + ROUNDER).to_bits() as i8
}

impl Lookup {
    /// For bins whose samples have these values, if this share of all cells is stuck anywhere.
    pub(in crate::soft) fn tabulate(
        &mut self,
        simd: SimdLevel,
        levels: &Levels,
        code: &Code,
        values: &[f32],
        stuck: f32,
    ) {
        tabulate(
            simd,
            (levels, code),
            Slips { neighbour: 0.0, anywhere: stuck },
            values,
            &mut self.first,
        );
        self.ratios.clear();
        self.ratios.extend(self.first.iter().map(|&nats| in_byte(nats)));
        let (first, bins) = (&self.first, values.len());
        self.levels.clear();
        self.levels.extend(
            (0..bins - 2).map(|bin| code.level((0..code.bits).map(|bit| first[bit * bins + bin]))),
        );
        self.levels.resize(bins, (levels.len() - 1) as u8);
    }

    pub(crate) fn write_levels(&self, simd: SimdLevel, bins: &[u16], levels: &mut [u8]) {
        dispatch!(simd.0, simd => look_up(simd, &self.levels, bins, levels));
    }

    /// Bit 0 is the most significant.
    pub(crate) fn write_ratios(
        &self,
        simd: SimdLevel,
        bit: usize,
        bins: &[u16],
        ratios: &mut [i8],
    ) {
        let plane = cast_slice(&self.ratios[bit * self.levels.len()..][..self.levels.len()]);
        dispatch!(simd.0, simd => look_up(simd, plane, bins, cast_slice_mut(ratios)));
    }

    /// The entropy of a bin's bits.
    pub(super) fn doubt(&self, bin: usize) -> f32 {
        let ratios = self.ratios[bin..].iter().step_by(self.levels.len());
        let chances = ratios.flat_map(|&ratio| CHANCES[usize::from(ratio as u8)]);
        chances.map(|chance| -chance * libm::log2f(chance)).sum()
    }

    /// One step of expectation-maximisation for one bit, given what the parity checks alone say of it in
    /// each cell. Where a bin's zeros turn out commoner than expected, their odds rise by that factor.
    pub(crate) fn improve(&mut self, bit: usize, bins: &[u16], extrinsic: &[i8]) {
        let plane = bit * self.levels.len()..(bit + 1) * self.levels.len();
        let (first, ratios) = (&self.first[plane.clone()], &mut self.ratios[plane]);
        self.tallies.clear();
        self.tallies.resize(ratios.len(), [0.0; 4]);
        for (&bin, &said) in bins.iter().zip(extrinsic) {
            // Min-sum overstates what the checks know.
            let belief =
                ratios[usize::from(bin)].saturating_add(said - (said.saturating_add(2) >> 2));
            let [zeros, ones, ..] = &mut self.tallies[usize::from(bin)];
            let [zero, one] = CHANCES[usize::from(belief as u8)];
            (*zeros, *ones) = (*zeros + zero, *ones + one);
        }
        for ([zeros, ones, expected @ ..], &nats) in self.tallies.iter_mut().zip(first) {
            let one = if *zeros > 0.0 { 1.0 / (1.0 + libm::expf(nats)) } else { 0.0 };
            *expected = [1.0 - one, one].map(|chance| (*zeros + *ones) * chance);
        }

        for bin in (2..ratios.len() - 2).filter(|&bin| self.tallies[bin][0] > 0.0) {
            let mut sums = [PRIOR_CELLS; 4];
            for near in
                bin.saturating_sub(SMOOTHING).max(2)..(bin + SMOOTHING + 1).min(ratios.len() - 2)
            {
                let weight = 1.0 - near.abs_diff(bin) as f32 / (SMOOTHING + 1) as f32;
                (0..4).for_each(|k| sums[k] += weight * self.tallies[near][k]);
            }
            ratios[bin] = in_byte(first[bin] + libm::logf(sums[0] * sums[3] / (sums[1] * sums[2])));
        }
    }
}

/// Writes each bin's entry. A table of up to 256 is shuffled in vector lanes, 16 entries at a time.
#[inline(always)]
fn look_up<S: Simd>(simd: S, table: &[u8], bins: &[u16], entries: &mut [u8]) {
    let (lanes, mut done) = (S::u8s::LEN, 0);
    if table.len() <= 256 && !simd.level().is_fallback() {
        let mut rows = [S::u8s::splat(simd, 0); 16];
        for (row, entries) in rows.iter_mut().zip(table.chunks_exact(16)) {
            *row = S::u8s::block_splat(u8x16::from_slice(simd, entries));
        }
        for (bins, entries) in bins.chunks_exact(lanes).zip(entries.chunks_exact_mut(lanes)) {
            let (low, high) = bins.split_at(lanes / 2);
            let bins =
                S::u16s::from_slice(simd, low).relaxed_narrow(S::u16s::from_slice(simd, high));
            let mut found = rows;
            found.iter_mut().for_each(|row| *row = row.swizzle_dyn_within_blocks(bins & 15));
            // Each of the bin's four high bits rules out half of the rows that are left.
            for bit in 0..4 {
                let is_clear = (bins & (16 << bit)).simd_eq(0);
                for pair in 0..8 >> bit {
                    found[pair] = is_clear.select(found[2 * pair], found[2 * pair + 1]);
                }
            }
            found[0].store_slice(entries);
            done += lanes;
        }
    }
    for (entry, &bin) in entries[done..].iter_mut().zip(&bins[done..]) {
        *entry = table[usize::from(bin)];
    }
}
