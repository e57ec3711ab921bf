//! Atomic page writes by a redo journal: first a copy into the next slot of a ring, then the page in place, at *home*.
//!
//! After a cut one of the two is whole, and only the newest record matters. Two rules keep a stale
//! copy from standing in for a page:
//!
//! - A page at home that reads well always wins.
//! - A record is believed only if the slot after it reads, which shows that no newer record has
//!   decayed there. So recovery leaves every slot readable, or names it as dead in every record.

use super::record::{LONGEST_JOURNAL, MOST_PAGES, Record};
use super::recovery::{Aftermath, Home, RecoveryPlan, plan};
use super::ring::{Ring, Slot};
use crate::Error;
use crate::memory::Reservation;
use crate::storage::error::{PageError, StoreError};
use crate::storage::store::device::{Device, StoreResult, has_decayed};
use crate::storage::store::medium::Medium;

#[derive(Default)]
pub(super) struct Journal {
    pub(super) ring: Ring,
    next_slot: usize,
    next_sequence: u16,
    /// `Some` if the ring must be read again before the next write. It holds the page whose write failed, if one did.
    unsettled: Option<Option<u64>>,
    /// Whether a write has been made since opening. Until then, the opening's read of every slot is still fresh.
    pub(super) has_written: bool,
    /// The health of the weakest slot, just after a scrub renewed the ring.
    renewed_health: Option<f32>,
}

/// What a record holds.
#[derive(Clone, Copy)]
enum Payload<'a> {
    Given(&'a [u8]),
    /// The ring's `copy` buffer.
    Copy,
}

impl Journal {
    /// Reserves for a ring of at most `slots` slots.
    pub(super) fn reserve(
        &mut self,
        slots: usize,
        payload_len: usize,
        reservation: &mut Reservation,
    ) {
        reservation.buffer(&mut self.ring.slots, slots);
        reservation.buffer(&mut self.ring.copy, payload_len);
        reservation.buffer(&mut self.ring.other, payload_len);
    }

