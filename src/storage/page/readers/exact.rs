//! Exact detection of every word.

use super::reader::{Page, SampleReader};
use super::spaced::Spaced;
use crate::soft::often_lacks_top;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust, Turn};

/// Above this median noise, exact detection takes longer than learning, and seldom succeeds.
const LEARN_FIRST: f32 = 0.2;
/// Words are copied and detected so many at a time, which is one batch of the widest vectors.
const BATCH_WORDS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Exact(pub(super) Spaced);

impl SampleReader for Exact {
    fn way(&self) -> ReadBy {
        ReadBy::Exact
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        // Where words often lack the top level, learning begins with exact detection anyway.
        let is_slower =
            || page.median_noise > LEARN_FIRST && !often_lacks_top(self.0.detectors[0].codebook());
        if turn == Turn::First && (page.is_unequal || is_slower()) {
            return false;
        }
        for words in [0, 1].map(|part| self.0.layout.words(part)) {
            for first in words.clone().step_by(BATCH_WORDS) {
                let batch = first..words.end.min(first + BATCH_WORDS);
                self.0.detect(page.samples, batch, &mut evidence.symbols);
            }
        }
        let median_noise = self.0.median_noise();
        self.0.weigh(median_noise, Trust::Doubtful, evidence);
        true
    }
}

impl Ratios for Exact {
    fn write_ratios(&mut self, evidence: &Evidence, plane: Plane, ratios: &mut [i8]) {
        self.0.write_ratios(evidence, plane, ratios);
    }
}
