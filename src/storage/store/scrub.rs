//! Rewriting pages before age takes them.

use super::block_store::BlockStore;
use super::device::Outcome;
use super::medium::Medium;
use crate::storage::error::StoreError;
use alloc::vec::Vec;
use core::ops::Range;

/// What a scrub did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScrubReport {
    /// Pages that the medium read, and that were not blank.
    pub checked: u64,
    /// Pages that were rewritten.
    pub rewritten: u64,
    /// Pages that could not be decoded. They were left as they are.
    pub damaged: Vec<u64>,
    /// Pages that could not be read or rewritten because the medium failed. One of the journal's is
    /// listed if it could not be renewed.
    pub failed: Vec<u64>,
}

impl<M: Medium> BlockStore<M> {
    /// Reads every page, and rewrites those whose [`margin`](crate::storage::PageReport::margin) is
    /// below `min_margin`. 0.5 is a reasonable choice.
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
        match self.check_page(page) {
            Ok(None) => {}
            Ok(Some(report)) => {
                done.checked += 1;
                if self.device.health(&report) < min_margin || report.ecc != self.codec().ecc() {
                    self.program(page)?;
                    done.rewritten += 1;
                }
            }
            Err(StoreError::Page { .. }) => {
                done.checked += 1;
                done.damaged.push(page);
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn scrub_journal(&mut self) -> Outcome<(), M> {
        self.journal.as_mut().map_or(Ok(()), |journal| journal.scrub(&mut self.device))
    }
}
