use super::bits::{self, BitReader};
use super::packer::Packer;
use crate::memory::Scratch;
use crate::{Codebook, Error};
use alloc::{vec, vec::Vec};
use bitvec::prelude::*;

/// Maps bits to codewords. A [`Decoder`](crate::Decoder) with the same options maps them back.
///
/// The stream's end is marked, so any number of bits will do, and data is scrambled unless told
/// otherwise. `docs/format.md` specifies the result, which every later release can decode.
///
/// Calls that return a `Vec` take `&self`. Calls that fill the caller's buffer take `&mut self`,
/// and keep their working memory for the next call.
///
/// ```
/// use pearson_codes::bitvec::prelude::*;
/// use pearson_codes::{Codebook, Encoder};
///
/// let cells = Encoder::new(8, 64).encode(&bitvec![1, 0, 1]);
/// assert!(Codebook::optimal(8, 64)?.contains(&cells));
/// # Ok::<(), pearson_codes::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Encoder {
    packer: Packer,
    bytes: Scratch<Vec<u8>>,
}

impl Encoder {
    /// An encoder for the optimal code P(q,n).
    ///
    /// # Panics
    ///
    /// Unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536. [`try_new`](Self::try_new) returns the error instead.
    #[must_use]
    #[track_caller]
    pub fn new(q: usize, n: usize) -> Self {
        super::or_panic(Self::try_new(q, n))
    }

    /// An encoder for the optimal code P(q,n).
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536.
    pub fn try_new(q: usize, n: usize) -> Result<Self, Error> {
        Self::from_codebook(&Codebook::optimal(q, n)?)
    }

    /// An encoder for any Pearson code.
    ///
    /// # Errors
    ///
    /// [`Error::NotPearson`] if no detector could read the words back.
    pub fn from_codebook(book: &Codebook) -> Result<Self, Error> {
        book.check_pearson()?;
        Ok(Self { packer: Packer::new(book, true, 1)?, bytes: Scratch::default() })
    }

    /// With `false`, gives the bare enumerative mapping: a word's bits are its rank.
    ///
    /// Regular data, such as a run of zeros, then lands on words that span few levels, and those
    /// are lost at noise that other words survive.
    #[must_use]
    pub fn with_scrambling(mut self, scrambled: bool) -> Self {
        self.packer.scrambled = scrambled;
        self
    }

