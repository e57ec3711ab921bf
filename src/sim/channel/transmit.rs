//! From cells to samples.

use super::readout::Readout;
use super::recorder::Recorder;
use super::{Channel, LONGEST_RUN};
use crate::interrupt;
use crate::sim::SimError;
use crate::sim::mismatch::Mismatch;
use crate::sim::random::{Random, ziggurat};
use crate::{Error, Sample};
use std::vec::Vec;

impl Channel {
    /// Reads cells in words of `n`; the last word may be shorter. Integer samples are rounded, and
    /// clipped to their type. Give each call of a run the same `seed` and another `block`. The stages begin
    /// anew in each call.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if n is 0 or the lengths differ; [`SimError::Measurements`] for a level
    /// that was not measured. Stuck cells and hard reads need [`with_q`](Self::with_q), or give
    /// [`SimError::LevelsUnknown`]. A clock needs [`record`](Self::record), or gives [`SimError::Clocked`].
    pub fn transmit<S: Sample>(
        &self,
        n: usize,
        cells: &[u8],
        seed: u64,
        block: u64,
        samples: &mut [S],
    ) -> Result<(), SimError> {
        Error::check_range("n", n, 1, usize::MAX)?;
        Error::check_buffer("samples", samples.len(), cells.len())?;
        self.check_no_clock()?;
        self.check_cells(cells)?;
        let random = &mut Random::new(seed, block);
        match &self.readout {
            Readout::Analog => self.read_words(n, cells, random, samples, |value| value, &mut drop),
            readout => {
                self.read_words(n, cells, random, samples, |value| readout.code(value), &mut drop)
            }
        }
        Ok(())
    }

    /// As [`transmit`](Self::transmit), for any number of samples a cell.
    ///
    /// # Errors
    ///
    /// As for [`transmit`](Self::transmit).
    pub fn record(&self, n: usize, cells: &[u8], seed: u64) -> Result<Vec<f64>, SimError> {
        let mut recorder = self.recorder(n, seed)?;
        let mut samples = recorder.push(cells)?;
        samples.extend(recorder.finish());
        Ok(samples)
    }

    /// Not part of the interface: gives the samples of [`record`](Self::record) for cells that come in pieces.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if n is 0.
    #[doc(hidden)]
    pub fn recorder(&self, n: usize, seed: u64) -> Result<Recorder, SimError> {
        Error::check_range("n", n, 1, usize::MAX)?;
        Ok(Recorder::new(self, n, &mut Random::new(seed, 0)))
    }

    /// Reads cells in words of n, and passes each value through `convert`. `note` is given each word's true gain and
    /// offset.
    pub(in crate::sim) fn read_words<S: Sample>(
        &self,
        n: usize,
        cells: &[u8],
        random: &mut Random,
        samples: &mut [S],
        convert: impl Fn(f64) -> f64,
        note: &mut dyn FnMut(Mismatch),
    ) {
        if !self.stages.is_empty() {
            let values = Recorder::new(self, n, random).read(cells, true, note);
            let pairs = samples.iter_mut().zip(values);
            return pairs.for_each(|(sample, value)| *sample = S::nearest_sample(convert(value)));
        }
        let (ziggurat, are_plain) = (ziggurat(), self.cells.is_none() && self.stuck.is_none());
        let has_noise = self.cells.is_none() || self.noise > 0.0;
        for (index, (word, samples)) in cells.chunks(n).zip(samples.chunks_mut(n)).enumerate() {
            interrupt::poll_at(index + 1, n);
            let drift = self.draw_drift(random);
            note(self.true_drift(drift));
            let sample = |value| S::nearest_sample(convert(drift.gain * value + drift.offset));
            let noise = |random: &mut Random| self.noise * random.normal(ziggurat);
            if are_plain {
                read_each(word, random, samples, |level, random| {
                    sample(f64::from(level) + noise(random))
                });
            } else {
                read_each(word, random, samples, |level, random| {
                    sample(
                        self.value_of(level, random) + if has_noise { noise(random) } else { 0.0 },
                    )
                });
            }
        }
    }
}

#[inline(always)]
fn read_each<S>(
    word: &[u8],
    source: &mut Random,
    samples: &mut [S],
    read: impl Fn(u8, &mut Random) -> S,
) {
    // A local copy of the generator stays in registers.
    let mut random = source.clone();
    // One word may span the whole input, so the loop polls within words too.
    for (index, (cells, samples)) in
        word.chunks(LONGEST_RUN).zip(samples.chunks_mut(LONGEST_RUN)).enumerate()
    {
        if index > 0 {
            interrupt::poll();
        }
        samples
            .iter_mut()
            .zip(cells)
            .for_each(|(sample, &level)| *sample = read(level, &mut random));
    }
    *source = random;
}
