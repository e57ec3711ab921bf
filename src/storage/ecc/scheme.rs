//! The trait that every parity scheme implements.

use super::layout::Layout;
use crate::Error;
use crate::memory::{Component, Reservation, Workspace};
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};

/// Says whether data words are what was written, by their checksum. A wrong correction may have put
/// symbols beyond q − 1 in them.
pub(in crate::storage) type Judge<'a> = dyn FnMut(&[u8]) -> bool + 'a;

/// The limits on an iterative decoder, for one reader's evidence.
#[derive(Clone, Copy, Debug)]
pub(in crate::storage) struct Budget {
    pub(in crate::storage) iterations: usize,
    /// The iterations, or turns with the reader, without progress after which decoding has stalled.
    pub(in crate::storage) patience: usize,
    /// The most restarts with altered LLRs.
    pub(in crate::storage) retries: usize,
    /// Whether to saturate as the firmware's kernel does, even where a byte for each message would decode better.
    pub(in crate::storage) is_compact: bool,
}

/// What a scheme did to make the checksum hold.
pub(in crate::storage) struct Repair {
    pub(in crate::storage) cells_corrected: usize,
    pub(in crate::storage) words_erased: usize,
    pub(in crate::storage) margin: f64,
}

pub(in crate::storage) trait ParityScheme: Component {
    /// The layout must have parity words, except for Reed–Solomon.
    fn new(layout: Layout) -> Result<Self, Error>
    where
        Self: Sized;

    /// Whether it asks the reader for log-likelihood ratios.
    fn takes_ratios(&self) -> bool;

    /// Whether it can correct a cell that is on a wrong level.
    fn corrects_errors(&self) -> bool;

    /// The Gaussian noise, in levels, at which pages begin to be lost.
    fn noise_limit(&self) -> f32;

    /// Notes what its calls borrow of the workspace, which is all the memory that they need.
    fn reserve(&self, budget: Budget, reservation: &mut Reservation);

    /// Computes the parity words, of which there must be at least one.
    fn write(&self, data_words: &[u8], parity_words: &mut [u8], work: &mut Workspace);

    /// Offers corrections of the evidence to the judge, until it accepts one or the budget is spent.
    fn correct(
        &self,
        reading: (&Evidence, &mut dyn Ratios),
        budget: Budget,
        turn: Turn,
        judge: &mut Judge,
        work: &mut Workspace,
    ) -> Attempt<Repair>;
}

dyn_clone::clone_trait_object!(ParityScheme);
