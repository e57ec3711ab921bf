//! The reader for channels with memory, where a cell depends on its neighbours, on its column, or on a gain and an
//! offset that wander. It estimates and removes those, as an adaptive equaliser does.

use super::drift::OwnDrift;
use super::reader::{Listed, Page, SampleReader, listed};
use super::shape::PageShape;
use crate::memory::{Reservation, Workspace};
use crate::soft::adaptive;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Turn};
use crate::{ChannelMemory, Detector};

#[derive(Clone, Debug)]
pub(super) struct Adaptive {
    /// The reader for the samples once the memory has been removed.
    drift: OwnDrift,
    memory: Option<ChannelMemory>,
}

impl Adaptive {
    #[inline(never)]
    pub(super) fn listed(shape: &PageShape) -> Listed {
        listed(Self { drift: OwnDrift::new::<Detector>(shape)?, memory: None })
    }
}

impl SampleReader for Adaptive {
    fn way(&self) -> ReadBy {
        ReadBy::Adaptive
    }

    fn bins(&self) -> usize {
        self.drift.bins()
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        self.drift.reserve(reservation);
        adaptive::reserve(self.drift.layout().cells(1).end, reservation);
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        turn == Turn::Last
            && self.drift.read_by(page, evidence, |learner, page| {
                self.memory = adaptive::learn(learner, page.samples, page.work);
                self.memory.is_some()
            })
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        self.drift.ratios()
    }

    fn memory(&self) -> ChannelMemory {
        self.memory.unwrap_or_default()
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        self.drift.blur(work)
    }
}
