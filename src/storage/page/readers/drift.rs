//! A gain and an offset for each word, learned together with the levels.

use super::learned::Lookups;
use super::reader::{Page, SampleReader};
use super::{Listed, Shape, listed};
use crate::memory::{Reservation, Workspace};
use crate::soft::{Axis, Learner, WordFinder};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use core::mem::swap;

/// This reader is the last resort, so it gives least away to cells that may not be stuck.
const STUCK: f32 = 0.0005;

#[derive(Clone, Debug)]
pub(super) struct OwnDrift {
    learner: Learner,
    lookups: Lookups,
}

impl OwnDrift {
    #[inline(never)]
    pub(super) fn listed<F: WordFinder>(shape: &Shape) -> Listed {
        listed(Self {
            learner: Learner::new::<F>(shape.codes()?)?,
            lookups: Lookups::new(shape.layout, STUCK),
        })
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
        swap(&mut *self.learner.bins, &mut evidence.bins);
        self.learner.learn(page.samples);
        swap(&mut *self.learner.bins, &mut evidence.bins);
        for (word, trust) in evidence.words.iter_mut().enumerate() {
            *trust = match self.learner.loss(word) {
                (_, true) => Trust::Erased,
                (true, _) => Trust::Doubtful,
                _ => Trust::Sound,
            };
        }
        self.lookups.read(&self.learner.table, &self.learner.codes, evidence, page.work);
        true
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        &mut self.lookups
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        Some(self.lookups.blur(&self.learner.table, &self.learner.codes, work))
    }
}