    /// Takes the medium's last pages, and finishes what a cut has interrupted.
    pub(super) fn open<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        length: usize,
    ) -> StoreResult<(), M> {
        let pages = device.medium.pages();
        let longest = pages.saturating_sub(1).min(LONGEST_JOURNAL as u64) as usize;
        Error::check_range("journal pages", length, 2, longest).map_err(StoreError::Argument)?;
        if pages > MOST_PAGES {
            return Err(StoreError::Argument(Error::TooLong));
        }
        Reservation::take(|reservation| {
            self.reserve(length, device.codec.payload_len(), reservation)
        })?;
        self.ring.length = length;
        self.ring.read(device)?;
        if self.ring.newest.is_some() {
            self.recover(device, false)?;
        } else if let Some(slot) =
            self.ring.slots.iter().rposition(|&slot| slot == Slot::Unreadable)
        {
            // A journal begins in the first slot, and a cut can empty that only once the second is in
            // use. So without either, this is a damaged page of data, or one that cannot be read at all.
            if self.ring.slots[..2] == [Slot::Free; 2] {
                let page = Ring::page_of(&device.medium, slot);
                if !matches!(
                    device.read(page, None, &mut self.ring.other),
                    Err(StoreError::Medium { .. })
                ) {
                    return Err(StoreError::JournalHoldsData { page });
                }
            }
            // The codec may be the wrong one, so nothing changes until the caller writes.
            self.unsettled = (slot > 0).then_some(None);
        }
        Ok(())
    }

    /// For a store that is about to write without the journal, if the medium has one: leaves no copy in
    /// it, since any could go stale.
    pub(super) fn empty<M: Medium>(&mut self, device: &mut Device<M>) -> StoreResult<(), M> {
        let pages = device.medium.pages();
        self.ring.other.resize(device.codec.payload_len(), 0);
        let record = (pages.saturating_sub(2)..pages).rev().find_map(|page| {
            Record::from_address(device.read(page, None, &mut self.ring.other).ok()??.0, pages)
        });
        let Some(Record { length, .. }) =
            record.filter(|record| (2..pages).contains(&(record.length as u64)))
        else {
            return Ok(());
        };
        self.ring.length = length;
        match self.ring.read(device) {
            // The journal's pages have been put to another use, so it cannot be opened again.
            Err(StoreError::JournalHoldsData { .. } | StoreError::JournalLength { .. }) => Ok(()),
            read => read.and_then(|()| {
                self.recover(device, self.ring.newest.is_some_and(|newest| newest.1.page.is_some()))
            }),
        }
    }

    pub(super) fn write<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: u64,
        payload: &[u8],
    ) -> StoreResult<(), M> {
        self.settle(device)?;
        // The first write skips the read-back. If its slot was never used, it may be dead, so the ring is read again
        // later.
        let is_untried = !self.has_written && self.ring.slots[self.next_slot] == Slot::Free;
        let reads_back = self.has_written || self.ring.slots[self.next_slot] == Slot::Unreadable;
        (self.unsettled, self.has_written) = (Some(Some(page)), true);
        self.append(device, Some(page), Payload::Given(payload), reads_back)?;
        device.program(page, page, payload)?;
        self.unsettled = is_untried.then_some(None);
        Ok(())
    }

    /// Makes a page old or new, if its last write has failed.
    pub(super) fn prepare_read<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: u64,
    ) -> StoreResult<(), M> {
        if self.unsettled == Some(Some(page)) { self.settle(device) } else { Ok(()) }
    }

    /// Renews the ring if age has weakened it, unless the last renewal left it hardly better.
    pub(super) fn scrub<M: Medium>(&mut self, device: &mut Device<M>) -> StoreResult<(), M> {
        if self.unsettled.is_some() {
            return self.settle(device);
        }
        self.ring.read(device)?;
        let may_improve = |(fresh, now)| has_decayed(fresh, now);
        if !self.ring.is_tidy()
            && self.renewed_health.zip(self.ring.least_health()).is_none_or(may_improve)
        {
            self.unsettled = Some(None);
            self.settle(device)?;
            self.ring.read(device)?;
            self.renewed_health = self.ring.least_health();
        }
        Ok(())
    }

    fn settle<M: Medium>(&mut self, device: &mut Device<M>) -> StoreResult<(), M> {
        if self.unsettled.is_some() {
            self.ring.read(device)?;
            self.recover(device, false)?;
            self.unsettled = None;
        }
        Ok(())
    }

    /// Finishes an interrupted write and renews an untidy ring. The ring must have just been read.
    fn recover<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        drops_copies: bool,
    ) -> StoreResult<(), M> {
        if let Some((slot, record)) = self.ring.newest {
            (self.next_slot, self.next_sequence) =
                (self.ring.beside(slot, true), record.sequence.wrapping_add(1));
        }
        if self.mend_home(device)? != RecoveryPlan::Leave || drops_copies || !self.ring.is_tidy() {
            self.ring.copy.fill(0);
            (0..self.ring.length)
                .try_for_each(|_| self.append(device, None, Payload::Copy, true))?;
            self.ring.slots.fill(Slot::Holds { health: 1.0, is_rescue: false });
        }
        Ok(())
    }

    /// Makes the page that was in flight whole.
    fn mend_home<M: Medium>(&mut self, device: &mut Device<M>) -> StoreResult<RecoveryPlan, M> {
        let ring = &mut self.ring;
        let (Some((page, copy_health)), Some((slot, record))) = (ring.in_flight(), ring.newest)
        else {
            return Ok(RecoveryPlan::Leave);
        };
        let home = match device.read(page, Some(page), &mut ring.other) {
            Ok(Some((_, report))) => {
                Home::Reads { health: device.health(&report), equals_copy: ring.other == ring.copy }
            }
            Ok(None) => Home::Blank,
            Err(StoreError::Page { cause: PageError::UnknownVersion { .. }, .. }) => Home::Newer,
            Err(_) => Home::Unreadable,
        };
        let (best_health, live_slots) = (ring.best_health(), ring.live_slots());
        let plan = plan(Aftermath {
            home,
            copy_health,
            copy_is_rescue: record.is_rescue,
            best_health,
            live_slots,
        });
        match plan {
            RecoveryPlan::Leave | RecoveryPlan::DropCopy => return Ok(plan),
            RecoveryPlan::Restore => {}
            RecoveryPlan::RescueCopy | RecoveryPlan::RescueHome => {
                if plan == RecoveryPlan::RescueHome {
                    core::mem::swap(&mut ring.copy, &mut ring.other);
                }
                // One slot back, so that the copy stays believed until the rescue is whole. A torn rescue
                // is written again in its place, or further cuts would work their way round the ring.
                let place = if record.is_rescue { slot } else { ring.beside(slot, false) };
                // If that slot has died, the page is mended without a rescue.
                if self
                    .write_record(device, place, (Some(page), true), Payload::Copy, false)?
                    .is_ok()
                {
                    self.next_slot = self.ring.beside(place, true);
                }
            }
        }
        // A page that fails twice while the ring works is worn out, and must not block all the others.
        let _ = device
            .program(page, page, &self.ring.copy)
            .or_else(|_| device.program(page, page, &self.ring.copy));
        Ok(plan)
    }

    /// Writes a record into the next slot. A slot that fails is marked dead, provided that a later one works.
    fn append<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: Option<u64>,
        payload: Payload,
        reads_back: bool,
    ) -> StoreResult<(), M> {
        let (dead, mut slot) = (self.ring.dead, self.next_slot);
        loop {
            let written = self.write_record(device, slot, (page, false), payload, reads_back);
            let more = self
                .ring
                .dead
                .with(slot, self.ring.length, device.medium.pages())
                .filter(|_| self.ring.live_slots() > 1);
            match (written, more) {
                (Ok(Ok(())), _) => break,
                (Ok(Err(_)), Some(more)) => {
                    (self.ring.dead, slot) = (more, self.ring.beside(slot, true))
                }
                (Ok(Err(error)) | Err(error), _) => {
                    self.ring.dead = dead;
                    return Err(if let StoreError::Medium { cause, .. } = error {
                        StoreError::Medium {
                            page: Ring::page_of(&device.medium, self.next_slot),
                            cause,
                        }
                    } else {
                        error
                    });
                }
            }
        }
        self.next_slot = self.ring.beside(slot, true);
        Ok(())
    }

    /// Programs a slot, with one retry. The inner error means that both tries failed. A medium error that the retry
    /// overcame is still reported, as the outer error.
    fn write_record<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        slot: usize,
        (page, is_rescue): (Option<u64>, bool),
        payload: Payload,
        reads_back: bool,
    ) -> StoreResult<StoreResult<(), M>, M> {
        let Ring { length, dead, ref copy, ref mut other, .. } = self.ring;
        let (place, payload) = (
            Ring::page_of(&device.medium, slot),
            if let Payload::Given(bytes) = payload { bytes } else { copy },
        );
        let address = Record { page, sequence: self.next_sequence, length, is_rescue, dead }
            .address(device.medium.pages());
        let mut write = || {
            device.program(place, address, payload)?;
            match reads_back && device.read(place, Some(address), other)?.is_none() {
                true => Err(StoreError::Page { page: place, cause: PageError::Uncorrectable }),
                false => Ok(()),
            }
        };
        if let Err(first) = write() {
            if write().is_err() {
                return Ok(Err(first));
            } else if matches!(first, StoreError::Medium { .. }) {
                return Err(first);
            }
        }
        self.next_sequence = self.next_sequence.wrapping_add(1);
        Ok(Ok(()))
    }
}
