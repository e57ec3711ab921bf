//! The journal's slots as one reading found them.

use super::record::{DeadSlots, Record};
use crate::storage::error::{PageError, StoreError};
use crate::storage::store::device::{Device, StoreResult};
use crate::storage::store::medium::Medium;
use alloc::vec::Vec;

/// A page may be torn if it has less than this share of the ring's best health. More renews sound rings, and less
/// trusts pages that the next read may lose. Test: `every_page_is_old_or_new`.
const TORN: f32 = 0.5;
/// The floor on the ring's best health in that comparison, since the best record may be torn too. More takes every page
/// of a noisy medium for torn, and less trusts a ring of torn ones. Test: `a_run_of_cuts_does_not_use_up_the_journal`.
pub(super) const LEAST_BEST: f32 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Free,
    Unreadable,
    Dead,
    Holds { health: f32, is_rescue: bool },
}

#[derive(Default)]
pub(super) struct Ring {
    pub(super) length: usize,
    pub(super) dead: DeadSlots,
    pub(super) slots: Vec<Slot>,
    /// The newest record and its slot. `copy` holds its payload.
    pub(super) newest: Option<(usize, Record)>,
    pub(super) copy: Vec<u8>,
    /// Room for any other payload.
    pub(super) other: Vec<u8>,
}

impl Ring {
    /// Slots count down from the medium's last page, so that journals of any length share the first.
    pub(super) fn page_of(medium: &impl Medium, slot: usize) -> u64 {
        medium.pages() - 1 - slot as u64
    }

    pub(super) fn is_dead(&self, slot: usize) -> bool {
        self.dead.iter(self.length).any(|dead| dead == slot)
    }

    pub(super) fn live_slots(&self) -> usize {
        self.length - self.dead.iter(self.length).count()
    }

    /// The first live slot after this one, or before it.
    pub(super) fn beside(&self, slot: usize, is_after: bool) -> usize {
        let step = if is_after { 1 } else { self.length - 1 };
        (1..self.length)
            .map(|steps| (slot + steps * step) % self.length)
            .find(|&slot| !self.is_dead(slot))
            .unwrap_or(slot)
    }

    pub(super) fn read<M: Medium>(&mut self, device: &mut Device<M>) -> StoreResult<(), M> {
        let (dead, mut has_failed) = (self.dead, false);
        [&mut self.copy, &mut self.other]
            .into_iter()
            .for_each(|payload| payload.resize(device.codec.payload_len(), 0));
        self.slots.clear();
        self.newest = None;
        for slot in 0..self.length {
            let found = match self.read_slot(device, slot).or_else(|_| self.read_slot(device, slot))
            {
                // One slot that the medium cannot read has died. A second means that the whole medium is failing.
                Err(StoreError::Medium { .. }) if !core::mem::replace(&mut has_failed, true) => {
                    Slot::Unreadable
                }
                found => found?,
            };
            self.slots.push(found);
        }
        // A dead slot may hold a record of any age, which must not pass for the newest.
        if self.dead > dead { self.read(device) } else { Ok(()) }
    }

    fn read_slot<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        slot: usize,
    ) -> StoreResult<Slot, M> {
        let (page, pages) = (Self::page_of(&device.medium, slot), device.medium.pages());
        if self.is_dead(slot) {
            return Ok(Slot::Dead);
        }
        let (address, report) = match device.read(page, None, &mut self.other) {
            Err(StoreError::Page { cause: PageError::Uncorrectable, .. }) => {
                return Ok(Slot::Unreadable);
            }
            Err(error) => return Err(error),
            Ok(None) => return Ok(Slot::Free),
            Ok(Some(found)) => found,
        };
        let fits = |record: Record| {
            record.page.is_none_or(|home| home < pages - self.length as u64)
                && record
                    .dead
                    .iter(self.length)
                    .enumerate()
                    .all(|(index, dead)| dead < self.length && index + 1 < self.length)
        };
        match Record::from_address(address, pages) {
            Some(Record { length, .. }) if length != self.length => {
                Err(StoreError::JournalLength { expected: self.length, found: length })
            }
            Some(record) if fits(record) => {
                if self.newest.is_none_or(|(_, newest)| record.is_newer_than(newest)) {
                    self.newest = Some((slot, record));
                    core::mem::swap(&mut self.copy, &mut self.other);
                }
                self.dead = self.dead.max(record.dead);
                Ok(Slot::Holds { health: device.health(&report), is_rescue: record.is_rescue })
            }
            None if address == page && self.other.iter().all(|&byte| byte == 0) => Ok(Slot::Free),
            _ => Err(StoreError::JournalHoldsData { page }),
        }
    }

    /// The home of the newest record and that record's health, if it is a copy of a page and no newer one
    /// can have decayed.
    pub(super) fn in_flight(&self) -> Option<(u64, f32)> {
        let (slot, record) = self.newest?;
        let Slot::Holds { health, .. } = self.slots[slot] else { return None };
        let is_believed =
            record.is_rescue || self.slots[self.beside(slot, true)] != Slot::Unreadable;
        Some((record.page.filter(|_| is_believed)?, health))
    }

    fn healths(&self) -> impl Iterator<Item = f32> {
        self.slots.iter().filter_map(|slot| {
            if let Slot::Holds { health, .. } = slot { Some(*health) } else { None }
        })
    }

    pub(super) fn best_health(&self) -> f32 {
        self.healths().fold(0.0, f32::max)
    }

    /// The health of the weakest record, or `None` if a slot is unreadable.
    pub(super) fn least_health(&self) -> Option<f32> {
        (!self.slots.contains(&Slot::Unreadable)).then(|| self.healths().fold(1.0, f32::min))
    }

    /// Whether every slot can be relied on to read, and no recovery is unfinished.
    pub(super) fn is_tidy(&self) -> bool {
        self.least_health() >= Some(least_whole_health(self.best_health()))
            && !self.slots.iter().any(|slot| matches!(slot, Slot::Holds { is_rescue: true, .. }))
    }
}

/// The least health of a page that is not torn, given the best health in the ring.
pub(super) fn least_whole_health(best: f32) -> f32 {
    TORN * best.max(LEAST_BEST)
}
