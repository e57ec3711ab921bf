//! Where a file lies in a recording.

use crate::{Codebook, Error};

/// The fixed-point scale of a rate. Rates are kept as integers, so that they can be compared and hashed.
const PARTS: f64 = 1e9;

/// How cells lie in samples as an instrument recorded them. The default is one upright sample for each
/// cell, from the first on.
///
/// ```
/// use pearson_codes::storage::stream::Capture;
///
/// let capture = Capture::default().with_skip(77).with_invert(true).with_rate(2.7)?;
/// assert_eq!((capture.rate(), capture.samples_per_cell()), (2.7, 3));
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Capture {
    skip: u64,
    invert: bool,
    parts_per_cell: u64,
}

impl Default for Capture {
    fn default() -> Self {
        Self { skip: 0, invert: false, parts_per_cell: PARTS as u64 }
    }
}

impl Capture {
    /// Sets the number of samples before the first cell.
    #[must_use]
    pub fn with_skip(self, skip: u64) -> Self {
        Self { skip, ..self }
    }

    /// Sets whether higher levels give lower samples.
    #[must_use]
    pub fn with_invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Sets the number of samples in each cell.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless they are from 1 to 1,024.
    pub fn with_samples_per_cell(self, samples_per_cell: usize) -> Result<Self, Error> {
        Error::check_range("samples per cell", samples_per_cell, 1, 1024)?;
        self.with_rate(samples_per_cell as f64)
    }

    /// Sets a number of samples in each cell that need not be whole.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless it is from 1 to 1,024.
    pub fn with_rate(self, samples_per_cell: f64) -> Result<Self, Error> {
        for whole in [samples_per_cell.floor(), samples_per_cell.ceil()] {
            Error::check_range("samples per cell", whole as usize, 1, 1024)?;
        }
        Ok(Self { parts_per_cell: (samples_per_cell * PARTS).round() as u64, ..self })
    }

    /// The samples before the first cell.
    #[must_use]
    pub fn skip(self) -> u64 {
        self.skip
    }

    /// Whether the samples are upside down.
    #[must_use]
    pub fn invert(self) -> bool {
        self.invert
    }

    /// The samples in a cell.
    #[must_use]
    pub fn rate(self) -> f64 {
        self.parts_per_cell as f64 / PARTS
    }

    /// The whole number that is nearest to the [`rate`](Self::rate).
    #[must_use]
    pub fn samples_per_cell(self) -> usize {
        self.rate().round() as usize
    }
}

/// The parameters of a file that a search has found, and where it lies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Found {
    /// The codebook.
    pub codebook: Codebook,
    /// The writer's parity, or one that gives the same pages.
    pub parity_percent: usize,
    /// How the cells lie in the samples. Its skip leads to the first page that the capture holds.
    pub capture: Capture,
}
