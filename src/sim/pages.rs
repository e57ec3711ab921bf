use super::own::Own;
use super::random::Random;
use super::references::References;
use super::{Channel, Comparator, Limits, PageCounts, SimError};
use crate::Error;
use crate::codebook::Family;
use crate::storage::{PageCodec, PageReport, ThresholdReader};
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use std::{vec, vec::Vec};

/// The cells in a block of pages, which is one thread's job. Larger blocks overshoot a limit on errors by more, and
/// smaller ones pay more often for their set-up. Each block has its own random stream, so a change alters every seeded
/// count.
const BLOCK_CELLS: usize = 1 << 18;

/// Writes pages of random bytes, reads them through a channel, and counts those that are lost.
///
/// ```
/// use pearson_codes::sim::{Channel, Limits, PageSimulation};
/// use pearson_codes::storage::PageCodec;
///
/// let simulation = PageSimulation::new(&PageCodec::default(), &Channel::gaussian(0.16)?)?;
/// let counts = simulation.run(1, &Limits::default().with_trials(50));
/// assert_eq!((counts.pages, counts.pages_lost, counts.wrong_accepted), (50, 0, 0));
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone, Debug)]
pub struct PageSimulation {
    codec: PageCodec,
    channel: Channel,
    chip: Option<(Comparator, ThresholdReader)>,
    hints: bool,
    /// The reference cells of each level, in a page without a Pearson code.
    references: Option<usize>,
}

impl PageSimulation {
    /// Sets up the simulation.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] if the channel has too few levels, or [`SimError::Clocked`] if it has a clock.
    pub fn new(codec: &PageCodec, channel: &Channel) -> Result<Self, SimError> {
        let channel = channel.for_cells(codec.codebook().q())?;
        Ok(Self { codec: codec.clone(), channel, chip: None, hints: true, references: None })
    }

    /// Reads the pages with a [`ThresholdReader`], through a chip with this comparator. The reader starts each page
    /// with the hint from another page of the same channel.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if the chip has too few thresholds, or [`SimError::Parameter`] if the pages have reference cells.
    pub fn with_comparator(self, comparator: Comparator) -> Result<Self, SimError> {
        let reader = ThresholdReader::new(self.codec.clone(), comparator.thresholds())?
            .with_at_once(comparator.at_once)?;
        Self { chip: Some((comparator, reader)), ..self }.checked()
    }

    /// Whether that reader keeps its hint from page to page, as it does by default.
    #[must_use]
    pub fn with_hints(self, hints: bool) -> Self {
        Self { hints, ..self }
    }

    /// Simulates the usual alternative to a Pearson code. A page has plain cells with the same parity, and `each`
    /// reference cells of each level, from which its reader learns their means and deviations.
    ///
    /// The codec's codebook must be [`pilots`](crate::Codebook::pilots). The pilots are neither written nor counted.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] for another codebook, or if it reads by thresholds. [`SimError::Codec`] unless `each` is
    /// from 1 to 4,096.
    pub fn with_references(self, each: usize) -> Result<Self, SimError> {
        Error::check_range("references", each, 1, 4096)?;
        Self { references: Some(each), ..self }.checked()
    }

    fn checked(self) -> Result<Self, SimError> {
        let is_plain = self.codec.codebook().family() == Family::Pilots && self.chip.is_none();
        if let Some(each) = self.references {
            SimError::check(
                "references",
                each as f64,
                is_plain,
                "of use without the code `pilots`, or with thresholds",
            )?;
        }
        Ok(self)
    }

    /// The cells that a page takes.
    #[must_use]
    pub fn cells_per_page(&self) -> usize {
        let (book, cells) = (self.codec.codebook(), self.codec.cells_per_page());
        self.references.map_or(cells, |each| cells / book.n() * (book.n() - 2) + book.q() * each)
    }

    /// The payload's bits over those cells.
    #[must_use]
    pub fn bits_per_cell(&self) -> f64 {
        8.0 * self.codec.payload_len() as f64 / self.cells_per_page() as f64
    }

