//! Reads with each word's own drift and, if that fails near the limit, again with turbo (iterative) estimation: the
//! decoder's extrinsic LLRs serve as priors for each word's gain and offset.

use super::drift::OwnDrift;
use super::reader::{Listed, MOST_OVERLOAD, Page, SampleReader, listed};
use super::shape::PageShape;
use crate::Detector;
use crate::memory::{Reservation, Scratch, Workspace};
use crate::soft::Turbo;
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Trust, Turn};
use core::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct InTurns {
    drift: OwnDrift,
    turbo: Scratch<Turbo>,
    /// Whether the scheme takes LLRs. Only then does it give extrinsic ones back.
    has_ratios: bool,
    turn: Turn,
}

impl InTurns {
    #[inline(never)]
    pub(super) fn listed(shape: &PageShape) -> Listed {
        let drift = OwnDrift::new::<Detector>(shape)?;
        listed(Self {
            drift,
            turbo: Scratch::default(),
            has_ratios: shape.needs_ratios,
            turn: Turn::First,
        })
    }
}

impl SampleReader for InTurns {
    fn way(&self) -> ReadBy {
        ReadBy::Learned
    }

    fn bins(&self) -> usize {
        self.drift.bins()
    }

    fn reserve(&mut self, reservation: &mut Reservation) {
        self.drift.reserve(reservation);
        if self.has_ratios {
            let cells = self.drift.layout().cells(1).end;
            self.turbo.reserve(self.drift.learner.codes.of(0), cells, reservation);
        }
    }

    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool {
        self.turn = turn;
        if turn == Turn::First {
            return self.drift.read(page, turn, evidence);
        } else if self.drift.learner.is_drift_shared() || page.overload > MOST_OVERLOAD {
            return false;
        }
        // The learner still knows the page, but other readers have used the bins since.
        self.drift.read_by(page, evidence, |learner, _| {
            learner.conclude();
            true
        });
        // A word that fits badly is not erased, since the decoder's feedback may correct its fit.
        evidence
            .words
            .iter_mut()
            .filter(|trust| **trust == Trust::Doubtful)
            .for_each(|trust| *trust = Trust::Sound);
        self.turbo.start(&mut self.drift.learner);
        true
    }

    fn reads_twice(&self) -> bool {
        self.has_ratios
    }

    fn ratios(&mut self) -> &mut dyn Ratios {
        if self.turn == Turn::First { self.drift.ratios() } else { self }
    }

    fn blur(&mut self, work: &mut Workspace) -> Option<f32> {
        self.drift.blur(work)
    }
}

impl Ratios for InTurns {
    fn write_ratios(&mut self, _: &Evidence, bit: usize, cells: Range<usize>, ratios: &mut [i8]) {
        ratios[..cells.len()].copy_from_slice(&self.turbo.ratios(bit)[cells]);
    }

    fn can_improve(&self) -> bool {
        true
    }

    fn hear(&mut self, _: &Evidence, bit: usize, cells: Range<usize>, extrinsic: &[i8]) {
        let length = cells.len();
        self.turbo.priors(bit)[cells].copy_from_slice(&extrinsic[..length]);
    }

    fn learn(&mut self, bit: usize) {
        if bit == 0 {
            self.turbo.revise(&mut self.drift.learner);
        }
    }
}
