use super::random::{Random, ziggurat};
use super::{Channel, SimError};
use crate::Error;
use crate::storage::{Flash, Medium, PageCodec, PageState};
use core::fmt;
use core::ops::Range;
use std::{collections::BTreeMap, vec, vec::Vec};

/// Over many years a word's charge settles towards this level, not towards 0.
const RESTING_LEVEL: f64 = 1.0;

/// A seeded [`Medium`] with read noise, leaking charge, scratches, stuck cells and torn writes.
///
/// A cell programmed to level x reads, t years later, as g·(x + noise) + (1 − g), where
/// g = exp(−leak · k · t) and k is fixed for each word, between 0.5 and 1.5. The noise's variance
/// is sigma² + wear²·t. Programming a page makes it new again; scratches and stuck cells stay.
///
/// ```
/// use pearson_codes::sim::SimulatedMedium;
/// use pearson_codes::storage::{BlockStore, PageCodec};
///
/// let codec = PageCodec::default();
/// let mut store = BlockStore::new(SimulatedMedium::new(&codec, 64, 1), codec)?;
/// store.write_at(0, b"still here")?;
/// store.medium_mut().age(10.0)?;
///
/// let mut bytes = [0; 10];
/// store.read_at(0, &mut bytes)?;
/// assert_eq!(&bytes, b"still here");
/// assert!(store.medium_mut().threshold_error_rate() > 0.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SimulatedMedium {
    q: usize,
    n: usize,
    pages: u64,
    cells_per_page: usize,
    seed: u64,
    random: Random,
    sigma: f64,
    wear: f64,
    leak: f64,
    stuck_share: f64,
    channel: Option<Channel>,
    now: f64,
    /// The levels of each page that has been programmed, and when that was.
    programmed: BTreeMap<u64, (Vec<u8>, f64)>,
    scratches: Vec<(u64, Range<usize>)>,
    tear_after: Option<usize>,
    programs: u64,
}

impl SimulatedMedium {
    /// A blank medium of `pages` pages for `codec`, with sigma 0.08, wear 0.02, leak 0.05 and no defects.
    #[must_use]
    pub fn new(codec: &PageCodec, pages: u64, seed: u64) -> Self {
        Self {
            q: codec.codebook().q(),
            n: codec.codebook().n(),
            pages,
            cells_per_page: codec.cells_per_page(),
            seed,
            random: Random::new(!seed, 0),
            sigma: 0.08,
            wear: 0.02,
            leak: 0.05,
            stuck_share: 0.0,
            channel: None,
            now: 0.0,
            programmed: BTreeMap::new(),
            scratches: Vec::new(),
            tear_after: None,
            programs: 0,
        }
    }

    /// Sets the noise of new cells, in levels, and its growth for each √year.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless both are finite and not negative.
    pub fn with_noise(mut self, sigma: f64, wear: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("sigma", sigma)?;
        SimError::check_not_negative("wear", wear)?;
        (self.sigma, self.wear) = (sigma, wear);
        Ok(self)
    }

