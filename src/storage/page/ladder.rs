//! The attempts at reading a page: each reader in turn, and for its evidence each scheme in turn.
//! The checksum judges them, so the cheapest that can succeed goes first.

use super::readers::{Page, Readers};
use super::report::PageReport;
use crate::detect::AnySamples;
use crate::scratch::Scratch;
use crate::storage::ecc::{Budget, Judge, Layout, Repair, Schemes};
use crate::storage::seam::{Attempt, Evidence, SPARE, Trust, take_turns};

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    pub(super) layout: Layout,
    pub(super) readers: Readers,
    pub(super) schemes: Schemes,
    pub(super) budget: Budget,
    pub(super) evidence: Scratch<Evidence>,
}

impl Ladder {
    pub(super) fn climb(
        &mut self,
        samples: &dyn AnySamples,
        judge: &mut Judge,
    ) -> Option<PageReport> {
        let Self { layout, readers, schemes, budget, evidence } = self;
        let mut page = Page::new(samples);
        evidence.symbols.resize(layout.cells(1).end + SPARE, 0);
        evidence.words.resize(layout.words(1).end, Trust::Sound);
        take_turns(readers, |reader, turn| {
            evidence.wild.clear();
            if !reader.read(&mut page, turn, evidence) {
                return Attempt::Passed;
            }
            let read_by = reader.way();
            let report = take_turns(schemes, |scheme, turn| {
                let attempt = scheme.correct(evidence, &mut **reader, *budget, turn, judge);
                attempt.map(|Repair { cells_corrected, words_erased, margin }| {
                    let (noise, ecc) = (evidence.noise, scheme.ecc());
                    PageReport { cells_corrected, words_erased, noise, margin, read_by, ecc }
                })
            });
            report.into()
        })
    }
}
