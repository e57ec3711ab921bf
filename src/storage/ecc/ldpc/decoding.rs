//! The schedule around min-sum decoding: early stopping on the syndrome, extrinsic LLRs fed back to the reader, and
//! restarts that escape trapping sets and erase wrong words. *Failures* are unsatisfied checks: the syndrome's weight.

use super::band::Band;
use super::census::{Bits, Census};
use super::channel::ChannelBeliefs;
use super::code::Ldpc;
use super::graph::{Check, Graph};
use super::mapping::BitRun;
use super::margin::margin;
use super::min_sum::{Kernel, MinSum, Rule};
use super::suspects;
use crate::SimdLevel;
use crate::interrupt;
use crate::memory::Workspace;
use crate::storage::ecc::layout::count_differences;
use crate::storage::ecc::scheme::{Budget, Judge, Repair};
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};
use bytemuck::cast_slice_mut;

/// The iterations between feedbacks to the reader, each of which takes about as long as they do. Fewer spend the time
/// on feedback, and more on iterating with poor LLRs. Test: `stuck_cells_and_hard_reads_lose_no_page`.
const TURN: usize = 4;
/// The reader gets feedback if a turn leaves over this share of the failures. Less costs time, and more delays its
/// help.
const SLOW: f32 = 0.7;
/// Progress is a fall in the failures by more than one part in this many. If larger, chance keeps a hopeless page
/// iterating. If smaller, a page that converges slowly is given up. Test: `pages_read_near_the_limit_in_full`.
const PROGRESS: usize = 40;
/// A stall with under one failure in this many checks counts as a trapping set: a few bits are too sure of a wrong
/// value. If larger, the error floor rises. If smaller, hopeless pages restart.
/// Test: `a_million_pages_show_no_error_floor`.
const TRAPPED: usize = 100;
/// The most failed checks whose bits a restart weakens. More weaken too many correct bits, and fewer miss larger traps.
const FEW_FAILURES: usize = 8;
/// If this share of the checks fails at the start, the parity may be another scheme's, which goes first. Random bits
/// fail half. If larger, Reed–Solomon pages wait for a vain LDPC decode. If smaller, noisy LDPC pages wait in turn.
const LOOKS_RANDOM: f32 = 0.4;

pub(super) struct IterativeDecoder<'a, K> {
    simd: SimdLevel,
    graph: &'a Graph,
    budget: Budget,
    channel: ChannelBeliefs<'a>,
    min_sum: MinSum<'a, K>,
    /// The hard decisions, and the weight of their syndrome.
    columns: &'a mut [u64],
    failures: usize,
    /// Room for one band of posterior or extrinsic LLRs.
    band: &'a mut [i8],
}

/// The least number of failed checks so far, and the steps since then.
#[derive(Default)]
struct Progress(Option<(usize, usize)>);

impl Progress {
    fn waited(&mut self, failures: usize) -> usize {
        let stalled = self.0.filter(|&(least, _)| least - least / PROGRESS <= failures);
        self.0.insert(stalled.map_or((failures, 0), |(least, steps)| (least, steps + 1))).1
    }
}

