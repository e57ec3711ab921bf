//! The attempts at reading a page: each reader in turn, and for its evidence each scheme in turn.
//! The checksum judges them, so the cheapest that can succeed goes first.

use super::diagnosis::Diagnosis;
use super::look::Look;
use super::readers::{Given, Page, Readers};
use super::report::{PageReport, ReadBy};
use super::sighting::Sighting;
use crate::ChannelMemory;
use crate::detect::AnySamples;
use crate::doubles::widen;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::storage::ecc::{Budget, Judge, Layout, ParityScheme, Repair, Schemes};
use crate::storage::seam::{Attempt, Evidence, Ratios, Trust, take_turns};
use alloc::vec::Vec;

#[derive(Clone)]
pub(super) struct Ladder {
    readers: Readers,
    pub(super) corrector: Corrector,
    /// The LLRs that [`Given`] caches.
    given_ratios: Scratch<Vec<i8>>,
    /// The workspace that readers and schemes borrow in turn.
    pub(super) work: Scratch<Workspace>,
}

/// The error-correcting half of the ladder, which all readers share.
#[derive(Clone)]
pub(super) struct Corrector {
    pub(super) layout: Layout,
    pub(super) schemes: Schemes,
    budget: Budget,
    pub(super) evidence: Scratch<Evidence>,
}

impl Ladder {
    pub(super) fn new(layout: Layout, readers: Readers, schemes: Schemes, budget: Budget) -> Self {
        let corrector = Corrector { layout, schemes, budget, evidence: Scratch::default() };
        Self { readers, corrector, given_ratios: Scratch::default(), work: Scratch::default() }
    }

    pub(super) fn reserve(&mut self, reservation: &mut Reservation) {
        let kept_ratios = self.kept_ratios();
        let Corrector { layout, schemes, budget, evidence } = &mut self.corrector;
        let bins = self.readers.iter().map(|reader| reader.bins()).max().unwrap_or(0);
        evidence.reserve([layout.words(1).end, layout.n, bins], reservation);
        reservation.buffer(&mut self.given_ratios, kept_ratios);
        reservation.workspace(&mut self.work, |reservation| {
            self.readers.iter_mut().for_each(|reader| reader.reserve(reservation));
            schemes.iter().for_each(|(_, scheme)| scheme.reserve(*budget, reservation));
            Look::reserve(layout, reservation);
        });
    }

    /// The number of LLRs cached for a caller's likelihoods. Without `std` they are recomputed, to save memory.
    fn kept_ratios(&self) -> usize {
        let layout = &self.corrector.layout;
        let is_worth_it = cfg!(feature = "std") && self.corrector.own().takes_ratios();
        if is_worth_it { layout.cells(1).end * layout.parts[0].bits } else { 0 }
    }

    pub(super) fn write_parity(&mut self, data_words: &[u8], parity_words: &mut [u8]) {
        if !parity_words.is_empty() {
            self.corrector.own().write(data_words, parity_words, &mut self.work);
        }
    }

    pub(super) fn climb(
        &mut self,
        samples: &dyn AnySamples,
        judge: &mut Judge,
    ) -> Result<PageReport, Diagnosis> {
        let (corrector, mut page, mut best) =
            (&mut self.corrector, Page::new(samples, &mut self.work), Sighting::NONE);
        let report = take_turns(&mut self.readers, |reader, turn| {
            if page.is_erased || !reader.read(&mut page, turn, corrector.fresh_evidence()) {
                return Attempt::Passed;
            }
            let read_by = reader.way();
            let report = corrector.correct(reader.ratios(), read_by, judge, page.work);
            if report.is_none() {
                let seen =
                    Sighting::of(&corrector.layout, &corrector.evidence, reader.blur(page.work));
                best = if seen < best { seen } else { best };
                if read_by == ReadBy::Learned {
                    page.overload = best.noise / corrector.own().noise_limit();
                }
            }
            match report {
                Some(report) => {
                    Attempt::Succeeded(PageReport { memory: reader.memory(), ..report })
                }
                None if reader.reads_twice() => Attempt::Passed,
                None => Attempt::Failed,
            }
        });
        report.ok_or_else(|| match page.is_erased {
            true => corrector.diagnose_blank(),
            false => corrector.diagnose(best, &Look::of(samples, &corrector.layout, page.work)),
        })
    }

    pub(super) fn take_likelihoods(
        &mut self,
        likelihoods: &dyn AnySamples,
        judge: &mut Judge,
    ) -> Result<PageReport, Diagnosis> {
        let kept_ratios = self.kept_ratios();
        let Self { corrector, given_ratios, work, .. } = self;
        given_ratios.resize(kept_ratios, 0);
        let mut given = Given::new(corrector.layout, likelihoods, given_ratios);
        given.read(corrector.fresh_evidence());
        corrector.correct(&mut given, ReadBy::Likelihoods, judge, work).ok_or_else(|| {
            let Corrector { layout, evidence, .. } = &*corrector;
            let seen = Sighting::of(layout, evidence, Some(evidence.noise));
            let words = evidence.symbols.chunks_exact(layout.n).zip(&evidence.words);
            let is_level = |(word, trust): &(&[u8], &Trust)| {
                **trust == Trust::Sound && word.is_flat(0..layout.n)
            };
            corrector.diagnose(seen, &Look::level(words.filter(is_level).count()))
        })
    }
}

impl Corrector {
    /// The scheme that the codec writes.
    pub(super) fn own(&self) -> &dyn ParityScheme {
        &*self.schemes[0].1
    }

    pub(super) fn fresh_evidence(&mut self) -> &mut Evidence {
        self.evidence.reset(self.layout.words(1).end, self.layout.n);
        &mut self.evidence
    }

    pub(super) fn correct(
        &mut self,
        ratios: &mut dyn Ratios,
        read_by: ReadBy,
        judge: &mut Judge,
        work: &mut Workspace,
    ) -> Option<PageReport> {
        let Self { layout, schemes, budget, evidence } = self;
        let (own, parity) = (schemes[0].0, &evidence.words[layout.words(1)]);
        take_turns(schemes, |(ecc, scheme), turn| {
            let attempt = scheme.correct((evidence, ratios), *budget, turn, judge, work);
            attempt.map(|Repair { cells_corrected, words_erased, margin }| {
                // With all parity erased, any scheme reads a page whose data is intact, so the writer's is unknown.
                let is_unknown = words_erased >= parity.len() && !parity.contains(&Trust::Sound);
                let (ecc, noise) = (if is_unknown { own } else { *ecc }, widen(evidence.noise));
                PageReport {
                    cells_corrected,
                    words_erased,
                    noise,
                    margin,
                    read_by,
                    ecc,
                    thresholds: 0,
                    sensings: 0,
                    memory: ChannelMemory::default(),
                }
            })
        })
    }

    pub(super) fn diagnose_blank(&self) -> Diagnosis {
        self.diagnose(Sighting::NONE, &Look::level(self.layout.words(1).end))
    }

    pub(super) fn diagnose(&self, seen: Sighting, look: &Look) -> Diagnosis {
        seen.diagnose(&self.layout, self.own().noise_limit(), look)
    }
}
