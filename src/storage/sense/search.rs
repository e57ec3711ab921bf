//! One page's adaptive read-retry: bisection for the quantiles, then thresholds chosen greedily by mutual information,
//! and decodes in between. `few_thresholds_read_a_page_in_full` measures the thresholds that these constants cost.

use super::bell::Bell;
use super::erased::{ERASED_AFTER, Erasure, judge};
use super::levels::{SensedLevels, Truth};
use super::tally::Tally;
use crate::interrupt;
use crate::memory::{Reservation, Workspace};
use crate::soft::{CodeModel, CodeModels, Lookup};
use crate::storage::page::{Attempts, Diagnosis, Lookups, PageReport};
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};

/// Without a hint, bins are halved until none holds more than this many levels' cells. More fits the levels worse, and
/// less spends thresholds that may tell the decoder little.
const FULLEST: f32 = 1.1;
/// The outer share of each end level that halving ignores. Less divides tails that border on no level. More hides
/// cells.
const OUTER: f32 = 0.3;
/// A round takes each boundary's best threshold if it gains this share of the best gain of all. More takes more rounds,
/// and less spends thresholds on boundaries that are clear.
const WORTHWHILE: f32 = 0.4;
/// LDPC decoding is tried once the equivalent σ is below this multiple of what the parity stands. More saves
/// thresholds, and wastes time on decodes that fail.
const PROMISING: f32 = 1.05;
/// The σ below which Reed–Solomon decoding is tried. It trades the same, and is generous because a failure is quick.
const PROMISING_FOR_HARD_DECODER: f32 = 0.35;
/// If a hard read by the hint would be too noisy, each boundary starts with two thresholds, at LLRs of ± this many
/// nats. Wider pairs leave more cells undecided between them, and narrower ones tell little more than one threshold.
const PAIR_NATS: f32 = 1.8;
/// A hint is dropped if a count is off by this share of a level's cells, beyond chance. More follows a stale hint for
/// longer, and less drops good ones. Test: `the_hint_follows_flash_as_it_ages_and_recovers_from_a_jump`.
const STALE: f32 = 0.25;
/// The rounds of refinement before the levels are fitted afresh. More waste thresholds on a poor hint. Fewer waste a
/// fair one.
const ROUNDS_WITH_HINT: usize = 2;
/// The counts that must match a hint to prove a page programmed. Fewer let erased pages pass. More may leave it
/// unproven.
const CONFIRMING_COUNTS: usize = 4;
/// A lookup's first two bins, and its last two, are for samples that are far from every level.
const FIRST_BIN: usize = 2;

