use super::bits::{self, BitWriter};
use super::packer::Packer;
use crate::memory::Scratch;
use crate::{Codebook, Detector, Error, Sample, SimdLevel};
use alloc::{vec, vec::Vec};
use bitvec::prelude::*;

/// Detects words exactly and maps them back to the bits that an [`Encoder`](crate::Encoder) with
/// the same options was given.
///
/// There is no error correction and no checksum here. A word that noise has turned into another
/// one gives other bits, and a stream cut at a word's end may pass for a shorter one. For data
/// that must come back right or not at all, use [`storage`](crate::storage).
///
/// ```
/// use pearson_codes::{Decoder, Encoder};
///
/// let cells = Encoder::new(8, 64).encode_bytes(b"any gain, any offset");
/// let samples: Vec<f32> = cells.iter().map(|&cell| 0.3 * f32::from(cell) - 40.0).collect();
/// assert_eq!(Decoder::new(8, 64).decode_bytes(&samples)?, b"any gain, any offset");
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decoder {
    packer: Packer,
    detector: Detector,
    cells: Scratch<Vec<u8>>,
    bytes: Scratch<Vec<u8>>,
}

impl Decoder {
    /// A decoder for the optimal code P(q,n).
    ///
    /// # Panics
    ///
    /// Unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536. [`try_new`](Self::try_new) returns the error instead.
    #[must_use]
    #[track_caller]
    pub fn new(q: usize, n: usize) -> Self {
        super::or_panic(Self::try_new(q, n))
    }

    /// A decoder for the optimal code P(q,n).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536.
    pub fn try_new(q: usize, n: usize) -> Result<Self, Error> {
        Self::from_codebook(&Codebook::optimal(q, n)?)
    }

    /// A decoder for any Pearson code.
    ///
    /// # Errors
    ///
    /// [`Error::NotPearson`] if the codebook is not one.
    pub fn from_codebook(book: &Codebook) -> Result<Self, Error> {
        Ok(Self {
            detector: Detector::new(book)?,
            packer: Packer::new(book, true, 1)?,
            cells: Scratch::default(),
            bytes: Scratch::default(),
        })
    }

    /// Matches [`Encoder::with_scrambling`](crate::Encoder::with_scrambling).
    #[must_use]
    pub fn with_scrambling(mut self, scrambled: bool) -> Self {
        self.packer.scrambled = scrambled;
        self
    }

    /// Matches [`Encoder::with_group`](crate::Encoder::with_group).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`], as for the encoder.
    pub fn with_group(mut self, group: usize) -> Result<Self, Error> {
        self.packer = Packer::new(&self.packer.book, self.packer.scrambled, group)?;
        Ok(self)
    }

    /// Uses the given vector instructions instead of the best ones.
    #[must_use]
    pub fn with_simd(mut self, level: SimdLevel) -> Self {
        self.detector = self.detector.with_simd(level);
        self
    }

    /// The codebook.
    #[must_use]
    pub fn codebook(&self) -> &Codebook {
        &self.packer.book
    }

    /// The bits that a full group of words carries.
    #[must_use]
    pub fn bits_per_group(&self) -> usize {
        self.packer.bits_per_group()
    }

    /// The most bits that this number of samples can decode to. An eighth of it, rounded down, is the most bytes.
    ///
    /// # Errors
    ///
    /// [`Error::WordLength`] unless they are whole words, or [`Error::TooLong`].
    pub fn max_decoded_len(&self, samples: usize) -> Result<usize, Error> {
        usize::try_from(self.max_bits(samples)?).map_err(|_| Error::TooLong)
    }

    /// Decodes a whole stream to exactly the bits that were encoded.
    ///
    /// # Errors
    ///
    /// Those of [`Detector::detect_into`]; [`Error::UnusedWord`] for a word that the encoder never
    /// emits; [`Error::MissingEnd`] if the end mark is not where the encoder puts it; and
    /// [`Error::TooLong`] for more bits than a `BitVec` holds.
    pub fn decode<S: Sample>(&self, samples: &[S]) -> Result<BitVec, Error> {
        let most = self.max_decoded_len(samples.len())?;
        if most > BitSlice::<usize>::MAX_BITS - 128 {
            return Err(Error::TooLong);
        }
        let mut bits = BitVec::repeat(false, most);
        let length = self.clone().decode_into(samples, &mut bits)?;
        bits.truncate(length);
        Ok(bits)
    }

