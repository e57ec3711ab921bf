use super::ladder::Ladder;
use super::readers::{PageShape, Readers, readers};
use super::weak::WeakWords;
use super::{Effort, PageCodec, frame};
use crate::codec::Packer;
use crate::memory::{Reservation, Scratch};
use crate::storage::ecc::{Ecc, Layout, Schemes};
use crate::{Codebook, Error};

/// The default parity. Pages do not record it, so it is stored format, like the other defaults.
const USUAL_PARITY_PERCENT: usize = 12;

/// The parameters of a [`PageCodec`]. Pages do not record them: reader and writer must agree.
///
/// If the calls form one chain, a program links only the parity schemes and the readers that they name.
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
    parity: Parity,
    schemes: fn(Layout) -> Result<Schemes, Error>,
    readers: fn(&PageShape) -> Result<Readers, Error>,
    effort: Effort,
}

/// How much parity is asked for.
#[derive(Clone, Copy, Debug)]
enum Parity {
    Percent(usize),
    ToFill { cells: usize },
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
        self.parity = Parity::Percent(percent);
        self
    }

    /// In place of [`parity_percent`](Self::parity_percent): pages have exactly `cells` cells, with the most parity
    /// words that fit, up to one for each data word. Any cells that are left over are written as level 0, and never
    /// read.
    ///
    /// ```
    /// let codec = pearson_codes::storage::PageCodec::builder().cells_per_page(13_000).build()?;
    /// assert_eq!((codec.cells_per_page(), codec.parity_percent()), (13_000, 17));
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    #[inline(always)]
    pub fn cells_per_page(mut self, cells: usize) -> Self {
        self.parity = Parity::ToFill { cells };
        self
    }

    /// What the parity words hold. The default is Reed–Solomon; LDPC is better for new designs.
    ///
    /// An LDPC codec also reads Reed–Solomon pages whose other parameters are the same.
    #[inline(always)]
    pub fn ecc(self, ecc: Ecc) -> Self {
        Self { schemes: ecc.schemes(), ..self }
    }

    /// Bounds the work of one read. It has no bearing on what is stored. The default is [`Effort::Full`].
    #[inline(always)]
    pub fn effort(self, effort: Effort) -> Self {
        Self { readers: readers(effort), effort, ..self }
    }

    /// The payload bits in each cell of the codec that this would build with `book`.
    #[cfg(feature = "sim")]
    pub(crate) fn bits_per_cell(&self, book: &Codebook) -> Option<f64> {
        let (.., cells) = self.parity.resolve(book, self.payload_len).ok()?;
        Some(8.0 * self.payload_len as f64 / cells as f64)
    }

    /// Builds the codec and its tables. Its working memory comes as it is needed, or by
    /// [`reserve`](PageCodec::reserve).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for a parameter outside its limits, or for parity with n = 2, where
    /// the pilots fill a word. [`Error::NotPearson`] if the codebook is not a Pearson code.
    /// [`Error::TooLittleParity`] if there are parity words, but too few for an LDPC code.
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn build(self) -> Result<PageCodec, Error> {
        let Self { book, payload_len, parity, schemes, readers, effort } = self;
        let book = book.map_or_else(|| Codebook::optimal(8, 64), Ok)?;
        Error::check_range("payload length", payload_len, 512, 65_536)?;
        let (words, parity_percent, cells_per_page) = parity.resolve(&book, payload_len)?;
        book.check_pearson()?;
        let layout = Layout::new(book.q(), book.n(), words);
        let (schemes, packer) = (schemes(layout)?, Packer::new(&book, false, 1)?);
        let readers = readers(&PageShape::new(&book, layout, schemes[0].1.takes_ratios())?)?;
        let mut codec = PageCodec {
            payload_len,
            cells_per_page,
            packer,
            weak: WeakWords::new(book.q(), book.n()),
            ladder: Ladder::new(layout, readers, schemes, effort.budget()),
            parity_percent,
            effort,
            reserve_bytes: 0,
            diagnosis: None,
            frame: Scratch::default(),
            book,
        };
        codec.reserve_bytes = Reservation::count(|reservation| codec.reserve_buffers(reservation));
        Ok(codec)
    }
}

impl Parity {
    /// The numbers of data and parity words, the parity percentage, and the cells of a page.
    fn resolve(
        self,
        book: &Codebook,
        payload_len: usize,
    ) -> Result<([usize; 2], usize, usize), Error> {
        let n = book.n();
        match self {
            Self::Percent(percent) => {
                Error::check_range("parity", percent, 0, 100)?;
                if percent > 0 {
                    Error::check_range("n (with parity)", n, 3, Codebook::MAX_N)?;
                }
                let words = count_words(book, payload_len, percent);
                Ok((words, percent, (words[0] + words[1]) * n))
            }
            Self::ToFill { cells } => {
                let [data, _] = count_words(book, payload_len, 0);
                Error::check_range("cells per page", cells, data * n, u32::MAX as usize)?;
                let parity = if n > 2 { data.min(cells / n - data) } else { 0 };
                Ok(([data, parity], (100 * parity / data).max(parity.min(1)), cells))
            }
        }
    }
}

/// The data words and the parity words of a page.
pub(crate) fn count_words(
    book: &Codebook,
    payload_len: usize,
    parity_percent: usize,
) -> [usize; 2] {
    let data_words = (8 * (payload_len + frame::OVERHEAD)).div_ceil(book.bits_per_word().max(1));
    [data_words, (data_words * parity_percent / 100).max(parity_percent.min(1))]
}

/// 4,096 bytes in 12,352 cells of P(8,64).
impl Default for PageCodec {
    fn default() -> Self {
        Self::builder().build().expect("the defaults are within the limits")
    }
}

impl PageCodec {
    /// Starts from the default parameters.
    #[inline(always)]
    pub fn builder() -> PageCodecBuilder {
        PageCodecBuilder {
            book: None,
            payload_len: 4096,
            parity: Parity::Percent(USUAL_PARITY_PERCENT),
            schemes: Ecc::ReedSolomon.schemes(),
            readers: readers(Effort::Full),
            effort: Effort::Full,
        }
    }

    /// Not part of the interface: the words in a page of `book` with the default payload and parity.
    #[doc(hidden)]
    #[must_use]
    pub fn usual_words(book: &Codebook) -> usize {
        count_words(book, Self::builder().payload_len, USUAL_PARITY_PERCENT).iter().sum()
    }
}
