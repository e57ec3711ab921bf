mod readout;
mod recorder;
mod stages;
mod stuck;
mod transmit;

#[doc(hidden)]
pub use recorder::Recorder;
pub use stages::Stage;
pub use stuck::StuckAt;

use super::density::Densities;
use super::mismatch::Mismatch;
use super::random::Random;
use super::{MeasuredCells, SimError};
use crate::Error;
use crate::interrupt;
use core::ops::RangeInclusive;
use readout::Readout;
use std::vec::Vec;

/// The most samples between two polls. More would delay a stop, and fewer would poll more often for nothing.
const LONGEST_RUN: usize = 1 << 16;

/// The channel r = gain · (x + noise) + offset, with gain and offset drawn anew for each word.
///
/// Before the noise, the cells may pass through [stages](Self::then). The noise that a seed gives does not depend on
/// gain or offset.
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
    /// The measured cells to replay. Without them, each cell lies exactly on its level.
    cells: Option<MeasuredCells>,
    stages: Vec<Stage>,
    /// The deviation of the Gaussian noise.
    noise: f64,
    gain: (f64, f64),
    offset: (f64, f64),
    /// The share of stuck cells, and the level that they are stuck at.
    stuck: Option<(f64, StuckAt)>,
    readout: Readout,
    /// The number of levels, if it has been told.
    q: Option<usize>,
}

impl Channel {
    /// Gaussian noise with standard deviation `sigma`, in levels, at gain 1 and offset 0.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless `sigma` is finite and not negative.
    pub fn gaussian(sigma: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("sigma", sigma)?;
        Ok(Self::new(None, sigma))
    }

    /// Each symbol reads as a random cell of its level, with the table's values taken to levels.
    #[must_use]
    pub fn replay(cells: &MeasuredCells) -> Self {
        Self::new(Some(cells.clone()), 0.0)
    }

    fn new(cells: Option<MeasuredCells>, noise: f64) -> Self {
        Self {
            cells,
            stages: Vec::new(),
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
    pub fn with_added_sigma(mut self, sigma: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("sigma", sigma)?;
        self.noise = self.noise.hypot(sigma);
        Ok(self)
    }

    /// Adds a stage after those that it has. All stages come before the Gaussian noise, the gain and the offset.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] if the stages together take more than 1,024 samples a cell.
    pub fn then(mut self, stage: Stage) -> Result<Self, SimError> {
        self.stages.push(stage);
        let rate = self.samples_per_cell();
        SimError::check("samples per cell", rate, rate <= 1024.0, "at most 1024")?;
        Ok(self)
    }

    /// Its stages, in order.
    #[must_use]
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// The samples for each cell: 1, unless there is a [clock](Stage::clock).
    #[must_use]
    pub fn samples_per_cell(&self) -> f64 {
        self.stages.iter().map(|stage| stage.rate).product()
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
    /// channel.with_hard_reads().with_q(8)?.transmit(4, &[0, 1, 2, 3], 0, 0, &mut levels)?;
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
        let level = |level| self.cells.as_ref().map_or(level as f64, |cells| cells.mean_of(level));
        self.readout = Readout::hard(&Vec::from_iter((0..self.q.unwrap_or(0)).map(level)));
        self
    }

    /// Says how many levels the cells have, which [`transmit`](Self::transmit) needs for stuck cells
    /// and hard reads. A simulation takes that from its code.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] unless q is from 2 to 256; [`SimError::Measurements`] if fewer were measured.
    pub fn with_q(mut self, q: usize) -> Result<Self, SimError> {
        Error::check_range("q", q, 2, 256)?;
        self.check_levels(q)?;
        self.q = Some(q);
        Ok(if matches!(self.readout, Readout::Hard(_)) { self.with_hard_reads() } else { self })
    }

    /// This channel for a simulation with q levels. A clock is refused, since a simulation takes one sample a cell.
    pub(super) fn for_cells(&self, q: usize) -> Result<Self, SimError> {
        self.check_no_clock()?;
        self.clone().with_q(q)
    }

    /// The noise's standard deviation in levels, without that of any stage. For measured cells, it is that about
    /// the straight line that fits them best.
    #[must_use]
    pub fn sigma(&self) -> f64 {
        match &self.cells {
            None => self.noise,
            Some(cells) if self.noise == 0.0 => cells.sigma(),
            Some(cells) => cells.sigma().hypot(self.noise / cells.drift().gain),
        }
    }

    /// The thresholds between q levels that misread the fewest cells at the mean gain and offset, for the read time
    /// that is replayed if `is_now`, and otherwise for the first.
    pub(super) fn best_thresholds(&self, q: usize, is_now: bool) -> Vec<f64> {
        let halfway = Vec::from_iter((1..q).map(|level| level as f64 - 0.5));
        let thresholds = match &self.cells {
            _ if matches!(self.readout, Readout::Hard(_)) => return halfway,
            None => halfway,
            Some(cells) => {
                let is_first_whole =
                    cells.first_levels()[..q].iter().all(|level| !level.cells.is_empty());
                let levels =
                    if is_now || !is_first_whole { cells.levels() } else { cells.first_levels() };
                Densities::new(&levels[..q], 32, self.noise).best_thresholds()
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
        self.cells.iter().try_for_each(|cells| cells.check(q))
    }

    fn check_cells(&self, cells: &[u8]) -> Result<(), SimError> {
        interrupt::poll();
        let top = || cells.iter().max().map_or(0, |&top| usize::from(top));
        match self.q {
            Some(q) => Ok(Error::check_range("a cell's level", top(), 0, q - 1)?),
            None if self.stuck.is_some() || matches!(self.readout, Readout::Hard(_)) => {
                Err(SimError::LevelsUnknown)
            }
            None if self.cells.is_some() => self.check_levels(top() + 1),
            None => Ok(()),
        }
    }

    fn check_no_clock(&self) -> Result<(), SimError> {
        if self.samples_per_cell() == 1.0 { Ok(()) } else { Err(SimError::Clocked) }
    }

    /// The value, before stages and noise, of a cell that was written with this level.
    #[inline(always)]
    fn value_of(&self, level: u8, random: &mut Random) -> f64 {
        let held = match (self.stuck, self.q) {
            (Some((share, at)), Some(q)) if random.unit() < share => at.draw(q, random),
            _ => level,
        };
        self.cells.as_ref().map_or(held.into(), |cells| cells.draw(held, random))
    }

    fn draw_drift(&self, random: &mut Random) -> Mismatch {
        Mismatch { gain: random.between(self.gain), offset: random.between(self.offset) }
    }

    /// A word's drawn gain and offset, composed with the drift of the measured cells.
    fn true_drift(&self, Mismatch { gain, offset }: Mismatch) -> Mismatch {
        let own = self.cells.as_ref().map_or(Mismatch::NONE, MeasuredCells::drift);
        Mismatch { gain: gain * own.gain, offset: gain * own.offset + offset }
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
