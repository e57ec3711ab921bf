use crate::storage::error::PageError;

/// Why a page was not read by thresholds. `E` is the chip's error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ThresholdError<E> {
    /// The chip failed, with its own error.
    #[error("the chip failed: {0:?}")]
    Chip(E),

    /// A cell is said to exceed more thresholds than were applied.
    #[error(
        "the answer for cell {cell} is {answer}, but it must count from 0 to {thresholds} thresholds"
    )]
    #[non_exhaustive]
    Answer {
        /// The first such cell.
        cell: usize,
        /// What the chip said of it.
        answer: u8,
        /// The thresholds in that sensing.
        thresholds: usize,
    },

    /// The page did not read.
    #[error(transparent)]
    Page(PageError),
}