impl<'a, K: Kernel<'a>> IterativeDecoder<'a, K> {
    pub(super) fn sizes(Ldpc { graph, mapping, .. }: &Ldpc, budget: Budget) -> [usize; 6] {
        let ([beliefs, messages], band) = (K::sizes(graph), mapping.band_size(K::BAND_LANES));
        // Between two starts, the messages' memory holds the decoded symbols or the votes on suspect words.
        let symbols = Workspace::size_of_all(&mapping.symbol_sizes());
        let votes = if budget.retries > 0 {
            Workspace::size_of_all(&suspects::sizes(graph, mapping))
        } else {
            0
        };
        let [channel, words] = ChannelBeliefs::sizes(graph, mapping, K::BAND_LANES);
        [
            beliefs,
            messages.max(symbols).max(votes),
            graph.columns() * size_of::<u64>(),
            band,
            channel,
            words,
        ]
    }

    pub(super) fn new(
        code: &'a Ldpc,
        evidence: &'a Evidence,
        reader: &'a mut dyn Ratios,
        budget: Budget,
        work: &'a mut Workspace,
    ) -> Self {
        let [beliefs, messages, columns, band, channel, is_erased] =
            work.parts(Self::sizes(code, budget));
        let rule = if budget.is_compact { Rule::Compact } else { Rule::Exact };
        Self {
            simd: code.simd,
            graph: &code.graph,
            budget,
            channel: ChannelBeliefs::new(&code.mapping, (evidence, reader), [channel, is_erased]),
            min_sum: MinSum::new(code.simd, &code.graph, [beliefs, messages], rule),
            columns: cast_slice_mut(columns),
            failures: 0,
            band: cast_slice_mut(band),
        }
    }

    pub(super) fn run(mut self, turn: Turn, judge: &mut Judge) -> Attempt<Repair> {
        let checks = self.graph.checks();
        self.start(&[]);
        if turn == Turn::First && self.failures as f32 >= LOOKS_RANDOM * checks as f32 {
            return Attempt::Passed;
        } else if self.channel.reader.can_improve() {
            self.confer();
        }
        for retry in 0.. {
            self.decode(self.budget.iterations);
            // A small syndrome may come from wrong parity bits alone, so let the checksum judge the data.
            if self.failures <= 4 + checks / 256
                && let Some(repair) = self.repair(judge)
            {
                return Attempt::Succeeded(repair);
            } else if retry == self.budget.retries || !self.start_again(retry == 0) {
                break;
            }
        }
        Attempt::Failed
    }

    /// Starts from the channel LLRs alone, quartering those of the bits in the `doubted` checks.
    fn start(&mut self, doubted: &[Check]) {
        self.min_sum.forget();
        for band in self.channel.mapping.all_bands(K::BAND_LANES) {
            let beliefs = self.channel.believe(band);
            for &(row, lane) in doubted {
                for edge in row {
                    let place = band
                        .place_of(edge.column(), (lane + edge.shift() as usize) % self.graph.size);
                    place.into_iter().for_each(|place| beliefs[place] /= 4);
                }
            }
            self.min_sum.beliefs().load(band, beliefs);
        }
        self.decide();
    }

    /// Restarts with suspect words erased or, if trapped, with weaker LLRs. Returns false if neither applies.
    fn start_again(&mut self, is_first_time: bool) -> bool {
        let is_trapped = self.failures * TRAPPED < self.graph.checks();
        // A wrong parity word can trap the decoder too, since its bits have few checks, so later restarts look for one.
        let has_erased = !(is_trapped && is_first_time)
            && suspects::erase(self.graph, &mut self.channel, self.min_sum.forget());
        let mut doubted: [Check; FEW_FAILURES] = Default::default();
        if is_trapped && self.failures <= FEW_FAILURES {
            self.graph.list_failures(self.columns, &mut doubted);
        }
        if is_trapped || has_erased {
            self.channel.halvings += u32::from(is_trapped);
            self.start(&doubted);
        }
        is_trapped || has_erased
    }

    fn decide(&mut self) {
        self.min_sum.decide(self.columns);
        self.failures = self.graph.count_failures(self.columns);
    }

    /// Iterates until the syndrome is zero, progress stalls, or `iterations` are spent.
    fn decode(&mut self, iterations: usize) {
        let mut progress = Progress::default();
        for _ in 0..if self.failures > 0 { iterations } else { 0 } {
            interrupt::poll();
            self.min_sum.iterate();
            self.decide();
            if self.failures == 0 || progress.waited(self.failures) == self.budget.patience {
                break;
            }
        }
    }

    /// As [`decode`](Self::decode), in turns. After each turn that gains little, the reader gets feedback.
    fn confer(&mut self) {
        let mut progress = Progress::default();
        for _ in 0..self.budget.iterations / TURN {
            let before = self.failures;
            self.decode(TURN);
            if self.failures == 0 || progress.waited(self.failures) == self.budget.patience {
                break;
            } else if self.failures as f32 > SLOW * before as f32 {
                self.consult();
            }
        }
    }

    /// Hands the extrinsic LLRs to the reader, and replaces the channel LLRs with its revised ones.
    fn consult(&mut self) {
        let (mapping, parity) = (self.channel.mapping, self.channel.mapping.parity_table());
        // The parity's table goes first, since learning from a data bit changes the parity's LLRs too.
        for table in (0..=parity).rev() {
            for band in mapping.bands(table..table + 1, K::BAND_LANES) {
                self.add_channel(band, false);
                for BitRun { bit, cells, places } in mapping.runs(band) {
                    self.channel.reader.hear(self.channel.evidence, bit, cells, &self.band[places]);
                }
            }
            if table < parity {
                self.channel.reader.learn(table);
            }
        }
        mapping.all_bands(K::BAND_LANES).for_each(|band| self.add_channel(band, true));
    }

    /// Subtracts the old channel LLRs from the posteriors, or adds the new ones. The result is left in `band`.
    fn add_channel(&mut self, band: Band, is_new: bool) {
        let own = if is_new { self.channel.believe(band) } else { self.channel.recall(band) };
        self.min_sum.beliefs().store(band, self.band);
        for (belief, &own) in self.band.iter_mut().zip(&own[..band.places().len()]) {
            let is_full = matches!(*belief, i8::MIN | i8::MAX);
            *belief = belief.saturating_add(if is_full {
                0
            } else if is_new {
                own
            } else {
                -own
            });
        }
        self.min_sum.beliefs().load(band, self.band);
    }

    /// The decoded columns as a repair, if the judge accepts their data. Decoding cannot go on afterwards.
    fn repair(&mut self, judge: &mut Judge) -> Option<Repair> {
        let (mapping, layout) = (self.channel.mapping, &self.channel.mapping.layout);
        let [data, parity_bits, parity] =
            Workspace::divide(self.min_sum.forget(), mapping.symbol_sizes());
        mapping.read_data(self.columns, data);
        judge(&data[layout.cells(0)]).then_some(())?;

        mapping.read_parity(self.columns, parity_bits, parity);
        let detected = &self.channel.evidence.symbols;
        let cells_corrected = count_differences(&detected[layout.cells(0)], data)
            + layout.count_parity_differences(&detected[layout.cells(1)], parity);
        let (words_erased, mut census) = (self.channel.words_erased(), Census::default());
        for band in mapping.all_bands(K::BAND_LANES).filter(|_| cells_corrected + words_erased > 0)
        {
            let beliefs = self.channel.recall(band);
            let (written, mask) = match mapping.parity_table() - band.table {
                0 => (&*parity_bits, 1),
                bits_left => (&*data, 1 << (bits_left - 1)),
            };
            let (written, top) = (&written[band.places().start..], layout.top as u8);
            census.add(
                self.simd,
                Bits { beliefs, written, detected, mask, top },
                mapping.runs(band),
            );
        }
        Some(Repair { cells_corrected, words_erased, margin: margin(&census, self.graph, layout) })
    }
}
