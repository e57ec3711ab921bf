//! What every kind of parity does.

use crate::memory::{Component, Reservation, Workspace};
use crate::names::by_name;
use crate::storage::seam::{Attempt, Evidence, Ratios, Turn};

/// What a page's parity words hold. Both schemes take the same cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ecc {
    /// Interleaved Reed–Solomon codes. They need the least memory, and repair the longest run of erased words.
    #[default]
    ReedSolomon,
    /// A low-density parity-check code, decoded from soft values. It stands far more noise.
    Ldpc,
}

impl Ecc {
    /// Every scheme.
    pub const ALL: &'static [Self] = &[Self::ReedSolomon, Self::Ldpc];

    /// The name on the command line: `rs` or `ldpc`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::ReedSolomon => "rs",
            Self::Ldpc => "ldpc",
        }
    }
}

by_name!(Ecc, "ecc");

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
    fn ecc(&self) -> Ecc;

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
