//! How a page's symbols become the code's bits, a byte each.
//!
//! In the *page's order* they lie in planes: the most significant Gray bit of every data symbol
//! first, then the next, and so on, and then the parity's likewise. For the *code's order*, each
//! plane of data, and all the parity, is [spread](Spread).

use super::graph::Graph;
use super::spread::Spread;
use crate::storage::ecc::layout::Layout;
use bytemuck::{cast_slice, cast_slice_mut};
use core::ops::Range;
use fearless_simd::{prelude::*, u8x64};

const LANES: usize = 64;

/// Every buffer of symbols or bits has this much room after its end.
pub(super) const PADDING: usize = 16 * LANES;

#[derive(Clone, Copy, Debug)]
pub(super) struct Mapping {
    pub(super) layout: Layout,
    /// Of the data, filled up with zeros to the table that spreads it, and of the parity.
    pub(super) planes: [Planes; 2],
    spreads: [Spread; 2],
}

/// So many symbols of so many bits, whose planes begin at a given bit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Planes {
    start: usize,
    pub(super) symbols: usize,
    pub(super) bits: usize,
}

impl Mapping {
    pub(super) fn new(layout: Layout, graph: &Graph) -> Self {
        let [data, parity] = layout.parts;
        let spreads = [graph.data_columns / data.bits, graph.columns() - graph.data_columns]
            .map(|columns| Spread { columns, size: graph.size });
        let start = spreads[0].len() * data.bits;
        let planes = [
            Planes { start: 0, symbols: spreads[0].len(), bits: data.bits },
            Planes { start, symbols: parity.symbols(), bits: parity.bits },
        ];
        Self { layout, planes, spreads }
    }

    /// The length of a buffer of bits in either order.
    pub(super) fn buffer_len(&self) -> usize {
        self.planes[1].start + self.planes[1].symbols * self.planes[1].bits + PADDING
    }

    /// The bits of a run of cells within one word, plane by plane, in the page's order.
    pub(super) fn bits_of(
        &self,
        cells: &Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> + use<> {
        let (index, symbols) = self.layout.locate(cells);
        self.planes[index].each().map(move |(start, _)| start + symbols.start..start + symbols.end)
    }

    /// The bits that only fill up the data, and are known to be 0.
    pub(super) fn filling(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (used, planes) = (self.layout.parts[0].symbols(), self.planes[0]);
        planes.each().map(move |(start, _)| start + used..start + planes.symbols)
    }

    /// Each table that is spread, and its first bit.
    pub(super) fn tables(&self) -> impl Iterator<Item = (Spread, usize)> + use<> {
        let spread = self.spreads[0];
        self.planes[0]
            .each()
            .map(move |(start, _)| (spread, start))
            .chain([(self.spreads[1], self.planes[1].start)])
    }

    /// From the page's order to the code's.
    #[inline(always)]
    pub(super) fn spread<S: Simd>(&self, simd: S, bits: &[i8], spread: &mut [i8]) {
        for (table, start) in self.tables() {
            table.apply(simd, cast_slice(&bits[start..]), cast_slice_mut(&mut spread[start..]));
        }
    }

    /// Changes the Gray bits of the two parts' symbols wherever the code's columns have a one.
    pub(super) fn flip(
        &self,
        mut columns: impl Iterator<Item = u64>,
        symbols: &mut [impl AsMut<[u8]>; 2],
    ) {
        for (plane, (table, _)) in self.tables().enumerate() {
            let part = usize::from(plane == self.planes[0].bits);
            let (planes, symbols) = (self.planes[part], symbols[part].as_mut());
            for (column, ones) in columns.by_ref().take(table.columns).enumerate() {
                let mut ones = ones >> (64 - table.size);
                // The lanes ascend, and so do the planes that the parity's table holds.
                let (mut first, mut below) =
                    (0, u8::MAX >> (8 - planes.bits) >> (plane * (1 - part)));
                while ones != 0 {
                    let place = table.origin(column, ones.trailing_zeros() as usize);
                    while place - first >= planes.symbols {
                        (first, below) = (first + planes.symbols, below >> 1);
                    }
                    // One bit of a Gray code changes that bit of the number, and all below it.
                    symbols[place - first] ^= below;
                    ones &= ones - 1;
                }
            }
        }
    }
}

#[inline(always)]
fn gray<S: Simd>(symbols: u8x64<S>) -> u8x64<S> {
    symbols ^ symbols >> 1
}

impl Planes {
    /// Where each plane starts, and its bit in a symbol's Gray code.
    pub(super) fn each(self) -> impl Iterator<Item = (usize, u8)> {
        (0..self.bits)
            .map(move |plane| (self.start + plane * self.symbols, 1 << (self.bits - 1 - plane)))
    }

    /// Writes bytes whose signs are the symbols' bits. It goes plane by plane, so that
    /// each overwrites what the one before wrote too much.
    #[inline(always)]
    pub(super) fn write_bits<S: Simd>(self, simd: S, symbols: &[u8], bits: &mut [i8]) {
        for (start, bit) in self.each() {
            for first in (0..self.symbols).step_by(LANES) {
                let symbol = u8x64::from_slice(simd, &symbols[first..][..LANES]);
                ((gray(symbol) & bit).saturating_add(127))
                    .cast_signed()
                    .store_slice(&mut bits[start + first..][..LANES]);
            }
        }
    }
}
