//! The table in bytes: each bin's level and LLRs, which a decoder's extrinsic LLRs can improve.

use super::bins::Bins;
use super::levels::Levels;
use super::ratios::{Slips, tabulate};
use crate::SimdLevel;
use crate::memory::{Reservation, Workspace};
use crate::soft::code::CodeModel;
use crate::soft::math::ROUNDER;
use alloc::vec::Vec;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;

/// The greatest LLR in a byte, in quarters of a nat. With more, the checks cannot overrule a wrong cell; with less, a
/// sure cell counts for little more than a doubtful one.
const SUREST: i8 = 48;
const PER_NAT: f32 = 4.0;
/// The bins on either side whose tallies a bin shares. More find stuck cells sooner, and fewer blur real tails less.
/// See `faults::stuck_cells_and_hard_reads_lose_no_page_in_full`.
const SMOOTHING: usize = 4;
/// The pseudo-count added to each tally. Less lets a bin of few cells become certain; more slows its learning.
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
    /// A plane of LLRs for each bit: `first` as the levels give them, and `ratios` as feedback has corrected them.
    first: Vec<i8>,
    ratios: Vec<i8>,
    /// For each bin, the expected numbers of zeros and of ones that have been heard since the last [`Self::learn`].
    tallies: Vec<[f32; 2]>,
    smoothing: usize,
}

pub(in crate::soft) fn chances(ratio: i8) -> [f32; 2] {
    CHANCES[usize::from(ratio as u8)]
}

pub(crate) fn in_byte(nats: f32) -> i8 {
    ((nats * PER_NAT).clamp(-f32::from(SUREST), SUREST.into()) + ROUNDER).to_bits() as i8
}

impl Lookup {
    pub(crate) fn reserve(
        &mut self,
        code: &CodeModel,
        bins: usize,
        learns: bool,
        reservation: &mut Reservation,
    ) {
        reservation.buffer(&mut self.levels, bins);
        reservation.buffer(&mut self.first, bins * code.bits);
        reservation.buffer(&mut self.ratios, bins * code.bits);
        reservation.buffer(&mut self.tallies, if learns { bins } else { 0 });
        reservation.loan(&[bins * code.bits * size_of::<f32>()]);
    }

    /// Fills the table for bins whose samples have these `values`, if the share `stuck` of cells hold a random level.
    pub(in crate::soft) fn tabulate(
        &mut self,
        simd: SimdLevel,
        (levels, code): (&Levels, &CodeModel),
        values: &[f32],
        stuck: f32,
        work: &mut Workspace,
    ) {
        let nats = work.numbers(values.len() * code.bits);
        tabulate(simd, (levels, code), Slips { neighbour: 0.0, anywhere: stuck }, values, nats);
        self.set(code, nats, SMOOTHING);
    }

    /// Fills the table from a plane of LLRs for each bit. `smoothing` takes the place of [`SMOOTHING`].
    pub(crate) fn set(&mut self, code: &CodeModel, nats: &[f32], smoothing: usize) {
        let bins = nats.len() / code.bits;
        self.smoothing = smoothing;
        self.first.clear();
        self.first.extend(nats.iter().map(|&nats| in_byte(nats)));
        self.ratios.clone_from(&self.first);
        self.levels.clear();
        self.levels.extend(
            (0..bins - 2).map(|bin| code.level((0..code.bits).map(|bit| nats[bit * bins + bin]))),
        );
        self.levels.resize(bins, (code.shares.len() - 1) as u8);
        self.tallies.clear();
    }

    /// Bit 0 is the most significant.
    fn plane(&self, bit: usize) -> Range<usize> {
        bit * self.levels.len()..(bit + 1) * self.levels.len()
    }

    pub(crate) fn write_levels(
        &self,
        simd: SimdLevel,
        bins: &Bins,
        cells: Range<usize>,
        levels: &mut [u8],
    ) {
        bins.look_up(simd, &self.levels, cells, levels);
    }

    pub(crate) fn write_ratios(
        &self,
        simd: SimdLevel,
        bins: &Bins,
        bit: usize,
        cells: Range<usize>,
        ratios: &mut [i8],
    ) {
        bins.look_up(
            simd,
            cast_slice(&self.ratios[self.plane(bit)]),
            cells,
            cast_slice_mut(ratios),
        );
    }

    /// The entropy of a bin's bits, in nats.
    pub(super) fn doubt(&self, bin: usize) -> f32 {
        let ratios = self.ratios[bin..].iter().step_by(self.levels.len());
        ratios.flat_map(|&ratio| chances(ratio)).map(|chance| -chance * libm::logf(chance)).sum()
    }

    /// Tallies the posteriors of one bit of some cells, given the decoder's extrinsic LLRs.
    pub(crate) fn hear(&mut self, bins: &Bins, bit: usize, cells: Range<usize>, extrinsic: &[i8]) {
        self.tallies.resize(self.levels.len(), [0.0; 2]);
        let ratios = &self.ratios[self.plane(bit)];
        bins.for_each(cells, |index, bin| {
            // Min-sum overstates the extrinsic LLRs, so they are scaled by 3/4.
            let said = extrinsic[index] - (extrinsic[index].saturating_add(2) >> 2);
            let ([zero, one], [zeros, ones]) =
                (chances(ratios[bin].saturating_add(said)), &mut self.tallies[bin]);
            (*zeros, *ones) = (*zeros + zero, *ones + one);
        });
    }

    /// One step of expectation-maximisation, from what has been [heard](Self::hear) of this bit. Where a
    /// bin's zeros turn out commoner than the levels would have it, their odds rise by that factor.
    pub(crate) fn learn(&mut self, bit: usize) {
        let (plane, inside) = (self.plane(bit), 2..self.levels.len() - 2);
        let (first, ratios) = (&self.first[plane.clone()], &mut self.ratios[plane]);
        for bin in inside.clone().filter(|&bin| self.tallies[bin][0] > 0.0) {
            let [mut found, mut expected] = [[PRIOR_CELLS; 2]; 2];
            let start = bin.saturating_sub(self.smoothing).max(inside.start);
            for (near, &ratio) in
                (start..).zip(&first[start..inside.end.min(bin + self.smoothing + 1)])
            {
                let weight = 1.0 - near.abs_diff(bin) as f32 / (self.smoothing + 1) as f32;
                let tally = self.tallies[near].map(|cells| weight * cells);
                for value in 0..2 {
                    found[value] += tally[value];
                    expected[value] += (tally[0] + tally[1]) * chances(ratio)[value];
                }
            }
            let factor = found[0] * expected[1] / (found[1] * expected[0]);
            ratios[bin] = in_byte(f32::from(first[bin]) / PER_NAT + libm::logf(factor));
        }
        self.tallies.clear();
    }
}
