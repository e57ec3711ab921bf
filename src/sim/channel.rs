use super::density::Densities;
use super::mismatch::Mismatch;
use super::random::{Random, ziggurat};
use super::readout::Readout;
use super::{MeasuredCells, SimError, StuckAt};
use crate::interrupt;
use crate::{Error, Sample};
use core::ops::RangeInclusive;
use std::vec::Vec;

/// The cells between two polls.
const LONGEST_RUN: usize = 1 << 16;

/// The channel r = gain · (x + noise) + offset, with gain and offset drawn anew for each word.
///
/// The noise that a seed gives does not depend on gain or offset.
///
/// ```
/// use pearson_codes::sim::Channel;
///
/// let channel = Channel::gaussian(0.1)?.with_gain(0.5..=2.0)?.with_offset(-2.0..=2.0)?;
/// let mut samples = [0.0_f32; 8];
/// channel.transmit(4, &[0, 1, 2, 3, 3, 0, 1, 1], 7, 0, &mut samples)?;
/// assert!(samples[0] < samples[3]);
/// # Ok::<(), pearson_codes::sim::SimError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Channel {
    noise: Noise,
    gain: (f64, f64),
    offset: (f64, f64),
    /// The share of cells, and where.
    stuck: Option<(f64, StuckAt)>,
    readout: Readout,
    /// The number of levels, if it has been told.
    q: Option<usize>,
}

#[derive(Clone, Debug)]
enum Noise {
    Gaussian(f64),
    /// And the deviation of the read noise.
    Measured(MeasuredCells, f64),
}

impl Channel {
    /// Gaussian noise with standard deviation `sigma`, in levels, at gain 1 and offset 0.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless `sigma` is finite and not negative.
    pub fn gaussian(sigma: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("sigma", sigma)?;
        Ok(Self::new(Noise::Gaussian(sigma)))
    }

    /// Each symbol reads as a random cell of its level, with the table's values taken to levels.
    #[must_use]
    pub fn replay(cells: &MeasuredCells) -> Self {
        Self::new(Noise::Measured(cells.clone(), 0.0))
    }

    fn new(noise: Noise) -> Self {
        Self {
            noise,
            gain: (1.0, 1.0),
            offset: (0.0, 0.0),
            stuck: None,
            readout: Readout::Analog,
            q: None,
        }
    }

    /// Adds Gaussian noise of this deviation, in levels, to what the cells have.
    ///
    /// # Errors
    ///
    /// As for [`gaussian`](Self::gaussian).
    pub fn with_added_noise(mut self, sigma: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("sigma", sigma)?;
        let (Noise::Gaussian(own) | Noise::Measured(_, own)) = &mut self.noise;
        *own = own.hypot(sigma);
        Ok(self)
    }

    /// Draws each word's gain uniformly from a range, which may be a single value.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range is finite, positive and not empty.
    pub fn with_gain(mut self, gain: RangeInclusive<f64>) -> Result<Self, SimError> {
        SimError::check("gain", *gain.start(), *gain.start() > 0.0, "a finite number above 0")?;
        self.gain = check_range("gain", gain)?;
        Ok(self)
    }

    /// Draws each word's offset uniformly from a range, which may be a single value.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range is finite and not empty.
    pub fn with_offset(mut self, offset: RangeInclusive<f64>) -> Result<Self, SimError> {
        self.offset = check_range("offset", offset)?;
        Ok(self)
    }

    /// Clips the samples to a range, after gain and offset. Either end may be infinite. This replaces
    /// any ADC, and hard reads.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range ends above its start.
    pub fn with_clip(mut self, range: RangeInclusive<f64>) -> Result<Self, SimError> {
        let (low, high) = range.into_inner();
        SimError::check("the clipping's end", high.min(f64::MAX), low < high, "above its start")?;
        self.readout = Readout::Clipped { low, high };
        Ok(self)
    }

