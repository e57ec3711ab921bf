//! LDPC parity: one systematic code over the Gray bits of a page's symbols, decoded from soft beliefs.

mod channel;
mod graph;
mod mapping;
mod margin;
mod min_sum;
mod spread;
mod suspects;
#[cfg(test)]
mod tests;

use super::layout::{Correction, Layout, count_differences};
use crate::detect::HALF_LEVEL;
use crate::scratch::Scratch;
use crate::sharing::Shared;
use crate::{Error, SimdLevel};
use alloc::vec::Vec;
use channel::Channel;
use core::ops::Range;
use fearless_simd::dispatch;
use graph::{Graph, LEAST_ROOM};
use mapping::{Mapping, PADDING};
use min_sum::{MinSum, PER_NAT};
use suspects::Suspects;

/// Decoding has stalled if so many iterations bring no new least number of failed checks.
const PATIENCE: usize = 8;
/// If it stalls with fewer failures than one in so many checks, a few bits are too sure of a wrong
/// value for their checks to overrule them.
const TRAPPED: usize = 100;

/// A read [loads](Self::load) cells, believes residuals or ratios, and then [decodes](Self::decode).
#[derive(Clone, Debug)]
pub(in crate::storage) struct Ldpc {
    mapping: Mapping,
    graph: Shared<Graph>,
    simd: SimdLevel,
    work: Scratch<Work>,
}

#[derive(Default)]
struct Work {
    /// Of the data words and of the parity words, as detected.
    symbols: [Vec<u8>; 2],
    corrected: [Vec<u8>; 2],
    /// The code's columns as detected, and as decoded.
    detected: Vec<u64>,
    columns: Vec<u64>,
    /// The checks that the last decoding left failing.
    failures: usize,
    channel: Channel,
    min_sum: MinSum,
    suspects: Suspects,
}

impl Ldpc {
    pub(super) fn new(layout: Layout) -> Result<Self, Error> {
        let [data, parity] = layout.parts;
        let room = parity.symbols() * parity.bits;
        if room < LEAST_ROOM {
            return Err(Error::TooLittleParity { bits: room, needed: LEAST_ROOM });
        }
        let graph = Graph::new(data.bits, data.symbols(), room);
        let mapping = Mapping::new(layout, &graph);
        Ok(Self {
            mapping,
            graph: graph.into(),
            simd: SimdLevel::default(),
            work: Scratch::default(),
        })
    }

    pub(super) fn corrects_errors(&self) -> bool {
        margin::corrects_errors(&self.graph)
    }

    pub(super) fn write(&mut self, data_words: &[u8], parity_words: &mut [u8]) {
        self.load_symbols(data_words, &[]);
        let work = &mut *self.work;
        self.graph.encode(&mut work.columns);
        self.mapping.flip(
            work.columns.iter().zip(&work.detected).map(|(now, before)| now ^ before),
            &mut work.symbols,
        );
        self.mapping.layout.write_parity(&work.symbols[1], parity_words);
    }

    /// Takes in a page's detected cells, and returns the share of the checks that they fail.
    pub(in crate::storage) fn load(&mut self, cells: &[u8]) -> f32 {
        let (data_words, parity_words) = cells.split_at(self.mapping.layout.parts[0].symbols());
        self.load_symbols(data_words, parity_words);
        self.graph.count_failures(&self.work.columns) as f32 / self.graph.checks() as f32
    }

    /// Believes the cells as far as their residuals allow, if the levels are equally spaced and have
    /// the given noise.
    pub(in crate::storage) fn believe_residuals(
        &mut self,
        cells: &[u8],
        residuals: &[u8],
        noise: f32,
    ) {
        let Work { channel, symbols, .. } = &mut *self.work;
        channel.believe_residuals(self.simd, &self.mapping, symbols, cells, residuals);
        channel.nats = 0.5 / (f32::from(HALF_LEVEL) * (noise * noise).max(1e-4));
    }

    /// Believes the log-likelihood ratios of a run of cells within one word, which begins at `first`.
    pub(in crate::storage) fn believe_ratios(&mut self, first: usize, ratios: &[f32]) {
        self.work.channel.believe_ratios(&self.mapping, first, ratios);
        self.work.channel.nats = 1.0 / PER_NAT;
    }

