//! Each word's gain and offset, summed out with a decoder's extrinsic ratios for priors: turbo synchronisation.
//!
//! Near the limit, a word's samples alone leave its fit in doubt, and now and then wrong. So a cell's likelihoods
//! are summed over a grid of fits. Each fit is weighed by how well it explains the word's other cells, given what
//! a decoder believes of them.

mod grid;
#[cfg(test)]
mod tests;

use super::rounds::Learner;
use crate::interrupt;
use crate::memory::Reservation;
use crate::soft::code::CodeModel;
use crate::soft::math::{ln, load};
use crate::soft::table::{Fit, Levels, chances, in_byte};
use crate::vectors::{Floats, MAX_LANES};
use alloc::vec::Vec;
use core::array::from_fn;
use fearless_simd::{dispatch, f32x4, prelude::*};
use grid::{FLOOR, NEAR, Observed, PosteriorGrid, windows};

/// The cap on a prior LLR, in quarters of a nat. Higher believes a stuck decoder; lower wastes what a sound one knows.
const SUREST_PRIOR: i8 = 32;

/// The LLRs are revised only once the priors have grown by one part in this many, which soon ends in a hopeless page. A
/// larger number spends longer on such a page; with 10, more marginal pages are lost. See
/// `memory::own_drift_reads_near_the_limit_in_full`.
const GROWTH: u64 = 25;

#[derive(Default)]
pub(crate) struct Turbo {
    /// The prior LLRs that come in, and the extrinsic ones that go out, in quarters of a nat. Each has a plane of all
    /// cells for each bit, the most significant first.
    priors: Vec<i8>,
    ratios: Vec<i8>,
    cells: usize,
    grid: PosteriorGrid,
    /// The cells of the word in hand, with their likelihoods and odds below.
    word: Vec<Observed>,
    likelihoods: Vec<[f32; NEAR]>,
    odds: Vec<f32>,
    /// For each window and bit of that word's code: 1 for each level that has a 0 there, and the same for a 1.
    masks: Vec<[[f32; NEAR]; 2]>,
    /// The sum of the sizes of the priors that the ratios come from.
    prior_size: u64,
}

impl Turbo {
    pub(crate) fn reserve(
        &mut self,
        code: &CodeModel,
        cells: usize,
        reservation: &mut Reservation,
    ) {
        reservation.buffer(&mut self.priors, cells * code.bits);
        reservation.buffer(&mut self.ratios, cells * code.bits);
        reservation.buffer(&mut self.word, code.book.n());
        reservation.buffer(&mut self.likelihoods, code.book.n());
        reservation.buffer(&mut self.odds, code.book.n().next_multiple_of(MAX_LANES));
        reservation.buffer(&mut self.masks, windows(code.shares.len()) * code.bits);
        self.grid.reserve(code.shares.len(), reservation);
    }

    /// Starts from what the learner has learned, without priors.
    pub(crate) fn start(&mut self, learner: &mut Learner) {
        let Learner { simd, codes, table, block, .. } = &*learner;
        self.cells = block.words.len() * block.n;
        self.priors.clear();
        self.priors.resize(self.cells * codes.data.bits, 0);
        self.ratios.resize(self.priors.len(), 0);
        self.likelihoods.resize(block.n, [0.0; NEAR]);
        self.odds.resize(block.n.next_multiple_of(MAX_LANES), 1.0);
        self.prior_size = 0;
        self.grid.tabulate(*simd, &table.levels, table.noise(codes) / libm::sqrtf(block.n as f32));
        self.revise(learner);
    }

    pub(crate) fn priors(&mut self, bit: usize) -> &mut [i8] {
        &mut self.priors[bit * self.cells..][..self.cells]
    }

    /// The extrinsic LLRs of one bit of every cell: none depends on its own prior.
    pub(crate) fn ratios(&self, bit: usize) -> &[i8] {
        &self.ratios[bit * self.cells..][..self.cells]
    }