    /// Clips the samples to a range, and rounds them to the nearest of 2^`bits` values that span it
    /// evenly. [`transmit`](Self::transmit) gives those values' codes, from 0 up.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range is finite and ends above its start, and there are 1
    /// to 24 bits.
    ///
    /// ```
    /// let channel = pearson_codes::sim::Channel::gaussian(0.0)?.with_adc(0.5..=2.0, 2)?;
    /// let mut codes = [0_u8; 4];
    /// channel.transmit(4, &[0, 1, 2, 3], 0, 0, &mut codes)?;
    /// assert_eq!(codes, [0, 1, 3, 3]);
    /// # Ok::<(), pearson_codes::sim::SimError>(())
    /// ```
    pub fn with_adc(self, range: RangeInclusive<f64>, bits: u32) -> Result<Self, SimError> {
        SimError::check("the ADC's bits", bits.into(), (1..=24).contains(&bits), "from 1 to 24")?;
        let (low, high) = check_range("an end of the ADC's range", range.clone())?;
        let readout = Readout::Adc { low, high, top: f64::from((1 << bits) - 1) };
        Ok(Self { readout, ..self.with_clip(range)? })
    }

    /// Makes each cell, with this chance, read as if another level had been written.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the share is from 0 to 1.
    ///
    /// ```
    /// use pearson_codes::sim::{Channel, StuckAt};
    ///
    /// let channel = Channel::gaussian(0.05)?.with_stuck_cells(1.0, StuckAt::Highest)?;
    /// let mut levels = [0_u8; 4];
    /// channel.with_hard_reads().with_levels(8)?.transmit(4, &[0, 1, 2, 3], 0, 0, &mut levels)?;
    /// assert_eq!(levels, [7; 4]);
    /// # Ok::<(), pearson_codes::sim::SimError>(())
    /// ```
    pub fn with_stuck_cells(mut self, share: f64, at: StuckAt) -> Result<Self, SimError> {
        SimError::check(
            "the share of stuck cells",
            share,
            (0.0..=1.0).contains(&share),
            "from 0 to 1",
        )?;
        self.stuck = (share > 0.0).then_some((share, at));
        Ok(self)
    }

    /// Gives only the nearest level, as a whole number, after gain and offset. For measured cells, that
    /// is the level with the nearest mean. This replaces any clipping or ADC.
    #[must_use]
    pub fn with_hard_reads(mut self) -> Self {
        let level = |level: usize| match &self.noise {
            Noise::Gaussian(_) => level as f64,
            Noise::Measured(cells, _) => cells.mean_of(level),
        };
        self.readout = Readout::hard(&Vec::from_iter((0..self.q.unwrap_or(0)).map(level)));
        self
    }

    /// Says how many levels the cells have, which [`transmit`](Self::transmit) needs for stuck cells
    /// and hard reads. A simulation takes that from its code.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] unless q is from 2 to 256; [`SimError::Measurements`] if fewer were measured.
    pub fn with_levels(mut self, q: usize) -> Result<Self, SimError> {
        Error::check_range("q", q, 2, 256)?;
        self.check_levels(q)?;
        self.q = Some(q);
        Ok(if matches!(self.readout, Readout::Hard(_)) { self.with_hard_reads() } else { self })
    }

    /// The noise's standard deviation in levels. For measured cells, it is that about the straight
    /// line that fits them best.
    #[must_use]
    pub fn sigma(&self) -> f64 {
        match &self.noise {
            Noise::Gaussian(sigma) => *sigma,
            Noise::Measured(cells, 0.0) => cells.sigma(),
            Noise::Measured(cells, sigma) => cells.sigma().hypot(sigma / cells.drift().gain),
        }
    }

