//! Bits to words and back, group by group, without padding or detection.

use super::bits::{BitReader, BitWriter};
use super::groups::Groups;
use super::keystream::scramble;
use crate::codebook::Rows;
use crate::codebook::limbs::{self, with_constant_width};
use crate::interrupt;
use crate::memory::{Reservation, Scratch, Shared, shared};
use crate::vectors::MAX_LANES;
use crate::{Codebook, Error};
use alloc::vec::Vec;

/// The cells in a batch, roughly. More would fall out of the first-level cache, and fewer would spread each call's
/// overhead over less work; `benches/targets.rs` times encoding and decoding. Without `std`, memory matters more.
const BATCH_CELLS: usize = if cfg!(feature = "std") { 8192 } else { 1024 };

#[derive(Clone, Debug)]
pub(crate) struct Packer {
    pub(super) book: Codebook,
    pub(super) scrambled: bool,
    groups: Shared<Groups>,
    work: Scratch<PackerBuffers>,
}

#[derive(Default)]
struct PackerBuffers {
    ranks: Vec<u64>,
    rows: Rows,
    number: Vec<u64>,
    spare: Vec<u64>,
}

impl Packer {
    pub(crate) fn new(book: &Codebook, scrambled: bool, group: usize) -> Result<Self, Error> {
        book.ranker().prepare()?;
        let groups = shared(Groups::new(book, group)?)?;
        Ok(Self { book: book.clone(), scrambled, groups, work: Scratch::default() })
    }

    /// Reserves memory for calls of at most `words` ungrouped words.
    pub(crate) fn reserve(&mut self, words: usize, reservation: &mut Reservation) {
        let limbs = words.min(self.batch_cells() / self.book.n()) * self.book.width();
        reservation.buffer(&mut self.work.ranks, limbs);
        self.book.ranker().reserve(&mut self.work.rows, reservation);
    }

    fn group(&self) -> usize {
        self.groups.full_words()
    }

    pub(super) fn bits_per_group(&self) -> usize {
        self.groups.bits[self.group()]
    }

    /// The cells in a batch: whole groups, and enough words to fill the detector's lanes.
    pub(super) fn batch_cells(&self) -> usize {
        let words = (BATCH_CELLS / self.book.n()).max(1).next_multiple_of(MAX_LANES);
        words.next_multiple_of(self.group()) * self.book.n()
    }

    /// The bits that `words` words carry.
    pub(super) fn capacity(&self, words: usize) -> u64 {
        let (full, rest) = (words / self.group(), words % self.group());
        full as u64 * self.bits_per_group() as u64 + self.groups.bits[rest] as u64
    }

    /// The cells of the fewest words that carry more than `bits` bits, which leaves room for the end mark.
    pub(super) fn cells_beyond(&self, bits: u64) -> Result<usize, Error> {
        let per_group = self.bits_per_group() as u64;
        let rest = self.groups.bits.partition_point(|&carried| carried as u64 <= bits % per_group);
        let words = u128::from(bits / per_group) * self.group() as u128 + rest as u128;
        let cells = isize::try_from(words * self.book.n() as u128).map_err(|_| Error::TooLong)?;
        Ok(cells as usize)
    }

    /// Fills whole words from `reader`. `first_word` is their place in the stream, where a group starts.
    pub(crate) fn pack(&mut self, reader: &mut BitReader, first_word: u64, cells: &mut [u8]) {
        self.pack_as::<false>(reader, first_word, cells);
    }

    /// Packs without groups or scrambling, so that a program that only uses pages links the code of neither.
    pub(crate) fn pack_bare(&mut self, reader: &mut BitReader, cells: &mut [u8]) {
        self.pack_as::<true>(reader, 0, cells);
    }

    fn pack_as<const IS_BARE: bool>(
        &mut self,
        reader: &mut BitReader,
        first_word: u64,
        cells: &mut [u8],
    ) {
        let (n, width, batch_cells) = (self.book.n(), self.book.width(), self.batch_cells());
        for (batch, cells) in cells.chunks_mut(batch_cells).enumerate() {
            interrupt::poll();
            let first_word = first_word.wrapping_add((batch * batch_cells / n) as u64);
            self.work.ranks.resize(cells.len() / n * width, 0);
            if IS_BARE || self.group() == 1 {
                with_constant_width!(width => self.read_ranks(reader, first_word, width, !IS_BARE && self.scrambled));
            } else {
                self.read_groups(reader, first_word);
            }
            let PackerBuffers { ranks, rows, .. } = &mut *self.work;
            self.book.ranker().unrank(ranks, cells, rows);
        }
    }

    /// Where the keystream for the group that starts at `word` begins.
    #[inline(always)]
    fn key_index(book: &Codebook, word: u64) -> u64 {
        word.wrapping_mul(book.bits_per_word() as u64 / 64 + 1)
    }

