use crate::storage::ecc::Ecc;
use crate::storage::page::{Effort, PageCodec};
use crate::storage::stream::capture::Capture;
use crate::{Codebook, Error};
use alloc::vec::Vec;

/// What a search tries. By default that is P(q,n) for the usual q and n, which include the powers of
/// two up to 16 and from 16 to 256, any parity, both polarities, and up to 64 samples per cell.
///
/// It goes by the pilots of the parity words, and needs about six of them in a page. With fewer, give
/// it codebook and parity. Without parity, the file must begin within the first thousand cells.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    pub(super) books: Vec<Codebook>,
    pub(super) parity_percent: Option<usize>,
    /// The first sample that may be the file's, and what else is known.
    pub(super) known: Capture,
    pub(super) knows_invert: bool,
    pub(super) knows_samples_per_cell: bool,
}

impl Default for Search {
    fn default() -> Self {
        let books = Self::USUAL_Q
            .iter()
            .flat_map(|&q| Self::USUAL_N.iter().flat_map(move |&n| Codebook::optimal(q, n)));
        Self {
            books: books.collect(),
            parity_percent: None,
            known: Capture::default(),
            knows_invert: false,
            knows_samples_per_cell: false,
        }
    }
}

impl Search {
    /// Not part of the interface: the numbers of levels that are tried by default, the likeliest first.
    #[doc(hidden)]
    pub const USUAL_Q: &'static [usize] = &[8, 4, 2, 16, 3, 6];
    /// Likewise the lengths of a word.
    #[doc(hidden)]
    pub const USUAL_N: &'static [usize] = &[64, 32, 128, 16, 256];

    /// Tries these codebooks only. The likeliest should come first.
    pub fn with_codebooks(self, books: impl IntoIterator<Item = Codebook>) -> Self {
        Self { books: books.into_iter().collect(), ..self }
    }

    /// Tries this parity only.
    pub fn with_parity_percent(self, percent: usize) -> Self {
        Self { parity_percent: Some(percent), ..self }
    }

    /// Does not look at so many samples at the start.
    pub fn with_least_skip(self, skip: u64) -> Self {
        Self { known: self.known.with_skip(skip), ..self }
    }

    /// Tries this polarity only.
    pub fn with_invert(self, invert: bool) -> Self {
        Self { known: self.known.with_invert(invert), knows_invert: true, ..self }
    }

    /// Tries this number of samples per cell only.
    ///
    /// # Errors
    ///
    /// As for [`Capture::with_samples_per_cell`].
    pub fn with_samples_per_cell(self, count: usize) -> Result<Self, Error> {
        Ok(Self {
            known: self.known.with_samples_per_cell(count)?,
            knows_samples_per_cell: true,
            ..self
        })
    }

    pub(super) fn polarities(&self) -> impl Iterator<Item = bool> + use<> {
        let known = self.knows_invert.then_some(self.known.invert());
        [false, true].into_iter().filter(move |&invert| known.is_none_or(|known| known == invert))
    }

    pub(super) fn rates(&self) -> core::ops::RangeInclusive<usize> {
        let least = self.known.samples_per_cell();
        least..=if self.knows_samples_per_cell { least } else { 64 }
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
    /// It skips to the first page that the capture holds.
    pub capture: Capture,
}

impl Found {
    /// One that reads both schemes.
    pub(super) fn codec(&self, effort: Effort) -> Option<PageCodec> {
        let builder = PageCodec::builder()
            .codebook(&self.codebook)
            .parity_percent(self.parity_percent)
            .effort(effort);
        builder.clone().ecc(Ecc::Ldpc).build().or_else(|_| builder.build()).ok()
    }
}
