//! Access to the parity schemes for the threshold reader, which decodes again as its evidence grows.

use super::diagnosis::Diagnosis;
use super::ladder::Corrector;
use super::look::Look;
use super::report::{PageReport, ReadBy};
use super::sighting::Sighting;
use crate::memory::Workspace;
use crate::storage::ecc::{Judge, Layout};
use crate::storage::seam::{Evidence, Ratios, Trust};

pub(in crate::storage) struct Attempts<'a> {
    pub(super) corrector: &'a mut Corrector,
    pub(super) work: &'a mut Workspace,
    pub(super) judge: &'a mut Judge<'a>,
}

impl Attempts<'_> {
    pub(in crate::storage) fn layout(&self) -> &Layout {
        &self.corrector.layout
    }

    /// Whether the codec's own scheme decodes from LLRs.
    pub(in crate::storage) fn is_soft(&self) -> bool {
        self.corrector.own().takes_ratios()
    }

    pub(in crate::storage) fn noise_limit(&self) -> f32 {
        self.corrector.own().noise_limit()
    }

    /// Resets the evidence, with every word sound.
    pub(in crate::storage) fn begin(&mut self) -> &mut Evidence {
        let evidence = self.corrector.fresh_evidence();
        evidence.words.fill(Trust::Sound);
        evidence
    }

    pub(in crate::storage) fn evidence(&self) -> &Evidence {
        &self.corrector.evidence
    }

    pub(in crate::storage) fn evidence_mut(&mut self) -> &mut Evidence {
        &mut self.corrector.evidence
    }

    /// Tries each scheme on the evidence. After a success, `written` begins with the corrected data words.
    pub(in crate::storage) fn correct(
        &mut self,
        ratios: &mut dyn Ratios,
        written: &mut [u8],
    ) -> Option<PageReport> {
        let judge = &mut |words: &[u8]| {
            written[..words.len()].copy_from_slice(words);
            (self.judge)(words)
        };
        self.corrector.correct(ratios, ReadBy::Learned, judge, self.work)
    }

    /// Diagnoses a failed read. `blur` is the equivalent Gaussian σ of the levels, or `None` for an erased page.
    pub(in crate::storage) fn diagnose(&self, blur: Option<f32>) -> Diagnosis {
        match blur {
            Some(_) => self
                .corrector
                .diagnose(Sighting::of(self.layout(), self.evidence(), blur), &Look::default()),
            None => self.corrector.diagnose_blank(),
        }
    }
}
