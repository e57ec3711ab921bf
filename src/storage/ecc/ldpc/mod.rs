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

use super::layout::{Layout, count_differences};
use super::scheme::{Budget, Ecc, Judge, ParityScheme, Repair};
use crate::interrupt;
use crate::scratch::Scratch;
use crate::sharing::Shared;
use crate::storage::seam::{Attempt, Evidence, Ratios, Trust, Turn};
use crate::{Error, SimdLevel};
use alloc::vec::Vec;
use channel::Channel;
use fearless_simd::dispatch;
use graph::{Graph, LEAST_ROOM};
use mapping::{Mapping, PADDING};
use margin::Census;
use min_sum::MinSum;
use suspects::Suspects;

/// Decoding has stalled if so many iterations bring no new least number of failed checks.
const PATIENCE: usize = 8;
/// A reader that can learn from the decoder is consulted if so many iterations leave this share of the
/// failures. That takes about as long as they do. So many such turns without progress end it.
const TURN: usize = 4;
const SLOW: f32 = 0.7;
const PATIENT_TURNS: usize = 8;
/// If it stalls with fewer failures than one in so many checks, a few bits are too sure of a wrong
/// value for their checks to overrule them.
const TRAPPED: usize = 100;
/// More failures than this have too many innocent bits in their checks to doubt them all.
const FEW_FAILURES: usize = 8;
/// Parity that fails this share of its checks looks like none, and may be another scheme's.
const LOOKS_RANDOM: f32 = 0.4;

#[derive(Clone, Debug)]
pub(super) struct Ldpc {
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
    /// The checks that the detected columns fail.
    failures: usize,
    channel: Channel,
    min_sum: MinSum,
    suspects: Suspects,
}

/// The least number of failed checks so far, and the steps since then.
#[derive(Default)]
struct Progress(Option<(usize, usize)>);

impl Progress {
    fn waited(&mut self, failures: usize) -> usize {
        let stalled = self.0.filter(|&(least, _)| least <= failures);
        self.0.insert(stalled.map_or((failures, 0), |(least, steps)| (least, steps + 1))).1
    }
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

    /// Starts from the channel's beliefs alone.
    fn start(&mut self) {
        let Work { channel, min_sum, .. } = &mut *self.work;
        channel.spread(self.simd, &self.mapping);
        min_sum.start(&self.graph, &channel.spread);
    }

    /// Starts again with weaker beliefs, above all in the bits of the checks that fail, if those are few.
    fn escape(&mut self, failures: usize) {
        let Work { channel, min_sum, columns, .. } = &mut *self.work;
        channel.halve();
        channel.spread(self.simd, &self.mapping);
        if failures <= FEW_FAILURES {
            self.graph.accused(columns).for_each(|bit| channel.spread[bit] /= 4);
        }
        min_sum.start(&self.graph, &channel.spread);
    }

    /// Goes on from so many failed checks for at most so many iterations, and returns those that still fail.
    fn decode(&mut self, mut failures: usize, iterations: usize) -> usize {
        let (graph, work, mut progress) = (&*self.graph, &mut *self.work, Progress::default());
        for _ in 0..if failures > 0 { iterations } else { 0 } {
            interrupt::poll();
            work.min_sum.iterate(self.simd, graph, &mut work.columns);
            failures = graph.count_failures(&work.columns);
            if failures == 0 || progress.waited(failures) == PATIENCE {
                break;
            }
        }
        failures
    }

    /// As [`decode`](Self::decode), in turns. After each that gains little, the reader is consulted.
    fn confer(
        &mut self,
        mut failures: usize,
        iterations: usize,
        evidence: &Evidence,
        ratios: &mut dyn Ratios,
    ) -> usize {
        let mut progress = Progress::default();
        for _ in 0..iterations / TURN {
            let before = failures;
            failures = self.decode(failures, TURN);
            if failures == 0 || progress.waited(failures) == PATIENT_TURNS {
                break;
            } else if failures as f32 > SLOW * before as f32 {
                self.consult(evidence, ratios);
            }
        }
        failures
    }

    /// Hands the extrinsic ratios to the reader, and goes on with what it makes of them.
    fn consult(&mut self, evidence: &Evidence, ratios: &mut dyn Ratios) {
        let (mapping, Work { channel, min_sum, .. }) = (&self.mapping, &mut *self.work);
        min_sum.take_out(&self.graph, &mut channel.spread);
        for (bit, (table, start)) in mapping.tables().take(mapping.planes[0].bits).enumerate() {
            table.undo(&channel.spread[start..], &mut channel.beliefs);
            ratios.improve(bit, &channel.beliefs);
        }
        channel.believe(mapping, evidence, ratios);
        channel.spread(self.simd, mapping);
        min_sum.put_in(&self.graph, &mut channel.spread);
    }

