mod attempts;
mod builder;
mod diagnosis;
mod effort;
mod frame;
mod ladder;
mod look;
mod readers;
mod report;
mod sighting;
mod weak;

pub(super) use attempts::Attempts;
pub use builder::PageCodecBuilder;
#[cfg(feature = "std")]
pub(crate) use builder::count_words;
pub use diagnosis::{Diagnosis, Finding};
pub use effort::Effort;
#[cfg(feature = "std")]
pub(super) use frame::checksum;
#[cfg(feature = "std")]
pub(crate) use frame::{PEEKED_BYTES, peek_address};
pub(super) use readers::Lookups;
pub use report::{PageReport, ReadBy};

use super::PageError;
use super::ecc::{Ecc, Judge};
use crate::codec::{BitReader, BitWriter, Packer};
use crate::detect::AnySamples;
use crate::interrupt;
use crate::memory::{Reservation, Scratch};
use crate::soft::CodeModels;
use crate::{Codebook, Error, Sample};
use alloc::vec::Vec;
use core::fmt;
use ladder::Ladder;
use readers::PageShape;
use weak::WeakWords;

/// The seeds that a write tries before it gives `WeakWords`; `docs/format.md` fixes the number. At worst, at 64 KiB in
/// words of 32 cells, two seeds in three fail. Even 0.9¹⁰⁰⁰ is below 2⁻¹⁵⁰.
const MAX_ATTEMPTS: u64 = 1000;

/// A report, or else a diagnosis, which is `None` if the chip failed or answered wrongly.
type Corrected = Result<PageReport, Option<Diagnosis>>;

/// Turns a payload of fixed size into a fixed number of cells, and their samples back into that
/// payload or an error.
///
/// Its buffers grow as it meets worse pages, and are then reused. [`reserve`](Self::reserve) takes them all
/// at once.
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
    cells_per_page: usize,
    parity_percent: usize,
    effort: Effort,
    reserve_bytes: usize,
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

