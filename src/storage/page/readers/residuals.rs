//! Max-log LLRs for equally spaced levels in Gaussian noise, from each sample's residual: its distance from its level.
//!
//! The one Gray bit that differs in the nearer neighbour gets an LLR in proportion to the sample's distance from their
//! threshold, and the others get the greatest LLR. A common factor is left out, which min-sum decoding does not mind.

use crate::detect::{HALF_LEVEL, ON_LEVEL};
use crate::memory::{Fallible, collected};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Ratios};
use crate::vectors::{HAS_VECTORS, with_best_vectors};
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::{i8x64, prelude::*, u8x64};

/// The residuals themselves are the evidence's bins.
#[derive(Clone, Debug)]
pub(super) struct Residuals {
    layout: Layout,
    /// The nearest parity symbol to each level. Empty if q is a power of two, where the parity uses every level.
    nearest: Vec<NearestSymbol>,
}

/// The parity's symbol that is nearest to a level.
#[derive(Clone, Copy, Debug)]
struct NearestSymbol {
    symbol: u8,
    /// In levels: how far the level lies above the symbol's own, and the gaps to the symbols below and above.
    above: i8,
    gaps: [u8; 2],
}

impl NearestSymbol {
    fn to(level: u8, layout: &Layout) -> Self {
        let symbol = layout.parity_symbol(level);
        let neighbours = [symbol.saturating_sub(1), (symbol + 1).min(layout.parity_top() as u8)];
        let own = layout.level(symbol);
        let gaps = neighbours.map(|neighbour| layout.level(neighbour).abs_diff(own));
        Self { symbol, above: level.wrapping_sub(own).cast_signed(), gaps }
    }

    /// Converts a residual from the nearest level to one that gives the right LLR between the parity's sparser levels.
    fn rescale(self, residual: u8) -> u8 {
        let half = i32::from(HALF_LEVEL);
        let beyond = i32::from(self.above) * 2 * half + i32::from(residual) - i32::from(ON_LEVEL);
        let gap = i32::from(self.gaps[usize::from(beyond > 0)]);
        // The LLR is 0 halfway between two symbols. The detected symbol stands even a little beyond that.
        let sureness = (gap * (gap * half - beyond.abs())).clamp(0, half);
        (i32::from(ON_LEVEL) + beyond.signum() * (half - sureness)) as u8
    }
}

impl Residuals {
    pub(super) fn new(layout: Layout) -> Fallible<Self> {
        let levels = (0..=layout.top as u8).filter(|_| layout.parity_top() != layout.top);
        Ok(Self {
            layout,
            nearest: collected(levels.map(|level| NearestSymbol::to(level, &layout)))?,
        })
    }

    /// Where the parity takes only some levels, puts its residuals on that coarser scale.
    pub(super) fn rescale_parity(&self, evidence: &mut Evidence) {
        let cells = if self.nearest.is_empty() { 0..0 } else { self.layout.cells(1) };
        let residuals = &mut evidence.bins.bytes_mut()[cells.clone()];
        for (residual, &level) in residuals.iter_mut().zip(&evidence.symbols[cells]) {
            *residual = self.nearest[usize::from(level)].rescale(*residual);
        }
    }
}

impl Ratios for Residuals {
    fn write_ratios(
        &mut self,
        evidence: &Evidence,
        bit: usize,
        cells: Range<usize>,
        ratios: &mut [i8],
    ) {
        let (layout, part) = (&self.layout, self.layout.part_of(cells.start));
        let (top, mask) = (
            [layout.top, layout.parity_top()][part] as u8,
            1 << (layout.parts[part].bits - 1 - bit),
        );
        let (levels, residuals) =
            (&evidence.symbols[cells.start..], &evidence.bins.bytes()[cells.start..]);
        if usize::from(top) == layout.top {
            return write([levels, residuals], top, mask, ratios, cells.len());
        }
        for first in (0..cells.len()).step_by(64) {
            let (mut symbols, count) = ([0; 64], 64.min(cells.len() - first));
            for (symbol, &level) in symbols.iter_mut().zip(&levels[first..][..count]) {
                *symbol = self.nearest[usize::from(level)].symbol;
            }
            write([&symbols, &residuals[first..]], top, mask, &mut ratios[first..], count);
        }
    }
}