    /// Erases the words that the checks contradict far more than the others, and returns how many.
    fn erase_suspects(&mut self) -> usize {
        let (n, Work { channel, min_sum, suspects, .. }) = (self.mapping.layout.n, &mut *self.work);
        suspects.votes.resize(channel.spread.len(), [0; 2]);
        min_sum.poll(self.simd, &self.graph, &channel.spread, &mut suspects.votes);
        let mut erased = 0;
        for word in suspects.find(&self.mapping, channel) {
            channel.erase(&self.mapping, &(word * n..(word + 1) * n));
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

    /// The decoded columns as a repair, if the judge accepts their data.
    fn repair(&mut self, words_erased: usize, judge: &mut Judge) -> Option<Repair> {
        let Work { symbols, corrected, detected, columns, channel, .. } = &mut *self.work;
        let data = self.mapping.layout.parts[0].symbols();
        corrected.clone_from(symbols);
        self.mapping
            .flip(columns.iter().zip(&*detected).map(|(now, before)| now ^ before), corrected);
        judge(&corrected[0][..data]).then_some(())?;
        let both = [&*symbols, &*corrected].map(|parts| parts.each_ref().map(Vec::as_slice));
        let cells_corrected =
            (0..2).map(|part| count_differences(both[0][part], both[1][part])).sum();
        let census = match cells_corrected + words_erased {
            0 => Census::default(),
            _ => margin::census(self.simd, &self.mapping, &channel.beliefs, both),
        };
        Some(Repair {
            cells_corrected,
            words_erased,
            margin: census.margin(&self.graph, &self.mapping.layout),
        })
    }
}

impl ParityScheme for Ldpc {
    fn ecc(&self) -> Ecc {
        Ecc::Ldpc
    }

    fn corrects_errors(&self) -> bool {
        margin::corrects_errors(&self.graph)
    }

    fn noise_limit(&self) -> f32 {
        margin::noise_limit(&self.graph, &self.mapping.layout)
    }

    fn write(&mut self, data_words: &[u8], parity_words: &mut [u8]) {
        self.load_symbols(data_words, &[]);
        let work = &mut *self.work;
        self.graph.encode(&mut work.columns);
        self.mapping.flip(
            work.columns.iter().zip(&work.detected).map(|(now, before)| now ^ before),
            &mut work.symbols,
        );
        self.mapping.layout.write_parity(&work.symbols[1], parity_words);
    }

    fn correct(
        &mut self,
        evidence: &Evidence,
        ratios: &mut dyn Ratios,
        budget: Budget,
        turn: Turn,
        judge: &mut Judge,
    ) -> Attempt<Repair> {
        let (layout, checks) = (self.mapping.layout, self.graph.checks());
        if turn == Turn::First {
            self.load_symbols(
                &evidence.symbols[layout.cells(0)],
                &evidence.symbols[layout.cells(1)],
            );
            self.work.failures = self.graph.count_failures(&self.work.columns);
            if self.work.failures as f32 >= LOOKS_RANDOM * checks as f32 {
                return Attempt::Passed;
            }
        }
        self.work.channel.believe(&self.mapping, evidence, ratios);
        let mut words_erased = evidence.count_words(|trust| trust != Trust::Sound);
        let mut failures = self.work.failures;
        self.start();
        if ratios.can_improve() {
            failures = self.confer(failures, budget.iterations, evidence, ratios);
        }

        for retries_left in (0..=budget.retries).rev() {
            failures = self.decode(failures, budget.iterations);
            // A few wrong bits of parity do the data no harm, and the checksum will tell.
            if failures <= 4 + checks / 256
                && let Some(repair) = self.repair(words_erased, judge)
            {
                return Attempt::Succeeded(repair);
            }
            if retries_left == 0 {
                break;
            } else if failures * TRAPPED < checks {
                // A wrong word of parity can trap it too, among the few checks that its bits have.
                if retries_left < budget.retries {
                    words_erased += self.erase_suspects();
                }
                self.escape(failures);
                continue;
            }
            match self.erase_suspects() {
                0 => break,
                words => words_erased += words,
            }
            self.start();
        }
        Attempt::Failed
    }
}
