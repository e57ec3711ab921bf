//! Rewriting pages before age takes them.

use super::ring::Ring;
use super::{BlockStore, InPlace, Mode};
use crate::doubles::narrow;
use crate::storage::error::StoreError;
use crate::storage::page::PageReport;
use crate::storage::store::device::{Outcome, has_decayed};
use crate::storage::store::medium::Medium;
use crate::storage::store::report::ScrubReport;
use core::ops::Range;

/// Chance alone would soon take a page below the mark that has cleared it by less than this.
const ONLY_JUST: f32 = 0.05;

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
        self.bytes.pages.scrub_journal(&mut done)?;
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
            && let Err(error) = self.bytes.pages.scrub_journal(&mut done)
        {
            let page = match error {
                StoreError::Medium { page, .. }
                | StoreError::Page { page, .. }
                | StoreError::JournalHoldsData { page } => page,
                _ => Ring::page_of(self.medium(), 0),
            };
            done.list(|done| &mut done.failed, page);
        }
        for page in pages.start..pages.end.min(self.pages()) {
            if self.scrub_page(page, min_margin, &mut done).is_err() {
                done.list(|done| &mut done.failed, page);
            }
        }
        done
    }

    fn scrub_page(&mut self, page: u64, min_margin: f64, done: &mut ScrubReport) -> Outcome<(), M> {
        let outcome = self.check_page(page);
        done.checked += u64::from(matches!(outcome, Ok(Some(_)) | Err(StoreError::Page { .. })));
        let refreshed = outcome.and_then(|report| match report {
            Some(_) if min_margin.total_cmp(&1.0).is_gt() && !narrow(min_margin).is_nan() => {
                self.bytes.write_payload(page).map(|()| done.rewritten += 1)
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
    ) -> Outcome<(), M> {
        let InPlace { device, fresh_health, .. } = &self.bytes.pages;
        let place = fresh_health.binary_search_by_key(&page, |known| known.0);
        let (health, mut fresh) =
            (device.health(report), place.ok().map(|place| fresh_health[place].1));
        let may_improve =
            health < min_margin && fresh.is_none_or(|fresh| has_decayed(fresh, health));
        if may_improve || report.ecc != device.codec.ecc() {
            self.bytes.write_payload(page)?;
            done.rewritten += 1;
            let (report, InPlace { device, fresh_health, .. }) =
                (self.check_page(page)?, &mut self.bytes.pages);
            let health = report.map_or(0.0, |report| device.health(&report));
            fresh = (health < (min_margin + ONLY_JUST).min(1.0)).then_some(health);
            match (place, fresh) {
                (Ok(place), Some(fresh)) => fresh_health[place].1 = fresh,
                (Ok(place), None) => _ = fresh_health.remove(place),
                // Without memory to remember it in, the page is rewritten at the next scrub too.
                (Err(gap), Some(fresh)) if fresh_health.try_reserve(1).is_ok() => {
                    fresh_health.insert(gap, (page, fresh))
                }
                (Err(_), _) => {}
            }
        }
        if health < min_margin && fresh.is_some_and(|fresh| fresh < min_margin) {
            done.list(|done| &mut done.worn, page);
        }
        Ok(())
    }
}

impl<M: Medium> InPlace<M> {
    fn scrub_journal(&mut self, done: &mut ScrubReport) -> Outcome<(), M> {
        if self.mode == Mode::Journaled {
            self.journal.scrub(&mut self.device)?;
            for slot in self.journal.ring.dead.iter(self.journal.ring.length) {
                done.list(|done| &mut done.failed, Ring::page_of(&self.device.medium, slot));
            }
        }
        Ok(())
    }
}
