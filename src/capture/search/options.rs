use crate::storage::count_words;
use crate::storage::stream::{Capture, PAYLOAD_LEN};
use crate::{Codebook, Error};
use alloc::vec::Vec;

/// What a search tries. By default that is P(q,n) for the usual q and n, which include the powers of two up to 16 and
/// from 16 to 256, any parity, both polarities, and 1, 2, or any rate from 2.5 to 80 samples per cell.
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
    pub(super) knows_rate: bool,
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
            knows_rate: false,
        }
    }
}

impl Search {
    /// Not part of the interface: the numbers of levels that are tried by default, the likeliest first.
    #[doc(hidden)]
    pub const USUAL_Q: &'static [usize] = &[8, 4, 2, 16, 3, 6];
    /// Not part of the interface: the word lengths that are tried by default, the likeliest first.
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

    /// Ignores the first `skip` samples.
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
        Ok(Self { known: self.known.with_samples_per_cell(count)?, knows_rate: true, ..self })
    }

    /// Tries this rate only, which need not be whole. From 2.5 on, the clock may be up to 0.1% off.
    ///
    /// # Errors
    ///
    /// As for [`Capture::with_rate`].
    pub fn with_rate(self, samples_per_cell: f64) -> Result<Self, Error> {
        Ok(Self { known: self.known.with_rate(samples_per_cell)?, knows_rate: true, ..self })
    }

    /// The number of parity words at the given parity, or else at 10%. No shorter run of pilots is sure to be found.
    pub(super) fn fewest_parity_words(&self, book: &Codebook) -> usize {
        count_words(book, PAYLOAD_LEN, self.parity_percent.unwrap_or(10))[1]
    }

    pub(super) fn polarities(&self) -> impl Iterator<Item = bool> + use<> {
        let known = self.knows_invert.then_some(self.known.invert());
        [false, true].into_iter().filter(move |&invert| known.is_none_or(|known| known == invert))
    }
}
