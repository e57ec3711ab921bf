//! What every kind of parity does.

use super::layout::Layout;
use crate::Error;
use crate::memory::{Component, Reservation, Workspace};
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};

/// Says whether data words are what was written, by their checksum. A wrong correction may have put
/// symbols beyond q − 1 in them.
pub(in crate::storage) type Judge<'a> = dyn FnMut(&[u8]) -> bool + 'a;

/// How much an iterative decoder may do for one reading of a page.
#[derive(Clone, Copy, Debug)]
pub(in crate::storage) struct Budget {
    pub(in crate::storage) iterations: usize,
    /// It has stalled after so many iterations, or turns with the reader, without progress.
    pub(in crate::storage) patience: usize,
    /// How often it may begin again, with other beliefs.
    pub(in crate::storage) retries: usize,
    /// It decodes just as firmware does, even where a byte for each message would do better.
    pub(in crate::storage) is_compact: bool,
}

/// What a scheme did to make the checksum hold.
pub(in crate::storage) struct Repair {
    pub(in crate::storage) cells_corrected: usize,
    pub(in crate::storage) words_erased: usize,
    pub(in crate::storage) margin: f64,
}

pub(in crate::storage) trait ParityScheme: Component {
    /// For a layout that has parity words, or for any if this is Reed–Solomon.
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

    /// There must be parity words.
    fn write(&self, data_words: &[u8], parity_words: &mut [u8], work: &mut Workspace);

    /// Puts corrections of the evidence before the judge, until that accepts one or the budget is spent.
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