    /// Lets `group` words carry ⌊group · log₂ size⌋ bits together, where each alone would waste up
    /// to a bit. One wrong word then spoils its whole group. The default is 1.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless 1 ≤ group ≤ 1,024 and group · (`bits_per_word` + 1) ≤ 2²⁰.
    ///
    /// ```
    /// let encoder = pearson_codes::Encoder::new(8, 10).with_group(64)?;
    /// assert_eq!(encoder.bits_per_group(), 1891); // 29.55 a word, against 29
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn with_group(self, group: usize) -> Result<Self, Error> {
        Ok(Self { packer: Packer::new(&self.packer.book, self.packer.scrambled, group)?, ..self })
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

    /// The number of cells that encode this number of bits.
    ///
    /// # Errors
    ///
    /// [`Error::TooLong`] if no slice could hold them.
    pub fn encoded_len(&self, bits: usize) -> Result<usize, Error> {
        self.packer.cells_beyond(bits as u64)
    }

    /// The number of cells that encode this number of bytes.
    ///
    /// # Errors
    ///
    /// [`Error::TooLong`] if no slice could hold them.
    pub fn encoded_bytes_len(&self, bytes: usize) -> Result<usize, Error> {
        self.packer.cells_beyond((bytes as u64).checked_mul(8).ok_or(Error::TooLong)?)
    }

    /// Encodes any number of bits as whole words, end to end.
    ///
    /// # Panics
    ///
    /// Only as any `Vec` does, if the result exceeds the address space. The `_into` form cannot.
    #[must_use]
    pub fn encode<T: BitStore, O: BitOrder>(&self, bits: &BitSlice<T, O>) -> Vec<u8> {
        let mut cells = vec![0; self.encoded_len(bits.len()).unwrap_or(usize::MAX)];
        self.clone().pack_bits(bits, &mut cells);
        cells
    }

    /// Encodes bytes, each as eight bits with the most significant first.
    ///
    /// # Panics
    ///
    /// Only as any `Vec` does, if the result exceeds the address space. The `_into` form cannot.
    #[must_use]
    pub fn encode_bytes(&self, bytes: &[u8]) -> Vec<u8> {
        let mut cells = vec![0; self.encoded_bytes_len(bytes.len()).unwrap_or(usize::MAX)];
        self.packer.clone().pack(&mut BitReader::new(bytes, END_MARK), 0, &mut cells);
        cells
    }

    /// [`encode`](Self::encode) into the caller's buffer.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless `cells` has the length [`encoded_len`](Self::encoded_len).
    pub fn encode_into<T: BitStore, O: BitOrder>(
        &mut self,
        bits: &BitSlice<T, O>,
        cells: &mut [u8],
    ) -> Result<(), Error> {
        Error::check_buffer("cells", cells.len(), self.encoded_len(bits.len())?)?;
        self.pack_bits(bits, cells);
        Ok(())
    }

    /// [`encode_bytes`](Self::encode_bytes) into the caller's buffer.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] unless `cells` has the length
    /// [`encoded_bytes_len`](Self::encoded_bytes_len).
    ///
    /// ```
    /// let mut encoder = pearson_codes::Encoder::new(8, 64);
    /// let mut cells = vec![0; encoder.encoded_bytes_len(5)?];
    /// encoder.encode_bytes_into(b"hello", &mut cells)?;
    /// assert_eq!(cells, encoder.encode_bytes(b"hello"));
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn encode_bytes_into(&mut self, bytes: &[u8], cells: &mut [u8]) -> Result<(), Error> {
        Error::check_buffer("cells", cells.len(), self.encoded_bytes_len(bytes.len())?)?;
        self.packer.pack(&mut BitReader::new(bytes, END_MARK), 0, cells);
        Ok(())
    }

    /// Encodes exactly [`bits_per_word`](Codebook::bits_per_word) bits as one word, with no end
    /// mark, whatever the group. `index` keys the scrambler: the result is word number `index` of
    /// an ungrouped stream.
    ///
    /// # Errors
    ///
    /// [`Error::BufferLength`] if `bits` or `word` has another length.
    ///
    /// ```
    /// use pearson_codes::{Decoder, Encoder, bitvec::prelude::*};
    ///
    /// let (bits, mut word) = (bitvec![1, 0, 0, 1, 1, 0, 1], [0; 4]);
    /// Encoder::new(4, 4).encode_word(9, &bits, &mut word)?;
    /// assert_eq!(Decoder::new(4, 4).decode_word(9, &word)?, bits);
    /// # Ok::<(), pearson_codes::Error>(())
    /// ```
    pub fn encode_word<T: BitStore, O: BitOrder>(
        &mut self,
        index: u64,
        bits: &BitSlice<T, O>,
        word: &mut [u8],
    ) -> Result<(), Error> {
        Error::check_buffer("bits", bits.len(), self.codebook().bits_per_word())?;
        Error::check_buffer("word", word.len(), self.codebook().n())?;
        bits::to_bytes(bits, &mut self.bytes);
        self.packer.pack(&mut BitReader::new(&self.bytes, 0), index, word);
        Ok(())
    }

    fn pack_bits<T: BitStore, O: BitOrder>(&mut self, bits: &BitSlice<T, O>, cells: &mut [u8]) {
        bits::to_bytes(bits, &mut self.bytes);
        let (whole, part) = self.bytes.split_at(bits.len() / 8);
        let end = part.first().unwrap_or(&0) | END_MARK >> (bits.len() % 8);
        self.packer.pack(&mut BitReader::new(whole, end), 0, cells);
    }
}

/// The mark that follows the data: a 1, and then zeros.
const END_MARK: u8 = 0x80;
