use super::grid::{PageGrid, PageOutcome};
use super::search::{Search, Searcher};
use super::timing::Timing;
use super::window::Window;
use crate::interrupt;
use crate::storage::PageCodec;
use crate::storage::stream::{Assembler, Capture, Found, Report, Workers};
use crate::{Error, Sample};
use alloc::boxed::Box;
use core::fmt;
use std::io::{self, Read, Seek, Write};

/// The number of samples taken in at a time, which bounds the window's growth between two attempts to read.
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
    /// Where the pages lie; `None` while the first page is still sought.
    grid: Option<PageGrid>,
    searcher: Option<Searcher>,
    /// Up to this position, a page that fails is no reason to search.
    searched: u64,
    threads: usize,
    ignores_rest: bool,
    assembler: Assembler,
}

impl<S: Sample> Receiver<S> {
    /// A receiver for samples that are the file's cells and nothing else. An LDPC codec reads both schemes.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless the codec's payload length is [`PAYLOAD_LEN`](crate::storage::stream::PAYLOAD_LEN).
    pub fn new(codec: PageCodec) -> Result<Self, Error> {
        Ok(Self { ignores_rest: false, ..Self::for_capture(codec, Capture::default())? })
    }

    /// A receiver for a file that lies in a capture as stated. What follows its last page is ignored.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn for_capture(codec: PageCodec, capture: Capture) -> Result<Self, Error> {
        Ok(Self::begin(Some(PageGrid::new(Workers::new(codec)?, capture, 0)), None))
    }

    /// A receiver for the first file that a search finds in a capture. If it also salvages, it finds the pages again
    /// after samples were lost or added.
    #[must_use]
    pub fn searching(search: Search) -> Self {
        Self::begin(None, Some(Searcher::new(search)))
    }

    fn begin(grid: Option<PageGrid>, searcher: Option<Searcher>) -> Self {
        let (window, assembler) = (Window::default(), Assembler::new());
        Self {
            window,
            grid,
            searcher,
            searched: u64::MAX,
            threads: 1,
            ignores_rest: true,
            assembler,
        }
    }

    /// Decodes on up to `threads` threads. The result does not depend on their number.
    #[must_use]
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.grid.iter_mut().for_each(|grid| grid.workers.set_threads(threads));
        Self { threads, ..self }
    }

    /// Puts out each page that can be read at its own offset, whatever their order, with zeros in the
    /// gaps. Until [`finish`](Self::finish), their data waits in `spool`, such as a temporary file or
    /// an empty [`Cursor`](io::Cursor).
    #[must_use]
    pub fn with_salvage(mut self, spool: impl Read + Write + Seek + Send + 'static) -> Self {
        self.assembler.salvage_in(Box::new(spool));
        self
    }

    /// Whether further samples would be ignored.
    #[must_use]
    pub fn is_done(&self) -> bool {
        self.report().gave_up || self.ignores_rest && self.assembler.has_ended()
    }

    /// How it has gone so far. Only [`finish`](Self::finish) can tell what is missing.
    #[must_use]
    pub fn report(&self) -> &Report {
        &self.assembler.report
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
        self.assembler.finish(self.grid.map_or(0, |grid| grid.place), out)
    }

    fn advance(&mut self, is_end: bool, out: &mut dyn Write) -> io::Result<()> {
        while !self.is_done() {
            self.search(is_end);
            let Some(grid) = &mut self.grid else { break };
            let outcomes = grid.read_batch(&self.window, is_end);
            if outcomes.is_empty() {
                break;
            }
            for outcome in outcomes {
                if self.is_done() || !self.take(outcome, out)? {
                    break;
                }
            }
        }
        let by_grid = self.grid.as_ref().map(|grid| grid.position(-1.0));
        let by_search = self.searcher.as_ref().map(Searcher::first_needed);
        self.window.forget_before(by_grid.into_iter().chain(by_search).min().unwrap_or(0));
        Ok(())
    }

    /// Lays the grid through a page that is found, and goes back along it as far as pages may be unread.
    fn search(&mut self, is_end: bool) {
        let Some(searcher) = &mut self.searcher else { return };
        let Some((found, codec, mut place)) = searcher.run(&self.window, is_end) else { return };
        let (earliest, mut capture) =
            (searcher.first_needed().max(self.window.start()), found.capture);
        let anchor = Some((place, capture));
        (self.searcher, self.searched) = (None, capture.skip());
        while place > 0
            && let Some(before) =
                Timing::of(capture).back(&self.window, codec.cells_per_page(), earliest)
        {
            (capture, place) = (before.with_invert(capture.invert()), place - 1);
        }
        let Ok(mut workers) = Workers::new(codec) else { return };
        workers.set_threads(self.threads);
        let mut grid = PageGrid::new(workers, capture, place);
        grid.anchor = anchor;
        if self.grid.replace(grid).is_none() {
            self.assembler.report.found = Some(Found { capture, ..found });
            self.assembler.begin_at(place);
        }
    }

    /// Returns false if the pages after it may lie elsewhere.
    fn take(&mut self, outcome: PageOutcome, out: &mut dyn Write) -> io::Result<bool> {
        let (Some(grid), PageOutcome { page, diagnosis, is_whole, timing }) =
            (&mut self.grid, outcome)
        else {
            return Ok(false);
        };
        let (before, place, is_read) = (grid.position(-0.5), grid.place, page.is_ok());
        (grid.timing, grid.place) = (timing, place.saturating_add(1));
        let report = &mut self.assembler.report;
        report.diagnosis = report.diagnosis.or(diagnosis.filter(|_| is_whole));
        let levels = grid.workers.cells_per_page() * grid.workers.q();
        self.assembler.take((place, levels), page, is_whole, out)?;

        let may_have_slipped = self.assembler.salvages() && before > self.searched;
        match &self.assembler.report.found {
            _ if is_read => self.searcher = None,
            Some(found) if may_have_slipped => {
                self.searcher.get_or_insert_with(|| Searcher::resume(found, before));
                grid.batch = 1;
                return Ok(false);
            }
            _ => {}
        }
        Ok(true)
    }
}

impl<S> fmt::Debug for Receiver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").field("report", &self.assembler.report).finish_non_exhaustive()
    }
}
