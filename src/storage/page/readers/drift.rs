//! A gain and an offset for each word, learned together with the levels.

use super::learned::Lookups;
use super::reader::{Page, SampleReader};
use crate::soft::{Codes, Learner};
use crate::storage::ecc::Layout;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Plane, Ratios, Trust, Turn};

/// This reader is the last resort, so it gives least away to cells that may not be stuck.
const STUCK: f32 = 0.0005;

/// `EXACT` says whether learning may begin with exact detection.
#[derive(Clone, Debug)]
pub(super) struct OwnDrift<const EXACT: bool> {
    learner: Learner,
    lookups: Lookups,
}

impl<const EXACT: bool> OwnDrift<EXACT> {
    pub(super) fn new(codes: Codes, layout: Layout) -> Self {
        Self { learner: Learner::new(codes), lookups: Lookups::new(layout, STUCK) }
    }
}

impl<const EXACT: bool> SampleReader for OwnDrift<EXACT> {
    fn way(&self) -> ReadBy {
        ReadBy::Learned
    }

    fn read(&mut self, page: &mut Page, _: Turn, evidence: &mut Evidence) -> bool {
        self.learner.learn::<EXACT>(page.samples);
        for (word, trust) in evidence.words.iter_mut().enumerate() {
            *trust = match self.learner.loss(word) {
                (_, true) => Trust::Erased,
                (true, _) => Trust::Doubtful,
                _ => Trust::Sound,
            };
        }
        self.lookups.read(&self.learner.table, &self.learner.codes, evidence);
        true
    }

    fn blur(&mut self) -> Option<f32> {
        Some(self.lookups.blur(&self.learner.table, &self.learner.codes))
    }
}

impl<const EXACT: bool> Ratios for OwnDrift<EXACT> {
    fn write_ratios(&mut self, _: &Evidence, plane: Plane, ratios: &mut [i8]) {
        self.lookups.write_ratios(&self.learner.table, plane, ratios);
    }

    fn can_improve(&self) -> bool {
        true
    }

    fn improve(&mut self, bit: usize, extrinsic: &[i8]) {
        self.lookups.improve(&self.learner.table, bit, extrinsic);
    }
}