/// [`ratio`] for `count` symbols and their residuals.
fn write(source: [&[u8]; 2], top: u8, mask: u8, ratios: &mut [i8], count: usize) {
    if HAS_VECTORS {
        let ratios = &mut ratios[..count.next_multiple_of(64)];
        return with_best_vectors!(simd => write_in_lanes(simd, source, top, mask, ratios));
    }
    for ((out, &symbol), &residual) in ratios[..count].iter_mut().zip(source[0]).zip(source[1]) {
        *out = ratio(symbol, residual, top, mask);
    }
}

/// [`ratio`] for whole vectors of symbols and their residuals.
#[inline(always)]
fn write_in_lanes<S: Simd>(simd: S, source: [&[u8]; 2], top: u8, mask: u8, ratios: &mut [i8]) {
    let surest = i8x64::splat(simd, HALF_LEVEL);
    let cells = source[0].chunks_exact(64).zip(source[1].chunks_exact(64));
    for (ratios, (symbols, residuals)) in ratios.chunks_exact_mut(64).zip(cells) {
        let symbol = u8x64::from_slice(simd, symbols);
        let residual = (u8x64::from_slice(simd, residuals) - ON_LEVEL).cast_signed();
        let neighbour =
            residual.simd_lt(0).select(symbol.saturating_sub(1), symbol.saturating_add(1).min(top));
        // Neighbours differ in one Gray bit, and in binary in that bit and all below it.
        let differs = (symbol ^ neighbour).simd_eq(mask | (mask - 1));
        let size = differs.select((surest - residual.abs()).max(1), surest);
        ((symbol ^ symbol >> 1) & mask).simd_eq(0).select(size, -size).store_slice(ratios);
    }
}

/// The LLR of the bit that `mask` selects in the Gray code of a symbol up to `top`.
#[inline(always)]
fn ratio(symbol: u8, residual: u8, top: u8, mask: u8) -> i8 {
    let residual = residual.wrapping_sub(ON_LEVEL).cast_signed();
    let neighbour =
        if residual < 0 { symbol.saturating_sub(1) } else { symbol.saturating_add(1).min(top) };
    let [own, other] = [symbol, neighbour].map(|symbol| (symbol ^ symbol >> 1) & mask);
    let size = if own == other {
        HALF_LEVEL
    } else {
        HALF_LEVEL.wrapping_sub(residual.wrapping_abs()).max(1)
    };
    if own == 0 { size } else { size.wrapping_neg() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::seam::SPARE;
    use crate::test_support::Random;
    use alloc::{vec, vec::Vec};

    #[test]
    fn residuals_are_believed_as_gaussian_noise_would_have_it() {
        let (half, mut random) = (f64::from(HALF_LEVEL), Random::new(1));
        for q in [2, 3, 6, 7, 8, 13] {
            let (layout, cells) = (Layout::new(q, 16, [30, 20]), random.symbols(q, 800 + SPARE));
            let bytes = Vec::from_iter((0..800).map(|_| ON_LEVEL - 48 + random.below(97) as u8));
            let mut evidence = Evidence { symbols: cells.clone(), ..Evidence::default() };
            evidence.bins.prepare(800, 256);
            evidence.bins.bytes_mut()[..800].copy_from_slice(&bytes);
            let mut residuals = Residuals::new(layout).unwrap();
            residuals.rescale_parity(&mut evidence);

            let parts = [Vec::from_iter(0..q as u8), layout.parity_levels().collect()];
            for (part, levels) in parts.iter().enumerate() {
                let (bits, mut ratios) = (layout.parts[part].bits, vec![0; 800]);
                for bit in 0..bits {
                    residuals.write_ratios(&evidence, bit, layout.cells(part), &mut ratios);
                    for (cell, &ratio) in layout.cells(part).zip(&ratios) {
                        let residual = f64::from(bytes[cell]) - f64::from(ON_LEVEL);
                        let sample = f64::from(cells[cell]) + residual / (2.0 * half);
                        let distance = |symbol: usize| (sample - f64::from(levels[symbol])).powi(2);
                        let value = |symbol: usize| (symbol ^ symbol >> 1) >> (bits - 1 - bit) & 1;
                        let own = [cells[cell], layout.parity_symbol(cells[cell])][part].into();
                        let rivals = (0..levels.len()).filter(|&rival| value(rival) != value(own));
                        let lead = rivals.map(distance).fold(f64::MAX, f64::min) - distance(own);
                        let size = (lead * half).round().clamp(1.0, half) as i8;
                        assert_eq!(ratio, [size, -size][value(own)], "q = {q}, cell {cell}");
                    }
                }
            }
        }
    }
}
