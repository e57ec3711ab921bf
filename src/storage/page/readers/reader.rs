//! The trait that every reader of samples implements.

use crate::detect::AnySamples;
use crate::memory::{Component, Reservation, Workspace, boxed};
use crate::storage::page::report::ReadBy;
use crate::storage::seam::{Evidence, Ratios, Turn};
use crate::{ChannelMemory, Error};
use alloc::boxed::Box;

/// The [overload](Page::overload) above which the slow readers skip a page. More spends time on hopeless pages, and
/// less loses readable ones. Those reach 1.16, since the uncertainty of each word's fit counts as noise.
/// Test: `pages_read_near_the_limit_in_full`.
pub(super) const MOST_OVERLOAD: f32 = 1.2;

/// A page that is being read, and what earlier readers saw of it, by which later ones judge their chances.
pub(in crate::storage::page) struct Page<'a> {
    pub(in crate::storage::page) samples: &'a dyn AnySamples,
    pub(in crate::storage::page) work: &'a mut Workspace,
    /// The page is so plainly erased that no reader need try.
    pub(in crate::storage::page) is_erased: bool,
    /// The levels are evidently far from equally spaced.
    pub(super) is_unequal: bool,
    /// The words differ in gain or offset, so no one table serves them all.
    pub(super) has_own_drift: bool,
    /// The noise of the median word, if the levels are taken for equally spaced.
    pub(super) median_noise: f32,
    /// The least σ estimated so far, over the σ that the parity stands. It is 0 until a learning reader has failed.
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

    /// The most [bins](Evidence::bins) that it quantises the samples to.
    fn bins(&self) -> usize {
        256
    }

    /// Reserves its own buffers, and what it borrows of the page's workspace.
    fn reserve(&mut self, reservation: &mut Reservation);

    /// Fills in the evidence, whose buffers have their lengths, or returns false to pass the turn.
    fn read(&mut self, page: &mut Page, turn: Turn, evidence: &mut Evidence) -> bool;

    /// Whether it wants the last turn even though the evidence of its first has failed.
    fn reads_twice(&self) -> bool {
        false
    }

    fn ratios(&mut self) -> &mut dyn Ratios;

    /// The channel memory that it removed from the samples.
    fn memory(&self) -> ChannelMemory {
        ChannelMemory::default()
    }

    /// After its evidence has failed: the σ of Gaussian noise with the same equivocation, if it can tell.
    fn blur(&mut self, _: &mut Workspace) -> Option<f32> {
        None
    }
}

dyn_clone::clone_trait_object!(SampleReader);

pub(super) type Listed = Result<Box<dyn SampleReader>, Error>;

pub(super) fn listed(reader: impl SampleReader + 'static) -> Listed {
    Ok(boxed(reader)?)
}
