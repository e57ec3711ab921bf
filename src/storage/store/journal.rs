//! Atomic page writes: first a copy into the next slot of a ring, then the page at home.
//!
//! After a cut one of the two is whole, and only the newest record matters. Two rules keep a stale
//! copy from standing in for a page:
//!
//! - What the page at home reads as always wins.
//! - A record is believed only if the slot after it reads, which shows that no newer record has
//!   decayed there. So recovery leaves every slot readable.

use super::device::{Device, Outcome, has_decayed};
use super::medium::Medium;
use super::record::{LONGEST_JOURNAL, NO_PAGE, Record};
use super::ring::{LEAST_BEST, Newest, Ring, Slot};
use crate::Error;
use crate::storage::error::{PageError, StoreError};

/// A page is as old as its copy, so it is mended if it has less than this share of the ring's best health.
const AS_GOOD: f64 = 0.9;

#[derive(Debug)]
pub(super) struct Journal {
    length: usize,
    /// Slots count down from the medium's last page, so that journals of any length share the first.
    last_page: u64,
    next_slot: usize,
    next_sequence: u16,
    /// The page whose write has failed, or [`NO_PAGE`] if only the ring needs care.
    unsettled: Option<u64>,
    /// That of the weakest slot, just after a scrub renewed the ring.
    renewed_health: Option<f64>,
}

impl Journal {
    /// Takes the medium's last pages, and finishes what a cut has interrupted.
    pub(super) fn open<M: Medium>(device: &mut Device<M>, length: usize) -> Outcome<Self, M> {
        let pages = device.medium.pages();
        let longest = pages.saturating_sub(1).min(LONGEST_JOURNAL as u64) as usize;
        Error::check_range("journal pages", length, 2, longest).map_err(StoreError::Argument)?;
        if pages > NO_PAGE {
            return Err(StoreError::Argument(Error::TooLong));
        }
        let mut journal = Self {
            length,
            last_page: pages - 1,
            next_slot: 0,
            next_sequence: 0,
            unsettled: None,
            renewed_health: None,
        };
        let ring = journal.read_ring(device)?;
        if ring.newest.is_some() {
            journal.recover(device, &ring)?;
        } else if let Some(slot) = ring.slots.iter().rposition(|&slot| slot == Slot::Unreadable) {
            // A journal begins in the first slot, and a cut can empty that only once the second
            // is in use. So without either, this is a damaged page of data.
            if ring.slots[..2] == [Slot::Free; 2] {
                return Err(StoreError::JournalHoldsData { page: journal.page_of(slot) });
            }
            // The codec may be the wrong one, so nothing changes until the caller writes.
            journal.unsettled = (slot > 0).then_some(NO_PAGE);
        }
        Ok(journal)
    }