impl PageCodec {
    /// The codebook of the data words.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.book
    }

    /// The scheme that it writes. Without parity the schemes do not differ, and this is Reed–Solomon.
    #[must_use]
    pub fn ecc(&self) -> Ecc {
        self.ladder.corrector.schemes[0].0
    }

    /// The parity words for each 100 data words, as they were asked for. If the cells were given instead,
    /// it is rounded down, but not to 0.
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
        self.ladder.corrector.own().corrects_errors()
    }

    /// The Gaussian noise, in levels, at which its pages begin to be lost.
    #[cfg(feature = "sim")]
    pub(crate) fn noise_limit(&self) -> f32 {
        self.ladder.corrector.own().noise_limit()
    }

    /// The bytes in a page.
    #[must_use]
    pub fn payload_len(&self) -> usize {
        self.payload_len
    }

    /// The cells in a page, and so the samples. It is a whole number of words, unless the builder
    /// [was given another](PageCodecBuilder::cells_per_page).
    #[must_use]
    pub fn cells_per_page(&self) -> usize {
        self.cells_per_page
    }

    /// The payload's bits over the page's cells.
    #[must_use]
    pub fn bits_per_cell(&self) -> f64 {
        8.0 * self.payload_len as f64 / self.cells_per_page as f64
    }

    /// Takes all the working memory that this codec can ever need. Afterwards no write or read allocates,
    /// whatever the samples and their type. A clone starts without it.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses. The codec keeps what it got, and the call may be repeated.
    ///
    /// ```
    /// use pearson_codes::storage::{Effort, PageCodec};
    ///
    /// let mut codec = PageCodec::builder().payload_len(512).effort(Effort::Quick).build()?;
    /// assert!(codec.reserve_bytes() < 40 << 10);
    /// codec.reserve()?;
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn reserve(&mut self) -> Result<(), Error> {
        Ok(Reservation::take(|reservation| self.reserve_buffers(reservation))?)
    }

    /// The bytes that [`reserve`](Self::reserve) asks of the allocator, beyond the tables that building took.
    #[must_use]
    pub fn reserve_bytes(&self) -> usize {
        self.reserve_bytes
    }

    #[inline(never)]
    fn reserve_buffers(&mut self, reservation: &mut Reservation) {
        let frame_len = self.frame_len();
        reservation.buffer(&mut self.frame, frame_len);
        self.packer.reserve(self.ladder.corrector.layout.words(0).end, reservation);
        self.ladder.reserve(reservation);
    }

    fn frame_len(&self) -> usize {
        (self.ladder.corrector.layout.words(0).end * self.book.bits_per_word()).div_ceil(8)
    }

    /// The cells without those that are left over.
    fn used_cells(&self) -> usize {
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
        self.write_variant(address, 0, payload, cells)
    }

    /// As `write`. Each `variant` takes other scrambler seeds, so it stores the same payload as other cells.
    pub(super) fn write_variant(
        &mut self,
        address: u64,
        variant: u32,
        payload: &[u8],
        cells: &mut [u8],
    ) -> Result<(), PageError> {
        self.prepare(payload.len(), "cells", cells.len(), 1)?;
        let (cells, left_over) = cells.split_at_mut(self.used_cells());
        left_over.fill(0);
        let (words, parity_words) = cells.split_at_mut(self.ladder.corrector.layout.cells(0).end);
        for attempt in 0..MAX_ATTEMPTS {
            let seed = frame::seed(address, u64::from(variant) << 32 | attempt, payload);
            frame::seal(address, seed, payload, &mut self.frame);
            // After a failure more are likely, and small steps meet the first weak word sooner.
            let step = if attempt == 0 { words.len() } else { self.book.n() };
            let mut reader = BitReader::new(&self.frame, 0);
            let is_sound = |words: &mut [u8]| {
                self.packer.pack_bare(&mut reader, words);
                !self.weak.any_in(words)
            };
            if words.chunks_mut(step).all(is_sound) {
                self.ladder.write_parity(words, parity_words);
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
        let correct = &mut |ladder: &mut Ladder, judge: &mut Judge| {
            ladder.take_likelihoods(&log_likelihoods, judge).map_err(Some)
        };
        Ok(self.open(Some(address), payload, correct)?.1)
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

    /// As [`read`](Self::read), but it takes a page whatever address that was written for, and returns the
    /// address too. A flash translation layer can so learn what a page holds from the page itself.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), but never [`PageError::WrongAddress`].
    pub fn read_any<S: Sample>(
        &mut self,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<(u64, PageReport), PageError> {
        self.read_for(None, samples, payload)
    }

    pub(super) fn read_for<S: Sample>(
        &mut self,
        expected: Option<u64>,
        samples: &[S],
        payload: &mut [u8],
    ) -> Result<(u64, PageReport), PageError> {
        self.diagnosis = None;
        self.prepare(payload.len(), "samples", samples.len(), 1)?;
        let (n, samples) = (self.book.n(), &samples[..self.used_cells()]);
        interrupt::poll();
        if samples.chunks_exact(n).all(|word| (&word).is_flat(0..n)) {
            self.diagnosis = Some(self.ladder.corrector.diagnose_blank());
            return Err(PageError::Blank);
        }
        self.open(expected, payload, &mut |ladder, judge| {
            ladder.climb(&samples, judge).map_err(Some)
        })
    }

    /// A read driven by the caller, for the threshold reader, which has no samples.
    pub(super) fn read_by_attempts(
        &mut self,
        expected: Option<u64>,
        payload: &mut [u8],
        read: &mut dyn FnMut(Attempts) -> Corrected,
    ) -> Result<(u64, PageReport), PageError> {
        self.diagnosis = None;
        self.prepare(payload.len(), "cells", self.cells_per_page, 1)?;
        self.open(expected, payload, &mut |Ladder { corrector, work, .. }, judge| {
            read(Attempts { corrector, work, judge })
        })
    }

    /// The models and lookups from which the threshold reader makes its own LLR table.
    pub(super) fn table_parts(&self) -> Result<(CodeModels, Lookups), Error> {
        let layout = self.ladder.corrector.layout;
        Ok((PageShape::new(&self.book, layout, true)?.codes()?, Lookups::new(layout, 0.0)))
    }

    /// q, n, and the numbers of data and parity words. Codecs with equal shapes can share `table_parts`.
    pub(super) fn shape(&self) -> [usize; 4] {
        let [data, parity] = self.ladder.corrector.layout.parts;
        [self.book.q(), self.book.n(), data.words, parity.words]
    }

    /// Runs `correct` with the checksum as its judge, and copies out the payload of the frame that passes.
    fn open(
        &mut self,
        expected: Option<u64>,
        payload: &mut [u8],
        correct: &mut dyn FnMut(&mut Ladder, &mut Judge) -> Corrected,
    ) -> Result<(u64, PageReport), PageError> {
        let (Self { book, packer, frame, ladder, diagnosis, .. }, length) = (self, payload.len());
        let judge = &mut |words: &[u8]| {
            let greatest = words.iter().fold(0, |greatest, &symbol| symbol.max(greatest));
            let mut writer = BitWriter::new(frame);
            usize::from(greatest) < book.q() && packer.unpack_bare(words, &mut writer) && {
                writer.finish();
                frame::open(frame, length)
            }
        };
        let outcome = correct(ladder, judge);
        *diagnosis = outcome.err().flatten();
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
        let frame_len = self.frame_len();
        self.frame.resize(frame_len, 0);
        Ok(())
    }
}
