//! Where a file's pages are expected in a recording, and their reading.

use super::aperture::Aperture;
use super::timing::{Run, Timing};
use super::window::Window;
use crate::Sample;
use crate::storage::stream::{Capture, Fault, FilePage, Workers};
use crate::storage::{Diagnosis, PageCodec};
use alloc::vec::Vec;

pub(super) struct PageGrid {
    pub(super) workers: Workers,
    invert: bool,
    /// The timing that begins with the next page, and that page's number.
    pub(super) timing: Timing,
    pub(super) place: u64,
    /// The number of pages in the next batch. It starts small, in case none can be read.
    pub(super) batch: usize,
    /// The number and capture of a page that a search found, which hold however the clock fared in earlier pages.
    pub(super) anchor: Option<(u64, Capture)>,
}

/// What was found where a page was expected.
pub(super) struct PageOutcome {
    pub(super) page: Result<FilePage, Fault>,
    pub(super) diagnosis: Option<Diagnosis>,
    /// The samples held all its cells.
    pub(super) is_whole: bool,
    /// The timing that begins with the next page.
    pub(super) timing: Timing,
}

impl PageGrid {
    pub(super) fn new(workers: Workers, capture: Capture, place: u64) -> Self {
        Self {
            workers,
            invert: capture.invert(),
            timing: Timing::of(capture),
            place,
            batch: 1,
            anchor: None,
        }
    }

    /// The position that lies `pages` after the start of the next page.
    pub(super) fn position(&self, pages: f64) -> u64 {
        self.timing.clock.at(pages * self.workers.cells_per_page() as f64) as u64
    }

    /// Reads the next batch of pages, without going on. It gives none if it must wait for samples.
    pub(super) fn read_batch<S: Sample>(
        &mut self,
        window: &Window<S>,
        is_end: bool,
    ) -> Vec<PageOutcome> {
        let (cells, end, invert) =
            (self.workers.cells_per_page(), window.end() as f64, self.invert);
        if !is_end && self.timing.reach(self.batch * cells) > end {
            return Vec::new();
        }
        let (mut timing, mut place) = (self.timing, self.place);
        let next = || {
            timing = self
                .anchor
                .filter(|anchor| anchor.0 == place)
                .map_or(timing, |anchor| Timing::of(anchor.1));
            place = place.saturating_add(1);
            (timing.clock.origin < end && (is_end || timing.reach(cells) <= end)).then_some(())?;
            let run = timing.advance(window, cells);
            (is_end || run.reach() <= end).then_some((run, timing))
        };
        let runs = Vec::from_iter(core::iter::from_fn(next).take(self.batch));
        if !runs.is_empty() {
            let most = self.workers.batch().div_ceil((timing.clock.rate / 4.0).ceil() as usize);
            self.batch = most.min(2 * self.batch);
        }
        self.workers.map(runs.len(), |codec, index| {
            let (run, timing) = runs[index];
            let page = read_page(codec, window, &run, invert);
            let is_whole = run.cells_before(window.end()) == cells;
            PageOutcome { page, diagnosis: codec.diagnosis(), is_whole, timing }
        })
    }
}

/// Reads the page in a run of cells. Cells that the samples lack count as erased.
pub(super) fn read_page<S: Sample>(
    codec: &mut PageCodec,
    window: &Window<S>,
    run: &Run,
    invert: bool,
) -> Result<FilePage, Fault> {
    let (_, samples) = window.between(run.clock.origin, run.reach());
    if run.clock.rate == 1.0 && !invert && samples.len() == run.cells {
        return FilePage::read(codec, samples);
    }
    let (best, middle) = (Aperture::best(run, window), Aperture::middle(run));
    let mut read =
        |aperture: &Aperture| FilePage::read(codec, &aperture.values(window, run, invert));
    match read(&best) {
        // Where an edge falls on a sample, a few cells get their neighbour's, and the sharpness hardly shows it.
        // Nor does it show much of a page that is nearly too noisy.
        Err(Fault::Uncorrectable) if best != middle => read(&middle),
        page => page,
    }
}
