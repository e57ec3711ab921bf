//! Reed–Solomon parity: a page's Gray-coded symbols as the bytes of interleaved codewords.

mod code;
mod field;
mod gray;

use super::layout::{Correction, Layout, Part, count_differences};
use crate::scratch::Scratch;
use alloc::vec::Vec;
use code::Code;
use core::ops::Range;

#[derive(Clone, Debug)]
pub(super) struct ReedSolomon {
    layout: Layout,
    code: Code,
    /// For the data words, and for the parity words.
    work: Scratch<[Work; 2]>,
}

#[derive(Default)]
struct Work {
    /// Padded with zeros to a multiple of 8.
    symbols: Vec<u8>,
    corrected: Vec<u8>,
    bytes: Vec<u8>,
    erased: Vec<bool>,
}

impl Work {
    fn clear(&mut self, part: Part) {
        let octets = part.symbols().div_ceil(8);
        for (buffer, length) in
            [(&mut self.symbols, 8 * octets), (&mut self.bytes, part.bits * octets)]
        {
            buffer.clear();
            buffer.resize(length, 0);
        }
    }

    fn load(&mut self, part: Part, symbols: &[u8]) {
        self.clear(part);
        self.symbols[..symbols.len()].copy_from_slice(symbols);
        gray::pack(&self.symbols, part.bits, &mut self.bytes);
    }
}

impl ReedSolomon {
    pub(super) fn new(layout: Layout) -> Self {
        let [data, parity] = layout.parts.map(|part| part.symbols() * part.bits);
        Self { layout, code: Code::new(data.div_ceil(8), parity / 8), work: Scratch::default() }
    }

    pub(super) fn corrects_errors(&self) -> bool {
        self.code.corrects_errors()
    }

    pub(super) fn write(&mut self, data_words: &[u8], parity_words: &mut [u8]) {
        let ([data, parity], [data_work, work]) = (self.layout.parts, &mut *self.work);
        data_work.load(data, data_words);
        work.clear(parity);
        self.code.encode(&data_work.bytes, &mut work.bytes);
        gray::unpack(&work.bytes, parity.bits, &mut work.symbols);
        self.layout.write_parity(&work.symbols, parity_words);
    }

    /// Corrects detected cells, given the runs of them that are erased, each within one word.
    pub(super) fn correct(
        &mut self,
        cells: &[u8],
        erasures: &[Range<usize>],
    ) -> Option<Correction<'_>> {
        let ([data, parity], [first, second]) = (self.layout.parts, &mut *self.work);
        let (data_words, parity_words) = cells.split_at(data.symbols());
        first.load(data, data_words);
        second.clear(parity);
        self.layout.read_parity(parity_words, &mut second.symbols);
        gray::pack(&second.symbols, parity.bits, &mut second.bytes);

        for work in &mut *self.work {
            work.erased.clear();
            work.erased.resize(if erasures.is_empty() { 0 } else { work.bytes.len() }, false);
        }
        for (index, symbols) in erasures.iter().map(|cells| self.layout.locate(cells)) {
            let bits = self.layout.parts[index].bits;
            if !symbols.is_empty() {
                self.work[index].erased[symbols.start * bits / 8..(symbols.end * bits).div_ceil(8)]
                    .fill(true);
            }
        }
        let [first, second] = &mut *self.work;
        let margin = self
            .code
            .correct([&mut first.bytes, &mut second.bytes], [&first.erased, &second.erased])?;

        let mut cells = 0;
        for (part, work) in self.layout.parts.iter().zip(&mut *self.work) {
            work.corrected.resize(work.symbols.len(), 0);
            gray::unpack(&work.bytes, part.bits, &mut work.corrected);
            cells += count_differences(&work.symbols, &work.corrected);
        }
        Some(Correction { words: &self.work[0].corrected[..data.symbols()], cells, margin })
    }
}
