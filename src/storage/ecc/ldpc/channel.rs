//! What the samples say of each of the code's bits.

use super::mapping::{Mapping, PADDING};
use super::min_sum::{PER_NAT, SUREST};
use crate::SimdLevel;
use crate::detect::{HALF_LEVEL, ON_LEVEL};
use crate::storage::ecc::layout::{Layout, PILOTS};
use alloc::vec::Vec;
use fearless_simd::dispatch;

#[derive(Default)]
pub(super) struct Channel {
    /// In the page's order.
    pub(super) beliefs: Vec<i8>,
    /// In the code's order, once they have been [spread](Self::spread).
    pub(super) spread: Vec<i8>,
    /// What a unit of belief is worth.
    pub(super) nats: f32,
    residuals: Vec<u8>,
}

impl Channel {
    pub(super) fn prepare(&mut self, mapping: &Mapping) {
        self.beliefs.resize(mapping.buffer_len(), 0);
        self.spread.resize(self.beliefs.len(), 0);
    }

    /// `symbols` are those of the two parts, and `cells` the whole page.
    pub(super) fn believe_residuals(
        &mut self,
        simd: SimdLevel,
        mapping: &Mapping,
        symbols: &[Vec<u8>; 2],
        cells: &[u8],
        residuals: &[u8],
    ) {
        let layout = &mapping.layout;
        let (data, parity) = residuals.split_at(layout.parts[0].symbols());
        self.residuals.resize(mapping.planes[0].symbols.max(parity.len()) + PADDING, ON_LEVEL);
        for (index, planes) in mapping.planes.into_iter().enumerate() {
            if index == 0 {
                self.residuals[..data.len()].copy_from_slice(data);
            } else if layout.top == layout.parity_top() {
                layout.without_pilots(parity, &mut self.residuals);
            } else {
                let words = cells[data.len()..].chunks(layout.n).zip(parity.chunks(layout.n));
                let cells =
                    words.flat_map(|(levels, residuals)| levels.iter().zip(residuals).skip(PILOTS));
                for (between, (&level, &residual)) in self.residuals.iter_mut().zip(cells) {
                    *between = between_parity_levels(layout, level, residual);
                }
            }
            dispatch!(simd.0, simd => planes.write_beliefs(simd, &symbols[index], &self.residuals, &mut self.beliefs));
        }
    }

    pub(super) fn believe_ratios(&mut self, mapping: &Mapping, first: usize, ratios: &[f32]) {
        // Adding this rounds to a whole number in the low bits.
        const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
        let bits = mapping.planes[usize::from(first >= mapping.layout.parts[0].symbols())].bits;
        for (plane, run) in mapping.bits_of(&(first..first + ratios.len() / bits)).enumerate() {
            let after_pilots = ratios[ratios.len() - run.len() * bits..].chunks_exact(bits);
            for (belief, ratios) in self.beliefs[run].iter_mut().zip(after_pilots) {
                let ratio = (ratios[plane] * PER_NAT).clamp(-f32::from(SUREST), SUREST.into());
                *belief = (ratio + ROUNDER).to_bits() as i8;
            }
        }
    }

    /// Makes every belief weigh half as much against the checks. None becomes 0.
    pub(super) fn halve(&mut self) {
        self.beliefs.iter_mut().for_each(|belief| *belief -= *belief / 2);
        self.nats *= 2.0;
    }

    pub(super) fn spread(&mut self, simd: SimdLevel, mapping: &Mapping) {
        mapping.filling().for_each(|bits| self.beliefs[bits].fill(i8::MAX));
        dispatch!(simd.0, simd => mapping.spread(simd, &self.beliefs, &mut self.spread));
    }
}

/// Where the parity takes only some levels: the residual that makes a parity cell as doubtful as it is.
fn between_parity_levels(layout: &Layout, level: u8, residual: u8) -> u8 {
    let unit = 2 * i32::from(HALF_LEVEL);
    let symbol = layout.parity_symbol(level);
    let own = i32::from(layout.level(symbol));
    let beyond = (i32::from(level) - own) * unit + i32::from(residual) - i32::from(ON_LEVEL);
    let neighbour = (i32::from(symbol) + beyond.signum()).clamp(0, layout.parity_top() as i32);
    let gap = (i32::from(layout.level(neighbour as u8)) - own).abs();
    // Halfway, it is 0. The detected symbol stands even if the sample lies a little beyond that.
    let sureness = (gap * (gap * unit / 2 - beyond.abs())).clamp(0, HALF_LEVEL.into());
    (i32::from(ON_LEVEL) + beyond.signum() * (i32::from(HALF_LEVEL) - sureness)) as u8
}
