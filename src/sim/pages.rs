use super::random::Random;
use super::{Channel, Comparator, Limits, PageCounts, SimError};
use crate::storage::{PageCodec, ThresholdReader};
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use std::{vec, vec::Vec};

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
}

impl PageSimulation {
    /// Sets up the simulation.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] if the channel has too few levels.
    pub fn new(codec: &PageCodec, channel: &Channel) -> Result<Self, SimError> {
        let channel = channel.clone().with_levels(codec.codebook().q())?;
        Ok(Self { codec: codec.clone(), channel, chip: None, hints: true })
    }

    /// Reads the pages with a [`ThresholdReader`], through a chip that senses so. Each page comes after one like it.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if the chip has too few thresholds.
    pub fn with_comparator(self, comparator: Comparator) -> Result<Self, SimError> {
        let reader = ThresholdReader::new(self.codec.clone(), comparator.thresholds())?;
        Ok(Self { chip: Some((comparator, reader.with_at_once(comparator.at_once)?)), ..self })
    }

    /// Whether that reader keeps its hint from page to page, as it does by default.
    #[must_use]
    pub fn with_hints(self, hints: bool) -> Self {
        Self { hints, ..self }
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
            simulation.run_block(&mut Random::new(seed, number), pages, must_stop)
        };
        limits.run(BLOCK_CELLS.div_ceil(self.codec.cells_per_page()), work, |counts| {
            total += counts.unwrap_or_default();
            progress(&total)?;
            ControlFlow::Continue(total.pages_lost)
        });
        total
    }

    fn run_block(
        &mut self,
        random: &mut Random,
        pages: usize,
        must_stop: &AtomicBool,
    ) -> PageCounts {
        let (mut counts, mut page) = (PageCounts::default(), Page::new(&self.codec));
        // Blocks must not depend on each other, so each gets its hint from a page that is not counted.
        if let Some((_, reader)) = self.chip.as_mut().filter(|_| self.hints) {
            reader.set_hint(&[]);
            self.run_page(random, &mut page);
        }
        for _ in (0..pages).take_while(|&page| page == 0 || !must_stop.load(Ordering::Relaxed)) {
            counts += self.run_page(random, &mut page);
        }
        counts
    }

    fn run_page(&mut self, random: &mut Random, page: &mut Page) -> PageCounts {
        let (Self { codec, channel, chip, hints }, Page { written, cells, samples, read }) =
            (self, page);
        let (address, mut counts) =
            (random.next(), PageCounts { pages: 1, ..PageCounts::default() });
        random.fill(written);
        let report = codec.write(address, written, cells).ok().and_then(|()| {
            let n = codec.codebook().n();
            channel.read_words(n, cells, random, samples, |value| channel.digitise(value));
            let Some((comparator, reader)) = chip else {
                return codec.read(address, samples, read).ok();
            };
            if !*hints {
                reader.set_hint(&[]);
            }
            let values = Vec::from_iter(samples.iter().map(|&sample| sample as f32));
            let sense = |thresholds: &[i32], answers: &mut [u8]| {
                counts.thresholds += thresholds.len() as u64;
                counts.sensings += 1;
                comparator.compare(&values, thresholds, random, answers)
            };
            reader.read(address, sense, read).ok()
        });
        match report {
            Some(report) if read == written => {
                counts.cells_corrected = report.cells_corrected as u64
            }
            Some(_) => counts.wrong_accepted = 1,
            None => counts.pages_lost = 1,
        }
        PageCounts { most_thresholds: counts.thresholds, ..counts }
    }
}

/// A page on its way through the channel.
struct Page {
    written: Vec<u8>,
    cells: Vec<u8>,
    samples: Vec<f64>,
    read: Vec<u8>,
}

impl Page {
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
