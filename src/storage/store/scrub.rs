//! Rewriting pages before age takes them.

use super::block_store::BlockStore;
use super::device::{Outcome, has_decayed};
use super::medium::Medium;
use crate::storage::error::StoreError;
use crate::storage::page::PageReport;
use alloc::vec::Vec;
use core::ops::Range;

/// Chance alone would soon take a page below the mark that has cleared it by less than this.
const ONLY_JUST: f64 = 0.05;

/// What a scrub did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScrubReport {
    /// Pages that the medium read, and that were not blank.
    pub checked: u64,
    /// Pages that were rewritten.
    pub rewritten: u64,
    /// Pages whose margin is too low even when they have just been rewritten, such as those with many
    /// stuck cells. Move their data elsewhere.
    pub worn: Vec<u64>,
    /// Pages that could not be decoded, either as they were or just after they were rewritten.
    pub damaged: Vec<u64>,
    /// Pages that could not be read or rewritten because the medium failed. One of the journal's is
    /// listed if it could not be renewed.
    pub failed: Vec<u64>,
}

impl<M: Medium> BlockStore<M> {
    /// Reads every page, and rewrites those whose [`margin`](crate::storage::PageReport::margin) is
    /// below `min_margin`. 0.5 is a reasonable choice.
    ///
    /// A page that rewriting leaves below that is listed as [`worn`](ScrubReport::worn). While the store
    /// is open, it is rewritten again only once its margin has fallen well below what it had then. A
    /// `min_margin` above 1 rewrites every page.
    ///
    /// An LDPC codec also rewrites every Reed–Solomon page. Where the parity
    /// [corrects no errors](crate::storage::PageCodec::corrects_errors), a page that is right counts
    /// as having the margin 1.
    ///
    /// # Errors
    ///
    /// [`StoreError::Medium`] ends the scrub; [`scrub_pages`](Self::scrub_pages) goes on. Damaged
    /// pages end neither: the report lists them.
    pub fn scrub(&mut self, min_margin: f64) -> Result<ScrubReport, StoreError<M::Error>> {
        let mut done = ScrubReport::default();
        self.scrub_journal()?;
        (0..self.pages()).try_for_each(|page| self.scrub_page(page, min_margin, &mut done))?;
        Ok(done)
    }

    /// Scrubs those pages of a range that the store has, and goes on where the medium fails. A range
    /// that begins at 0 takes in the journal.
    ///
    /// ```
    /// # #[cfg(feature = "sim")] {
    /// # use pearson_codes::{sim::SimulatedMedium, storage::{BlockStore, PageCodec}};
    /// # let codec = PageCodec::default();
    /// # let mut store = BlockStore::journaled(SimulatedMedium::new(&codec, 24, 1), codec, 4)?;
    /// for first in (0..store.pages()).step_by(8) {
    ///     let report = store.scrub_pages(first..first + 8, 0.5);
    ///     assert!(report.damaged.is_empty() && report.failed.is_empty());
    /// }
    /// # }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn scrub_pages(&mut self, pages: Range<u64>, min_margin: f64) -> ScrubReport {
        let mut done = ScrubReport::default();
        if pages.contains(&0)
            && let Err(StoreError::Medium { page, .. }) = self.scrub_journal()
        {
            done.failed.push(page);
        }
        for page in pages.start..pages.end.min(self.pages()) {
            if self.scrub_page(page, min_margin, &mut done).is_err() {
                done.failed.push(page);
            }
        }
        done
    }

    fn scrub_page(&mut self, page: u64, min_margin: f64, done: &mut ScrubReport) -> Outcome<(), M> {
        let outcome = self.check_page(page);
        done.checked += u64::from(matches!(outcome, Ok(Some(_)) | Err(StoreError::Page { .. })));
        let refreshed = outcome.and_then(|report| match report {
            Some(report) => self.refresh(page, &report, min_margin, done),
            None => Ok(()),
        });
        refreshed.or_else(|error| match error {
            StoreError::Page { .. } => {
                done.damaged.push(page);
                Ok(())
            }
            error => Err(error),
        })
    }

    /// Rewrites the page that has just been read, if that may help it.
    fn refresh(
        &mut self,
        page: u64,
        report: &PageReport,
        min_margin: f64,
        done: &mut ScrubReport,
    ) -> Outcome<(), M> {
        let place = self.fresh_health.binary_search_by_key(&page, |known| known.0);
        let (health, mut fresh) =
            (self.device.health(report), place.ok().map(|place| self.fresh_health[place].1));
        let may_improve =
            health < min_margin && fresh.is_none_or(|fresh| has_decayed(fresh, health));
        if may_improve || min_margin > 1.0 || report.ecc != self.codec().ecc() {
            self.program(page)?;
            done.rewritten += 1;
            if min_margin > 1.0 {
                return Ok(());
            }
            let health = self.check_page(page)?.map_or(0.0, |report| self.device.health(&report));
            fresh = (health < (min_margin + ONLY_JUST).min(1.0)).then_some(health);
            let entries = place.map_or_else(|gap| gap..gap, |place| place..place + 1);
            self.fresh_health.splice(entries, fresh.map(|fresh| (page, fresh)));
        }
        let is_worn = health < min_margin && fresh.is_some_and(|fresh| fresh < min_margin);
        done.worn.extend(is_worn.then_some(page));
        Ok(())
    }

    fn scrub_journal(&mut self) -> Outcome<(), M> {
        self.journal.as_mut().map_or(Ok(()), |journal| journal.scrub(&mut self.device))
    }
}
