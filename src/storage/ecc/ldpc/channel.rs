//! The channel LLRs of the code's bits: the reader's, zeroed for erasures and scaled down at restarts.

use super::band::Band;
use super::graph::Graph;
use super::mapping::Mapping;
use crate::storage::seam::{Evidence, Ratios, SPARE, Trust};
use crate::vectors::HAS_VECTORS;

/// Whether the LLRs of all bands are cached. Targets without SIMD save that memory, and ask the reader again.
const KEEPS_ALL: bool = HAS_VECTORS;

pub(super) struct ChannelBeliefs<'a> {
    pub(super) mapping: &'a Mapping,
    pub(super) evidence: &'a Evidence,
    pub(super) reader: &'a mut dyn Ratios,
    /// For each word, 1 if it is erased, so that its LLRs are 0.
    pub(super) is_erased: &'a mut [u8],
    /// The number of times that every LLR is halved, to weigh less against the checks. Halving rounds away from 0.
    pub(super) halvings: u32,
    /// The LLRs in the page's order: of all bands if they are cached, or else of the latest.
    beliefs: &'a mut [i8],
}

impl<'a> ChannelBeliefs<'a> {
    /// The bytes of `beliefs` and of `is_erased`, for bands of at most `lanes` lanes.
    pub(super) fn sizes(graph: &Graph, mapping: &Mapping, lanes: usize) -> [usize; 2] {
        let beliefs =
            if KEEPS_ALL { graph.columns() * graph.size + SPARE } else { mapping.band_size(lanes) };
        [beliefs, mapping.layout.words(1).end]
    }

    pub(super) fn new(
        mapping: &'a Mapping,
        (evidence, reader): (&'a Evidence, &'a mut dyn Ratios),
        [beliefs, is_erased]: [&'a mut [u8]; 2],
    ) -> Self {
        is_erased
            .iter_mut()
            .zip(&evidence.words)
            .for_each(|(is, &trust)| *is = u8::from(trust != Trust::Sound));
        Self {
            mapping,
            evidence,
            reader,
            is_erased,
            halvings: 0,
            beliefs: bytemuck::cast_slice_mut(beliefs),
        }
    }

    pub(super) fn words_erased(&self) -> usize {
        self.is_erased.iter().map(|&is| usize::from(is)).sum()
    }

    fn start_of(&self, band: Band) -> usize {
        if KEEPS_ALL { band.first_column * self.mapping.lanes + band.places().start } else { 0 }
    }

    /// Fetches a band's LLRs from the reader, with spare bytes after them. Bands must be fetched in ascending order.
    pub(super) fn believe(&mut self, band: Band) -> &mut [i8] {
        let (n, mut end, start) = (self.mapping.layout.n, 0, self.start_of(band));
        let beliefs = &mut self.beliefs[start..];
        let has_erasures = self.evidence.wild.count() > 0 || self.is_erased.contains(&1);
        for run in self.mapping.runs(band) {
            self.reader.write_ratios(
                self.evidence,
                run.bit,
                run.cells.clone(),
                &mut beliefs[run.places.start..],
            );
            let own = &mut beliefs[run.places.clone()];
            self.evidence.for_each_erasure(
                n,
                if has_erasures { run.cells.clone() } else { 0..0 },
                &|word| self.is_erased[word] == 1,
                &mut |cells| {
                    own[cells.start - run.cells.start..][..cells.len()].fill(0);
                },
            );
            end = run.places.end;
        }
        for _ in 0..self.halvings {
            beliefs[..end].iter_mut().for_each(|belief| *belief -= *belief / 2);
        }
        beliefs[end..band.places().len()].fill(i8::MAX);
        beliefs
    }

    /// The LLRs of a band that has not changed since it was last fetched, from the cache if there is one.
    pub(super) fn recall(&mut self, band: Band) -> &[i8] {
        if KEEPS_ALL { &self.beliefs[self.start_of(band)..] } else { self.believe(band) }
    }
}
