//! Scrubbing: rewriting pages whose margin has fallen, before they become uncorrectable.

use super::bytes::{ByteStore, Pages};
use super::device::{StoreResult, may_improve};
use super::report::ScrubReport;
use crate::doubles::narrow;
use crate::storage::error::StoreError;
use crate::storage::page::PageReport;
use core::ops::Range;

/// A rewritten page that clears the mark by less than this is remembered as weak, since chance would soon take it
/// below. Less rewrites such pages at every scrub, and more lets sound ones sink below the mark.
/// Test: `a_page_that_rewriting_does_improve_is_kept_above_even_a_high_mark`.
const ONLY_JUST: f32 = 0.05;

impl<P: Pages> ByteStore<P> {
    pub(super) fn scrub(&mut self, min_margin: f64) -> StoreResult<ScrubReport, P::Medium> {
        let mut done = ScrubReport::default();
        self.pages.scrub_records(narrow(min_margin), &mut done)?;
        (0..self.pages.count())
            .try_for_each(|page| self.scrub_page(page, min_margin, &mut done))?;
        self.pages.sync().map(|()| done)
    }

    pub(super) fn scrub_pages(&mut self, pages: Range<u64>, min_margin: f64) -> ScrubReport {
        let mut done = ScrubReport::default();
        if pages.contains(&0) {
            let scrubbed = self.pages.scrub_records(narrow(min_margin), &mut done);
            self.list_failure_of_records(scrubbed, &mut done);
        }
        for page in pages.start..pages.end.min(self.pages.count()) {
            if self.scrub_page(page, min_margin, &mut done).is_err() {
                done.list(|done| &mut done.failed, page);
            }
        }
        let synced = self.pages.sync();
        self.list_failure_of_records(synced, &mut done);
        done
    }

    fn list_failure_of_records(&self, outcome: StoreResult<(), P::Medium>, done: &mut ScrubReport) {
        if let Err(error) = outcome {
            done.list(|done| &mut done.failed, self.pages.page_to_blame(&error));
        }
    }

    fn scrub_page(
        &mut self,
        page: u64,
        min_margin: f64,
        done: &mut ScrubReport,
    ) -> StoreResult<(), P::Medium> {
        let outcome = self.check_page(page);
        done.checked += u64::from(matches!(outcome, Ok(Some(_)) | Err(StoreError::Page { .. })));
        let refreshed = outcome.and_then(|report| match report {
            Some(_) if min_margin.total_cmp(&1.0).is_gt() && !narrow(min_margin).is_nan() => {
                self.write_payload(page).map(|()| done.rewritten += 1)
            }
            Some(report) => self.refresh(page, &report, narrow(min_margin), done),
            None => Ok(()),
        });
        done.take(page, refreshed)
    }

    /// Rewrites the page that has just been read, if that may help it.
    fn refresh(
        &mut self,
        page: u64,
        report: &PageReport,
        min_margin: f32,
        done: &mut ScrubReport,
    ) -> StoreResult<(), P::Medium> {
        let (device, mark) = (self.pages.device(), (min_margin + ONLY_JUST).min(1.0));
        let (health, mut fresh) = (device.health(report), self.pages.fresh_health(page, mark));
        if may_improve(health, fresh, min_margin) || report.ecc != device.codec.ecc() {
            self.write_payload(page)?;
            done.rewritten += 1;
            let health =
                self.check_page(page)?.map_or(0.0, |report| self.pages.device().health(&report));
            fresh = (health < mark).then_some(health);
            self.pages.note_fresh_health(page, fresh);
        }
        if health < min_margin && fresh.is_some_and(|fresh| fresh < min_margin) {
            done.list(|done| &mut done.worn, page);
        }
        Ok(())
    }
}
