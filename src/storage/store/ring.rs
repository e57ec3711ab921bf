//! The journal's slots as one reading found them, and what they say happened.

use super::record::{NO_PAGE, Record};
use alloc::vec::Vec;

/// A page may have been torn if it has less than this share of the health of the ring's best.
const TORN: f64 = 0.5;
/// The best is taken for at least this, since it may be torn itself.
pub(super) const LEAST_BEST: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Free,
    Unreadable,
    Holds { record: Record, health: f64 },
}

pub(super) struct Newest {
    pub(super) slot: usize,
    pub(super) record: Record,
    pub(super) health: f64,
    pub(super) payload: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Ring {
    pub(super) slots: Vec<Slot>,
    pub(super) newest: Option<Newest>,
}

impl Ring {
    pub(super) fn push(&mut self, found: Slot, payload: Vec<u8>) {
        if let Slot::Holds { record, health } = found
            && self.newest.as_ref().is_none_or(|newest| record.is_newer_than(newest.record))
        {
            self.newest = Some(Newest { slot: self.slots.len(), record, health, payload });
        }
        self.slots.push(found);
    }

    /// The newest record, if it is a copy of a page and no newer one can have decayed.
    pub(super) fn in_flight(&self) -> Option<&Newest> {
        self.newest.as_ref().filter(|Newest { slot, record, .. }| {
            let next = self.slots[(slot + 1) % self.slots.len()];
            record.page != NO_PAGE && (record.is_rescue || next != Slot::Unreadable)
        })
    }

    pub(super) fn best_health(&self) -> f64 {
        self.slots.iter().fold(0.0, |best, slot| match slot {
            Slot::Holds { health, .. } => best.max(*health),
            _ => best,
        })
    }

    /// `None` if a slot is unreadable.
    pub(super) fn least_health(&self) -> Option<f64> {
        self.slots.iter().try_fold(1.0, |least, slot| match slot {
            Slot::Free => Some(least),
            Slot::Unreadable => None,
            Slot::Holds { health, .. } => Some(health.min(least)),
        })
    }

    pub(super) fn least_whole_health(&self) -> f64 {
        TORN * self.best_health().max(LEAST_BEST)
    }

    /// Whether every slot can be relied on to read, and no recovery is unfinished.
    pub(super) fn is_tidy(&self) -> bool {
        let least = self.least_whole_health();
        self.slots.iter().all(|slot| match slot {
            Slot::Free => true,
            Slot::Unreadable => false,
            Slot::Holds { record, health } => *health >= least && !record.is_rescue,
        })
    }
}
