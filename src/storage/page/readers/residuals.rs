//! Log-likelihood ratios for equally spaced levels, from how far each sample lies from its level.
//!
//! The one bit that differs in the nearer neighbour is as sure as the sample is far from their
//! threshold. The ratios are right up to a common factor, which min-sum decoding does not mind.

use crate::detect::{HALF_LEVEL, ON_LEVEL};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Ratios};
use crate::vectors::{HAS_VECTORS, with_best_vectors};
use core::ops::Range;
use fearless_simd::{i8x64, prelude::*, u8x64};

/// The residuals themselves are the evidence's bins.
#[derive(Clone, Copy, Debug)]
pub(super) struct Residuals(pub(super) Layout);

impl Residuals {
    /// Where the parity takes only some levels, puts its residuals on that coarser scale.
    pub(super) fn rescale_parity(&self, evidence: &mut Evidence) {
        let (layout, cells) = (&self.0, self.0.cells(1));
        if layout.parity_top() != layout.top {
            for (residual, &level) in
                evidence.bins.bytes_mut()[cells.clone()].iter_mut().zip(&evidence.symbols[cells])
            {
                *residual = between_parity_levels(layout, level, *residual);
            }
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
        let (layout, part) = (&self.0, self.0.part_of(cells.start));
        let (top, mask) = (
            [layout.top, layout.parity_top()][part] as u8,
            1 << (layout.parts[part].bits - 1 - bit),
        );
        let (levels, residuals) =
            (&evidence.symbols[cells.start..], &evidence.bins.bytes()[cells.start..]);
        if HAS_VECTORS && usize::from(top) == layout.top {
            let ratios = &mut ratios[..cells.len().next_multiple_of(64)];
            return with_best_vectors!(simd => write_in_lanes(simd, [levels, residuals], top, mask, ratios));
        }
        for ((out, &level), &residual) in
            ratios[..cells.len()].iter_mut().zip(levels).zip(residuals)
        {
            let symbol =
                if usize::from(top) == layout.top { level } else { layout.parity_symbol(level) };
            *out = ratio(symbol, residual, top, mask);
        }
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
        let (own, other) = ((symbol ^ symbol >> 1) & mask, (neighbour ^ neighbour >> 1) & mask);
        let size = own.simd_eq(other).select(surest, (surest - residual.abs()).max(1));
        own.simd_eq(0).select(size, -size).store_slice(ratios);
    }
}

/// Of the bit that `mask` has, in the Gray code of a symbol up to `top`.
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

/// The residual that makes a parity cell's symbol as doubtful as it is.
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
            Residuals(layout).rescale_parity(&mut evidence);

            let parts = [Vec::from_iter(0..q as u8), layout.parity_levels().collect()];
            for (part, levels) in parts.iter().enumerate() {
                let (bits, mut ratios) = (layout.parts[part].bits, vec![0; 800]);
                for bit in 0..bits {
                    Residuals(layout).write_ratios(&evidence, bit, layout.cells(part), &mut ratios);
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