/// What a search may ask of the chip.
#[derive(Clone, Copy, Debug)]
pub(super) struct ChipLimits {
    pub(super) lowest: i32,
    pub(super) steps: usize,
    pub(super) at_once: usize,
    pub(super) cap: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost {
    pub(super) thresholds: usize,
    pub(super) sensings: usize,
}

#[derive(Default)]
pub(super) struct Memory {
    tally: Tally,
    pub(super) levels: SensedLevels,
    truths: Vec<Truth>,
    table: Workspace,
}

/// The thresholds after which a search ends. More prolong hopeless pages, and fewer lose marginal ones.
/// `a_hopeless_page_ends_at_the_cap_and_says_why` pins the number.
fn most_thresholds(q: usize) -> usize {
    6 * q + 16
}

fn lookup_bins(q: usize) -> usize {
    (most_thresholds(q) + 1 + 2 * FIRST_BIN).next_multiple_of(16)
}

impl Memory {
    pub(super) fn reserve(
        &mut self,
        (lookups, codes): (&mut Lookups, &CodeModels),
        reservation: &mut Reservation,
    ) {
        let (q, bins) = (codes.shares.len(), lookup_bins(codes.shares.len()));
        self.tally.reserve(most_thresholds(q), reservation);
        self.levels.reserve([q, bins], reservation);
        reservation.buffer(&mut self.truths, bins);
        reservation.workspace(&mut self.table, |reservation| {
            lookups.reserve(codes, bins, reservation);
            reservation.loan(&table_sizes(codes.of(0), bins));
        });
    }
}

fn table_sizes(code: &CodeModel, bins: usize) -> [usize; 2] {
    [2, code.bits].map(|numbers| numbers * bins * size_of::<f32>())
}

pub(super) enum End {
    Read(PageReport),
    /// The page has been given up.
    Unread,
    ChipFailed,
    WrongAnswer(WrongAnswer),
}

/// An answer that exceeds the number of thresholds in its sensing.
#[derive(Clone, Copy)]
pub(super) struct WrongAnswer {
    pub(super) cell: usize,
    pub(super) answer: u8,
    pub(super) thresholds: usize,
}

type Flow<T = ()> = ControlFlow<End, T>;
pub(super) type Sense<'a> = dyn FnMut(&[i32], &mut [u8]) -> Result<(), ()> + 'a;

pub(super) struct ThresholdSearch<'a, 'b> {
    pub(super) limits: ChipLimits,
    pub(super) codes: &'a CodeModels,
    pub(super) lookups: &'a mut Lookups,
    pub(super) memory: &'a mut Memory,
    pub(super) cost: &'a mut Cost,
    pub(super) page: Attempts<'b>,
    pub(super) sense: &'a mut Sense<'a>,
    pub(super) answers: &'a mut [u8],
    pub(super) progress: SearchProgress,
}

#[derive(Default)]
pub(super) struct SearchProgress {
    /// The most thresholds in the sensing that is being planned.
    room: usize,
    /// The number of bins at the latest decode.
    decoded_with: usize,
    verdict: Erasure,
    has_levels: bool,
}

impl ThresholdSearch<'_, '_> {
    /// Reads the page. If the search from a hint fails, one without it follows, unless the page looks erased or foreign
    /// or the cap is spent.
    pub(super) fn run(&mut self, hint: Option<impl Iterator<Item = Bell>>) -> End {
        if let Some(hint) = hint {
            self.begin();
            self.memory.levels.bells.clear();
            self.memory.levels.bells.extend(hint);
            let end = self.follow_hint().break_value().unwrap_or_else(|| self.search());
            let may_be_misled = matches!(end, End::Unread) && !self.is_given_up();
            if !may_be_misled || self.cost.thresholds >= self.limits.cap {
                return end;
            }
        }
        self.begin();
        self.search()
    }

    pub(super) fn diagnose(&mut self) -> Diagnosis {
        if self.progress.verdict == Erasure::Erased {
            return self.page.diagnose(None);
        } else if !self.progress.has_levels {
            self.fit_levels();
        }
        let Memory { tally, levels, .. } = &*self.memory;
        self.page.diagnose(Some(levels.blur(|boundary| boundary.doubt_in(tally))))
    }

    fn q(&self) -> usize {
        self.codes.shares.len()
    }

    fn cells(&self) -> usize {
        self.page.layout().cells(1).end
    }

    fn begin(&mut self) {
        let (cells, bins) = (self.cells(), lookup_bins(self.q()));
        self.progress = SearchProgress::default();
        self.memory.tally.begin(self.limits.lowest, self.limits.steps);
        self.page.begin().bins.fill(cells, bins, FIRST_BIN as u8);
    }

    /// Applies the thresholds that the hint suggests. Continues if they do not read the page, or contradict the hint.
    fn follow_hint(&mut self) -> Flow {
        self.progress.has_levels = true;
        let q = self.q();
        let hard_noise = self.memory.levels.blur(|boundary| boundary.hard_doubt());
        let needs_pairs = self.page.is_soft() && hard_noise > self.page.noise_limit();
        let leanings: &[f32] = if needs_pairs { &[-PAIR_NATS, PAIR_NATS] } else { &[0.0] };
        // A count in the middle is the likeliest to show that the hint is wrong.
        for boundary in (q / 2 - 1..q - 1).chain(0..q / 2 - 1) {
            for &nats in leanings {
                let Memory { tally, levels, .. } = &*self.memory;
                let fresh = levels
                    .boundaries()
                    .nth(boundary)
                    .and_then(|boundary| tally.fresh(boundary.at(nats)));
                let has_sensed = self.ask(fresh)? && self.memory.tally.batch.is_empty();
                if has_sensed && !self.confirm_hint() {
                    return self.look_for_erased_cells();
                }
            }
        }
        for round in 0..=ROUNDS_WITH_HINT {
            let has_asked = round == 0 || self.refine()?;
            self.finish_round()?;
            if !self.confirm_hint() {
                return self.look_for_erased_cells();
            } else if !has_asked || self.is_promising() {
                self.decode()?;
            }
        }
        Continue(())
    }

