//! Symbols and LLRs by lookup on quantised samples, from levels that any reader has learned from the page.

use crate::SimdLevel;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::soft::{CodeModel, CodeModels, Lookup, Table, equivalent_noise};
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Ratios, Trust};
use core::ops::Range;

#[derive(Clone, Debug)]
pub(in crate::storage) struct Lookups {
    pub(super) layout: Layout,
    /// The prior share of stuck cells, until the decoder's feedback corrects it. A greater prior finds them sooner, and
    /// weakens the LLRs more where there are none.
    stuck: f32,
    simd: SimdLevel,
    /// For the data, and for the parity if that takes only some of the levels.
    lookups: Scratch<[Lookup; 2]>,
}

impl Lookups {
    pub(in crate::storage) fn new(layout: Layout, stuck: f32) -> Self {
        Self { layout, stuck, simd: SimdLevel::default(), lookups: Scratch::default() }
    }

    fn index(&self, part: usize) -> usize {
        if self.layout.parity_top() == self.layout.top { 0 } else { part }
    }

    pub(in crate::storage) fn reserve(
        &mut self,
        codes: &CodeModels,
        bins: usize,
        reservation: &mut Reservation,
    ) {
        for part in 0..=self.index(1) {
            self.lookups[part].reserve(
                codes.of(self.layout.words(part).start),
                bins,
                part == 0,
                reservation,
            );
        }
    }

    /// Fills in the rest of the evidence, given its bins and the words' trust.
    pub(super) fn read(
        &mut self,
        table: &Table,
        codes: &CodeModels,
        evidence: &mut Evidence,
        work: &mut Workspace,
    ) {
        let (simd, stuck) = (self.simd, self.stuck);
        self.fill(codes, evidence, &mut |code, lookup| {
            table.tabulate(simd, code, stuck, lookup, work)
        });
        let (layout, Evidence { words, wild, bins, noise, .. }) = (self.layout, evidence);
        for word in (0..words.len()).filter(|&word| words[word] == Trust::Sound) {
            bins.for_each_outside(word * layout.n..(word + 1) * layout.n, |cell| wild.insert(cell));
        }
        *noise = table.noise(codes);
    }

    /// Builds each lookup with `tabulate`, and maps the evidence's bins to symbols.
    pub(in crate::storage) fn fill(
        &mut self,
        codes: &CodeModels,
        evidence: &mut Evidence,
        tabulate: &mut dyn FnMut(&CodeModel, &mut Lookup),
    ) {
        for part in 0..2 {
            let (index, cells) = (self.index(part), self.layout.cells(part));
            if index == part {
                tabulate(codes.of(self.layout.words(part).start), &mut self.lookups[part]);
            }
            let symbols = &mut evidence.symbols[cells.start..];
            self.lookups[index].write_levels(self.simd, &evidence.bins, cells, symbols);
        }
    }

    /// The equivalent Gaussian σ of the levels alone. The lookup is rebuilt, since a failed decoder's feedback may be
    /// wrong.
    pub(super) fn blur(&mut self, table: &Table, codes: &CodeModels, work: &mut Workspace) -> f32 {
        table.tabulate(self.simd, codes.of(0), 0.0, &mut self.lookups[0], work);
        equivalent_noise(table.doubt(&self.lookups[0]), self.layout.top + 1)
    }
}

impl Ratios for Lookups {
    fn write_ratios(
        &mut self,
        evidence: &Evidence,
        bit: usize,
        cells: Range<usize>,
        ratios: &mut [i8],
    ) {
        let lookup = &self.lookups[self.index(self.layout.part_of(cells.start))];
        lookup.write_ratios(self.simd, &evidence.bins, bit, cells, ratios);
    }

    fn can_improve(&self) -> bool {
        true
    }

    fn hear(&mut self, evidence: &Evidence, bit: usize, cells: Range<usize>, extrinsic: &[i8]) {
        if self.layout.part_of(cells.start) == 0 {
            self.lookups[0].hear(&evidence.bins, bit, cells, extrinsic);
        }
    }

    fn learn(&mut self, bit: usize) {
        self.lookups[0].learn(bit);
    }
}
