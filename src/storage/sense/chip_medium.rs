//! A store's medium, made of a chip that compares.

use super::chip::Chip;
use super::error::ThresholdError;
use super::sensor::Sensor;
use crate::Error;
use crate::memory::{Reservation, filled};
use crate::storage::page::PageCodec;
use crate::storage::store::{Decoded, Decoding, Flash, Medium, PageState, Suited};
use alloc::vec::Vec;

/// A [`Chip`] as a [`Medium`] and as [`Flash`]. A store reads it as a [`ThresholdReader`](super::ThresholdReader) does, with
/// the last page as its hint. To partition a chip or count its calls, wrap the `Chip`: a medium that wraps this one is
/// read by a slow sweep of thresholds.
#[derive(Clone, Debug)]
pub struct ChipMedium<C> {
    chip: C,
    sensor: Sensor,
    /// The shape of the codec that `sensor` was built for.
    shape: [usize; 4],
}

fn reserved_sensor(chip: &impl Chip, codec: &PageCodec) -> Result<Sensor, Error> {
    let mut sensor = Sensor::new(codec, chip.thresholds())?;
    sensor.set_at_once(chip.at_once())?;
    Reservation::take(|reservation| sensor.reserve(reservation))?;
    Ok(sensor)
}

impl<C: Chip> ChipMedium<C> {
    /// For a store with this codec. It takes all the memory that it needs.
    ///
    /// # Errors
    ///
    /// As for [`ThresholdReader::new`](super::ThresholdReader::new) and its `with_at_once`.
    pub fn new(chip: C, codec: &PageCodec) -> Result<Self, Error> {
        Ok(Self { sensor: reserved_sensor(&chip, codec)?, chip, shape: codec.shape() })
    }

    /// As [`ThresholdReader::hint`](super::ThresholdReader::hint).
    #[must_use]
    pub fn hint(&self) -> &[u8] {
        self.sensor.hint()
    }

    /// As [`ThresholdReader::set_hint`](super::ThresholdReader::set_hint).
    pub fn set_hint(&mut self, hint: &[u8]) {
        self.sensor.set_hint(hint);
    }

    /// As [`ThresholdReader::with_cap`](super::ThresholdReader::with_cap).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] if it is below q − 1.
    pub fn with_cap(mut self, thresholds: usize) -> Result<Self, Error> {
        self.sensor.set_cap(thresholds).map(|()| self)
    }

    /// The chip.
    #[must_use]
    pub fn chip(&self) -> &C {
        &self.chip
    }

    /// The chip, to change.
    pub fn chip_mut(&mut self) -> &mut C {
        &mut self.chip
    }

    /// Gives the chip back.
    #[must_use]
    pub fn into_chip(self) -> C {
        self.chip
    }
}

impl<C: Chip> Medium for ChipMedium<C> {
    type Sample = u8;
    type Error = ThresholdError<C::Error>;

    fn pages(&self) -> u64 {
        self.chip.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.chip.cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error> {
        self.chip.program(page, cells).map_err(ThresholdError::Chip)
    }

    /// Sweeps up to 255 evenly spaced thresholds, one at a time. It allocates. A store on this very medium does not call it.
    fn read(&mut self, page: u64, samples: &mut [u8]) -> Result<PageState, Self::Error> {
        if self.chip.is_blank(page).map_err(ThresholdError::Chip)? {
            return Ok(PageState::Blank);
        }
        let mut answers: Vec<u8> = filled(0, samples.len())
            .map_err(|error| ThresholdError::Page(Error::from(error).into()))?;
        samples.fill(0);
        for threshold in self.chip.thresholds().step_by(self.sensor.limits.steps.div_ceil(255)) {
            self.chip.sense(page, &[threshold], &mut answers).map_err(ThresholdError::Chip)?;
            samples.iter_mut().zip(&answers).for_each(|(sample, &answer)| *sample += answer.min(1));
        }
        Ok(PageState::Programmed)
    }

    fn suit(&mut self, Suited(codec): Suited<'_>) -> Result<(), Error> {
        if codec.shape() != self.shape {
            let mut sensor = reserved_sensor(&self.chip, codec)?;
            sensor.set_cap(self.sensor.limits.cap.max(codec.codebook().q() - 1))?;
            (self.sensor, self.shape) = (sensor, codec.shape());
        }
        Ok(())
    }

    fn decode_page(
        &mut self,
        page: u64,
        decoding: Decoding<'_, u8>,
    ) -> Result<Decoded, Self::Error> {
        let Decoding { codec, samples, address, payload } = decoding;
        if self.chip.is_blank(page).map_err(ThresholdError::Chip)? {
            return Ok(None);
        }
        let sense =
            |thresholds: &[i32], answers: &mut [u8]| self.chip.sense(page, thresholds, answers);
        match self.sensor.read((codec, samples), address, sense, payload) {
            Ok(found) => Ok(Some(Ok(found))),
            Err(ThresholdError::Page(cause)) => Ok(Some(Err(cause))),
            Err(error) => Err(error),
        }
    }
}

impl<C: Chip> Flash for ChipMedium<C> {
    fn pages_per_block(&self) -> u32 {
        self.chip.pages_per_block()
    }

    fn erase(&mut self, block: u64) -> Result<(), Self::Error> {
        self.chip.erase(block).map_err(ThresholdError::Chip)
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, Self::Error> {
        self.chip.is_bad(block).map_err(ThresholdError::Chip)
    }
}
