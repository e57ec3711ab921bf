use super::error::ThresholdError;
use super::sensor::{Sensed, Sensor};
use crate::Error;
use crate::memory::{Reservation, Scratch};
use crate::storage::PageError;
use crate::storage::page::{PageCodec, PageReport};
use alloc::vec::Vec;
use core::ops::RangeInclusive;

/// Reads pages from a chip that only compares its cells with thresholds, as NAND flash does.
///
/// It needs no calibration. It chooses thresholds, decodes as soon as that is likely to work, and asks for
/// more only when it must. The levels of the last page that it read are its [hint](Self::hint) for the next.
/// A page's cells must share their gain and offset. For a store, see [`ChipMedium`](super::ChipMedium).
///
/// ```
/// use pearson_codes::storage::{PageCodec, ThresholdReader};
///
/// let mut codec = PageCodec::default();
/// let (mut cells, mut payload) = (vec![0; codec.cells_per_page()], [0; 4096]);
/// codec.write(7, &[42; 4096], &mut cells)?;
/// let sense = |thresholds: &[i32], answers: &mut [u8]| {
///     for (answer, &cell) in answers.iter_mut().zip(&cells) {
///         *answer = u8::from(70 + 43 * i32::from(cell) > thresholds[0]);
///     }
///     Ok::<(), ()>(())
/// };
///
/// let mut reader = ThresholdReader::new(codec, 0..=511)?;
/// let first = reader.read(7, sense, &mut payload)?;
/// let second = reader.read(7, sense, &mut payload)?;
/// assert!(payload == [42; 4096] && first.thresholds < 25 && second.thresholds == 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ThresholdReader {
    codec: PageCodec,
    sensor: Sensor,
    answers: Scratch<Vec<u8>>,
}

impl ThresholdReader {
    /// For a chip whose thresholds are these integers. The levels should span a fiftieth of them at least.
    ///
    /// # Errors
    ///
    /// [`Error::ThresholdRange`] unless there are q − 1 to 2²³ thresholds; [`Error::OutOfMemory`].
    pub fn new(codec: PageCodec, thresholds: RangeInclusive<i32>) -> Result<Self, Error> {
        Ok(Self { sensor: Sensor::new(&codec, thresholds)?, codec, answers: Scratch::default() })
    }

    /// Sets how many thresholds one sensing may apply. The reader fills each sensing. The default is 1.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless it is from 1 to 255.
    pub fn with_at_once(mut self, thresholds: usize) -> Result<Self, Error> {
        self.sensor.set_at_once(thresholds).map(|()| self)
    }

    /// Gives a page up after this many thresholds, counting those that a hint has wasted. Without a cap, a search ends
    /// after 6q + 16, and a second search may follow if the first began with a hint.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] if it is below q − 1.
    pub fn with_cap(mut self, thresholds: usize) -> Result<Self, Error> {
        self.sensor.set_cap(thresholds).map(|()| self)
    }

    /// The codec, whose [`diagnosis`](PageCodec::diagnosis) says what a failed read saw.
    #[must_use]
    pub fn codec(&self) -> &PageCodec {
        &self.codec
    }

    /// As [`PageCodec::write`], so that firmware needs no second codec.
    ///
    /// # Errors
    ///
    /// The same.
    pub fn write(
        &mut self,
        address: u64,
        payload: &[u8],
        cells: &mut [u8],
    ) -> Result<(), PageError> {
        self.codec.write(address, payload, cells)
    }

    /// As [`PageCodec::reserve`], for the reader and its codec.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn reserve(&mut self) -> Result<(), Error> {
        self.codec.reserve()?;
        Ok(Reservation::take(|reservation| self.reserve_buffers(reservation))?)
    }

    /// The bytes that [`reserve`](Self::reserve) asks for, the codec's among them.
    #[must_use]
    pub fn reserve_bytes(&mut self) -> usize {
        self.codec.reserve_bytes()
            + Reservation::count(|reservation| self.reserve_buffers(reservation))
    }

    fn reserve_buffers(&mut self, reservation: &mut Reservation) {
        reservation.buffer(&mut self.answers, self.codec.cells_per_page());
        self.sensor.reserve(reservation);
    }

    /// Reads the page at an address. `sense` is given ascending thresholds, and writes for each cell how
    /// many of them it exceeds. After an error, `payload` is untouched.
    ///
    /// # Errors
    ///
    /// The chip's own, [`ThresholdError::Answer`], or those of [`PageCodec::read`]. An erased page is
    /// `Uncorrectable`, and its diagnosis says that it looks erased.
    pub fn read<E>(
        &mut self,
        address: u64,
        sense: impl FnMut(&[i32], &mut [u8]) -> Result<(), E>,
        payload: &mut [u8],
    ) -> Result<PageReport, ThresholdError<E>> {
        Ok(self.read_for(Some(address), sense, payload)?.1)
    }

    /// As [`read`](Self::read), but it takes a page whatever address that was written for, and returns the address too.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    pub fn read_any<E>(
        &mut self,
        sense: impl FnMut(&[i32], &mut [u8]) -> Result<(), E>,
        payload: &mut [u8],
    ) -> Result<(u64, PageReport), ThresholdError<E>> {
        self.read_for(None, sense, payload)
    }

    fn read_for<E>(
        &mut self,
        address: Option<u64>,
        sense: impl FnMut(&[i32], &mut [u8]) -> Result<(), E>,
        payload: &mut [u8],
    ) -> Sensed<E> {
        self.answers.resize(self.codec.cells_per_page(), 0);
        self.sensor.read((&mut self.codec, &mut self.answers), address, sense, payload)
    }

    /// The levels of the last page that was read, in 8q bytes. Keep one for each block, say.
    #[must_use]
    pub fn hint(&self) -> &[u8] {
        self.sensor.hint()
    }

    /// Starts the next read from a hint. Any bytes will do: without a cap, a hint changes only what a read costs. An
    /// empty slice clears the hint.
    pub fn set_hint(&mut self, hint: &[u8]) {
        self.sensor.set_hint(hint);
    }
}
