//! What every way of reading samples does.

use crate::ChannelMemory;
use crate::detect::AnySamples;
use crate::memory::{Component, Reservation, Workspace};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Turn};

/// The slow readers leave a page alone whose [overload](Page::overload) is greater. Pages that read have up to 1.16, since
/// the doubt of each word's fit counts as noise.
pub(super) const MOST_OVERLOAD: f32 = 1.2;

/// A page that is being read, and what the first reader saw of it, by which the others judge their chances.
pub(in crate::storage::page) struct Page<'a> {
    pub(in crate::storage::page) samples: &'a dyn AnySamples,
    pub(in crate::storage::page) work: &'a mut Workspace,
    /// It is so plainly erased that no reader need try.
    pub(in crate::storage::page) is_erased: bool,
    /// The levels are evidently far from equally spaced.
    pub(super) is_unequal: bool,
    /// No one table serves all its words.
    pub(super) has_own_drift: bool,
    /// The noise of the median word, if the levels are taken for equally spaced.
    pub(super) median_noise: f32,
    /// The least noise that a reader has seen in the samples as they are, over that which the parity stands.
    pub(in crate::storage::page) overload: f32,
}

impl<'a> Page<'a> {
    pub(in crate::storage::page) fn new(
        samples: &'a dyn AnySamples,
        work: &'a mut Workspace,
    ) -> Self {
        Self {
            samples,
            work,
            is_erased: false,
            is_unequal: false,
            has_own_drift: false,
            median_noise: 0.0,
            overload: 0.0,
        }
    }
}

pub(in crate::storage::page) trait SampleReader: Component {
    fn way(&self) -> ReadBy;

    /// The most [bins](Evidence::bins) that it sorts the cells into.
    fn bins(&self) -> usize {
        256
    }

    /// For its own buffers, and for what it borrows of the page's workspace.
    fn reserve(&mut self, reservation: &mut Reservation);

    /// Fills in the evidence, whose buffers have their lengths, or returns false to pass the turn.
    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool;

    /// Whether it wants the last turn even though the evidence of its first has failed.
    fn reads_twice(&self) -> bool {
        false
    }

    fn ratios(&mut self) -> &mut dyn Ratios;

    /// What it took out of the samples before it read them.
    fn memory(&self) -> ChannelMemory {
        ChannelMemory::default()
    }

    /// After its evidence has failed: the Gaussian noise that would leave as much doubt, if it can tell.
    fn blur(&mut self, _: &mut Workspace) -> Option<f32> {
        None
    }
}

dyn_clone::clone_trait_object!(SampleReader);
