use super::random::Random;
use super::{Channel, Limits, PageCounts, SimError};
use crate::storage::PageCodec;
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use std::vec;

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
}

impl PageSimulation {
    /// Sets up the simulation.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] if the channel has too few levels.
    pub fn new(codec: &PageCodec, channel: &Channel) -> Result<Self, SimError> {
        let channel = channel.clone().with_levels(codec.codebook().q())?;
        Ok(Self { codec: codec.clone(), channel })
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
        let Self { codec, channel } = self;
        let (mut written, mut read) = (vec![0; codec.payload_len()], vec![0; codec.payload_len()]);
        let (mut cells, mut samples) =
            (vec![0; codec.cells_per_page()], vec![0.0_f64; codec.cells_per_page()]);
        let mut counts = PageCounts::default();
        for _ in (0..pages).take_while(|&page| page == 0 || !must_stop.load(Ordering::Relaxed)) {
            counts.pages += 1;
            let address = random.next();
            random.fill(&mut written);
            let outcome = codec.write(address, &written, &mut cells).and_then(|()| {
                channel.read_words(codec.codebook().n(), &cells, random, &mut samples, |value| {
                    channel.digitise(value)
                });
                codec.read(address, &samples, &mut read)
            });
            match outcome {
                Ok(report) if read == written => {
                    counts.cells_corrected += report.cells_corrected as u64
                }
                Ok(_) => counts.wrong_accepted += 1,
                Err(_) => counts.pages_lost += 1,
            }
        }
        counts
    }
}