    /// Makes new cells read as through a channel, such as one of measured cells, in place of the noise
    /// `sigma`. Wear and leakage come on top, and then the channel's clipping and ADC.
    ///
    /// # Errors
    ///
    /// [`SimError::Measurements`] if the channel has too few levels, or [`SimError::Clocked`] if it has a clock.
    ///
    /// ```
    /// use pearson_codes::sim::{Channel, MeasuredCells, SimulatedMedium};
    /// use pearson_codes::storage::{BlockStore, PageCodec, ReadBy};
    ///
    /// let (codec, tlc) = (PageCodec::default(), MeasuredCells::published("tlc_nand").unwrap());
    /// let medium = SimulatedMedium::new(&codec, 8, 1).with_channel(&Channel::replay(&tlc[1]))?;
    /// let mut store = BlockStore::new(medium, codec)?;
    /// store.write_at(0, b"a week in flash")?;
    /// assert_eq!(store.check_page(0)?.unwrap().read_by, ReadBy::Learned);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_channel(mut self, channel: &Channel) -> Result<Self, SimError> {
        self.channel = Some(channel.for_cells(self.q)?);
        Ok(self)
    }

    /// Sets the mean rate at which charge leaks, for each year.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless it is finite and not negative.
    pub fn with_leak(mut self, leak: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("leak", leak)?;
        self.leak = leak;
        Ok(self)
    }

    /// Makes a share of all cells hold one random level, whatever is programmed.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the share is from 0 to 1.
    pub fn with_stuck_cells(mut self, share: f64) -> Result<Self, SimError> {
        SimError::check("share", share, (0.0..=1.0).contains(&share), "from 0 to 1")?;
        self.stuck_share = share;
        Ok(self)
    }

    /// Lets time pass.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless `years` is finite and not negative.
    pub fn age(&mut self, years: f64) -> Result<(), SimError> {
        SimError::check_not_negative("years", years)?;
        self.now += years;
        Ok(())
    }

    /// Makes some cells of a page read as garbage for good.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] or [`SimError::Codec`] if they are not on the medium.
    pub fn scratch(&mut self, page: u64, cells: Range<usize>) -> Result<(), SimError> {
        self.check_page(page)?;
        Error::check_range("the scratch's end", cells.end, cells.start, self.cells_per_page)?;
        self.scratches.push((page, cells));
        Ok(())
    }

    /// Makes the next write fail after `cells` cells. The others keep their old levels.
    pub fn tear_next_write(&mut self, cells: usize) {
        self.tear_after = Some(cells);
    }

    /// How often a page has been programmed, torn writes included.
    #[must_use]
    pub fn programs(&self) -> u64 {
        self.programs
    }

    /// Reads all programmed cells with thresholds halfway between the original levels, and returns
    /// the share that is misread.
    pub fn threshold_error_rate(&mut self) -> f64 {
        let (mut samples, mut wrong) = (vec![0.0; self.cells_per_page], 0_u64);
        for page in self.programmed.keys().copied().collect::<Vec<_>>() {
            self.sense(page, &mut samples);
            let sliced =
                samples.iter().map(|&sample| super::baseline::slice(sample.into(), self.q));
            wrong += sliced
                .zip(&self.programmed[&page].0)
                .filter(|(read, written)| read != *written)
                .count() as u64;
        }
        wrong as f64 / (self.programmed.len() as f64 * self.cells_per_page as f64).max(1.0)
    }

    /// Makes a page that is blank read as the lowest level, until it is programmed or erased.
    pub(super) fn expose(&mut self, page: u64) {
        self.programmed.entry(page).or_insert_with(|| (vec![0; self.cells_per_page], self.now));
    }

    pub(super) fn check_page(&self, page: u64) -> Result<(), SimError> {
        SimError::check("page", page as f64, page < self.pages, "on the medium")
    }

    fn sense(&mut self, page: u64, samples: &mut [f32]) -> PageState {
        let Some((levels, since)) = self.programmed.get(&page) else { return PageState::Blank };
        let years = self.now - since;
        let fresh = if self.channel.is_some() { 0.0 } else { self.sigma };
        let (sigma, ziggurat) = ((fresh.powi(2) + self.wear.powi(2) * years).sqrt(), ziggurat());
        // The same draws at every read: these are the page's own flaws.
        let mut flaws = Random::new(self.seed, page);
        let (mut gains, mut held) = (Vec::new(), levels.clone());
        for word in held.chunks_mut(self.n) {
            gains.push(libm::exp(-self.leak * flaws.between((0.5, 1.5)) * years));
            for level in word {
                if flaws.unit() < self.stuck_share {
                    *level = flaws.below(self.q) as u8;
                }
            }
        }
        let mut values = Vec::from_iter(held.iter().map(|&level| f64::from(level)));
        if let Some(channel) = &self.channel {
            // A caller may program levels that the codec lacks.
            held.iter_mut().for_each(|level| *level = (*level).min((self.q - 1) as u8));
            channel.read_words(
                self.n,
                &held,
                &mut self.random,
                &mut values,
                |value| value,
                &mut drop,
            );
        }
        for ((values, samples), gain) in
            values.chunks(self.n).zip(samples.chunks_mut(self.n)).zip(gains)
        {
            for (value, sample) in values.iter().zip(samples) {
                let aged = gain * (value + sigma * self.random.normal(ziggurat))
                    + (1.0 - gain) * RESTING_LEVEL;
                *sample =
                    self.channel.as_ref().map_or(aged, |channel| channel.digitise(aged)) as f32;
            }
        }
        for (_, cells) in self.scratches.iter().filter(|(scratched, _)| *scratched == page) {
            samples[cells.clone()]
                .fill_with(|| self.random.between((0.0, (self.q - 1) as f64)) as f32);
        }
        PageState::Programmed
    }
}

impl Medium for SimulatedMedium {
    type Sample = f32;
    type Error = SimError;

    fn pages(&self) -> u64 {
        self.pages
    }

    fn cells_per_page(&self) -> usize {
        self.cells_per_page
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), SimError> {
        self.check_page(page)?;
        Error::check_buffer("cells", cells.len(), self.cells_per_page)?;
        self.programs += 1;
        let torn = self.tear_after.take().map(|count| count.min(cells.len()));
        let (levels, since) =
            self.programmed.entry(page).or_insert_with(|| (vec![0; cells.len()], 0.0));
        let count = torn.unwrap_or(cells.len());
        levels[..count].copy_from_slice(&cells[..count]);
        *since = self.now;
        torn.map_or(Ok(()), |cells| Err(SimError::TornWrite { cells }))
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, SimError> {
        self.check_page(page)?;
        Error::check_buffer("samples", samples.len(), self.cells_per_page)?;
        Ok(self.sense(page, samples))
    }
}

/// Each page is a block, which an erase makes blank.
impl Flash for SimulatedMedium {
    fn pages_per_block(&self) -> u32 {
        1
    }

    fn erase(&mut self, block: u64) -> Result<(), SimError> {
        self.check_page(block).map(|()| drop(self.programmed.remove(&block)))
    }
}

impl fmt::Debug for SimulatedMedium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimulatedMedium")
            .field("pages", &self.pages)
            .field("years", &self.now)
            .finish_non_exhaustive()
    }
}
