use super::mismatch::Mismatch;
use super::random::{Random, ZIGGURAT};
use super::{MeasuredCells, SimError};
use crate::{Error, Sample};
use core::ops::RangeInclusive;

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
    clipping: Option<(f64, f64)>,
    /// The greatest code of the ADC that spans the clipping's range.
    top_code: Option<f64>,
}

#[derive(Clone, Debug)]
enum Noise {
    Gaussian(f64),
    Measured(MeasuredCells),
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
        Self::new(Noise::Measured(cells.clone()))
    }

    fn new(noise: Noise) -> Self {
        Self { noise, gain: (1.0, 1.0), offset: (0.0, 0.0), clipping: None, top_code: None }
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
    /// any ADC.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range ends above its start.
    pub fn with_clip(mut self, range: RangeInclusive<f64>) -> Result<Self, SimError> {
        let (low, high) = range.into_inner();
        SimError::check("the clipping's end", high.min(f64::MAX), low < high, "above its start")?;
        (self.clipping, self.top_code) = (Some((low, high)), None);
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
        check_range("an end of the ADC's range", range.clone())?;
        Ok(Self { top_code: Some(f64::from((1 << bits) - 1)), ..self.with_clip(range)? })
    }

    /// The noise's standard deviation in levels. For measured cells, it is that about the straight
    /// line that fits them best.
    #[must_use]
    pub fn sigma(&self) -> f64 {
        match &self.noise {
            Noise::Gaussian(sigma) => *sigma,
            Noise::Measured(cells) => cells.sigma(),
        }
    }

    /// Reads cells in words of `n`; the last word may be shorter. Integer samples are rounded, and
    /// clipped to their type. Give each call of a run the same `seed` and another `block`.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] if n is 0 or the lengths differ; [`SimError::Measurements`] for a level
    /// that was not measured.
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
        if let Noise::Measured(_) = self.noise {
            self.check_levels(cells.iter().max().map_or(0, |&top| usize::from(top) + 1))?;
        }
        let mut random = Random::new(seed, block);
        match self.clipping {
            None => self.read_words(n, cells, &mut random, samples, |value| value),
            Some(_) => self.read_words(n, cells, &mut random, samples, |value| self.code(value)),
        }
        Ok(())
    }

    /// What a value reads as after clipping and the ADC.
    fn code(&self, value: f64) -> f64 {
        let Some((low, high)) = self.clipping else { return value };
        let value = value.clamp(low, high);
        self.top_code.map_or(value, |top| ((value - low) / (high - low) * top).round())
    }

    /// The same, as a value again.
    #[inline]
    pub(super) fn digitise(&self, value: f64) -> f64 {
        match (self.clipping, self.top_code) {
            (None, _) => value,
            (Some((low, high)), Some(top)) => low + self.code(value) / top * (high - low),
            (Some(_), None) => self.code(value),
        }
    }

    /// Checks that the channel can carry the levels below `q`.
    pub(super) fn check_levels(&self, q: usize) -> Result<(), SimError> {
        match &self.noise {
            Noise::Measured(cells) if cells.q() < q => Err(SimError::Measurements {
                problem: std::format!("they have {} levels, but {q} are needed", cells.q()),
            }),
            _ => Ok(()),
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
        for (word, samples) in cells.chunks(n).zip(samples.chunks_mut(n)) {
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
        let pairs = samples.iter_mut().zip(word);
        let drift = match &self.noise {
            Noise::Gaussian(sigma) => {
                let ziggurat = &*ZIGGURAT;
                for (sample, &symbol) in pairs {
                    *sample = S::nearest_sample(convert(
                        gain * (f64::from(symbol) + sigma * random.normal(ziggurat)) + offset,
                    ));
                }
                Mismatch { gain: 1.0, offset: 0.0 }
            }
            Noise::Measured(cells) => {
                pairs.for_each(|(sample, &symbol)| {
                    *sample =
                        S::nearest_sample(convert(gain * cells.draw(symbol, &mut random) + offset))
                });
                cells.drift()
            }
        };
        *source = random;
        Mismatch { gain: gain * drift.gain, offset: gain * drift.offset + offset }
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
