use super::capture::Capture;
use super::chain::{Follower, Page};
use super::damage::{Damage, Fault};
use super::report::Report;
use super::salvage::Salvage;
use super::search::{Found, Search, Searcher};
use super::window::Window;
use super::workers::Workers;
use crate::interrupt;
use crate::storage::page::PageCodec;
use crate::{Error, Sample};
use alloc::boxed::Box;
use core::fmt;
use std::io::{self, Read, Seek, Write};

/// Hopeless pages are slow to read, and after so many, or so many of their cells' levels, the verdict
/// stands.
const MOST_FAULTS: u64 = 100;
const MOST_FAULTY_LEVELS: u64 = 1 << 25;
/// Samples are taken in so many at a time.
const PIECE: usize = 1 << 15;

/// Takes the samples of a file of pages as they come, and puts out its bytes.
///
/// Unless it salvages, it puts out the bytes up to the first bad page. Its [`Report`] says whether they
/// are the whole file.
///
/// ```
/// use pearson_codes::storage::PageCodec;
/// use pearson_codes::storage::stream::{Receiver, Search, Writer};
/// use std::io::Write;
///
/// let mut writer = Writer::new(PageCodec::default(), Vec::new())?;
/// writer.write_all(b"hello")?;
/// let mut capture = vec![0.5; 77];
/// capture.extend(writer.finish()?.iter().flat_map(|&cell| [-f32::from(cell); 3]));
///
/// let (mut receiver, mut bytes) = (Receiver::searching(Search::default()), Vec::new());
/// receiver.push(&capture, &mut bytes)?;
/// let report = receiver.finish(&mut bytes)?;
/// assert!(report.is_whole() && bytes == b"hello");
/// assert_eq!(report.found.unwrap().capture.skip(), 77);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Receiver<S> {
    window: Window<S>,
    /// Unless the first page is still sought.
    grid: Option<Grid>,
    searcher: Option<Searcher>,
    threads: usize,
    ignores_rest: bool,
    follower: Follower,
    salvage: Option<Salvage>,
    faults: u64,
    report: Report,
}

/// Where pages are expected.
struct Grid {
    workers: Workers,
    capture: Capture,
    /// The next page's first sample, and its number.
    next: u64,
    place: u64,
    /// Up to here, a page that fails is no reason to search.
    searched: u64,
    /// The pages in the next batch. It starts small, in case none can be read.
    batch: usize,
}

impl Grid {
    fn span(&self) -> usize {
        self.workers.cells_per_page() * self.capture.samples_per_cell()
    }
}

impl<S: Sample> Receiver<S> {
    /// For samples that are the file's cells and nothing else. An LDPC codec reads both schemes.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless the codec's payload length is [`PAYLOAD_LEN`](super::PAYLOAD_LEN).
    pub fn new(codec: PageCodec) -> Result<Self, Error> {
        Ok(Self { ignores_rest: false, ..Self::for_capture(codec, Capture::default())? })
    }