    pub(super) fn write<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: u64,
        payload: &[u8],
    ) -> Outcome<(), M> {
        self.settle(device)?;
        self.unsettled = Some(page);
        self.append(device, page, false, payload)?;
        device.program(page, page, payload)?;
        self.unsettled = None;
        Ok(())
    }

    /// Makes a page old or new, if its last write has failed.
    pub(super) fn prepare_read<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: u64,
    ) -> Outcome<(), M> {
        if self.unsettled == Some(page) { self.settle(device) } else { Ok(()) }
    }

    /// Renews the ring if age has weakened it, unless the last renewal left it hardly better.
    pub(super) fn scrub<M: Medium>(&mut self, device: &mut Device<M>) -> Outcome<(), M> {
        if self.unsettled.is_some() {
            return self.settle(device);
        }
        let ring = self.read_ring(device)?;
        let may_improve = |(fresh, now)| has_decayed(fresh, now);
        if !ring.is_tidy() && self.renewed_health.zip(ring.least_health()).is_none_or(may_improve) {
            self.unsettled = Some(NO_PAGE);
            self.settle(device)?;
            self.renewed_health = self.read_ring(device)?.least_health();
        }
        Ok(())
    }

    fn settle<M: Medium>(&mut self, device: &mut Device<M>) -> Outcome<(), M> {
        if self.unsettled.is_some() {
            let ring = self.read_ring(device)?;
            self.recover(device, &ring)?;
            self.unsettled = None;
        }
        Ok(())
    }

    fn recover<M: Medium>(&mut self, device: &mut Device<M>, ring: &Ring) -> Outcome<(), M> {
        if let Some(Newest { slot, record, .. }) = &ring.newest {
            (self.next_slot, self.next_sequence) =
                ((slot + 1) % self.length, record.sequence.wrapping_add(1));
        }
        if self.mend_home(device, ring)? || !ring.is_tidy() {
            let zeros = device.zeros();
            (0..self.length).try_for_each(|_| self.append(device, NO_PAGE, false, &zeros))?;
        }
        Ok(())
    }

    /// Makes the page that was in flight whole. Returns whether the ring has copies that must go.
    fn mend_home<M: Medium>(&mut self, device: &mut Device<M>, ring: &Ring) -> Outcome<bool, M> {
        let Some(copy) = ring.in_flight() else { return Ok(false) };
        let (page, least, mut home) = (copy.record.page, ring.least_whole_health(), device.zeros());
        let read = device.read(page, &mut home);
        let is_blank = matches!(read, Ok(None));
        let health = match read {
            Ok(Some(report)) => Some(device.health(&report)),
            Err(StoreError::Page { cause: PageError::UnknownVersion { .. }, .. }) => {
                return Ok(true);
            }
            Ok(None) | Err(_) => None,
        };
        if health >= Some(least.max(AS_GOOD * ring.best_health())) {
            return Ok(home != copy.payload);
        }
        // In a ring of two, a rescue would overwrite the slot that vouches for the only whole copy.
        // A blank page is intact, and is not risked on a copy that may be torn.
        let trusted = if is_blank { least.max(LEAST_BEST) } else { least };
        if self.length == 2 && health < Some(least) && copy.health >= trusted {
            return device.program(page, page, &copy.payload).map(|()| true);
        }
        let is_rescue = copy.record.is_rescue;
        let payload = if health.is_some() && !is_rescue { &home } else { &copy.payload };
        // A rescue that was found may be torn, however well it reads. It is relied on only if need be.
        if !is_rescue || copy.health < least || is_blank || health >= Some(least) {
            // One slot back, so that the copy stays believed until the rescue is whole. A torn rescue
            // is written again in its place, or further cuts would work their way round the ring.
            self.next_slot = (copy.slot + self.length - usize::from(!is_rescue)) % self.length;
            self.append(device, page, true, payload)?;
        }
        // A page that fails twice while the ring works is worn out, and must not block all the others.
        let _ =
            device.program(page, page, payload).or_else(|_| device.program(page, page, payload));
        Ok(true)
    }

    fn append<M: Medium>(
        &mut self,
        device: &mut Device<M>,
        page: u64,
        is_rescue: bool,
        payload: &[u8],
    ) -> Outcome<(), M> {
        let record = Record { page, sequence: self.next_sequence, length: self.length, is_rescue };
        device.program(self.page_of(self.next_slot), record.address(), payload)?;
        (self.next_slot, self.next_sequence) =
            ((self.next_slot + 1) % self.length, self.next_sequence.wrapping_add(1));
        Ok(())
    }

    fn read_ring<M: Medium>(&self, device: &mut Device<M>) -> Outcome<Ring, M> {
        let mut ring = Ring::default();
        for slot in 0..self.length {
            let mut payload = device.zeros();
            ring.push(self.read_slot(device, self.page_of(slot), &mut payload)?, payload);
        }
        Ok(ring)
    }

    fn read_slot<M: Medium>(
        &self,
        device: &mut Device<M>,
        page: u64,
        payload: &mut [u8],
    ) -> Outcome<Slot, M> {
        let (address, report) = match device.read_any(page, payload) {
            Err(StoreError::Page { cause: PageError::Uncorrectable, .. }) => {
                return Ok(Slot::Unreadable);
            }
            Err(error) => return Err(error),
            Ok(None) => return Ok(Slot::Free),
            Ok(Some(found)) => found,
        };
        match Record::from_address(address) {
            Some(Record { length, .. }) if length != self.length => {
                Err(StoreError::JournalLength { expected: self.length, found: length })
            }
            Some(record)
                if record.page == NO_PAGE || record.page < self.page_of(self.length - 1) =>
            {
                Ok(Slot::Holds { record, health: device.health(&report) })
            }
            None if address == page && payload.iter().all(|&byte| byte == 0) => Ok(Slot::Free),
            _ => Err(StoreError::JournalHoldsData { page }),
        }
    }

    fn page_of(&self, slot: usize) -> u64 {
        self.last_page - slot as u64
    }
}