    /// Believes nothing of a run of cells within one word.
    pub(in crate::storage) fn erase(&mut self, cells: &Range<usize>) {
        self.mapping.bits_of(cells).for_each(|bits| self.work.channel.beliefs[bits].fill(0));
    }

    /// Takes at most so many iterations. Returns the cells unless many checks fail.
    pub(in crate::storage) fn decode(&mut self, mut iterations: usize) -> Option<Correction<'_>> {
        let (simd, graph, work) = (self.simd, &*self.graph, &mut *self.work);
        work.channel.spread(simd, &self.mapping);
        work.min_sum.start(graph, &work.channel.spread);
        let (mut failures, mut least, mut waited) =
            (graph.count_failures(&work.columns), usize::MAX, 0);
        while failures > 0 && waited < PATIENCE && iterations > 0 {
            work.min_sum.iterate(simd, graph, &mut work.columns);
            (failures, iterations) = (graph.count_failures(&work.columns), iterations - 1);
            (least, waited) = if failures < least { (failures, 0) } else { (least, waited + 1) };
        }
        work.failures = failures;
        // A few wrong bits of parity do the data no harm, and the checksum will tell.
        (failures <= 4 + graph.checks() / 256).then(|| self.correction())
    }

    /// After a failure: changes the beliefs for another try, if there is a way. Returns the words erased.
    pub(in crate::storage) fn reconsider(&mut self) -> Option<usize> {
        if self.work.failures * TRAPPED < self.graph.checks() {
            self.work.channel.halve();
            return Some(0);
        }
        Some(self.erase_suspects()).filter(|&words| words > 0)
    }

    /// Erases the words that the checks contradict far more than the others, and returns how many.
    fn erase_suspects(&mut self) -> usize {
        let (n, Work { channel, min_sum, suspects, .. }) = (self.mapping.layout.n, &mut *self.work);
        suspects.votes.resize(channel.spread.len(), [0; 2]);
        min_sum.poll(self.simd, &self.graph, &channel.spread, &mut suspects.votes);
        let mut erased = 0;
        for word in suspects.find(&self.mapping, channel) {
            self.mapping
                .bits_of(&(word * n..(word + 1) * n))
                .for_each(|bits| channel.beliefs[bits].fill(0));
            erased += 1;
        }
        erased
    }

    /// Without parity words, their symbols are 0.
    fn load_symbols(&mut self, data_words: &[u8], parity_words: &[u8]) {
        let (mapping, Work { symbols, channel, detected, columns, .. }) =
            (&self.mapping, &mut *self.work);
        symbols[0].resize(mapping.planes[0].symbols + PADDING, 0);
        symbols[0][..data_words.len()].copy_from_slice(data_words);
        symbols[1].clear();
        symbols[1].resize(mapping.planes[1].symbols + PADDING, 0);
        mapping.layout.read_parity(parity_words, &mut symbols[1]);
        channel.prepare(mapping);
        detected.resize(self.graph.columns(), 0);
        dispatch!(self.simd.0, simd => {
            mapping.planes[0].write_bits(simd, &symbols[0], &mut channel.beliefs);
            mapping.planes[1].write_bits(simd, &symbols[1], &mut channel.beliefs);
            mapping.spread(simd, &channel.beliefs, &mut channel.spread);
            self.graph.signs(simd, &channel.spread, detected);
        });
        columns.clone_from(detected);
    }

    fn correction(&mut self) -> Correction<'_> {
        let Work { symbols, corrected, detected, columns, channel, .. } = &mut *self.work;
        corrected.clone_from(symbols);
        self.mapping
            .flip(columns.iter().zip(&*detected).map(|(now, before)| now ^ before), corrected);
        Correction {
            cells: corrected.iter().zip(&*symbols).map(|(a, b)| count_differences(a, b)).sum(),
            margin: margin::left(
                self.simd,
                &self.graph,
                channel,
                columns,
                self.mapping.layout.cells(),
            ),
            words: &corrected[0][..self.mapping.layout.parts[0].symbols()],
        }
    }
}