    /// Decodes a whole stream to the start of `bits`, and returns how many there are. The rest of
    /// the buffer, and after an error all of it, is untouched.
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode), and [`Error::BufferLength`] if the data does not fit.
    /// [`max_decoded_len`](Self::max_decoded_len) is always enough.
    ///
    /// ```
    /// use pearson_codes::{Decoder, Encoder, bitvec::prelude::*};
    ///
    /// let samples = Encoder::new(8, 64).encode(bits![1, 1, 0, 1]);
    /// let mut buffer = [0_u8];
    /// let length = Decoder::new(8, 64).decode_into(&samples, buffer.view_bits_mut::<Msb0>())?;
    /// assert_eq!((length, buffer), (4, [0b1101_0000]));
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn decode_into<S: Sample, T: BitStore, O: BitOrder>(
        &mut self,
        samples: &[S],
        bits: &mut BitSlice<T, O>,
    ) -> Result<usize, Error> {
        let length =
            self.with_bytes(bits.len(), |decoder, bytes| decoder.decode_stream(samples, bytes))?;
        let length = usize::try_from(length).map_err(|_| Error::TooLong)?;
        Error::check_buffer("bits", bits.len().min(length), length)?;
        bits::fill(&self.bytes, &mut bits[..length]);
        Ok(length)
    }

    /// Decodes a whole stream to bytes.
    ///
    /// # Errors
    ///
    /// Those of [`decode`](Self::decode), and [`Error::PartialByte`].
    pub fn decode_bytes<S: Sample>(&self, samples: &[S]) -> Result<Vec<u8>, Error> {
        let mut bytes = vec![0; (self.max_bits(samples.len())? / 8) as usize];
        let length = self.clone().decode_bytes_into(samples, &mut bytes)?;
        bytes.truncate(length);
        Ok(bytes)
    }

    /// Decodes a whole stream to the start of `bytes`, and returns how many there are. The rest of
    /// the buffer, and after an error all of it, may have been overwritten.
    ///
    /// # Errors
    ///
    /// Those of [`decode_bytes`](Self::decode_bytes), and [`Error::BufferLength`] if the data does
    /// not fit.
    ///
    /// ```
    /// # use pearson_codes::{Decoder, Encoder};
    /// let samples = Encoder::new(8, 64).encode_bytes(b"hello");
    /// let mut buffer = [0; 16];
    /// let length = Decoder::new(8, 64).decode_bytes_into(&samples, &mut buffer)?;
    /// assert_eq!(&buffer[..length], b"hello");
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn decode_bytes_into<S: Sample>(
        &mut self,
        samples: &[S],
        bytes: &mut [u8],
    ) -> Result<usize, Error> {
        let bits = self.decode_stream(samples, bytes)?;
        if !bits.is_multiple_of(8) {
            return Err(Error::PartialByte { bits });
        }
        let length = (bits / 8) as usize;
        Error::check_buffer("bytes", bytes.len().min(length), length)?;
        Ok(length)
    }

    /// The inverse of [`Encoder::encode_word`](crate::Encoder::encode_word), for the same `index`.
    ///
    /// # Errors
    ///
    /// Those of [`Detector::detect`], and [`Error::UnusedWord`]. They name the word as `index`, as
    /// far as `usize` holds it.
    pub fn decode_word<S: Sample>(&mut self, index: u64, samples: &[S]) -> Result<BitVec, Error> {
        let mut bits = BitVec::repeat(false, self.codebook().bits_per_word());
        self.decode_word_into(index, samples, &mut bits)?;
        Ok(bits)
    }

    /// [`decode_word`](Self::decode_word) into the caller's buffer.
    ///
    /// # Errors
    ///
    /// Those of `decode_word`, and [`Error::BufferLength`] unless `bits` has the length
    /// [`bits_per_word`](Codebook::bits_per_word).
    pub fn decode_word_into<S: Sample, T: BitStore, O: BitOrder>(
        &mut self,
        index: u64,
        samples: &[S],
        bits: &mut BitSlice<T, O>,
    ) -> Result<(), Error> {
        Error::check_word(index as usize, samples.len(), self.codebook().n())?;
        Error::check_buffer("bits", bits.len(), self.codebook().bits_per_word())?;
        self.with_bytes(bits.len(), |decoder, bytes| decoder.decode_words(index, samples, bytes))?;
        bits::fill(&self.bytes, bits);
        Ok(())
    }

    /// Lends `job` the scratch bytes, with room for `bits` bits.
    fn with_bytes<R>(&mut self, bits: usize, job: impl FnOnce(&mut Self, &mut [u8]) -> R) -> R {
        let mut bytes = core::mem::take(&mut *self.bytes);
        bytes.resize(bits.div_ceil(8), 0);
        let result = job(self, &mut bytes);
        *self.bytes = bytes;
        result
    }

    fn max_bits(&self, samples: usize) -> Result<u64, Error> {
        let words = Error::count_words(samples, self.codebook().n())?;
        // No cell carries more than 8 bits, so this keeps the capacity within 64 bits.
        (samples as u64).checked_mul(8).ok_or(Error::TooLong)?;
        Ok(self.packer.capacity(words).saturating_sub(1))
    }

    /// Writes as much of the stream as fits, and returns its length in bits.
    fn decode_stream<S: Sample>(&mut self, samples: &[S], bytes: &mut [u8]) -> Result<u64, Error> {
        let most = self.max_bits(samples.len())?;
        let missing_end = Error::MissingEnd { words: samples.len() / self.codebook().n() };
        let length = self.decode_words(0, samples, bytes)?.map(|padding| most - padding as u64);
        // The encoder never uses more words than it needs.
        length
            .filter(|&length| self.packer.cells_beyond(length) == Ok(samples.len()))
            .ok_or(missing_end)
    }

    /// Detects and unpacks whole words. Returns the number of zeros after the last group's last 1.
    fn decode_words<S: Sample>(
        &mut self,
        first_word: u64,
        samples: &[S],
        bytes: &mut [u8],
    ) -> Result<Option<usize>, Error> {
        let (mut writer, mut padding, mut word) = (BitWriter::new(bytes), None, first_word);
        for samples in samples.chunks(self.packer.batch_cells()) {
            self.cells.resize(samples.len(), 0);
            self.detector.detect_from(word as usize, samples, &mut self.cells)?;
            padding = self.packer.unpack(&self.cells, word, &mut writer)?;
            word = word.wrapping_add((samples.len() / self.codebook().n()) as u64);
        }
        writer.finish();
        Ok(padding)
    }
}
