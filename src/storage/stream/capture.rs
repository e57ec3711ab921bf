use super::chain::Page;
use super::damage::Fault;
use super::settling::settled_phases;
use crate::storage::page::PageCodec;
use crate::{Error, Sample};
use alloc::vec::Vec;

/// How cells lie in samples as an instrument recorded them. The default is one upright sample for each
/// cell, from the first on.
///
/// ```
/// use pearson_codes::storage::stream::Capture;
///
/// let capture = Capture::default().with_skip(1).with_invert(true).with_samples_per_cell(2)?;
/// assert_eq!(capture.combine(&[99, 1, 3, 8, 8, 99]), [-2.0, -8.0]);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Capture {
    skip: u64,
    invert: bool,
    samples_per_cell: usize,
}

impl Default for Capture {
    fn default() -> Self {
        Self { skip: 0, invert: false, samples_per_cell: 1 }
    }
}

impl Capture {
    /// The first cell follows so many samples.
    #[must_use]
    pub fn with_skip(self, skip: u64) -> Self {
        Self { skip, ..self }
    }

    /// Higher levels give lower samples.
    #[must_use]
    pub fn with_invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    /// Each cell lasts for so many samples.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless they are from 1 to 1,024.
    pub fn with_samples_per_cell(self, samples_per_cell: usize) -> Result<Self, Error> {
        Error::check_range("samples per cell", samples_per_cell, 1, 1024)?;
        Ok(Self { samples_per_cell, ..self })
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
    pub fn samples_per_cell(self) -> usize {
        self.samples_per_cell
    }

    /// One upright value for each whole cell: the mean of its samples, without those at its edges that
    /// are still moving. Which those are is learned from the samples.
    #[must_use]
    pub fn combine<S: Sample>(self, samples: &[S]) -> Vec<f64> {
        let samples =
            samples.get(usize::try_from(self.skip).unwrap_or(usize::MAX)..).unwrap_or_default();
        let phases = settled_phases(samples, self.samples_per_cell);
        let weight = if self.invert { -1.0 } else { 1.0 } / phases.len() as f64;
        let mean =
            |cell: &[S]| phases.iter().map(|&phase| weight * cell[phase].exact_value()).sum();
        samples.chunks_exact(self.samples_per_cell).map(mean).collect()
    }

    /// Reads a page that begins with the first sample. Cells that it lacks count as erased.
    pub(super) fn read_page<S: Sample>(
        self,
        codec: &mut PageCodec,
        samples: &[S],
    ) -> Result<Page, Fault> {
        if self.with_skip(0) == Self::default() && samples.len() == codec.cells_per_page() {
            return Page::read(codec, samples);
        }
        let mut cells = self.with_skip(0).combine(samples);
        cells.resize(codec.cells_per_page(), f64::NAN);
        Page::read(codec, &cells)
    }
}
