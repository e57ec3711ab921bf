mod frame;
mod reading;
mod report;
mod weak;

pub use report::{PageReport, ReadBy};

use super::PageError;
use super::ecc::Parity;
use crate::codec::{BitReader, BitWriter, Packer};
use crate::scratch::Scratch;
use crate::{Codebook, Error, Sample};
use alloc::vec::Vec;
use reading::Reading;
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
    data_words: usize,
    parity_words: usize,
    packer: Packer,
    weak: WeakWords,
    parity: Parity,
    reading: Reading,
    frame: Scratch<Vec<u8>>,
}

/// The parameters of a [`PageCodec`]. Pages do not record them: reader and writer must agree.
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
}

impl PageCodecBuilder {
    /// Any Pearson code. The default is P(8,64).
    pub fn codebook(mut self, book: &Codebook) -> Self {
        self.book = Some(book.clone());
        self
    }

    /// The bytes in a page, from 512 to 65,536. The default is 4,096.
    pub fn payload_len(mut self, bytes: usize) -> Self {
        self.payload_len = bytes;
        self
    }

    /// Parity words for each 100 data words, from 0 to 100. Their number is rounded down, but not
    /// to 0. The default is 12.
    pub fn parity_percent(mut self, percent: usize) -> Self {
        self.parity_percent = percent;
        self
    }

    /// Builds the codec.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] for a parameter outside its limits, or for parity with n = 2, where
    /// the pilots fill a word. [`Error::NotPearson`] if the codebook is not a Pearson code.
    pub fn build(self) -> Result<PageCodec, Error> {
        let Self { book, payload_len, parity_percent } = self;
        let book = book.map_or_else(|| Codebook::optimal(8, 64), Ok)?;
        let (q, n) = (book.q(), book.n());
        Error::check_range("payload length", payload_len, 512, 65_536)?;
        Error::check_range("parity", parity_percent, 0, 100)?;
        if parity_percent > 0 {
            Error::check_range("n (with parity)", n, 3, Codebook::MAX_N)?;
        }
        let [data_words, parity_words] = count_words(&book, payload_len, parity_percent);
        let parity = Parity::new(q, n, data_words, parity_words);
        Ok(PageCodec {
            payload_len,
            data_words,
            parity_words,
            packer: Packer::new(&book, false, 1)?,
            weak: WeakWords::new(q, n),
            reading: Reading::new(&book, [data_words, parity_words], &parity.levels())?,
            parity,
            frame: Scratch::default(),
            book,
        })
    }
}

/// The data words and the parity words of a page.
fn count_words(book: &Codebook, payload_len: usize, parity_percent: usize) -> [usize; 2] {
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
    pub fn builder() -> PageCodecBuilder {
        PageCodecBuilder { book: None, payload_len: 4096, parity_percent: 12 }
    }

    /// The words in a page of `book` with the default payload and parity: 193 for P(8,64).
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

    /// The bytes in a page.
    #[must_use]
    pub fn payload_len(&self) -> usize {
        self.payload_len
    }

    /// The cells in a page, and so the samples: a whole number of words.
    #[must_use]
    pub fn cells_per_page(&self) -> usize {
        (self.data_words + self.parity_words) * self.book.n()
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
        for attempt in 0..MAX_ATTEMPTS {
            let words = &mut cells[..self.data_words * self.book.n()];
            frame::seal(address, frame::seed(address, attempt, payload), payload, &mut self.frame);
            self.packer.pack(&mut BitReader::new(&self.frame, 0), 0, words);
            if !self.weak.any_in(words) {
                self.parity.write(cells);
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
        self.prepare(payload.len(), "samples", samples.len())?;
        // The checksum judges each attempt, so the cheapest that can succeed goes first.
        let is_unequal = self.reading.begin(samples);
        let mut ladder = [ReadBy::Guess, ReadBy::Exact, ReadBy::Learned];
        ladder.rotate_right(is_unequal.into());
        for rung in 0..ladder.len() {
            let read_by = ladder[rung];
            match read_by {
                ReadBy::Guess => self.reading.guess(samples, rung == 0),
                ReadBy::Exact => self.reading.detect_exactly(samples),
                ReadBy::Learned => self.reading.learn(samples),
            }
            let mut outcome = self.decode(address, payload, read_by);
            let is_lost = |outcome: &Result<_, _>| *outcome == Err(PageError::Uncorrectable);
            if is_lost(&outcome) && read_by != ReadBy::Guess && self.reading.trust_bad_fits() {
                outcome = self.decode(address, payload, read_by);
            }
            if !is_lost(&outcome) {
                return outcome;
            }
            if rung == 0 && self.reading.is_blank(samples) {
                return Err(PageError::Blank);
            }
            if rung == 0 && !is_unequal && self.reading.prefers_learning() {
                ladder.swap(1, 2);
            }
        }
        Err(PageError::Uncorrectable)
    }

    fn prepare(
        &mut self,
        payload_len: usize,
        name: &'static str,
        cells: usize,
    ) -> Result<(), Error> {
        Error::check_buffer("payload", payload_len, self.payload_len)?;
        Error::check_buffer(name, cells, self.cells_per_page())?;
        self.frame.resize((self.data_words * self.book.bits_per_word()).div_ceil(8), 0);
        Ok(())
    }

    /// Corrects, ranks and checks the cells as they have been detected.
    fn decode(
        &mut self,
        address: u64,
        payload: &mut [u8],
        read_by: ReadBy,
    ) -> Result<PageReport, PageError> {
        let (cells, erasures) = self.reading.cells_and_erasures();
        let corrected = self.parity.correct(cells, erasures);
        let (words, correction) = corrected.ok_or(PageError::Uncorrectable)?;
        let mut writer = BitWriter::new(&mut self.frame);
        self.packer.unpack(words, 0, &mut writer).map_err(|_| PageError::Uncorrectable)?;
        writer.finish();
        let opened =
            frame::open(&mut self.frame, self.payload_len).ok_or(PageError::Uncorrectable)?;
        if let Some(version) = opened.unknown_version {
            return Err(PageError::UnknownVersion { version });
        }
        if opened.address != address {
            return Err(PageError::WrongAddress { expected: address, found: opened.address });
        }
        payload.copy_from_slice(opened.payload);
        Ok(PageReport {
            cells_corrected: correction.cells,
            words_erased: self.reading.erased().iter().filter(|&&erased| erased).count(),
            noise: self.reading.noise(),
            margin: correction.margin,
            read_by,
        })
    }
}