    #[inline(always)]
    fn read_ranks(
        &mut self,
        reader: &mut BitReader,
        first_word: u64,
        width: usize,
        scrambles: bool,
    ) {
        let bits = self.groups.bits[1];
        let (mut key, stride) =
            (Self::key_index(&self.book, first_word), Self::key_index(&self.book, 1));
        for rank in self.work.ranks.chunks_exact_mut(width) {
            reader.read(bits, rank);
            if scrambles {
                scramble(rank, bits, key);
            }
            key = key.wrapping_add(stride);
        }
    }

    fn read_groups(&mut self, reader: &mut BitReader, first_word: u64) {
        let (group, width) = (self.group(), self.book.width());
        let PackerBuffers { ranks, number, spare, .. } = &mut *self.work;
        number.resize(self.groups.limbs(group), 0);
        spare.resize(number.len(), 0);
        for (index, ranks) in ranks.chunks_mut(group * width).enumerate() {
            interrupt::poll_at(index, ranks.len());
            let word = first_word.wrapping_add((index * group) as u64);
            let bits = self.groups.bits[ranks.len() / width];
            reader.read(bits, number);
            if self.scrambled {
                scramble(number, bits, Self::key_index(&self.book, word));
            }
            self.groups.split(number, spare, ranks, width);
        }
    }

    /// The inverse of [`Self::pack`], for symbols below q. Returns how many of the last group's bits
    /// follow its last 1, or `None` if it has no 1.
    pub(crate) fn unpack(
        &mut self,
        cells: &[u8],
        first_word: u64,
        writer: &mut BitWriter,
    ) -> Result<Option<usize>, Error> {
        self.unpack_as::<false>(cells, first_word, writer)
    }

    /// The inverse of [`Self::pack_bare`]. Returns false if a word is one that it never writes.
    pub(crate) fn unpack_bare(&mut self, cells: &[u8], writer: &mut BitWriter) -> bool {
        self.unpack_as::<true>(cells, 0, writer).is_ok()
    }

    fn unpack_as<const IS_BARE: bool>(
        &mut self,
        cells: &[u8],
        first_word: u64,
        writer: &mut BitWriter,
    ) -> Result<Option<usize>, Error> {
        let (n, width, mut word, mut padding) =
            (self.book.n(), self.book.width(), first_word, None);
        for cells in cells.chunks(self.batch_cells()) {
            interrupt::poll();
            let words = cells.len() / n;
            let PackerBuffers { ranks, rows, .. } = &mut *self.work;
            ranks.resize(words * width, 0);
            let codewords = self.book.ranker().rank(cells, ranks, rows);
            let written = if IS_BARE || self.group() == 1 {
                with_constant_width!(width => self.write_ranks(writer, word, codewords, width, !IS_BARE && self.scrambled))
            } else {
                self.write_groups(writer, word, codewords)
            };
            word = word.wrapping_add(written as u64);
            if written < words {
                return Err(Error::UnusedWord { word: word as usize });
            }
            let PackerBuffers { ranks, number, .. } = &*self.work;
            let last = if self.group() == 1 { &ranks[ranks.len() - width..] } else { number };
            let lowest = last.iter().position(|&limb| limb != 0);
            padding = lowest.map(|index| 64 * index + last[index].trailing_zeros() as usize);
        }
        Ok(padding)
    }

    /// Writes the bits of the first `codewords` ranks, up to the first that no encoder emits. Returns the words
    /// written.
    #[inline(always)]
    fn write_ranks(
        &mut self,
        writer: &mut BitWriter,
        first_word: u64,
        codewords: usize,
        width: usize,
        scrambles: bool,
    ) -> usize {
        let bits = self.groups.bits[1];
        let (mut key, stride) =
            (Self::key_index(&self.book, first_word), Self::key_index(&self.book, 1));
        for (index, rank) in self.work.ranks.chunks_exact_mut(width).take(codewords).enumerate() {
            if !limbs::fits(rank, bits) {
                return index;
            }
            if scrambles {
                scramble(rank, bits, key);
            }
            writer.write(bits, rank);
            key = key.wrapping_add(stride);
        }
        codewords
    }

    /// Writes the bits of whole groups, up to the first that no encoder emits. Returns the words written.
    fn write_groups(&mut self, writer: &mut BitWriter, first_word: u64, codewords: usize) -> usize {
        let (group, width, mut written) = (self.group(), self.book.width(), 0);
        let PackerBuffers { ranks, number, spare, .. } = &mut *self.work;
        number.resize(self.groups.limbs(group), 0);
        spare.resize(number.len(), 0);
        for ranks in ranks.chunks(group * width) {
            interrupt::poll_at(written / group, ranks.len());
            let (words, bits) = (ranks.len() / width, self.groups.bits[ranks.len() / width]);
            if written + words > codewords {
                break;
            }
            self.groups.join(ranks, width, number, spare);
            if !limbs::fits(number, bits) {
                break;
            }
            if self.scrambled {
                scramble(
                    number,
                    bits,
                    Self::key_index(&self.book, first_word.wrapping_add(written as u64)),
                );
            }
            writer.write(bits, number);
            written += words;
        }
        written
    }
}
