//! One page's search for thresholds: which to apply next, and when to decode.

use super::bell::Bell;
use super::erased::seems_erased;
use super::error::ThresholdError;
use super::levels::{Levels, Truth};
use super::tally::Tally;
use crate::interrupt;
use crate::memory::{Reservation, Workspace};
use crate::soft::{Code, Codes, Lookup};
use crate::storage::page::{Attempts, Diagnosis, Lookups, PageReport};
use crate::vectors::with_best_vectors;
use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};

/// Knowing nothing, it halves bins until none has more than so many levels' cells. Less fits the levels
/// better, with thresholds that may tell the decoder little.
const FULLEST: f32 = 1.1;
/// So much of each outer level borders on no other, and is not worth dividing.
const OUTER: f32 = 0.3;
/// A round takes each boundary's best threshold if that gains this share of the best of all.
const WORTHWHILE: f32 = 0.4;
/// It decodes once the noise that the thresholds leave is below so many times what the parity stands.
/// More saves thresholds, and wastes time on decodes that fail.
const PROMISING: f32 = 1.05;
/// If one threshold between a hint's levels would leave more than this, it starts with two, which lie
/// so many nats to either side.
const HARD_ENOUGH: [f32; 2] = [1.0, 1.8];
/// A hint is dropped if a count is off by so much of a level's cells, beyond chance; or after so many rounds.
const STALE: f32 = 0.25;
const ROUNDS_WITH_HINT: usize = 2;
/// A page that does not show its levels in so many thresholds is erased.
const ERASED_AFTER: usize = 16;
/// A lookup's first two bins, and its last two, are for samples that are far from every level.
const FIRST_BIN: usize = 2;

/// What a search may ask of the chip.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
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
    pub(super) levels: Levels,
    truths: Vec<Truth>,
    table: Workspace,
}

/// More thresholds than this tell nothing new.
fn most_thresholds(q: usize) -> usize {
    6 * q + 16
}

fn lookup_bins(q: usize) -> usize {
    (most_thresholds(q) + 1 + 2 * FIRST_BIN).next_multiple_of(16)
}

