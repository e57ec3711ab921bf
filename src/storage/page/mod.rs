mod builder;
mod diagnosis;
mod effort;
mod frame;
mod ladder;
mod readers;
mod report;
mod sighting;
mod weak;

pub use builder::PageCodecBuilder;
#[cfg(feature = "std")]
pub(super) use builder::count_words;
pub use diagnosis::{Diagnosis, Finding};
pub use effort::Effort;
#[cfg(feature = "std")]
pub(super) use frame::CRC;
pub use report::{PageReport, ReadBy};

use super::PageError;
use super::ecc::{Ecc, Judge};
use crate::codec::{BitReader, BitWriter, Packer};
use crate::detect::AnySamples;
use crate::interrupt;
use crate::scratch::Scratch;
use crate::{Codebook, Error, Sample};
use alloc::vec::Vec;
use core::fmt;
use ladder::Ladder;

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
#[derive(Clone)]
pub struct PageCodec {
    book: Codebook,
    payload_len: usize,
    parity_percent: usize,
    effort: Effort,
    packer: Packer,
    weak: WeakWords,
    ladder: Ladder,
    frame: Scratch<Vec<u8>>,
    diagnosis: Option<Diagnosis>,
}

impl fmt::Debug for PageCodec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PageCodec")
            .field("codebook", &self.book)
            .field("payload_len", &self.payload_len)
            .field("parity_percent", &self.parity_percent)
            .field("ecc", &self.ecc())
            .field("effort", &self.effort)
            .finish_non_exhaustive()
    }
}

/// 4,096 bytes in 12,352 cells of P(8,64).
impl Default for PageCodec {
    fn default() -> Self {
        Self::builder().build().expect("the defaults are within the limits")
    }
}

