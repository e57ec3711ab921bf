mod effort;
mod frame;
mod ladder;
mod readers;
mod report;
mod weak;

pub use effort::Effort;
#[cfg(feature = "std")]
pub(super) use frame::CRC;
pub use report::{PageReport, ReadBy};

use super::PageError;
use super::ecc::{Budget, Ecc, Layout, Schemes, schemes};
use crate::codec::{BitReader, BitWriter, Packer};
use crate::detect::AnySamples;
use crate::scratch::Scratch;
use crate::{Codebook, Error, Sample};
use alloc::vec::Vec;
use ladder::Ladder;
use readers::{Readers, Shape, readers};
use weak::WeakWords;

/// At worst, at 64 KiB in words of 32 cells, two seeds in three fail. Even 0.9¹⁰⁰⁰ is below 2⁻¹⁵⁰.
const MAX_ATTEMPTS: u64 = 1000;

/// Turns a payload of fixed size into a fixed number of cells, and their samples back into that
/// payload or an error.
///
/// Its buffers grow as it meets worse pages, to a few times the page's cells, and are then reused.
///
/// ```
/// use pearson_codes::storage::{PageCodec, PageError};
///
/// let mut codec = PageCodec::default();
/// let mut cells = vec![0; codec.cells_per_page()];
/// codec.write(17, &[42; 4096], &mut cells)?;
///
/// let mut samples: Vec<f32> = cells.iter().map(|&cell| 0.8 * f32::from(cell) + 3.0).collect();
/// samples[640..704].fill(0.0); // a scratch wipes out a word
///
/// let mut payload = [0; 4096];
/// let report = codec.read(17, &samples, &mut payload)?;
/// assert_eq!((payload, report.words_erased), ([42; 4096], 1));
/// assert!(matches!(codec.read(18, &samples, &mut payload), Err(PageError::WrongAddress { .. })));
/// # Ok::<(), PageError>(())
/// ```
#[derive(Clone, Debug)]
pub struct PageCodec {
    book: Codebook,
    payload_len: usize,
    packer: Packer,
    weak: WeakWords,
    ladder: Ladder,
    frame: Scratch<Vec<u8>>,
}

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
    budget: Budget,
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
        Self { readers: readers(effort), budget: effort.budget(), ..self }
    }

    /// Builds the codec.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for a parameter outside its limits, or for parity with n = 2, where
    /// the pilots fill a word. [`Error::NotPearson`] if the codebook is not a Pearson code.
    /// [`Error::TooLittleParity`] if there are parity words, but too few for an LDPC code.
    pub fn build(self) -> Result<PageCodec, Error> {
        let Self { book, payload_len, parity_percent, schemes, readers, budget } = self;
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
            ladder: Ladder { layout, readers, schemes, budget, evidence: Scratch::default() },
            frame: Scratch::default(),
            book,
        })
    }
}

