//! Log-likelihood ratios for equally spaced levels, from how far each sample lies from its level.
//!
//! The one bit that differs in the nearer neighbour is as sure as the sample is far from their
//! threshold. The ratios are right up to a common factor, which min-sum decoding does not mind.

use crate::detect::{HALF_LEVEL, ON_LEVEL};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Plane, SPARE};
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::{i8x64, prelude::*, u8x64};

#[derive(Default)]
pub(super) struct Residuals {
    bytes: Vec<u8>,
    /// Where the parity takes only some levels: its symbols, and their residuals on that coarser scale.
    rescaled: [Vec<u8>; 2],
}

impl Residuals {
    /// Makes room for so many, which may be none.
    pub(super) fn prepare(&mut self, cells: usize) {
        self.bytes.resize(if cells > 0 { cells + SPARE } else { 0 }, ON_LEVEL);
    }

    /// Empty if there is no room.
    pub(super) fn of(&mut self, cells: Range<usize>) -> &mut [u8] {
        self.bytes.get_mut(cells).unwrap_or_default()
    }

    /// The planes of a part must be asked for in order.
    pub(super) fn write_ratios(
        &mut self,
        layout: &Layout,
        levels: &[u8],
        Plane { part, bit }: Plane,
        ratios: &mut [i8],
    ) {
        let (cells, top) = (layout.cells(part), [layout.top, layout.parity_top()][part]);
        let mut source = [&levels[cells.start..], &self.bytes[cells.start..]];
        if top != layout.top {
            if bit == 0 {
                self.rescaled.iter_mut().for_each(|bytes| bytes.resize(cells.len() + SPARE, 0));
                for (cell, (&level, &residual)) in
                    source[0][..cells.len()].iter().zip(source[1]).enumerate()
                {
                    [self.rescaled[0][cell], self.rescaled[1][cell]] =
                        between_parity_levels(layout, level, residual);
                }
            }
            source = [&self.rescaled[0], &self.rescaled[1]];
        }
        let (mask, length) =
            (1 << (layout.parts[part].bits - 1 - bit), cells.len().next_multiple_of(64));
        with_best_vectors!(simd => write_plane(simd, source, top as u8, mask, &mut ratios[..length]));
    }
}

#[inline(always)]
fn write_plane<S: Simd>(simd: S, source: [&[u8]; 2], top: u8, mask: u8, ratios: &mut [i8]) {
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

/// A parity cell's symbol, and the residual that makes it as doubtful as it is.
fn between_parity_levels(layout: &Layout, level: u8, residual: u8) -> [u8; 2] {
    let unit = 2 * i32::from(HALF_LEVEL);
    let symbol = layout.parity_symbol(level);
    let own = i32::from(layout.level(symbol));
    let beyond = (i32::from(level) - own) * unit + i32::from(residual) - i32::from(ON_LEVEL);
    let neighbour = (i32::from(symbol) + beyond.signum()).clamp(0, layout.parity_top() as i32);
    let gap = (i32::from(layout.level(neighbour as u8)) - own).abs();
    // Halfway, it is 0. The detected symbol stands even if the sample lies a little beyond that.
    let sureness = (gap * (gap * unit / 2 - beyond.abs())).clamp(0, HALF_LEVEL.into());
    [symbol, (i32::from(ON_LEVEL) + beyond.signum() * (i32::from(HALF_LEVEL) - sureness)) as u8]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_support::Random;
    use alloc::vec;

    #[test]
    fn residuals_are_believed_as_gaussian_noise_would_have_it() {
        let (half, mut random) = (f64::from(HALF_LEVEL), Random::new(1));
        for q in [2, 3, 6, 7, 8, 13] {
            let (layout, cells) = (Layout::new(q, 16, [30, 20]), random.symbols(q, 800 + SPARE));
            let mut residuals = Residuals::default();
            residuals.prepare(800);
            residuals.of(0..800).fill_with(|| ON_LEVEL - 48 + random.below(97) as u8);

            let parts = [Vec::from_iter(0..q as u8), layout.parity_levels()];
            for (part, levels) in parts.iter().enumerate() {
                let (bits, mut ratios) = (layout.parts[part].bits, vec![0; 800]);
                for bit in 0..bits {
                    residuals.write_ratios(&layout, &cells, Plane { part, bit }, &mut ratios);
                    for (cell, &ratio) in layout.cells(part).zip(&ratios) {
                        let residual = f64::from(residuals.bytes[cell]) - f64::from(ON_LEVEL);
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