    /// If most cells lie below all of a hint's thresholds, they are likely to be at its lowest level.
    fn look_for_erased_cells(&mut self) -> Flow {
        let Memory { tally, levels, .. } = &*self.memory;
        let middle = tally.fresh(levels.bells[0].place).filter(|_| tally.share(0) > 0.8);
        self.ask(middle).map_continue(drop)
    }

    /// Whether the counts match the hint. If enough of them do, the page is marked as programmed.
    fn confirm_hint(&mut self) -> bool {
        let tolerance = STALE / self.q() as f32 + 2.0 / libm::sqrtf(self.cells() as f32);
        let Memory { tally, levels, .. } = &mut *self.memory;
        let fits = levels.misfit(tally, &self.codes.shares) <= tolerance;
        if fits && tally.bins() > CONFIRMING_COUNTS {
            self.progress.verdict = Erasure::Programmed;
        }
        fits
    }

    /// Searches without a hint, keeping the thresholds that have been applied so far.
    fn search(&mut self) -> End {
        self.progress.has_levels = false;
        self.rounds().break_value().unwrap_or_else(|| {
            self.judge();
            End::Unread
        })
    }

    fn rounds(&mut self) -> Flow {
        while self.ask(self.halving(FULLEST))? {}
        loop {
            self.finish_round()?;
            self.fit_levels();
            let is_promising = self.is_promising();
            if is_promising {
                self.decode()?;
            }
            let mut has_asked = self.refine()?;
            // The levels may be wrong, and halving does not depend on them.
            if is_promising || !has_asked {
                for _ in 0..self.q().div_ceil(3) {
                    has_asked |= self.ask(self.halving(0.0))?;
                }
            }
            if !has_asked {
                return self.decode();
            }
        }
    }

    fn fit_levels(&mut self) {
        let cells = self.cells();
        self.memory.levels.fit(&self.memory.tally, &self.codes.shares, cells);
        self.progress.has_levels = true;
    }

    /// The middle of the fullest bin, if that holds more than `levels` levels' cells.
    fn halving(&self, levels: f32) -> Option<f32> {
        let q = self.q() as f32;
        self.memory
            .tally
            .fullest(OUTER / q)
            .filter(|fullest| fullest.0 > levels / q)
            .map(|fullest| fullest.1)
    }

    /// The gain of the best threshold of all, and that threshold.
    fn best_threshold(&self) -> Option<(f32, f32)> {
        let Memory { tally, levels, .. } = &*self.memory;
        let each = levels.boundaries().filter_map(|boundary| boundary.best_threshold(tally));
        self.progress.has_levels.then(|| each.max_by(|a, b| a.0.total_cmp(&b.0)))?
    }

    /// Asks for the thresholds with the greatest expected gains, and says whether there were any.
    fn refine(&mut self) -> Flow<bool> {
        let (least, mut has_asked) =
            (self.best_threshold().map_or(0.0, |best| WORTHWHILE * best.0), false);
        for boundary in 0..self.q() - 1 {
            let Memory { tally, levels, .. } = &*self.memory;
            let best = levels
                .boundaries()
                .nth(boundary)
                .and_then(|boundary| boundary.best_threshold(tally));
            has_asked |= self.ask(best.filter(|best| best.0 >= least).map(|best| best.1))?;
        }
        Continue(has_asked)
    }

    /// Adds a threshold to the next sensing, which is applied once it is full. False if there is no threshold, or no
    /// room.
    fn ask(&mut self, threshold: Option<f32>) -> Flow<bool> {
        let Some(threshold) = threshold else { return Continue(false) };
        if self.memory.tally.batch.is_empty() {
            self.plan_sensing()?;
        }
        if self.progress.room > 0 {
            self.memory.tally.propose(threshold);
            if self.memory.tally.batch.len() == self.progress.room {
                self.apply()?;
            }
        }
        Continue(self.progress.room > 0)
    }

    /// A sensing costs the same however many thresholds it has, so the last is filled.
    fn finish_round(&mut self) -> Flow {
        while !self.memory.tally.batch.is_empty() {
            let best = || self.best_threshold().map(|best| best.1);
            let next = self
                .halving(FULLEST)
                .filter(|_| !self.progress.has_levels)
                .or_else(best)
                .or_else(|| self.halving(0.0));
            if !self.ask(next)? {
                self.apply()?;
            }
        }
        Continue(())
    }