impl Memory {
    pub(super) fn reserve(
        &mut self,
        (lookups, codes): (&mut Lookups, &Codes),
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

fn table_sizes(code: &Code, bins: usize) -> [usize; 2] {
    [2, code.bits].map(|numbers| numbers * bins * size_of::<f32>())
}

pub(super) enum End {
    Read(PageReport),
    Erased,
    /// Nothing is left to try.
    Spent,
    Failed(ThresholdError<()>),
}

type Flow<T = ()> = ControlFlow<End, T>;
pub(super) type Sense<'a> = dyn FnMut(&[i32], &mut [u8]) -> Result<(), ()> + 'a;

pub(super) struct Search<'a, 'b> {
    pub(super) limits: Limits,
    pub(super) codes: &'a Codes,
    pub(super) lookups: &'a mut Lookups,
    pub(super) memory: &'a mut Memory,
    pub(super) cost: &'a mut Cost,
    pub(super) page: Attempts<'b>,
    pub(super) sense: &'a mut Sense<'a>,
    pub(super) answers: &'a mut [u8],
    pub(super) progress: Progress,
}

#[derive(Default)]
pub(super) struct Progress {
    /// The thresholds that the sensing which is being planned may have.
    room: usize,
    /// The bins at the latest decode.
    decoded_with: usize,
    is_programmed: bool,
    has_levels: bool,
}

impl Search<'_, '_> {
    /// Whatever the hint has led to, a failure is followed by the search that would have been made without it.
    pub(super) fn run(&mut self, hint: Option<impl Iterator<Item = Bell>>) -> End {
        if let Some(hint) = hint {
            self.begin();
            self.memory.levels.bells.clear();
            self.memory.levels.bells.extend(hint);
            let end = self.follow_hint().break_value().unwrap_or_else(|| self.search());
            let may_be_misled =
                matches!(end, End::Spent) || matches!(end, End::Erased) && !self.is_resolved();
            if !may_be_misled || self.cost.thresholds >= self.limits.cap {
                return end;
            }
        }
        self.begin();
        self.search()
    }

    pub(super) fn diagnose(&mut self, end: &End) -> Diagnosis {
        let Memory { tally, levels, .. } = &*self.memory;
        let has_levels = !matches!(end, End::Erased) && self.progress.has_levels;
        self.page.diagnose(has_levels.then(|| levels.blur(|boundary| boundary.doubt_in(tally))))
    }

    fn q(&self) -> usize {
        self.codes.shares.len()
    }

    fn cells(&self) -> usize {
        self.page.layout().cells(1).end
    }

    fn begin(&mut self) {
        let (cells, bins) = (self.cells(), lookup_bins(self.q()));
        self.progress = Progress::default();
        self.memory.tally.begin(self.limits.lowest, self.limits.steps);
        self.page.begin().bins.fill(cells, bins, FIRST_BIN as u8);
    }

    /// Goes on unless the page reads.
    fn follow_hint(&mut self) -> Flow {
        self.progress.has_levels = true;
        let (q, [enough, apart]) = (self.q(), HARD_ENOUGH);
        let hard_noise = self.memory.levels.blur(|boundary| boundary.hard_doubt());
        let needs_pairs = self.page.is_soft() && hard_noise > enough * self.page.noise_limit();
        let leanings: &[f32] = if needs_pairs { &[-apart, apart] } else { &[0.0] };
        // A count in the middle is the likeliest to show that the hint is wrong.
        for boundary in (q / 2 - 1..q - 1).chain(0..q / 2 - 1) {
            for &nats in leanings {
                let Memory { tally, levels, .. } = &*self.memory;
                let fresh = levels
                    .boundaries()
                    .nth(boundary)
                    .and_then(|boundary| tally.fresh(boundary.at(nats)));
                if self.ask(fresh)? && self.memory.tally.batch.is_empty() && self.is_hint_stale() {
                    return Continue(());
                }
            }
        }
        for round in 0..=ROUNDS_WITH_HINT {
            let is_last = round > 0 && !self.refine()?;
            self.finish_round()?;
            if self.is_hint_stale() {
                break;
            } else if is_last || self.is_promising() {
                self.decode()?;
            }
        }
        Continue(())
    }

    fn is_hint_stale(&mut self) -> bool {
        let tolerance = STALE / self.q() as f32 + 2.0 / libm::sqrtf(self.cells() as f32);
        let Memory { tally, levels, .. } = &mut *self.memory;
        let is_stale = levels.misfit(tally, &self.codes.shares) > tolerance;
        self.progress.is_programmed |= !is_stale && tally.bins() > 4;
        is_stale
    }

    /// Goes on from the thresholds so far, knowing nothing else.
    fn search(&mut self) -> End {
        self.progress.has_levels = false;
        let end = self.rounds().break_value();
        end.unwrap_or_else(|| if self.seems_erased() { End::Erased } else { End::Spent })
    }

    fn rounds(&mut self) -> Flow {
        while self.ask(self.halving(FULLEST))? {}
        loop {
            self.finish_round()?;
            let cells = self.cells();
            self.memory.levels.fit(&self.memory.tally, &self.codes.shares, cells);
            self.progress.has_levels = true;
            let has_failed = self.is_promising() && self.decode().map_continue(|()| true)?;
            let mut has_asked = self.refine()?;
            // The levels may be wrong, and halving does not depend on them.
            for _ in 0..if has_failed || !has_asked { self.q().div_ceil(3) } else { 0 } {
                has_asked |= self.ask(self.halving(0.0))?;
            }
            if !has_asked {
                return self.decode();
            }
        }
    }

    /// The middle of the fullest bin, if that has more than so many levels' cells.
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

    /// Asks for the thresholds that the levels expect most of, and says whether there were any.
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

    /// Adds a threshold to the next sensing, and makes that once it is full. False if there is none, or no room.
    fn ask(&mut self, threshold: Option<f32>) -> Flow<bool> {
        let Some(threshold) = threshold else { return Continue(false) };
        if self.memory.tally.batch.is_empty() {
            self.progress.room = self.room()?;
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

    fn room(&mut self) -> Flow<usize> {
        let (Limits { at_once, cap, .. }, applied) = (self.limits, self.memory.tally.bins() - 1);
        let room = at_once.min(cap - self.cost.thresholds).min(most_thresholds(self.q()) - applied);
        if applied == 0 || applied + room <= ERASED_AFTER {
            return Continue(room);
        }
        self.progress.is_programmed = !self.seems_erased();
        match ERASED_AFTER.saturating_sub(applied) {
            _ if self.progress.is_programmed => Continue(room),
            0 => Break(End::Erased),
            left => Continue(left),
        }
    }

    fn seems_erased(&self) -> bool {
        !self.progress.is_programmed
            && seems_erased(
                &self.memory.tally,
                (&self.page.evidence().bins, FIRST_BIN),
                self.page.layout(),
            )
    }

    /// Whether no bin can hide most of a programmed page.
    fn is_resolved(&self) -> bool {
        let (tally, narrow) =
            (&self.memory.tally, (self.limits.steps / 32).max(self.q() - 2) as f32);
        (0..tally.bins()).all(|bin| tally.share(bin) < 0.5 || tally.width(bin) <= narrow)
    }

    fn apply(&mut self) -> Flow {
        interrupt::poll();
        let (thresholds, cells) = (self.memory.tally.batch.len(), self.cells());
        *self.cost = Cost {
            thresholds: self.cost.thresholds + thresholds,
            sensings: self.cost.sensings + 1,
        };
        if (self.sense)(&self.memory.tally.batch, self.answers).is_err() {
            return Break(End::Failed(ThresholdError::Chip(())));
        }
        let answers = &self.answers[..cells];
        let greatest =
            with_best_vectors!(answers.iter().fold(0, |greatest, &answer| answer.max(greatest)));
        if usize::from(greatest) > thresholds {
            let cell =
                answers.iter().take_while(|&&answer| usize::from(answer) <= thresholds).count();
            return Break(End::Failed(ThresholdError::Answer {
                cell,
                answer: answers[cell],
                thresholds,
            }));
        }
        // Answers may contradict each other, and their sum is still a fair bin.
        self.page.evidence_mut().bins.add(answers);
        self.memory.tally.count(answers);
        Continue(())
    }

    fn is_promising(&self) -> bool {
        let Memory { tally, levels, .. } = &*self.memory;
        // Reed–Solomon is so quick that it may as well try.
        let limit = if self.page.is_soft() { PROMISING * self.page.noise_limit() } else { 0.35 };
        levels.blur(|boundary| boundary.doubt_in(tally)) < limit
    }

    /// Unless it has failed with these thresholds already.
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
                // Thresholds lie too far apart for a bin to learn from its neighbours.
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