/// The data words and the parity words of a page.
pub(super) fn count_words(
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
            parity_percent: 12,
            schemes: schemes(Ecc::ReedSolomon),
            readers: readers(Effort::Full),
            budget: Effort::Full.budget(),
        }
    }

    /// Not part of the interface: the words in a page of `book` with the default payload and parity.
    #[doc(hidden)]
    #[must_use]
    pub fn usual_words(book: &Codebook) -> usize {
        let PageCodecBuilder { payload_len, parity_percent, .. } = Self::builder();
        count_words(book, payload_len, parity_percent).iter().sum()
    }

    /// The codebook of the data words.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.book
    }

    /// The scheme that it writes. Without parity the schemes do not differ, and this is Reed–Solomon.
    #[must_use]
    pub fn ecc(&self) -> Ecc {
        self.ladder.schemes[0].ecc()
    }

    /// Whether the parity is enough to correct a cell that is on a wrong level. If not, every read
    /// reports a margin of 0.
    #[must_use]
    pub fn corrects_errors(&self) -> bool {
        self.ladder.schemes[0].corrects_errors()
    }

    /// The bytes in a page.
    #[must_use]
    pub fn payload_len(&self) -> usize {
        self.payload_len
    }

    /// The cells in a page, and so the samples: a whole number of words.
    #[must_use]
    pub fn cells_per_page(&self) -> usize {
        self.ladder.layout.cells(1).end
    }

    /// Encodes the page that is to be stored at `address`.
    ///
    /// # Errors
    ///
    /// [`PageError::Argument`] unless the lengths are [`payload_len`](Self::payload_len) and
    /// [`cells_per_page`](Self::cells_per_page). In theory, [`PageError::WeakWords`].
    pub fn write(
        &mut self,
        address: u64,
        payload: &[u8],
        cells: &mut [u8],
    ) -> Result<(), PageError> {
        self.prepare(payload.len(), "cells", cells.len())?;
        let (words, parity_words) = cells.split_at_mut(self.ladder.layout.cells(0).end);
        for attempt in 0..MAX_ATTEMPTS {
            frame::seal(address, frame::seed(address, attempt, payload), payload, &mut self.frame);
            // After a failure more are likely, and small steps meet the first weak word sooner.
            let step = if attempt == 0 { words.len() } else { self.book.n() };
            let mut reader = BitReader::new(&self.frame, 0);
            let is_sound = |words: &mut [u8]| {
                self.packer.pack(&mut reader, 0, words);
                !self.weak.any_in(words)
            };
            if words.chunks_mut(step).all(is_sound) {
                if !parity_words.is_empty() {
                    self.ladder.schemes[0].write(words, parity_words);
                }
                return Ok(());
            }
        }
        Err(PageError::WeakWords)
    }

    /// Decodes the page that was read from `address`. After an error, `payload` is untouched.
    ///
    /// # Errors
    ///
    /// [`PageError::Blank`], [`PageError::Uncorrectable`], [`PageError::WrongAddress`] or
    /// [`PageError::UnknownVersion`]; [`PageError::Argument`] as for [`write`](Self::write).
    pub fn read<S: Sample>(
        &mut self,
        address: u64,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<PageReport, PageError> {
        Ok(self.read_for(Some(address), samples, payload)?.1)
    }

    /// Decodes a page whatever its address, and returns that too.
    pub(super) fn read_any<S: Sample>(
        &mut self,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<(u64, PageReport), PageError> {
        self.read_for(None, samples, payload)
    }

    fn read_for<S: Sample>(
        &mut self,
        expected: Option<u64>,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<(u64, PageReport), PageError> {
        self.prepare(payload.len(), "samples", samples.len())?;
        let n = self.book.n();
        if samples.chunks_exact(n).all(|word| (&word).is_flat(0..n)) {
            return Err(PageError::Blank);
        }
        let (Self { book, packer, frame, ladder, .. }, length) = (self, payload.len());
        let judge = &mut |words: &[u8]| {
            let greatest = words.iter().fold(0, |greatest, &symbol| symbol.max(greatest));
            let mut writer = BitWriter::new(frame);
            usize::from(greatest) < book.q() && packer.unpack(words, 0, &mut writer).is_ok() && {
                writer.finish();
                frame::open(frame, length)
            }
        };
        let report = ladder.climb(&samples, judge).ok_or(PageError::Uncorrectable)?;
        let (address, found) = frame::contents(frame, expected, length)?;
        payload.copy_from_slice(found);
        Ok((address, report))
    }

    fn prepare(
        &mut self,
        payload_len: usize,
        name: &'static str,
        cells: usize,
    ) -> Result<(), Error> {
        Error::check_buffer("payload", payload_len, self.payload_len)?;
        Error::check_buffer(name, cells, self.cells_per_page())?;
        let bits = self.ladder.layout.words(0).len() * self.book.bits_per_word();
        self.frame.resize(bits.div_ceil(8), 0);
        Ok(())
    }
}
