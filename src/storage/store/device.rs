//! A medium and its codec: payloads in, payloads out.

use super::medium::{Medium, PageState};
use crate::Error;
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::{PageCodec, PageReport};
use alloc::{vec, vec::Vec};

pub(super) type Outcome<T, M> = Result<T, StoreError<<M as Medium>::Error>>;

/// Whether a page has lost more of its health when fresh than chance explains.
pub(super) fn has_decayed(fresh: f64, now: f64) -> bool {
    now < fresh - f64::min(0.12, 0.5 * fresh)
}

pub(super) struct Device<M: Medium> {
    pub(super) medium: M,
    pub(super) codec: PageCodec,
    cells: Vec<u8>,
    samples: Vec<M::Sample>,
}

impl<M: Medium> Device<M> {
    pub(super) fn new(medium: M, codec: PageCodec) -> Result<Self, Error> {
        let cells = codec.cells_per_page();
        Error::check_buffer("the medium's page", medium.cells_per_page(), cells)?;
        Ok(Self {
            cells: vec![0; cells],
            samples: vec![M::Sample::default(); cells],
            medium,
            codec,
        })
    }

    pub(super) fn zeros(&self) -> Vec<u8> {
        vec![0; self.codec.payload_len()]
    }

    /// Reads a page, whatever address it was written for, and returns that too. A blank one is zeros.
    pub(super) fn read_any(
        &mut self,
        page: u64,
        payload: &mut [u8],
    ) -> Outcome<Option<(u64, PageReport)>, M> {
        let state = self.medium.read(page, &mut self.samples);
        if state.map_err(|cause| StoreError::Medium { page, cause })? == PageState::Blank {
            payload.fill(0);
            return Ok(None);
        }
        self.codec.read_any(&self.samples, payload).map(Some).map_err(|cause| {
            // A page that was programmed and is flat now has been wiped out.
            let cause = if cause == PageError::Blank { PageError::Uncorrectable } else { cause };
            StoreError::Page { page, cause }
        })
    }

    /// Reads a page that must have been written for its place.
    pub(super) fn read(&mut self, page: u64, payload: &mut [u8]) -> Outcome<Option<PageReport>, M> {
        match self.read_any(page, payload)? {
            Some((found, _)) if found != page => Err(StoreError::Page {
                page,
                cause: PageError::WrongAddress { expected: page, found },
            }),
            found => Ok(found.map(|(_, report)| report)),
        }
    }

    pub(super) fn program(&mut self, page: u64, address: u64, payload: &[u8]) -> Outcome<(), M> {
        self.codec
            .write(address, payload, &mut self.cells)
            .map_err(|cause| StoreError::Page { page, cause })?;
        self.medium.program(page, &self.cells).map_err(|cause| StoreError::Medium { page, cause })
    }

    /// The margin, except that a page which could never have one is as good as new while it is right.
    pub(super) fn health(&self, report: &PageReport) -> f64 {
        if !self.codec.corrects_errors() && report.cells_corrected == 0 {
            1.0
        } else {
            report.margin
        }
    }
}
