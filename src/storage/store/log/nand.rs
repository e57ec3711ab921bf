//! Reads, verified programs and erases, which tell the failure of one erase block from that of the whole medium.

use super::layout::FlashLayout;
use crate::Error;
use crate::memory::filled;
use crate::storage::error::{PageError, StoreError};
use crate::storage::page::{Finding, PageCodec};
use crate::storage::store::device::{Device, StoreResult};
use crate::storage::store::flash::Flash;
use alloc::vec::Vec;

/// After an error, the medium counts as working if one of this many other blocks can be read. Fewer let a few bad
/// blocks pass for a dead medium, and more cost reads while it is down.
const WITNESSES: usize = 8;
/// The reads of a page before it is given up, since each has its own noise. More cost time on dead pages, and fewer
/// lose marginal ones. Test: `reads_that_fail_now_and_then_do_not_change_what_an_opening_finds`.
pub(super) const READS: usize = 4;
/// The least health at read-back with which a page is kept. With less, the next read might lose it. More refuses media
/// that are noisy from the start. Test: `cells_that_grow_noisy_with_wear_are_given_up_while_their_pages_still_read`.
const LEAST_HEALTH: f32 = 0.25;
/// The programs that the running mean of health spans. More lag behind wear, and fewer follow one weak block.
const MEMORY: f32 = 16.0;

pub(super) struct Nand<M: Flash> {
    pub(super) device: Device<M>,
    pub(super) geometry: FlashLayout,
    /// The payload that is to be programmed, or that was last read.
    pub(super) payload: Vec<u8>,
    read_back: Vec<u8>,
    /// The running mean of the health of freshly programmed pages. `weight` is the number of programs that it spans.
    pub(super) usual_health: f32,
    weight: f32,
    /// The last place that read back soundly, unless it has been erased since.
    sound_place: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Seen {
    Page {
        address: u64,
        health: f32,
    },
    /// An intact page in the format of a later release.
    Newer {
        version: u8,
    },
    Erased,
    Illegible,
    /// The medium gave an error here, though other blocks can be read.
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Programmed {
    Soundly,
    Poorly,
    /// The page read back poorly, but the block may not be to blame: no page that was sound before still reads well.
    AmidNoise,
    Failed,
}

/// Repeats a read while its result may be transient, and returns the last of up to [`READS`] results.
pub(super) fn reread<T, E>(
    mut read: impl FnMut() -> Result<T, E>,
    may_be_mishap: impl Fn(&T) -> bool,
) -> Result<T, E> {
    for _ in 1..READS {
        let found = read()?;
        if !may_be_mishap(&found) {
            return Ok(found);
        }
    }
    read()
}

impl<M: Flash> Nand<M> {
    /// It reserves the codec, so that memory can run out only with an error.
    #[inline(never)]
    pub(super) fn new(medium: M, codec: PageCodec) -> Result<Self, Error> {
        let length = codec.payload_len();
        let geometry = FlashLayout::new(medium.pages(), medium.pages_per_block(), length)?;
        let mut device = Device::new(medium, codec)?;
        device.codec.reserve()?;
        let (payload, read_back) = (filled(0, length)?, filled(0, length)?);
        Ok(Self {
            device,
            geometry,
            payload,
            read_back,
            usual_health: 0.5,
            weight: 1.0,
            sound_place: None,
        })
    }

    /// Reads a place into the payload. An error from the medium is believed only if every retry fails too.
    pub(super) fn read(&mut self, place: usize) -> StoreResult<Seen, M> {
        reread(|| self.read_once(place), |seen| *seen == Seen::Failed)
    }

    fn read_once(&mut self, place: usize) -> StoreResult<Seen, M> {
        let has_finding = |codec: &PageCodec| codec.diagnosis().map(|diagnosis| diagnosis.finding);
        Ok(match self.device.read(place as u64, None, &mut self.payload) {
            Ok(Some((address, report))) => {
                Seen::Page { address, health: self.device.health(&report) }
            }
            Ok(None) => Seen::Erased,
            Err(StoreError::Page { cause: PageError::UnknownVersion { version }, .. }) => {
                Seen::Newer { version }
            }
            Err(StoreError::Page { .. })
                if has_finding(&self.device.codec) == Some(Finding::Erased) =>
            {
                Seen::Erased
            }
            Err(StoreError::Page { .. }) => Seen::Illegible,
            Err(error) => self.blame_block(place, error).map(|()| Seen::Failed)?,
        })
    }

    /// Programs the payload and reads it back. It is poor below `LEAST_HEALTH`, or below `share` of the usual health.
    pub(super) fn program(
        &mut self,
        place: usize,
        address: u64,
        share: f32,
    ) -> StoreResult<Programmed, M> {
        let least = LEAST_HEALTH.max(share * self.usual_health);
        let programmed = self.device.program(place as u64, address, &self.payload);
        let health = match programmed.and_then(|()| self.health_at(place, Some(address))) {
            Ok(health) => health.filter(|_| self.read_back == self.payload),
            Err(error @ StoreError::Page { .. }) => return Err(error),
            Err(error) => return self.blame_block(place, error).map(|()| Programmed::Failed),
        };
        if let Some(health) = health {
            self.weight = MEMORY.min(self.weight + 1.0);
            self.usual_health += (health - self.usual_health) / self.weight;
        }
        if health >= Some(least) {
            self.sound_place = Some(place);
            return Ok(Programmed::Soundly);
        }
        // The fault may lie in this pattern of levels, so the next try scrambles differently.
        self.device.variant = self.device.variant.wrapping_add(1);
        let is_noisy = self
            .sound_place
            .is_none_or(|sound| self.health_at(sound, None).ok().flatten() < Some(least));
        Ok(if is_noisy { Programmed::AmidNoise } else { Programmed::Poorly })
    }

    /// The health of the page at a place, or `None` if it is blank or does not decode.
    fn health_at(&mut self, place: usize, address: Option<u64>) -> StoreResult<Option<f32>, M> {
        match self.device.read(place as u64, address, &mut self.read_back) {
            Err(StoreError::Page { .. }) => Ok(None),
            read => Ok(read?.map(|(_, report)| self.device.health(&report))),
        }
    }

    /// Returns false if the block has failed.
    pub(super) fn erase(&mut self, block: usize) -> StoreResult<bool, M> {
        self.sound_place =
            self.sound_place.filter(|place| place / self.geometry.per_block != block);
        let Err(cause) = self.device.medium.erase(block as u64) else { return Ok(true) };
        let place = block * self.geometry.per_block;
        self.blame_block(place, StoreError::Medium { page: place as u64, cause }).map(|()| false)
    }

    pub(super) fn is_bad(&mut self, block: usize) -> StoreResult<bool, M> {
        let page = (block * self.geometry.per_block) as u64;
        self.device.medium.is_bad(block as u64).map_err(|cause| StoreError::Medium { page, cause })
    }

    /// Returns `Ok` if other blocks can be read, so that this one is at fault, and otherwise the error.
    fn blame_block(&mut self, place: usize, error: StoreError<M::Error>) -> StoreResult<(), M> {
        let (places, per_block) = (self.geometry.places(), self.geometry.per_block);
        let step = (self.geometry.blocks / (WITNESSES + 1)).max(1) * per_block;
        let answers = (1..=WITNESSES)
            .any(|witness| self.health_at((place + witness * step) % places, None).is_ok());
        if answers { Ok(()) } else { Err(error) }
    }
}
