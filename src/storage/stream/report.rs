use super::damage::Damage;
use super::placement::Found;
use crate::ChannelMemory;
use crate::storage::page::{Diagnosis, PageReport};
use alloc::vec::Vec;

/// How the reading of a file went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The bytes that were put out, the zeros of salvaged gaps included.
    pub bytes: u64,
    /// The places in the samples where a page was expected.
    pub pages_tried: u64,
    /// The pages that were read, wherever they belong.
    pub pages: u64,
    /// The sum of their [`PageReport::cells_corrected`].
    pub cells_corrected: u64,
    /// The root mean square of their [`PageReport::noise`].
    pub noise: f64,
    /// The least of their [`PageReport::margin`]s.
    pub least_margin: f64,
    /// The first [`PageReport::memory`] in which something was found.
    pub memory: ChannelMemory,
    /// The pages that are not as they should be, in order.
    pub damage: Vec<Damage>,
    /// What was seen of the first page that was blank or beyond correction.
    pub diagnosis: Option<Diagnosis>,
    /// Unless the file's last page was found: the page from which on all may be missing.
    pub missing_from: Option<u64>,
    /// Whether reading stopped early, because too many pages were bad.
    pub gave_up: bool,
    /// Sound pages of another file, which salvage has left out.
    pub unused_pages: u64,
    /// What a search has found.
    pub found: Option<Found>,
}

impl Report {
    /// Whether the bytes that were put out are the whole file.
    #[must_use]
    pub fn is_whole(&self) -> bool {
        self.damage.is_empty() && self.missing_from.is_none()
    }

    pub(super) fn count(&mut self, page: &PageReport) {
        let squares = self.noise * self.noise * self.pages as f64 + page.noise * page.noise;
        self.least_margin =
            if self.pages == 0 { page.margin } else { page.margin.min(self.least_margin) };
        self.memory = if self.memory.is_none() { page.memory } else { self.memory };
        self.pages += 1;
        self.cells_corrected += page.cells_corrected as u64;
        self.noise = (squares / self.pages as f64).sqrt();
    }
}
