//! The least parity with which some targets' pages read.

use super::evidence::DesignEvidence;
use super::result::Plan;
use crate::Codebook;
use crate::sim::level::MeasuredLevel;
use crate::sim::{Channel, Limits, MeasuredCells, PageCounts, PageSimulation};
use crate::storage::{Effort, PageCodec, PageCodecBuilder};
use core::ops::ControlFlow::{self, Break, Continue};
use std::vec::Vec;

/// The pages that a parity first reads on each channel. A lost page takes far longer than one that reads, so a short
/// trial rejects a hopeless parity cheaply. These pages are read again in the full trial, so more would waste time.
const FIRST_PAGES: u64 = 4;

/// Full effort reads hardly more pages of measured cells, and takes far longer to lose one.
const EFFORT: Effort = Effort::Bounded;

/// A callback that sees each trial's codec and counts, and may end the design.
pub(super) type Watcher<'a> = dyn FnMut(&PageCodec, &PageCounts) -> ControlFlow<()> + 'a;

#[derive(Clone)]
pub(super) struct Trials<'a> {
    evidence: &'a DesignEvidence,
    /// Indices into the evidence's targets.
    pub(super) levels: Vec<usize>,
    pub(super) capacity: f64,
    /// One for each number of parity words, from the least up.
    codecs: Vec<PageCodecBuilder>,
    /// Each codec's bits a cell.
    bits: Vec<f64>,
    /// The read times, the worst first.
    times: Vec<usize>,
    /// The codecs below this index are ruled out, by a lost page or by the capacity.
    failed: usize,
    /// The best codec that has lost no page, and the pages that it has read on each channel.
    held: Option<(usize, u64)>,
    seen: Vec<(usize, PageCounts)>,
    seed: u64,
    limits: Limits,
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        evidence: &'a DesignEvidence,
        levels: Vec<usize>,
        builder: &PageCodecBuilder,
        book: &Codebook,
        (seed, limits): (u64, Limits),
    ) -> Self {
        let capacities = evidence.of_all.iter().map(|time| time.information(&levels)).enumerate();
        let mut times = Vec::from_iter(capacities);
        times.sort_by(|a, b| a.1.total_cmp(&b.1));
        let builders =
            (0..=100).map(|percent| builder.clone().codebook(book).parity_percent(percent));
        let mut codecs = Vec::from_iter(
            builders.filter_map(|builder| Some((builder.bits_per_cell(book)?, builder))),
        );
        codecs.dedup_by_key(|codec| codec.0);
        let (bits, codecs) = codecs.into_iter().unzip();
        Self {
            capacity: times[0].1,
            times: times.into_iter().map(|time| time.0).collect(),
            evidence,
            levels,
            codecs,
            bits,
            failed: 0,
            held: None,
            seen: Vec::new(),
            seed,
            limits,
        }
    }

    /// The equivocation H(X | Y) at the worst read time, in bits a cell.
    pub(super) fn doubt(&self) -> f64 {
        (self.levels.len() as f64).log2() - self.capacity
    }

    /// The most bits a cell of any codec that is not ruled out, or 0 if there is none.
    fn hope(&self) -> f64 {
        self.bits[self.failed..]
            .iter()
            .copied()
            .find(|&bits| bits < self.capacity + 1e-3)
            .unwrap_or(0.0)
    }

    pub(super) fn bits_held(&self) -> f64 {
        self.held.map_or(0.0, |(codec, _)| self.bits[codec])
    }

    pub(super) fn pages_held(&self) -> u64 {
        self.held.map_or(0, |(_, pages)| pages)
    }

    pub(super) fn plan(&self) -> Option<Plan> {
        let (codec, pages) = self.held?;
        let targets = self.levels.iter().map(|&level| self.evidence.targets[level]).collect();
        let mut trials = self.seen.clone();
        trials.sort_by_key(|trial| trial.0);
        let codec = self.codecs[codec].clone().build().ok()?;
        Some(Plan {
            targets,
            codec,
            capacity: self.capacity,
            standard_error: self.evidence.standard_error(self.times[0], &self.levels),
            pages,
            trials,
        })
    }

    /// Finds the least parity that reads `pages` pages, by bisection, among those that carry more than `rival` bits a
    /// cell.
    pub(super) fn search(
        &mut self,
        rival: f64,
        pages: u64,
        watch: &mut Watcher,
    ) -> ControlFlow<()> {
        let hope = self.hope();
        self.failed = self.bits.partition_point(|&bits| bits > hope);
        let mut end = self.bits.partition_point(|&bits| bits > rival);
        // Most candidates fail even with the most parity that would beat their rival.
        let mut next = if rival > 0.0 {
            end.saturating_sub(1)
        } else {
            (self.failed + 8).min(end.saturating_sub(1))
        };
        while self.failed < end {
            if self.try_codec(next, pages, watch)? {
                end = next;
            }
            next = self.failed + end.saturating_sub(self.failed) / 2;
        }
        Continue(())
    }

    /// Extends the trial of the held parity to `pages` pages. After each loss, it adds parity in ever larger steps.
    pub(super) fn confirm(&mut self, pages: u64, watch: &mut Watcher) -> ControlFlow<()> {
        let mut step = 1;
        while let Some((codec, _)) = self.held.filter(|held| held.1 < pages) {
            if !self.try_codec(codec, pages, watch)? {
                let next = (codec + step).min(self.codecs.len() - 1);
                (self.held, step) = ((next > codec).then_some((next, 0)), step + 1);
            }
        }
        Continue(())
    }

    /// The channels on which a parity must hold: the model and the confirming reads, at each read time.
    fn channels(&self) -> Vec<Channel> {
        let DesignEvidence { model, to_confirm, .. } = self.evidence;
        let replay = |all: &Vec<MeasuredLevel>| {
            Channel::replay(&MeasuredCells::of(
                self.levels.iter().map(|&level| all[level].clone()).collect(),
            ))
        };
        self.times.iter().flat_map(|&time| [&model[time], &to_confirm[time]]).map(replay).collect()
    }

    /// Whether a codec reads `pages` pages on every channel.
    fn try_codec(
        &mut self,
        index: usize,
        pages: u64,
        watch: &mut Watcher,
    ) -> ControlFlow<(), bool> {
        // There may be too little parity for the scheme, or a channel whose levels do not rise.
        let mut counts = PageCounts { pages_lost: 1, ..PageCounts::default() };
        if let Ok(codec) = self.codecs[index].clone().effort(EFFORT).build() {
            let channels = self.channels();
            let runs = [FIRST_PAGES, pages]
                .into_iter()
                .flat_map(|pages| channels.iter().map(move |channel| (pages, channel)));
            for (pages, channel) in runs {
                let Ok(simulation) = PageSimulation::new(&codec, channel) else {
                    return self.fail(index);
                };
                let (limits, mut flow) =
                    (self.limits.with_trials(pages).with_errors(1), Continue(()));
                counts = simulation.run_with_progress(self.seed, &limits, |counts| {
                    if flow.is_continue() {
                        flow = watch(&codec, counts);
                    }
                    flow
                });
                if flow.is_break() {
                    return Break(());
                } else if counts.pages_lost > 0 {
                    break;
                }
            }
            self.seen.retain(|trial| trial.0 != codec.parity_percent());
            self.seen.push((codec.parity_percent(), counts));
        }
        if counts.pages_lost > 0 {
            return self.fail(index);
        }
        self.held = Some((index, pages));
        Continue(true)
    }

    fn fail(&mut self, index: usize) -> ControlFlow<(), bool> {
        self.failed = index + 1;
        Continue(false)
    }
}
