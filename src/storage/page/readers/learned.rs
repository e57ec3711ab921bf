//! Evidence from a table that has been learned from the page, whichever way its bins were found.

use crate::SimdLevel;
use crate::scratch::Scratch;
use crate::soft::{Codes, Lookup, Table, equivalent_noise};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Plane, Trust};

#[derive(Clone, Debug)]
pub(super) struct Lookups {
    pub(super) layout: Layout,
    /// The share of cells that is taken to be stuck, until the decoder tells. A greater one is found
    /// sooner, and costs more where none is.
    stuck: f32,
    simd: SimdLevel,
    /// For the data, and for the parity if that takes only some of the levels.
    lookups: Scratch<[Lookup; 2]>,
}

impl Lookups {
    pub(super) fn new(layout: Layout, stuck: f32) -> Self {
        Self { layout, stuck, simd: SimdLevel::default(), lookups: Scratch::default() }
    }

    fn index(&self, part: usize) -> usize {
        if self.layout.parity_top() == self.layout.top { 0 } else { part }
    }

    /// Fills in all evidence but the words' trust, which must be there.
    pub(super) fn read(&mut self, table: &Table, codes: &Codes, evidence: &mut Evidence) {
        let layout = self.layout;
        for part in 0..2 {
            let (index, cells) = (self.index(part), layout.cells(part));
            if index == part {
                table.tabulate(
                    self.simd,
                    codes.of(layout.words(part).start),
                    self.stuck,
                    &mut self.lookups[index],
                );
            }
            self.lookups[index].write_levels(
                self.simd,
                &table.bins[cells.clone()],
                &mut evidence.symbols[cells],
            );
        }
        for (word, bins) in table.bins.chunks_exact(layout.n).enumerate() {
            let has_wild = bins.iter().fold(false, |any, &bin| any | table.is_outside(bin));
            if has_wild && evidence.words[word] == Trust::Sound {
                let cells =
                    (word * layout.n..).zip(bins).filter(|(_, bin)| table.is_outside(**bin));
                evidence.wild.extend(cells.map(|(cell, _)| cell));
            }
        }
        evidence.noise = table.noise(codes).into();
    }

    /// By the levels alone. What a decoder that failed has taught the table may be nonsense.
    pub(super) fn blur(&mut self, table: &Table, codes: &Codes) -> f32 {
        table.tabulate(self.simd, codes.of(0), 0.0, &mut self.lookups[0]);
        equivalent_noise(table.doubt(&self.lookups[0]), self.layout.top + 1)
    }

    pub(super) fn write_ratios(
        &self,
        table: &Table,
        Plane { part, bit }: Plane,
        ratios: &mut [i8],
    ) {
        let bins = &table.bins[self.layout.cells(part)];
        self.lookups[self.index(part)].write_ratios(self.simd, bit, bins, ratios);
    }

    pub(super) fn improve(&mut self, table: &Table, bit: usize, extrinsic: &[i8]) {
        self.lookups[0].improve(bit, &table.bins[self.layout.cells(0)], extrinsic);
    }
}