    /// Works out the ratios anew, and centres each word's grid on its mean fit.
    pub(crate) fn revise(&mut self, learner: &mut Learner) {
        let prior_size = self
            .priors
            .iter()
            .map(|prior| u64::from(prior.unsigned_abs().min(SUREST_PRIOR as u8)))
            .sum();
        if prior_size < self.prior_size + self.prior_size / GROWTH {
            return;
        }
        self.prior_size = prior_size;
        let Learner { simd, codes, table, block, account, .. } = learner;
        for (code, words) in codes.runs(block.words.len()) {
            self.set_masks(code);
            for word in words {
                interrupt::poll_at(word, 16 * block.n);
                let (first, fit) = (word * block.n, &mut account.fits[word]);
                let Fit { t, s } = dispatch!(simd.0, simd => {
                    self.load(simd, (code, &table.levels), first, block.z(word), *fit);
                    let posterior = self.grid.posterior(simd, &self.word);
                    self.grid.likelihoods(simd, &self.word, &posterior, &mut self.likelihoods);
                    self.store(simd, code.bits, first);
                    self.grid.mean(&posterior)
                });
                *fit = Fit { t: fit.t * t, s: fit.s * t + s };
            }
        }
    }

    fn set_masks(&mut self, code: &CodeModel) {
        let has = |level: usize, bit: usize, value: u8| {
            code.shares.get(level) > Some(&0.0)
                && code.labels[level] >> (code.bits - 1 - bit) & 1 == value
        };
        self.masks.clear();
        for (window, bit) in (0..windows(code.shares.len()))
            .flat_map(|window| (0..code.bits).map(move |bit| (window, bit)))
        {
            self.masks.push(
                [0, 1].map(|value| from_fn(|near| u8::from(has(window + near, bit, value)).into())),
            );
        }
    }

    #[inline(always)]
    fn chances(&self, bit: usize, cell: usize) -> [f32; 2] {
        chances(self.priors[bit * self.cells + cell].clamp(-SUREST_PRIOR, SUREST_PRIOR))
    }

    /// Loads the word that begins at the cell `first`, and turns its bits' priors into priors of levels.
    #[inline(always)]
    fn load<S: Simd>(
        &mut self,
        simd: S,
        (code, levels): (&CodeModel, &Levels),
        first: usize,
        z: &[f32],
        fit: Fit,
    ) {
        let (q, last) = (levels.len(), windows(levels.len()) - 1);
        self.word.clear();
        for (cell, z) in (first..).zip(z) {
            let y = z * fit.t + fit.s;
            let window =
                levels.partition_point(|level| level.place < y).saturating_sub(NEAR / 2).min(last);
            let mut priors = f32x4::splat(simd, 1.0);
            for (bit, [zeros, ones]) in
                self.masks[window * code.bits..][..code.bits].iter().enumerate()
            {
                let [zero, one] = self.chances(bit, cell);
                priors *=
                    f32x4::from_slice(simd, zeros) * zero + f32x4::from_slice(simd, ones) * one;
            }
            self.word.push(Observed { y, window, priors: priors.into() });
        }
        if code.has_pilots() {
            for (cell, (level, window)) in self.word.iter_mut().zip([(0, 0), (q - 1, last)]) {
                (cell.window, cell.priors) =
                    (window, from_fn(|near| u8::from(window + near == level).into()));
            }
        }
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, simd: S, bits: usize, first: usize) {
        for bit in 0..bits {
            for (index, (cell, likelihoods)) in self.word.iter().zip(&self.likelihoods).enumerate()
            {
                let posteriors =
                    f32x4::from_slice(simd, likelihoods) * f32x4::from_slice(simd, &cell.priors);
                let ([zeros, ones], [zero, one]) =
                    (&self.masks[cell.window * bits + bit], self.chances(bit, first + index));
                let for_zero =
                    (posteriors * f32x4::from_slice(simd, zeros)).reduce_sum() + FLOOR * zero;
                let for_one =
                    (posteriors * f32x4::from_slice(simd, ones)).reduce_sum() + FLOOR * one;
                self.odds[index] = (for_zero * one) / (for_one * zero);
            }
            for odds in self.odds.chunks_exact_mut(Floats::<S>::LEN) {
                ln::<S>(load(simd, odds, 0)).store_slice(odds);
            }
            let ratios = &mut self.ratios[bit * self.cells + first..][..self.word.len()];
            ratios.iter_mut().zip(&self.odds).for_each(|(ratio, &nats)| *ratio = in_byte(nats));
        }
    }
}
