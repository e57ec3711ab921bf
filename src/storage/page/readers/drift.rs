//! The reader that estimates a gain and an offset for each word, jointly with the page's levels.

use super::learned::Lookups;
use super::reader::{Listed, Page, SampleReader, listed};
use super::shape::PageShape;
use crate::Error;
use crate::detect::Guesser;
use crate::memory::{Reservation, Workspace};
use crate::soft::{Axis, Learner, WordFinder};
use crate::storage::ecc::Layout;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use core::mem::swap;

/// The prior share of stuck cells. More finds them sooner, but weakens every LLR. This reader is the last resort for
/// noisy pages, so its prior is small. Test: `pages_read_near_the_limit_in_full`.
const STUCK: f32 = 0.0005;

#[derive(Clone, Debug)]
pub(super) struct OwnDrift {
    pub(super) learner: Learner,
    lookups: Lookups,
}

impl OwnDrift {
    pub(super) fn new<F: WordFinder>(shape: &PageShape) -> Result<Self, Error> {
        let learner = Learner::new::<F>(shape.codes()?)?;
        Ok(Self { learner, lookups: Lookups::new(shape.layout, STUCK) })
    }

    #[inline(never)]
    pub(super) fn listed(shape: &PageShape) -> Listed {
        listed(Self::new::<Guesser>(shape)?)
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.lookups.layout
    }

    /// Lets `teach` train the learner on the page, and fills in the evidence if that returns true.
    pub(super) fn read_by(
        &mut self,
        page: &mut Page,
        evidence: &mut Evidence,
        teach: impl FnOnce(&mut Learner, &mut Page) -> bool,
    ) -> bool {
        swap(&mut *self.learner.bins, &mut evidence.bins);
        let has_learned = teach(&mut self.learner, page);
        swap(&mut *self.learner.bins, &mut evidence.bins);
        if has_learned {
            for (word, trust) in evidence.words.iter_mut().enumerate() {
                *trust = match self.learner.loss(word) {
                    (_, true) => Trust::Erased,
                    (true, _) => Trust::Doubtful,
                    _ => Trust::Sound,
                };
            }
            self.lookups.read(&self.learner.table, &self.learner.codes, evidence, page.work);
        }
        has_learned
    }
}

impl SampleReader for OwnDrift {
    fn way(&self) -> ReadBy {
        ReadBy::Learned
    }

    fn bins(&self) -> usize {
        Axis::fine_points(self.lookups.layout.top + 1)
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        self.learner.reserve(self.lookups.layout.words(1).end, reservation);
        self.lookups.reserve(&self.learner.codes, self.bins(), reservation);
    }

    fn read(&mut self, page: &mut Page, _: Turn, evidence: &mut Evidence) -> bool {
        self.read_by(page, evidence, |learner, page| {
            learner.learn(page.samples);
            true
        })
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        &mut self.lookups
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        Some(self.lookups.blur(&self.learner.table, &self.learner.codes, work))
    }
}