    /// Reads cells in words of `n`; the last word may be shorter. Integer samples are rounded, and
    /// clipped to their type. Give each call of a run the same `seed` and another `block`.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if n is 0 or the lengths differ; [`SimError::Measurements`] for a level
    /// that was not measured. Stuck cells and hard reads need [`with_levels`](Self::with_levels), or give
    /// [`SimError::LevelsUnknown`].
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
        interrupt::poll();
        let top = || cells.iter().max().map_or(0, |&top| usize::from(top));
        match self.q {
            Some(q) => Error::check_range("a cell's level", top(), 0, q - 1)?,
            None if self.stuck.is_some() || matches!(self.readout, Readout::Hard(_)) => {
                return Err(SimError::LevelsUnknown);
            }
            None if matches!(self.noise, Noise::Measured(..)) => self.check_levels(top() + 1)?,
            None => {}
        }
        let mut random = Random::new(seed, block);
        match &self.readout {
            Readout::Analog => self.read_words(n, cells, &mut random, samples, |value| value),
            readout => self.read_words(n, cells, &mut random, samples, |value| readout.code(value)),
        }
        Ok(())
    }

    /// The thresholds between q levels that misread the fewest cells at the mean gain and offset, now or at the
    /// first read time.
    pub(super) fn best_thresholds(&self, q: usize, is_now: bool) -> Vec<f64> {
        let halfway = Vec::from_iter((1..q).map(|level| level as f64 - 0.5));
        let thresholds = match &self.noise {
            _ if matches!(self.readout, Readout::Hard(_)) => return halfway,
            Noise::Gaussian(_) => halfway,
            Noise::Measured(cells, sigma) => {
                let is_first_whole =
                    cells.first_levels()[..q].iter().all(|level| !level.cells.is_empty());
                let levels =
                    if is_now || !is_first_whole { cells.levels() } else { cells.first_levels() };
                Densities::new(&levels[..q], 32, *sigma).best_thresholds()
            }
        };
        let [gain, offset] = [self.gain, self.offset].map(|(low, high)| 0.5 * (low + high));
        thresholds.into_iter().map(|threshold| gain * threshold + offset).collect()
    }

    /// What a value reads as, in levels.
    #[inline]
    pub(super) fn digitise(&self, value: f64) -> f64 {
        self.readout.value(value)
    }

    /// Checks that the channel can carry the levels below `q`.
    fn check_levels(&self, q: usize) -> Result<(), SimError> {
        match &self.noise {
            Noise::Measured(cells, _) => cells.check(q),
            Noise::Gaussian(_) => Ok(()),
        }
    }

    pub(super) fn read_words<S: Sample>(
        &self,
        n: usize,
        cells: &[u8],
        random: &mut Random,
        samples: &mut [S],
        convert: impl Fn(f64) -> f64,
    ) {
        for (index, (word, samples)) in cells.chunks(n).zip(samples.chunks_mut(n)).enumerate() {
            interrupt::poll_at(index + 1, n);
            self.read_word(word, random, samples, &convert);
        }
    }

    /// Returns the true gain and offset, which for measured cells include their drift.
    #[inline]
    pub(super) fn read_word<S: Sample>(
        &self,
        word: &[u8],
        source: &mut Random,
        samples: &mut [S],
        convert: impl Fn(f64) -> f64,
    ) -> Mismatch {
        let mut random = source.clone();
        let (gain, offset) = (random.between(self.gain), random.between(self.offset));
        let sample = |value: f64| S::nearest_sample(convert(gain * value + offset));
        let mut drift = Mismatch::NONE;
        // A word may be all the cells that there are.
        for (index, (cells, samples)) in
            word.chunks(LONGEST_RUN).zip(samples.chunks_mut(LONGEST_RUN)).enumerate()
        {
            if index > 0 {
                interrupt::poll();
            }
            drift = match (self.stuck, self.q) {
                (Some((share, at)), Some(q)) => {
                    self.noise.add(cells, &mut random, samples, sample, |level, random| {
                        if random.unit() < share { at.draw(q, random) } else { level }
                    })
                }
                _ => self.noise.add(cells, &mut random, samples, sample, |level, _| level),
            };
        }
        *source = random;
        Mismatch { gain: gain * drift.gain, offset: gain * drift.offset + offset }
    }
}

impl Noise {
    /// Reads the level that each cell `holds`, and returns the drift of measured cells.
    #[inline(always)]
    fn add<S>(
        &self,
        word: &[u8],
        random: &mut Random,
        samples: &mut [S],
        sample: impl Fn(f64) -> S,
        holds: impl Fn(u8, &mut Random) -> u8,
    ) -> Mismatch {
        let pairs = samples.iter_mut().zip(word);
        match self {
            Self::Gaussian(sigma) => {
                let ziggurat = ziggurat();
                for (place, &level) in pairs {
                    *place =
                        sample(f64::from(holds(level, random)) + sigma * random.normal(ziggurat));
                }
                Mismatch::NONE
            }
            Self::Measured(cells, sigma) => {
                for (place, &level) in pairs {
                    let value = cells.draw(holds(level, random), random);
                    *place = sample(if *sigma > 0.0 {
                        value + sigma * random.normal(ziggurat())
                    } else {
                        value
                    });
                }
                cells.drift()
            }
        }
    }
}

fn check_range(name: &'static str, range: RangeInclusive<f64>) -> Result<(f64, f64), SimError> {
    let (low, high) = range.into_inner();
    SimError::check(name, low, true, "finite")?;
    SimError::check(
        name,
        high,
        high >= low && (high - low).is_finite(),
        "a finite end at or above the range's start",
    )?;
    Ok((low, high))
}
