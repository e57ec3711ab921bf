//! A channel's stages at work on one run of cells.

use super::stages::Filter;
use super::{Channel, LONGEST_RUN};
use crate::interrupt;
use crate::sim::SimError;
use crate::sim::mismatch::Mismatch;
use crate::sim::random::{Random, ziggurat};
use core::fmt;
use std::vec::Vec;

/// Takes cells as they come, and gives their samples. [`Channel::recorder`] makes one.
#[doc(hidden)]
pub struct Recorder {
    channel: Channel,
    filters: Vec<Filter>,
    /// One generator for the cells' values, and one for drift and noise, so that neither depends on how the cells come.
    randoms: [Random; 2],
    samples_per_word: f64,
    /// The samples so far, the words that they have begun, and the drift of the latest.
    samples: f64,
    words: f64,
    drift: Mismatch,
}

impl Recorder {
    pub(super) fn new(channel: &Channel, n: usize, random: &mut Random) -> Self {
        let mut fork = || Random::new(random.next(), 0);
        Self {
            channel: channel.clone(),
            randoms: [fork(), fork()],
            filters: channel.stages.iter().map(|stage| stage.start(fork())).collect(),
            samples_per_word: n as f64 * channel.samples_per_cell(),
            samples: 0.0,
            words: 0.0,
            drift: Mismatch::NONE,
        }
    }

    /// The samples that are ready after these cells. A few may have to wait for later ones.
    ///
    /// # Errors
    ///
    /// As for [`Channel::transmit`], for a level that the channel lacks.
    pub fn push(&mut self, cells: &[u8]) -> Result<Vec<f64>, SimError> {
        self.channel.check_cells(cells)?;
        Ok(self.codes(cells, false))
    }

    /// The samples that were still waiting.
    #[must_use]
    pub fn finish(mut self) -> Vec<f64> {
        self.codes(&[], true)
    }

    fn codes(&mut self, cells: &[u8], is_end: bool) -> Vec<f64> {
        let mut samples = self.read(cells, is_end, &mut |_| {});
        samples.iter_mut().for_each(|sample| *sample = self.channel.readout.code(*sample));
        samples
    }

    /// The samples before any ADC. `note` is given each word's gain and offset.
    pub(super) fn read(
        &mut self,
        cells: &[u8],
        is_end: bool,
        note: &mut dyn FnMut(Mismatch),
    ) -> Vec<f64> {
        let (mut samples, ziggurat) = (Vec::new(), ziggurat());
        let run = LONGEST_RUN / self.channel.samples_per_cell() as usize;
        for cells in cells.chunks(run).chain(is_end.then_some(&[][..])) {
            interrupt::poll();
            let (channel, [writing, reading]) = (&self.channel, &mut self.randoms);
            let mut values =
                Vec::from_iter(cells.iter().map(|&level| channel.value_of(level, writing)));
            self.filters.iter_mut().for_each(|filter| filter(&mut values, cells.is_empty()));
            for value in values {
                if self.samples + 0.5 > self.words * self.samples_per_word {
                    (self.drift, self.words) = (channel.draw_drift(reading), self.words + 1.0);
                    note(channel.true_drift(self.drift));
                }
                let noisy = value + channel.noise * reading.normal(ziggurat);
                samples.push(self.drift.gain * noisy + self.drift.offset);
                self.samples += 1.0;
            }
        }
        samples
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder").field("channel", &self.channel).finish_non_exhaustive()
    }
}
