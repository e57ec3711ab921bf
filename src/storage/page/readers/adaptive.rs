//! Cells that depend on each other: on their neighbours, on their column, or on a gain and an offset that wander.

use super::drift::OwnDrift;
use super::reader::{Page, SampleReader};
use super::{Listed, Shape, listed};
use crate::Detector;
use crate::memory::{Reservation, Workspace};
use crate::soft::adaptive;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Turn};

/// It reads the samples that it has cleaned as that reader does.
#[derive(Clone, Debug)]
pub(super) struct Adaptive(OwnDrift);

impl Adaptive {
    #[inline(never)]
    pub(super) fn listed(shape: &Shape) -> Listed {
        listed(Self(OwnDrift::new::<Detector>(shape)?))
    }
}

impl SampleReader for Adaptive {
    fn way(&self) -> ReadBy {
        ReadBy::Adaptive
    }

    fn bins(&self) -> usize {
        self.0.bins()
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        self.0.reserve(reservation);
        adaptive::reserve(self.0.layout().cells(1).end, reservation);
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        turn == Turn::Last
            && self.0.read_by(page, evidence, |learner, page| {
                let found = adaptive::learn(learner, page.samples, page.work);
                found.inspect(|&memory| page.memory = memory).is_some()
            })
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        self.0.ratios()
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        self.0.blur(work)
    }
}