impl PageCodec {
    /// The codebook of the data words.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.book
    }

    /// The scheme that it writes. Without parity the schemes do not differ, and this is Reed–Solomon.
    #[must_use]
    pub fn ecc(&self) -> Ecc {
        self.ladder.corrector.schemes[0].ecc()
    }

    /// The parity words for each 100 data words, as they were asked for.
    #[must_use]
    pub fn parity_percent(&self) -> usize {
        self.parity_percent
    }

    /// How hard a read tries.
    #[must_use]
    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// Whether the parity is enough to correct a cell that is on a wrong level. If not, every read
    /// reports a margin of 0.
    #[must_use]
    pub fn corrects_errors(&self) -> bool {
        self.ladder.corrector.schemes[0].corrects_errors()
    }

    /// The bytes in a page.
    #[must_use]
    pub fn payload_len(&self) -> usize {
        self.payload_len
    }

    /// The cells in a page, and so the samples: a whole number of words.
    #[must_use]
    pub fn cells_per_page(&self) -> usize {
        self.ladder.corrector.layout.cells(1).end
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
        self.prepare(payload.len(), "cells", cells.len(), 1)?;
        let (words, parity_words) = cells.split_at_mut(self.ladder.corrector.layout.cells(0).end);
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
                    self.ladder.corrector.schemes[0].write(words, parity_words);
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
    /// [`PageError::Blank`], [`PageError::WrongAddress`], [`PageError::UnknownVersion`], or
    /// [`PageError::Uncorrectable`], after which [`diagnosis`](Self::diagnosis) says more.
    /// [`PageError::Argument`] as for [`write`](Self::write).
    pub fn read<S: Sample>(
        &mut self,
        address: u64,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<PageReport, PageError> {
        Ok(self.read_for(Some(address), samples, payload)?.1)
    }

    /// As [`read`](Self::read), from your own model of the cells: for each cell in turn, the natural
    /// logarithm of each of the q levels' likelihood, up to a constant of that cell's.
    ///
    /// Nothing is known of a cell that has a NaN, or whose values are all equal. −∞ rules a level out,
    /// though parity can still overrule that.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), but never [`PageError::Blank`].
    ///
    /// ```
    /// let mut codec = pearson_codes::storage::PageCodec::default();
    /// let (mut cells, mut payload) = (vec![0; codec.cells_per_page()], [0; 4096]);
    /// codec.write(17, &[42; 4096], &mut cells)?;
    ///
    /// let of_cell = |&cell: &u8| (0..8).map(move |level| if level == cell { 0.0 } else { -5.0 });
    /// let mut likelihoods: Vec<f32> = cells.iter().flat_map(of_cell).collect();
    /// likelihoods[8 * 100] = f32::NAN; // cell 100 is known to be bad
    /// codec.read_likelihoods(17, &likelihoods, &mut payload)?;
    /// assert_eq!(payload, [42; 4096]);
    /// # Ok::<(), pearson_codes::storage::PageError>(())
    /// ```
    pub fn read_likelihoods<S: Sample>(
        &mut self,
        address: u64,
        log_likelihoods: &[S],
        payload: &mut [u8],
    ) -> Result<PageReport, PageError> {
        self.diagnosis = None;
        self.prepare(payload.len(), "log_likelihoods", log_likelihoods.len(), self.book.q())?;
        let correct = |ladder: &mut Ladder, judge: &mut Judge| {
            ladder.take_likelihoods(&log_likelihoods, judge)
        };
        Ok(self.open(Some(address), payload, &correct)?.1)
    }

    /// What the latest read saw, if it ended in [`PageError::Uncorrectable`] or [`PageError::Blank`].
    ///
    /// ```
    /// let mut codec = pearson_codes::storage::PageCodec::default();
    /// let mut samples = vec![0_u8; codec.cells_per_page()];
    /// samples[5] = 1;
    /// assert!(codec.read(0, &samples, &mut [0; 4096]).is_err());
    /// assert_eq!(codec.diagnosis().unwrap().to_string(), "the cells look erased");
    /// ```
    #[must_use]
    pub fn diagnosis(&self) -> Option<Diagnosis> {
        self.diagnosis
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
        self.diagnosis = None;
        self.prepare(payload.len(), "samples", samples.len(), 1)?;
        let n = self.book.n();
        interrupt::poll();
        if samples.chunks_exact(n).all(|word| (&word).is_flat(0..n)) {
            self.diagnosis = Some(self.ladder.corrector.diagnose_blank());
            return Err(PageError::Blank);
        }
        self.open(expected, payload, &|ladder, judge| ladder.climb(&samples, judge))
    }

    /// Has the ladder put corrections before the checksum, and opens the frame that it accepts.
    fn open(
        &mut self,
        expected: Option<u64>,
        payload: &mut [u8],
        correct: &dyn Fn(&mut Ladder, &mut Judge) -> Result<PageReport, Diagnosis>,
    ) -> Result<(u64, PageReport), PageError> {
        let (Self { book, packer, frame, ladder, diagnosis, .. }, length) = (self, payload.len());
        let judge = &mut |words: &[u8]| {
            let greatest = words.iter().fold(0, |greatest, &symbol| symbol.max(greatest));
            let mut writer = BitWriter::new(frame);
            usize::from(greatest) < book.q() && packer.unpack(words, 0, &mut writer).is_ok() && {
                writer.finish();
                frame::open(frame, length)
            }
        };
        let outcome = correct(ladder, judge);
        *diagnosis = outcome.err();
        let report = outcome.map_err(|_| PageError::Uncorrectable)?;
        let (address, found) = frame::contents(frame, expected, length)?;
        payload.copy_from_slice(found);
        Ok((address, report))
    }

    fn prepare(
        &mut self,
        payload_len: usize,
        name: &'static str,
        length: usize,
        for_each_cell: usize,
    ) -> Result<(), Error> {
        Error::check_buffer("payload", payload_len, self.payload_len)?;
        Error::check_buffer(name, length, self.cells_per_page().saturating_mul(for_each_cell))?;
        let bits = self.ladder.corrector.layout.words(0).len() * self.book.bits_per_word();
        self.frame.resize(bits.div_ceil(8), 0);
        Ok(())
    }
}
