//! A medium and its codec: payloads in, payloads out.

use super::medium::{Decoding, Medium, Suited};
use crate::Error;
use crate::doubles::narrow;
use crate::memory::{boxed, filled};
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::{PageCodec, PageReport};
use alloc::{boxed::Box, vec::Vec};

pub(super) type StoreResult<T, M> = Result<T, StoreError<<M as Medium>::Error>>;

/// Whether a page's health has fallen further below its fresh health than chance explains. A smaller step rewrites worn
/// pages in vain, and a larger one leaves them nearer to loss.
/// Test: `a_scrub_lists_the_pages_that_rewriting_cannot_improve_and_still_renews_them_as_they_age`.
pub(super) fn has_decayed(fresh: f32, now: f32) -> bool {
    now < fresh - (0.5 * fresh).min(0.12)
}

/// Whether to rewrite a page. `fresh` is the health that a rewrite would give it, if that is known to be low.
pub(super) fn may_improve(health: f32, fresh: Option<f32>, min_margin: f32) -> bool {
    health < min_margin && fresh.is_none_or(|fresh| has_decayed(fresh, health))
}

pub(super) struct Device<M: Medium> {
    pub(super) medium: M,
    /// Boxed, since a store is moved through several frames of a small stack as it opens.
    pub(super) codec: Box<PageCodec>,
    /// Selects the scrambler seeds. Changing it writes the same payload as other cells.
    pub(super) variant: u32,
    cells: Vec<u8>,
    samples: Vec<M::Sample>,
}

impl<M: Medium> Device<M> {
    pub(super) fn new(mut medium: M, codec: PageCodec) -> Result<Self, Error> {
        let cells = codec.cells_per_page();
        Error::check_buffer("the medium's page", medium.cells_per_page(), cells)?;
        medium.suit(Suited(&codec))?;
        Ok(Self {
            cells: filled(0, cells)?,
            samples: filled(M::Sample::default(), cells)?,
            variant: 0,
            medium,
            codec: boxed(codec)?,
        })
    }

    /// Reads a page that was written for `address`, or for any, and returns its address and report, or `None` if it is
    /// blank. `payload` changes only if the read succeeds.
    #[inline(never)]
    pub(super) fn read(
        &mut self,
        page: u64,
        address: Option<u64>,
        payload: &mut [u8],
    ) -> StoreResult<Option<(u64, PageReport)>, M> {
        let decoding =
            Decoding { codec: &mut self.codec, samples: &mut self.samples, address, payload };
        let decoded = self
            .medium
            .decode_page(page, decoding)
            .map_err(|cause| StoreError::Medium { page, cause })?;
        decoded.transpose().map_err(|cause| {
            // A page that was programmed and is flat now has been wiped out.
            let cause =
                if matches!(cause, PageError::Blank) { PageError::Uncorrectable } else { cause };
            StoreError::Page { page, cause }
        })
    }

    #[inline(never)]
    pub(super) fn program(
        &mut self,
        page: u64,
        address: u64,
        payload: &[u8],
    ) -> StoreResult<(), M> {
        self.codec
            .write_variant(address, self.variant, payload, &mut self.cells)
            .map_err(|cause| StoreError::Page { page, cause })?;
        self.medium.program(page, &self.cells).map_err(|cause| StoreError::Medium { page, cause })
    }

    /// A page's *health*: its margin, or 1 if the parity corrects no errors and the page has none.
    pub(super) fn health(&self, report: &PageReport) -> f32 {
        if !self.codec.corrects_errors() && report.cells_corrected == 0 {
            1.0
        } else {
            narrow(report.margin)
        }
    }
}
