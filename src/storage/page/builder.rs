use super::ladder::Ladder;
use super::readers::{Readers, Shape, readers};
use super::weak::WeakWords;
use super::{Effort, PageCodec, frame};
use crate::codec::Packer;
use crate::scratch::Scratch;
use crate::storage::ecc::{Ecc, Layout, Schemes, schemes};
use crate::{Codebook, Error};

/// The parameters of a [`PageCodec`]. Pages do not record them: reader and writer must agree.
///
/// Where its calls stand in one chain, a program links only the parity and the readers that they name.
///
/// ```
/// use pearson_codes::{Codebook, storage::PageCodec};
///
/// let book = Codebook::optimal(4, 64)?;
/// let codec = PageCodec::builder().codebook(&book).payload_len(512).parity_percent(50).build()?;
/// assert_eq!(codec.cells_per_page(), 3264);
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct PageCodecBuilder {
    book: Option<Codebook>,
    payload_len: usize,
    parity_percent: usize,
    schemes: fn(Layout) -> Result<Schemes, Error>,
    readers: fn(&Shape) -> Result<Readers, Error>,
    effort: Effort,
}

impl PageCodecBuilder {
    /// Any Pearson code. The default is P(8,64).
    #[inline(always)]
    pub fn codebook(mut self, book: &Codebook) -> Self {
        self.book = Some(book.clone());
        self
    }

    /// The bytes in a page, from 512 to 65,536. The default is 4,096.
    #[inline(always)]
    pub fn payload_len(mut self, bytes: usize) -> Self {
        self.payload_len = bytes;
        self
    }

    /// Parity words for each 100 data words, from 0 to 100. Their number is rounded down, but not
    /// to 0. The default is 12.
    #[inline(always)]
    pub fn parity_percent(mut self, percent: usize) -> Self {
        self.parity_percent = percent;
        self
    }

    /// What the parity words hold. The default is Reed–Solomon; LDPC is better for new designs.
    ///
    /// An LDPC codec also reads the Reed–Solomon pages with its other parameters.
    #[inline(always)]
    pub fn ecc(self, ecc: Ecc) -> Self {
        Self { schemes: schemes(ecc), ..self }
    }

    /// Bounds the work of one read. It has no bearing on what is stored. The default is [`Effort::Full`].
    #[inline(always)]
    pub fn effort(self, effort: Effort) -> Self {
        Self { readers: readers(effort), effort, ..self }
    }

    /// Builds the codec.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for a parameter outside its limits, or for parity with n = 2, where
    /// the pilots fill a word. [`Error::NotPearson`] if the codebook is not a Pearson code.
    /// [`Error::TooLittleParity`] if there are parity words, but too few for an LDPC code.
    pub fn build(self) -> Result<PageCodec, Error> {
        let Self { book, payload_len, parity_percent, schemes, readers, effort } = self;
        let book = book.map_or_else(|| Codebook::optimal(8, 64), Ok)?;
        let (q, n) = (book.q(), book.n());
        Error::check_range("payload length", payload_len, 512, 65_536)?;
        Error::check_range("parity", parity_percent, 0, 100)?;
        if parity_percent > 0 {
            Error::check_range("n (with parity)", n, 3, Codebook::MAX_N)?;
        }
        let layout = Layout::new(q, n, count_words(&book, payload_len, parity_percent));
        let (schemes, packer) = (schemes(layout)?, Packer::new(&book, false, 1)?);
        let readers = readers(&Shape::new(&book, layout, schemes[0].ecc() == Ecc::Ldpc))?;
        Ok(PageCodec {
            payload_len,
            packer,
            weak: WeakWords::new(q, n),
            ladder: Ladder::new(layout, readers, schemes, effort.budget()),
            parity_percent,
            effort,
            diagnosis: None,
            frame: Scratch::default(),
            book,
        })
    }
}

/// The data words and the parity words of a page.
pub(in crate::storage) fn count_words(
    book: &Codebook,
    payload_len: usize,
    parity_percent: usize,
) -> [usize; 2] {
    let data_words = (8 * (payload_len + frame::OVERHEAD)).div_ceil(book.bits_per_word().max(1));
    [data_words, (data_words * parity_percent / 100).max(parity_percent.min(1))]
}

impl PageCodec {
    /// Starts from the default parameters.
    #[inline(always)]
    pub fn builder() -> PageCodecBuilder {
        PageCodecBuilder {
            book: None,
            payload_len: 4096,
            parity_percent: 12,
            schemes: schemes(Ecc::ReedSolomon),
            readers: readers(Effort::Full),
            effort: Effort::Full,
        }
    }

    /// Not part of the interface: the words in a page of `book` with the default payload and parity.
    #[doc(hidden)]
    #[must_use]
    pub fn usual_words(book: &Codebook) -> usize {
        let PageCodecBuilder { payload_len, parity_percent, .. } = Self::builder();
        count_words(book, payload_len, parity_percent).iter().sum()
    }
}
