//! Chips that only compare their cells with thresholds.

use super::random::{Random, ziggurat};
use super::{Channel, SimError};
use crate::Error;
use crate::storage::{Chip, Flash, PageState};
use core::ops::RangeInclusive;
use std::{vec, vec::Vec};

/// How a simulated chip senses: its thresholds, and the noise of each comparison.
#[derive(Clone, Debug, PartialEq)]
pub struct Comparator {
    /// The lowest threshold, and the step from one to the next, both in levels.
    lowest: f64,
    step: f64,
    steps: usize,
    read_noise: f64,
    pub(super) at_once: usize,
}

impl Comparator {
    /// A comparator with `steps` thresholds, numbered from 0, that span a range of levels evenly. It has no read noise,
    /// and applies one at a time.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless the range is finite and ends above its start; [`SimError::Codec`]
    /// unless there are 2 to 2²³ steps.
    pub fn new(levels: RangeInclusive<f64>, steps: usize) -> Result<Self, SimError> {
        let (lowest, highest) = levels.into_inner();
        SimError::check(
            "the thresholds' span",
            highest - lowest,
            highest > lowest,
            "finite and above 0",
        )?;
        Error::check_range("threshold steps", steps, 2, 1 << 23)?;
        Ok(Self {
            lowest,
            step: (highest - lowest) / (steps - 1) as f64,
            steps,
            read_noise: 0.0,
            at_once: 1,
        })
    }

    /// A comparator whose thresholds span 1.5 times the range of a channel's q levels. Its read noise is 0.15 of the
    /// median deviation of the levels above 0.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new) and [`Channel::with_q`].
    pub fn suited_to(channel: &Channel, q: usize, steps: usize) -> Result<Self, SimError> {
        /// The cells drawn at each level. More would give steadier quartiles, and take longer.
        const CELLS: usize = 4000;
        let (channel, mut values) = (channel.for_cells(q)?, vec![0.0_f64; CELLS]);
        // Stuck cells hardly move quartiles. A Gaussian's interquartile range is 1.349 deviations.
        let mut look = |level: usize| {
            channel.read_words(
                1,
                &[level as u8; CELLS],
                &mut Random::new(0, 0),
                &mut values,
                |value| channel.digitise(value),
                &mut drop,
            );
            values.sort_by(f64::total_cmp);
            (values[CELLS / 2], (values[3 * CELLS / 4] - values[CELLS / 4]) / 1.349)
        };
        let (places, mut deviations): (Vec<f64>, Vec<f64>) = (0..q).map(&mut look).unzip();
        deviations[1..].sort_by(f64::total_cmp);
        let beyond = 0.25 * (places[q - 1] - places[0]);
        Self::new(places[0] - beyond..=places[q - 1] + beyond, steps)?
            .with_read_noise(0.15 * deviations[q / 2])
    }

    /// Adds fresh Gaussian noise of this deviation, in levels, to each comparison.
    ///
    /// # Errors
    ///
    /// [`SimError::Parameter`] unless it is finite and not negative.
    pub fn with_read_noise(self, read_noise: f64) -> Result<Self, SimError> {
        SimError::check_not_negative("read noise", read_noise)?;
        Ok(Self { read_noise, ..self })
    }

    /// Lets one sensing apply up to `at_once` thresholds.
    ///
    /// # Errors
    ///
    /// [`SimError::Codec`] unless it is from 1 to 255.
    pub fn with_at_once(self, at_once: usize) -> Result<Self, SimError> {
        Error::check_range("at_once", at_once, 1, 255)?;
        Ok(Self { at_once, ..self })
    }

    /// The numbers of its thresholds.
    #[must_use]
    pub fn thresholds(&self) -> RangeInclusive<i32> {
        0..=self.steps as i32 - 1
    }

