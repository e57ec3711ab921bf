use std::string::String;

/// Why a simulation could not be set up, or a simulated medium failed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// A number lies outside what makes sense.
    #[error("{name} = {value} is not {expected}")]
    #[non_exhaustive]
    Parameter {
        /// The parameter.
        name: &'static str,
        /// The value that was given.
        value: f64,
        /// What it must be.
        expected: &'static str,
    },

    /// The detector cannot read the scheme's words.
    #[error("the detector `{detector}` needs {needs}")]
    #[non_exhaustive]
    UnsuitableDetector {
        /// The detector.
        detector: super::DetectorKind,
        /// The kind of code that it reads.
        needs: &'static str,
    },

    /// A table of measured cells cannot be used.
    #[error("measured cells: {problem}")]
    #[non_exhaustive]
    Measurements {
        /// What is wrong, and on which line.
        problem: String,
    },

    /// The channel has not been told [how many levels](super::Channel::with_q) there are.
    #[error("stuck cells and hard reads need q, the number of levels")]
    LevelsUnknown,

    /// The channel has a [clock](super::Stage::clock), so its samples can only be [recorded](super::Channel::record).
    #[error("this needs one sample for each cell, and the stage `clock` gives more")]
    Clocked,

    /// The text of a [`Stage`](super::Stage) does not have its numbers.
    #[error("the stage {text:?} does not have the form {form}")]
    #[non_exhaustive]
    StageForm {
        /// The text.
        text: String,
        /// The stage's name, and the names of its numbers.
        form: &'static str,
    },

    /// Power failed during a write, as [`tear_next_write`](super::SimulatedMedium::tear_next_write) asked.
    #[error("power failed after {cells} cells")]
    #[non_exhaustive]
    TornWrite {
        /// The cells that were programmed.
        cells: usize,
    },

    /// The power of a [`SimulatedFlash`](super::SimulatedFlash) has been cut.
    #[error("the power is off")]
    PowerOff,

    /// A block of such a flash failed to erase or to program.
    #[error("block {block} has failed")]
    #[non_exhaustive]
    BlockFailed {
        /// The block.
        block: u64,
    },

    /// Such a flash was asked for something that NAND does not allow.
    #[error("page {page}: {rule}")]
    #[non_exhaustive]
    BrokenRule {
        /// The page, or the first of the block.
        page: u64,
        /// What should have been done.
        rule: &'static str,
    },

    /// An error of the codebook or the detector, or a wrong length.
    #[error(transparent)]
    Codec(#[from] crate::Error),
}

impl SimError {
    pub(super) fn check(
        name: &'static str,
        value: f64,
        holds: bool,
        expected: &'static str,
    ) -> Result<(), Self> {
        if holds && value.is_finite() {
            Ok(())
        } else {
            Err(Self::Parameter { name, value, expected })
        }
    }

    pub(super) fn check_not_negative(name: &'static str, value: f64) -> Result<(), Self> {
        Self::check(name, value, value >= 0.0, "a finite number of at least 0")
    }
}
