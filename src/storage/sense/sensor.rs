//! What lasts from page to page: the chip's limits, the hint, and the working memory.

use super::bell::Bell;
use super::error::ThresholdError;
use super::search::{ChipLimits, Cost, End, Memory, SearchProgress, ThresholdSearch, WrongAnswer};
use crate::Error;
use crate::memory::{Reservation, Scratch, filled};
use crate::soft::CodeModels;
use crate::storage::page::{Lookups, PageCodec, PageReport};
use alloc::vec::Vec;
use core::ops::RangeInclusive;

/// The most thresholds in a chip's range. Up to here, an `f32` holds every step and half step exactly.
const MOST_STEPS: usize = 1 << 23;

#[derive(Clone, Debug)]
pub(super) struct Sensor {
    pub(super) limits: ChipLimits,
    codes: CodeModels,
    lookups: Lookups,
    /// Each level's place and width, in little-endian `f32`. Implausible values, such as zeros, mean that there is no
    /// hint.
    hint: Vec<[[u8; 4]; 2]>,
    memory: Scratch<Memory>,
}

pub(super) type Sensed<E> = Result<(u64, PageReport), ThresholdError<E>>;

impl Sensor {
    pub(super) fn new(codec: &PageCodec, thresholds: RangeInclusive<i32>) -> Result<Self, Error> {
        let (q, (low, high)) = (codec.codebook().q(), thresholds.into_inner());
        let steps =
            usize::try_from((i64::from(high) - i64::from(low) + 1).max(0)).unwrap_or(usize::MAX);
        if !(q - 1..=MOST_STEPS).contains(&steps) {
            return Err(Error::ThresholdRange { low, high, q });
        }
        let (codes, lookups) = codec.table_parts()?;
        let limits = ChipLimits { lowest: low, steps, at_once: 1, cap: usize::MAX };
        Ok(Self {
            limits,
            codes,
            lookups,
            hint: filled([[0; 4]; 2], q)?,
            memory: Scratch::default(),
        })
    }

    pub(super) fn set_at_once(&mut self, at_once: usize) -> Result<(), Error> {
        Error::check_range("at_once", at_once, 1, u8::MAX.into())?;
        self.limits.at_once = at_once;
        Ok(())
    }

    pub(super) fn set_cap(&mut self, cap: usize) -> Result<(), Error> {
        Error::check_range(
            "cap",
            cap.min(u32::MAX as usize),
            self.hint.len() - 1,
            u32::MAX as usize,
        )?;
        self.limits.cap = cap;
        Ok(())
    }

    pub(super) fn reserve(&mut self, reservation: &mut Reservation) {
        self.memory.reserve((&mut self.lookups, &self.codes), reservation);
    }

    pub(super) fn hint(&self) -> &[u8] {
        self.hint.as_flattened().as_flattened()
    }

    pub(super) fn set_hint(&mut self, hint: &[u8]) {
        let own = self.hint.as_flattened_mut().as_flattened_mut();
        if hint.len() == own.len() { own.copy_from_slice(hint) } else { own.fill(0) }
    }

    /// `answers` has room for a page.
    pub(super) fn read<E>(
        &mut self,
        (codec, answers): (&mut PageCodec, &mut [u8]),
        address: Option<u64>,
        mut sense: impl FnMut(&[i32], &mut [u8]) -> Result<(), E>,
        payload: &mut [u8],
    ) -> Sensed<E> {
        let Self { limits, codes, lookups, hint, memory } = self;
        let cost = &mut Cost::default();
        let bells = hint.iter().map(|&[place, width]| Bell {
            place: f32::from_le_bytes(place),
            width: f32::from_le_bytes(width),
        });
        let is_sane = |bell: Bell| (1e-3..1e8).contains(&bell.width) && bell.place.abs() < 1e8;
        let is_hint =
            bells.clone().all(is_sane) && bells.clone().map(|bell| bell.place).is_sorted();
        let (mut chip_error, mut end) = (None, End::Unread);
        let outcome = codec.read_by_attempts(address, payload, &mut |page| {
            let sense = &mut |thresholds: &[i32], answers: &mut [u8]| {
                sense(thresholds, answers).map_err(|error| chip_error = Some(error))
            };
            let progress = SearchProgress::default();
            let mut search = ThresholdSearch {
                limits: *limits,
                codes,
                lookups,
                memory,
                cost,
                page,
                sense,
                answers,
                progress,
            };
            end = search.run(is_hint.then(|| bells.clone()));
            match end {
                End::Read(report) => Ok(report),
                End::Unread => Err(Some(search.diagnose())),
                End::ChipFailed | End::WrongAnswer(_) => Err(None),
            }
        });
        chip_error.map_or(Ok(()), |error| Err(ThresholdError::Chip(error)))?;
        match end {
            End::WrongAnswer(WrongAnswer { cell, answer, thresholds }) => {
                return Err(ThresholdError::Answer { cell, answer, thresholds });
            }
            End::Read(_) => {
                for (bytes, bell) in hint.iter_mut().zip(&memory.levels.bells) {
                    *bytes = [bell.place, bell.width].map(f32::to_le_bytes);
                }
            }
            End::Unread | End::ChipFailed => {}
        }
        let (address, report) = outcome.map_err(ThresholdError::Page)?;
        Ok((address, PageReport { thresholds: cost.thresholds, sensings: cost.sensings, ..report }))
    }
}
