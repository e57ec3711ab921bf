//! The attempts at reading a page: each reader in turn, and for its evidence each scheme in turn.
//! The checksum judges them, so the cheapest that can succeed goes first.

use super::diagnosis::Diagnosis;
use super::readers::{Given, Page, Readers};
use super::report::{PageReport, ReadBy};
use super::sighting::{Look, Sighting};
use crate::detect::AnySamples;
use crate::scratch::Scratch;
use crate::storage::ecc::{Budget, Judge, Layout, Repair, Schemes};
use crate::storage::seam::{Attempt, Evidence, Ratios, SPARE, Trust, take_turns};
use alloc::vec::Vec;

#[derive(Clone)]
pub(super) struct Ladder {
    readers: Readers,
    pub(super) corrector: Corrector,
    given: Given,
    values: Scratch<Vec<f64>>,
}

/// The half of the ladder that is the same for every reader.
#[derive(Clone)]
pub(super) struct Corrector {
    pub(super) layout: Layout,
    pub(super) schemes: Schemes,
    budget: Budget,
    evidence: Scratch<Evidence>,
}

impl Ladder {
    pub(super) fn new(layout: Layout, readers: Readers, schemes: Schemes, budget: Budget) -> Self {
        let corrector = Corrector { layout, schemes, budget, evidence: Scratch::default() };
        Self { readers, corrector, given: Given::new(layout), values: Scratch::default() }
    }

    pub(super) fn climb(
        &mut self,
        samples: &dyn AnySamples,
        judge: &mut Judge,
    ) -> Result<PageReport, Diagnosis> {
        let (corrector, mut page, mut best) =
            (&mut self.corrector, Page::new(samples), Sighting::NONE);
        let report = take_turns(&mut self.readers, |reader, turn| {
            if !reader.read(&mut page, turn, corrector.fresh_evidence()) {
                return Attempt::Passed;
            }
            let read_by = reader.way();
            let report = corrector.correct(&mut **reader, read_by, judge);
            if report.is_none() {
                let seen = Sighting::of(&corrector.layout, &corrector.evidence, reader.blur());
                best = if seen < best { seen } else { best };
            }
            report.into()
        });
        report.ok_or_else(|| {
            corrector.diagnose(best, &Look::of(samples, corrector.layout.n, &mut self.values))
        })
    }

    pub(super) fn take_likelihoods(
        &mut self,
        likelihoods: &dyn AnySamples,
        judge: &mut Judge,
    ) -> Result<PageReport, Diagnosis> {
        let Self { corrector, given, values, .. } = self;
        given.read(likelihoods, values, corrector.fresh_evidence());
        corrector.correct(given, ReadBy::Likelihoods, judge).ok_or_else(|| {
            let Corrector { layout, evidence, .. } = &*corrector;
            let seen = Sighting::of(layout, evidence, Some(evidence.noise as f32));
            let words = evidence.symbols.chunks_exact(layout.n).zip(&evidence.words);
            let is_level = |(word, trust): &(&[u8], &Trust)| {
                **trust == Trust::Sound && word.is_flat(0..layout.n)
            };
            corrector.diagnose(seen, &Look::level(words.filter(is_level).count()))
        })
    }
}

impl Corrector {
    fn fresh_evidence(&mut self) -> &mut Evidence {
        self.evidence.symbols.resize(self.layout.cells(1).end + SPARE, 0);
        self.evidence.words.resize(self.layout.words(1).end, Trust::Sound);
        self.evidence.wild.clear();
        &mut self.evidence
    }

    fn correct(
        &mut self,
        ratios: &mut dyn Ratios,
        read_by: ReadBy,
        judge: &mut Judge,
    ) -> Option<PageReport> {
        let Self { layout, schemes, budget, evidence } = self;
        let (own, parity) = (schemes[0].ecc(), &evidence.words[layout.words(1)]);
        take_turns(schemes, |scheme, turn| {
            let attempt = scheme.correct(evidence, ratios, *budget, turn, judge);
            attempt.map(|Repair { cells_corrected, words_erased, margin }| {
                // With no parity left, any scheme reads a page whose data is whole.
                let is_unknown = words_erased >= parity.len() && !parity.contains(&Trust::Sound);
                let ecc = if is_unknown { own } else { scheme.ecc() };
                PageReport {
                    cells_corrected,
                    words_erased,
                    noise: evidence.noise,
                    margin,
                    read_by,
                    ecc,
                }
            })
        })
    }

    pub(super) fn diagnose_blank(&self) -> Diagnosis {
        self.diagnose(Sighting::NONE, &Look::level(self.layout.words(1).end))
    }

    fn diagnose(&self, seen: Sighting, look: &Look) -> Diagnosis {
        seen.diagnose(&self.layout, self.schemes[0].noise_limit(), look)
    }
}