    /// Runs until a limit is reached.
    #[must_use]
    pub fn run(&self, seed: u64, limits: &Limits) -> PageCounts {
        self.run_with_progress(seed, limits, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). `progress` sees the counts so far, often, and may end the run.
    pub fn run_with_progress(
        &self,
        seed: u64,
        limits: &Limits,
        mut progress: impl FnMut(&PageCounts) -> ControlFlow<()>,
    ) -> PageCounts {
        let (mut simulation, mut total) = (self.clone(), PageCounts::default());
        let work = move |number, pages, must_stop: &_| {
            simulation.run_block(
                &mut Random::new(seed, number),
                pages,
                must_stop,
                &mut Own::default(),
            )
        };
        limits.run(BLOCK_CELLS.div_ceil(self.codec.cells_per_page()), work, |counts| {
            total += counts.unwrap_or_default();
            progress(&total)?;
            ControlFlow::Continue(total.pages_lost)
        });
        total
    }

    /// Not part of the interface: as [`run`](Self::run), on this thread, with a channel or a detector of the caller's
    /// own. The detector gives new samples, or q log-likelihoods for each.
    #[doc(hidden)]
    pub fn run_own(&self, seed: u64, limits: &Limits, mut own: Own) -> PageCounts {
        let (mut simulation, mut total) = (self.clone(), PageCounts::default());
        limits.run_here(BLOCK_CELLS.div_ceil(self.codec.cells_per_page()), |number, pages| {
            total += simulation.run_block(
                &mut Random::new(seed, number),
                pages,
                &AtomicBool::new(false),
                &mut own,
            );
            total.pages_lost
        });
        total
    }

    fn run_block(
        &mut self,
        random: &mut Random,
        pages: usize,
        must_stop: &AtomicBool,
        own: &mut Own,
    ) -> PageCounts {
        let (mut counts, mut page) = (PageCounts::default(), PageBuffers::new(&self.codec));
        // Blocks must not depend on each other, so each gets its hint from a page that is not counted.
        if let Some((_, reader)) = self.chip.as_mut().filter(|_| self.hints) {
            reader.set_hint(&[]);
            self.run_page(random, &mut page, own);
        }
        for _ in (0..pages).take_while(|&page| page == 0 || !must_stop.load(Ordering::Relaxed)) {
            counts += self.run_page(random, &mut page, own);
        }
        counts
    }

    fn run_page(
        &mut self,
        random: &mut Random,
        page: &mut PageBuffers,
        own: &mut Own,
    ) -> PageCounts {
        let (address, mut counts) =
            (random.next(), PageCounts { pages: 1, ..PageCounts::default() });
        random.fill(&mut page.written);
        let is_written = self.codec.write(address, &page.written, &mut page.cells).is_ok();
        match is_written.then(|| self.read_page(address, page, random, own, &mut counts)).flatten()
        {
            Some(report) if page.read == page.written => {
                counts.cells_corrected = report.cells_corrected as u64
            }
            Some(_) => counts.wrong_accepted = 1,
            None => counts.pages_lost = 1,
        }
        PageCounts { most_thresholds: counts.thresholds, ..counts }
    }

    fn read_page(
        &mut self,
        address: u64,
        PageBuffers { cells, samples, read, .. }: &mut PageBuffers,
        random: &mut Random,
        own: &mut Own,
        counts: &mut PageCounts,
    ) -> Option<PageReport> {
        let (q, n) = (self.codec.codebook().q(), self.codec.codebook().n());
        if let Some(each) = self.references {
            self.transmit(
                n - 2,
                &References::written_for(cells, [q, n], each),
                random,
                own,
                samples,
            );
            let mut likelihoods = References::log_likelihoods_of(samples, [q, n], each);
            likelihoods.resize(q * cells.len(), 0.0);
            return self.codec.read_likelihoods(address, &likelihoods, read).ok();
        }
        self.transmit(n, cells, random, own, samples);
        if let Some(detector) = own.detectors.first_mut() {
            *samples = detector(samples);
        }
        match &mut self.chip {
            None if samples.len() == cells.len() => self.codec.read(address, samples, read).ok(),
            None => self.codec.read_likelihoods(address, samples, read).ok(),
            Some((comparator, reader)) => {
                if !self.hints {
                    reader.set_hint(&[]);
                }
                let values = Vec::from_iter(samples.iter().map(|&sample| sample as f32));
                let sense = |thresholds: &[i32], answers: &mut [u8]| {
                    counts.thresholds += thresholds.len() as u64;
                    counts.sensings += 1;
                    comparator.compare(&values, thresholds, random, answers)
                };
                reader.read(address, sense, read).ok()
            }
        }
    }

    /// Sends words of n cells through the caller's channel, or else the simulation's.
    fn transmit(
        &self,
        n: usize,
        cells: &[u8],
        random: &mut Random,
        own: &mut Own,
        samples: &mut Vec<f64>,
    ) {
        samples.resize(cells.len(), 0.0);
        match &mut own.channel {
            Some(channel) => channel(cells, samples),
            None => self.channel.read_words(
                n,
                cells,
                random,
                samples,
                |value| self.channel.digitise(value),
                &mut drop,
            ),
        }
    }
}

/// A page on its way through the channel.
struct PageBuffers {
    written: Vec<u8>,
    cells: Vec<u8>,
    samples: Vec<f64>,
    read: Vec<u8>,
}

impl PageBuffers {
    fn new(codec: &PageCodec) -> Self {
        let (bytes, cells) = (codec.payload_len(), codec.cells_per_page());
        Self {
            written: vec![0; bytes],
            cells: vec![0; cells],
            samples: vec![0.0; cells],
            read: vec![0; bytes],
        }
    }
}