    /// For a file that lies in a capture as stated. What follows its last page is ignored.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn for_capture(codec: PageCodec, capture: Capture) -> Result<Self, Error> {
        let workers = Workers::new(codec)?;
        let grid =
            Grid { workers, capture, next: capture.skip(), place: 0, searched: u64::MAX, batch: 1 };
        Ok(Self::begin(Some(grid), None))
    }

    /// For the first file that a search finds in a capture. If it also salvages, it finds the pages
    /// again after samples were lost or added.
    #[must_use]
    pub fn searching(search: Search) -> Self {
        Self::begin(None, Some(Searcher::new(search)))
    }

    fn begin(grid: Option<Grid>, searcher: Option<Searcher>) -> Self {
        let (window, follower, report) = (Window::default(), Follower::new(), Report::default());
        Self {
            window,
            grid,
            searcher,
            threads: 1,
            ignores_rest: true,
            follower,
            salvage: None,
            faults: 0,
            report,
        }
    }

    /// Decodes on up to so many threads. The result does not depend on it.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.grid.iter_mut().for_each(|grid| grid.workers.set_threads(threads));
        Self { threads, ..self }
    }

    /// Puts out each page that can be read at its own offset, whatever their order, with zeros in the
    /// gaps. Until [`finish`](Self::finish), their data waits in `spool`, such as a temporary file or
    /// an empty [`Cursor`](io::Cursor).
    #[must_use]
    pub fn with_salvage(self, spool: impl Read + Write + Seek + Send + 'static) -> Self {
        Self { salvage: Some(Salvage::new(Box::new(spool))), ..self }
    }

    /// Whether further samples would be ignored.
    #[must_use]
    pub fn is_done(&self) -> bool {
        self.report.gave_up || self.ignores_rest && self.follower.has_ended
    }

    /// How it has gone so far. Only [`finish`](Self::finish) can tell what is missing.
    #[must_use]
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Takes the next samples.
    ///
    /// # Errors
    ///
    /// Those of `out`, and of the spool. Damage is no error here.
    pub fn push(&mut self, samples: &[S], out: &mut dyn Write) -> io::Result<()> {
        for piece in samples.chunks(PIECE) {
            if !self.is_done() {
                interrupt::poll();
                self.window.extend(piece);
                self.advance(false, out)?;
            }
        }
        Ok(())
    }

    /// Ends the samples.
    ///
    /// # Errors
    ///
    /// As for [`push`](Self::push).
    pub fn finish(mut self, out: &mut dyn Write) -> io::Result<Report> {
        self.advance(true, out)?;
        match self.salvage.filter(|_| self.report.pages > 0) {
            Some(salvage) => salvage.write(out, &mut self.report)?,
            None if self.follower.has_last && !self.report.gave_up => {}
            None => self.report.missing_from = Some(self.grid.map_or(0, |grid| grid.place)),
        }
        Ok(self.report)
    }

    fn advance(&mut self, is_end: bool, out: &mut dyn Write) -> io::Result<()> {
        while !self.is_done() {
            self.search(is_end);
            if !self.read_batch(is_end, out)? {
                break;
            }
        }
        let by_grid = self.grid.as_ref().map(|grid| grid.next.saturating_sub(grid.span() as u64));
        let by_search = self.searcher.as_ref().map(Searcher::first_needed);
        self.window.forget_before(by_grid.into_iter().chain(by_search).min().unwrap_or(0));
        Ok(())
    }

    /// Lays the grid through a page that is found, and goes back along it as far as pages may be unread.
    fn search(&mut self, is_end: bool) {
        let Some((found, codec, address)) =
            self.searcher.as_mut().and_then(|searcher| searcher.run(&self.window, is_end))
        else {
            return;
        };
        let earliest = self
            .searcher
            .take()
            .map_or(0, |searcher| searcher.first_needed())
            .max(self.window.start());
        let Ok(mut workers) = Workers::new(codec) else { return };
        workers.set_threads(self.threads);
        let (capture, start) = (found.capture, found.capture.skip());
        let mut grid =
            Grid { workers, capture, next: start, place: address, searched: start, batch: 1 };
        let back = address.min(start.saturating_sub(earliest) / grid.span() as u64);
        (grid.next, grid.place) = (start - back * grid.span() as u64, address - back);
        if self.grid.is_none() {
            self.report.found = Some(Found { capture: capture.with_skip(grid.next), ..found });
            if grid.place > 0 && self.salvage.is_none() {
                Damage::add(&mut self.report.damage, 0, grid.place - 1, Fault::Missing);
                self.follower.forget();
            }
        }
        self.grid = Some(grid);
    }

    /// Returns false if it must wait for samples.
    fn read_batch(&mut self, is_end: bool, out: &mut dyn Write) -> io::Result<bool> {
        let Some(grid) = &mut self.grid else { return Ok(false) };
        let (span, capture) = (grid.span(), grid.capture);
        let samples = self.window.get(grid.next, grid.batch * span);
        if samples.is_empty() || samples.len() < grid.batch * span && !is_end {
            return Ok(false);
        }
        let piece = |index: usize| &samples[index * span..samples.len().min((index + 1) * span)];
        let pages = grid.workers.map(samples.len().div_ceil(span), |codec, index| {
            (capture.read_page(codec, piece(index)), codec.diagnosis())
        });
        grid.batch = (2 * grid.batch)
            .min(grid.workers.batch().div_ceil(capture.samples_per_cell().div_ceil(4)));
        let whole = samples.len() / span;
        for (index, (page, diagnosis)) in pages.into_iter().enumerate() {
            if self.is_done() {
                break;
            }
            self.report.diagnosis = self.report.diagnosis.or(diagnosis.filter(|_| index < whole));
            if !self.take(page, index < whole, out)? {
                break;
            }
        }
        Ok(true)
    }

    /// Returns false if the pages after it may lie elsewhere.
    fn take(
        &mut self,
        page: Result<Page, Fault>,
        is_whole: bool,
        out: &mut dyn Write,
    ) -> io::Result<bool> {
        let Some(grid) = &mut self.grid else { return Ok(false) };
        let (start, place, span) = (grid.next, grid.place, grid.span() as u64);
        (grid.next, grid.place) = (start + span, place.saturating_add(1));
        self.report.pages_tried += 1;
        page.iter().for_each(|page| self.report.count(&page.report));
        let Some(salvage) = &mut self.salvage else {
            match self.follower.check(place, if is_whole { page } else { Err(Fault::CutShort) }) {
                Ok(page) if self.report.damage.is_empty() => {
                    out.write_all(page.data())?;
                    self.report.bytes += page.data().len() as u64;
                }
                Ok(_) => {}
                Err(fault) => {
                    Damage::add(&mut self.report.damage, place, place, fault);
                    self.faults += 1;
                    let levels =
                        self.faults * (grid.workers.cells_per_page() * grid.workers.q()) as u64;
                    self.report.gave_up =
                        self.faults == MOST_FAULTS || levels >= MOST_FAULTY_LEVELS;
                }
            }
            return Ok(true);
        };
        if let Ok(page) = page {
            self.searcher = None;
            salvage.add(&page)?;
            // While all is in order, the last page ends the file.
            if self.faults == 0 && self.follower.check(place, Ok(page)).is_ok() {
                return Ok(true);
            }
            (self.faults, self.follower.has_ended) = (1, false);
            return Ok(true);
        }
        self.faults = 1;
        let Some(found) = self.report.found.as_ref().filter(|_| start > grid.searched) else {
            return Ok(true);
        };
        let earliest = (grid.searched + 1).max(start.saturating_sub(span / 2));
        self.searcher.get_or_insert_with(|| Searcher::resume(found, earliest));
        grid.batch = 1;
        Ok(false)
    }
}

impl<S> fmt::Debug for Receiver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("report", &self.report).finish_non_exhaustive()
    }
}