    pub(super) fn compare(
        &self,
        values: &[f32],
        thresholds: &[i32],
        random: &mut Random,
        answers: &mut [u8],
    ) -> Result<(), SimError> {
        Error::check_buffer("answers", answers.len(), values.len())?;
        Error::check_range("thresholds in a sensing", thresholds.len(), 1, self.at_once)?;
        answers.fill(0);
        for &threshold in thresholds {
            SimError::check(
                "threshold",
                threshold.into(),
                self.thresholds().contains(&threshold),
                "one of the chip's",
            )?;
            let (level, noise) =
                ((self.lowest + self.step * f64::from(threshold)) as f32, self.read_noise as f32);
            let ziggurat = ziggurat();
            for (answer, &value) in answers.iter_mut().zip(values) {
                // Beyond six deviations, noise would flip one answer in 10⁹, so none is drawn.
                let is_near = (value - level).abs() < 6.0 * noise;
                *answer += u8::from(
                    value + if is_near { noise * random.normal(ziggurat) as f32 } else { 0.0 }
                        > level,
                );
            }
        }
        Ok(())
    }
}

/// A simulated medium behind a [`Comparator`]. Each cell keeps its value until another page is sensed or
/// the medium changes, and each comparison adds read noise.
///
/// ```
/// use pearson_codes::sim::{Comparator, SimulatedChip, SimulatedMedium};
/// use pearson_codes::storage::{BlockStore, ChipMedium, PageCodec};
///
/// let codec = PageCodec::default();
/// let comparator = Comparator::new(-2.0..=9.0, 512)?.with_read_noise(0.02)?;
/// let chip = SimulatedChip::new(SimulatedMedium::new(&codec, 8, 1), comparator, 1);
/// let mut store = BlockStore::new(ChipMedium::new(chip, &codec)?, codec)?;
/// store.write_at(0, b"compared")?;
/// assert!(store.check_page(0)?.unwrap().thresholds < 32);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct SimulatedChip<M> {
    medium: M,
    comparator: Comparator,
    random: Random,
    /// The page that `values` holds, and its state.
    held: Option<(u64, PageState)>,
    values: Vec<f32>,
}

impl<M: Flash<Sample = f32, Error = SimError>> SimulatedChip<M> {
    /// A chip over `medium`, whose samples must be in levels.
    #[must_use]
    pub fn new(medium: M, comparator: Comparator, seed: u64) -> Self {
        let values = vec![0.0; medium.cells_per_page()];
        Self { medium, comparator, random: Random::new(seed, u64::MAX), held: None, values }
    }

    /// The medium.
    #[must_use]
    pub fn medium(&self) -> &M {
        &self.medium
    }

    /// The medium, to change.
    pub fn medium_mut(&mut self) -> &mut M {
        self.held = None;
        &mut self.medium
    }

    fn hold(&mut self, page: u64) -> Result<PageState, SimError> {
        self.held = self.held.filter(|held| held.0 == page);
        if let Some((_, state)) = self.held {
            return Ok(state);
        }
        self.values.fill(0.0);
        let state = self.medium.read(page, &mut self.values)?;
        Ok(self.held.insert((page, state)).1)
    }
}

impl<M: Flash<Sample = f32, Error = SimError>> Chip for SimulatedChip<M> {
    type Error = SimError;

    fn pages(&self) -> u64 {
        self.medium.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.medium.cells_per_page()
    }

    fn thresholds(&self) -> RangeInclusive<i32> {
        self.comparator.thresholds()
    }

    fn at_once(&self) -> usize {
        self.comparator.at_once
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), SimError> {
        self.medium_mut().program(page, cells)
    }

    fn sense(&mut self, page: u64, thresholds: &[i32], answers: &mut [u8]) -> Result<(), SimError> {
        self.hold(page)?;
        self.comparator.compare(&self.values, thresholds, &mut self.random, answers)
    }

    fn is_blank(&mut self, page: u64) -> Result<bool, SimError> {
        Ok(self.hold(page)? == PageState::Blank)
    }

    fn pages_per_block(&self) -> u32 {
        self.medium.pages_per_block()
    }

    fn erase(&mut self, block: u64) -> Result<(), SimError> {
        self.medium_mut().erase(block)
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, SimError> {
        self.medium.is_bad(block)
    }
}
