//! A bin for each cell, in a byte where there are few enough bins, and otherwise in two.

use super::axis::Fit;
use crate::SimdLevel;
use crate::memory::Reservation;
use crate::vectors::{HAS_VECTORS, with_best_vectors};
use alloc::vec::Vec;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;
use fearless_simd::{dispatch, prelude::*, u8x16};

const BINS_IN_A_BYTE: usize = 256;
/// Padding after the last cell, in bytes, so that a whole vector can be loaded there.
const SPARE: usize = 64;

#[derive(Default)]
pub(crate) struct Bins {
    pairs: Vec<u16>,
    cells: usize,
    bins: usize,
}

/// Runs `$body` with `$bins` as a slice of either width.
macro_rules! with_either_width {
    ($self:ident, $bins:ident => $body:expr) => {
        if $self.bins <= BINS_IN_A_BYTE {
            let $bins = $self.bytes();
            $body
        } else {
            let $bins = &$self.pairs[..];
            $body
        }
    };
}

impl Bins {
    fn pairs_for(cells: usize, bins: usize) -> usize {
        if bins <= BINS_IN_A_BYTE { (cells + SPARE).div_ceil(2) } else { cells }
    }

    pub(crate) fn reserve(&mut self, cells: usize, bins: usize, reservation: &mut Reservation) {
        reservation
            .buffer(&mut self.pairs, Self::pairs_for(cells, bins).max(Self::pairs_for(cells, 0)));
    }

    pub(crate) fn prepare(&mut self, cells: usize, bins: usize) {
        self.pairs.resize(Self::pairs_for(cells, bins).max(self.pairs.len()), 0);
        (self.cells, self.bins) = (cells, bins);
    }

    /// As [`prepare`](Self::prepare), and puts every cell in `bin`.
    pub(crate) fn fill(&mut self, cells: usize, bins: usize, bin: u8) {
        self.prepare(cells, bins);
        if bins <= BINS_IN_A_BYTE {
            self.bytes_mut().fill(bin)
        } else {
            self.pairs.fill(bin.into())
        }
    }

    /// Adds each cell's step to its bin.
    pub(crate) fn add(&mut self, steps: &[u8]) {
        with_best_vectors!(if self.bins <= BINS_IN_A_BYTE {
            self.bytes_mut()
                .iter_mut()
                .zip(steps)
                .for_each(|(bin, &step)| *bin = bin.wrapping_add(step));
        } else {
            self.pairs
                .iter_mut()
                .zip(steps)
                .for_each(|(bin, &step)| *bin = bin.wrapping_add(step.into()));
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.cells
    }

    /// Each cell's bin, if there are at most 256 bins, followed by [`SPARE`] bytes of padding.
    pub(crate) fn bytes(&self) -> &[u8] {
        cast_slice(&self.pairs)
    }

    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        cast_slice_mut(&mut self.pairs)
    }

    /// Gives each cell from `first` on the bin that is nearest to what `map` makes of its value, or 0 for NaN.
    pub(crate) fn quantise(&mut self, first: usize, values: &[f32], map: Fit) {
        // Adding `WHOLE` rounds into the low bits, which the compiler can do in vectors.
        const WHOLE: f32 = (1 << 23) as f32;
        let last = (self.bins - 1) as f32;
        let bin_of = |value: f32| {
            let position = value * map.t + map.s;
            let position = if position > 0.0 { position } else { 0.0 };
            (if position < last { position } else { last } + WHOLE).to_bits()
        };
        with_best_vectors!(if self.bins <= BINS_IN_A_BYTE {
            self.bytes_mut()[first..]
                .iter_mut()
                .zip(values)
                .for_each(|(bin, &value)| *bin = bin_of(value) as u8);
        } else {
            self.pairs[first..]
                .iter_mut()
                .zip(values)
                .for_each(|(bin, &value)| *bin = bin_of(value) as u16);
        });
    }

    /// Calls `visit` with each cell's index within the range, and its bin.
    #[inline(always)]
    pub(crate) fn for_each(&self, cells: Range<usize>, mut visit: impl FnMut(usize, usize)) {
        with_either_width!(self, bins => bins[cells].iter().enumerate().for_each(|(index, &bin)| visit(index, bin.into())));
    }

    pub(crate) fn at(&self, cell: usize) -> usize {
        with_either_width!(self, bins => bins[cell].into())
    }

    pub(crate) fn sum(&self, cells: Range<usize>) -> u32 {
        with_either_width!(self, bins => bins[cells].iter().map(|&bin| u32::from(bin)).sum())
    }

    /// Visits the cells in the first two bins and the last two, which are far from every level.
    pub(crate) fn for_each_outside(&self, cells: Range<usize>, mut visit: impl FnMut(usize)) {
        let inside = (self.bins - 4) as u16;
        if with_either_width!(self, bins => bins[cells.clone()].iter().fold(false, |any, &bin| any | is_outside(bin, inside)))
        {
            self.for_each(cells.clone(), |index, bin| {
                if is_outside(bin as u16, inside) {
                    visit(cells.start + index);
                }
            });
        }
    }

    /// Writes the table's entry for each of some cells. It may overwrite up to 64 more.
    pub(super) fn look_up(
        &self,
        simd: SimdLevel,
        table: &[u8],
        cells: Range<usize>,
        entries: &mut [u8],
    ) {
        if HAS_VECTORS && self.bins <= BINS_IN_A_BYTE {
            dispatch!(simd.0, simd => shuffle(simd, table, &self.bytes()[cells.start..], cells.len(), entries));
        } else {
            with_either_width!(self, bins => {
                entries.iter_mut().zip(&bins[cells]).for_each(|(entry, &bin)| *entry = table[usize::from(bin)]);
            });
        }
    }
}

#[inline(always)]
fn is_outside(bin: impl Into<u16>, inside: u16) -> bool {
    bin.into().wrapping_sub(2) >= inside
}

/// A table of up to 256 entries, looked up in vector lanes, 16 entries at a time.
#[inline(always)]
fn shuffle<S: Simd>(simd: S, table: &[u8], bins: &[u8], cells: usize, entries: &mut [u8]) {
    let (lanes, mut rows) = (S::u8s::LEN, [S::u8s::splat(simd, 0); 16]);
    for (row, entries) in rows.iter_mut().zip(table.chunks_exact(16)) {
        *row = S::u8s::block_splat(u8x16::from_slice(simd, entries));
    }
    let entries = entries[..cells.next_multiple_of(lanes)].chunks_exact_mut(lanes);
    for (bins, entries) in bins.chunks_exact(lanes).zip(entries) {
        let (bins, mut found) = (S::u8s::from_slice(simd, bins), rows);
        found.iter_mut().for_each(|row| *row = row.swizzle_dyn_within_blocks(bins & 15));
        // Each of the bin's four high bits rules out half of the rows that are left.
        for bit in 0..4 {
            let is_clear = (bins & (16 << bit)).simd_eq(0);
            for pair in 0..8 >> bit {
                found[pair] = is_clear.select(found[2 * pair], found[2 * pair + 1]);
            }
        }
        found[0].store_slice(entries);
    }
}
