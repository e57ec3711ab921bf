//! What the samples say of each of the code's bits.

use super::mapping::Mapping;
use crate::SimdLevel;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust};
use alloc::vec::Vec;
use core::ops::Range;
use fearless_simd::dispatch;

#[derive(Default)]
pub(super) struct Channel {
    /// In the page's order.
    pub(super) beliefs: Vec<i8>,
    /// In the code's order, once they have been [spread](Self::spread).
    pub(super) spread: Vec<i8>,
}

impl Channel {
    pub(super) fn prepare(&mut self, mapping: &Mapping) {
        self.beliefs.resize(mapping.buffer_len(), 0);
        self.spread.resize(self.beliefs.len(), 0);
    }

    pub(super) fn believe(
        &mut self,
        mapping: &Mapping,
        evidence: &Evidence,
        ratios: &mut dyn Ratios,
    ) {
        let layout = &mapping.layout;
        for (bit, (start, _)) in mapping.planes[0].each().enumerate() {
            ratios.write_ratios(evidence, Plane { part: 0, bit }, &mut self.beliefs[start..]);
        }
        for (bit, (start, _)) in mapping.planes[1].each().enumerate() {
            ratios.write_ratios(evidence, Plane { part: 1, bit }, &mut self.spread);
            let with_pilots = &self.spread[..layout.cells(1).len()];
            layout.without_pilots(with_pilots, &mut self.beliefs[start..]);
        }
        let erasures = evidence.erasures(layout.n, |trust| trust != Trust::Sound);
        erasures.for_each(|cells| self.erase(mapping, &cells));
    }

    /// Believes nothing of a run of cells within one word.
    pub(super) fn erase(&mut self, mapping: &Mapping, cells: &Range<usize>) {
        mapping.bits_of(cells).for_each(|bits| self.beliefs[bits].fill(0));
    }

    /// Makes every belief weigh half as much against the checks. None becomes 0.
    pub(super) fn halve(&mut self) {
        self.beliefs.iter_mut().for_each(|belief| *belief -= *belief / 2);
    }

    pub(super) fn spread(&mut self, simd: SimdLevel, mapping: &Mapping) {
        mapping.filling().for_each(|bits| self.beliefs[bits].fill(i8::MAX));
        dispatch!(simd.0, simd => mapping.spread(simd, &self.beliefs, &mut self.spread));
    }
}