    /// Sets the size of the next sensing, or ends the search if the page is not worth one.
    fn plan_sensing(&mut self) -> Flow {
        let (ChipLimits { at_once, cap, .. }, applied) =
            (self.limits, self.memory.tally.bins() - 1);
        // Each sensing must leave some thresholds to be placed by what it finds.
        let most = most_thresholds(self.q());
        let room = at_once.min(most / 4).min(most - applied).min(cap - self.cost.thresholds);
        self.progress.room = room;
        if applied > 0 && applied + room > ERASED_AFTER {
            self.judge();
            if self.progress.verdict == Erasure::Open && applied < ERASED_AFTER {
                self.progress.room = ERASED_AFTER - applied;
            }
        }
        if self.is_given_up() { Break(End::Unread) } else { Continue(()) }
    }

    fn judge(&mut self) {
        if self.progress.verdict == Erasure::Open {
            let bins = (&self.page.evidence().bins, FIRST_BIN);
            self.progress.verdict = judge(&self.memory.tally, bins, self.page.layout());
        }
    }

    fn is_given_up(&self) -> bool {
        matches!(self.progress.verdict, Erasure::Erased | Erasure::Foreign)
    }

    fn apply(&mut self) -> Flow {
        interrupt::poll();
        let (thresholds, cells) = (self.memory.tally.batch.len(), self.cells());
        *self.cost = Cost {
            thresholds: self.cost.thresholds + thresholds,
            sensings: self.cost.sensings + 1,
        };
        if (self.sense)(&self.memory.tally.batch, self.answers).is_err() {
            return Break(End::ChipFailed);
        }
        let answers = &self.answers[..cells];
        let greatest =
            with_best_vectors!(answers.iter().fold(0, |greatest, &answer| answer.max(greatest)));
        if usize::from(greatest) > thresholds {
            let cell =
                answers.iter().take_while(|&&answer| usize::from(answer) <= thresholds).count();
            return Break(End::WrongAnswer(WrongAnswer {
                cell,
                answer: answers[cell],
                thresholds,
            }));
        }
        // Read noise can make a cell's answers contradict each other, but their sum is still a fair bin.
        self.page.evidence_mut().bins.add(answers);
        self.memory.tally.count(answers);
        Continue(())
    }

    fn is_promising(&self) -> bool {
        let Memory { tally, levels, .. } = &*self.memory;
        let limit = if self.page.is_soft() {
            PROMISING * self.page.noise_limit()
        } else {
            PROMISING_FOR_HARD_DECODER
        };
        levels.blur(|boundary| boundary.doubt_in(tally)) < limit
    }

    /// Decodes, unless that has failed with these thresholds already. A success refits the levels, for the next hint.
    fn decode(&mut self) -> Flow {
        let (Memory { tally, levels, truths, table }, bins) =
            (&mut *self.memory, lookup_bins(self.codes.shares.len()));
        if core::mem::replace(&mut self.progress.decoded_with, tally.bins()) == tally.bins() {
            return Continue(());
        }
        self.lookups.fill(
            self.codes,
            self.page.evidence_mut(),
            &mut |code, lookup: &mut Lookup| {
                let [sums, nats] = table.parts(table_sizes(code, bins));
                let (sums, nats) = (
                    &mut bytemuck::cast_slice_mut(sums)[..tally.bins()],
                    bytemuck::cast_slice_mut(nats),
                );
                nats.fill(0.0);
                for (bit, plane) in nats.chunks_exact_mut(bins).enumerate() {
                    levels.tabulate(tally, (code, bit), sums, &mut plane[FIRST_BIN..]);
                }
                // No smoothing: thresholds lie too far apart for a bin to learn from its neighbours.
                lookup.set(code, nats, 0);
            },
        );
        self.page.evidence_mut().noise = levels.noise();
        let Some(report) = self.page.correct(self.lookups, self.answers) else {
            return Continue(());
        };

        let (evidence, written) = (self.page.evidence(), &*self.answers);
        truths.clear();
        truths.resize(bins, Truth::default());
        evidence.bins.for_each(self.page.layout().cells(0), |cell, bin| {
            let (read_as, counts) = &mut truths[bin];
            *read_as = evidence.symbols[cell];
            // A cell that is further off is stuck, and says nothing of its level.
            let side = (usize::from(written[cell]) + 1).wrapping_sub(usize::from(*read_as));
            counts.get_mut(side).into_iter().for_each(|count| *count += 1);
        });
        levels.learn(tally, &truths[FIRST_BIN..]);
        Break(End::Read(report))
    }
}
