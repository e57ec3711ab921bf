//! The reader that detects every word exactly, by minimum Pearson distance.

use super::reader::{Listed, MOST_OVERLOAD, Page, SampleReader, listed};
use super::shape::PageShape;
use super::spaced::Spaced;
use crate::Detector;
use crate::memory::{Reservation, collected};
use crate::soft::often_lacks_top;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn, median};
use crate::vectors::MAX_LANES;
use alloc::vec::Vec;

/// The median σ above which exact detection waits for the learning readers, being slower and seldom successful. If
/// larger, noisy pages pay for it in vain. If smaller, pages that it would read pay for learning first.
const LEARN_FIRST: f32 = 0.2;

#[derive(Clone, Debug)]
pub(super) struct ExactReader {
    spaced: Spaced,
    /// For the data words, and for the parity words.
    detectors: Vec<Detector>,
}

impl ExactReader {
    #[inline(never)]
    pub(super) fn listed(shape: &PageShape) -> Listed {
        let detectors =
            collected([Detector::new(&shape.books[0])?, Detector::new(&shape.books[1])?])?;
        listed(Self { spaced: Spaced::new(shape)?, detectors })
    }
}

impl SampleReader for ExactReader {
    fn way(&self) -> ReadBy {
        ReadBy::Exact
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        let layout = self.spaced.layout;
        self.spaced.reserve(reservation);
        self.detectors.iter_mut().for_each(|detector| detector.reserve(reservation));
        reservation.loan(&[MAX_LANES.min(layout.words(1).end) * layout.n * size_of::<f64>()]);
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        // Where words often lack the top level, learning begins with exact detection anyway.
        let is_slower =
            || page.median_noise > LEARN_FIRST && !often_lacks_top(self.detectors[0].codebook());
        if turn == Turn::First && (page.is_unequal || is_slower()) {
            return false;
        }
        let layout = self.spaced.layout;
        for (words, detector) in
            [0, 1].map(|part| layout.words(part)).into_iter().zip(&mut self.detectors)
        {
            for first in words.clone().step_by(MAX_LANES) {
                let batch = first..words.end.min(first + MAX_LANES);
                let values = page.work.numbers(batch.len() * layout.n);
                page.samples.copy(first * layout.n, 1, values);
                detector.detect_with_noise(
                    values,
                    self.spaced.guesses(batch, &mut evidence.symbols, &mut evidence.bins),
                );
                // The learning readers found the page hopeless, so go on only if the first batch shows clear levels.
                let is_noisy =
                    || median(&self.spaced.noise[..MAX_LANES.min(words.end)]) > LEARN_FIRST;
                if first == 0 && page.overload > MOST_OVERLOAD && is_noisy() {
                    return false;
                }
            }
        }
        self.spaced.conclude(self.spaced.median_noise(), Trust::Doubtful, evidence);
        true
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        &mut self.spaced.residuals
    }
}
