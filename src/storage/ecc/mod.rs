//! Error correction on a page's symbols, and the pilot words that hold its parity.

mod field;
mod gray;
mod reed_solomon;

use crate::scratch::Scratch;
use alloc::vec::Vec;
use core::ops::Range;
use reed_solomon::ReedSolomon;

/// Each parity word begins with the levels 0 and q − 1.
const PILOTS: usize = 2;

#[derive(Clone, Debug)]
pub(super) struct Parity {
    top: usize,
    n: usize,
    /// The data words, then the parity words.
    parts: [Part; 2],
    code: ReedSolomon,
    work: Scratch<[PartWork; 2]>,
}

#[derive(Clone, Copy, Debug)]
struct Part {
    words: usize,
    /// The cells of a word that the code sees, and the bits in each.
    cells: usize,
    bits: usize,
}

#[derive(Default)]
struct PartWork {
    /// Padded with zeros to a multiple of 8.
    symbols: Vec<u8>,
    corrected: Vec<u8>,
    bytes: Vec<u8>,
    erased: Vec<bool>,
}

pub(super) struct Correction {
    pub(super) cells: usize,
    pub(super) margin: f64,
}

impl Part {
    fn symbols(self) -> usize {
        self.words * self.cells
    }

    fn clear(self, work: &mut PartWork) {
        let octets = self.symbols().div_ceil(8);
        for (buffer, length) in
            [(&mut work.symbols, 8 * octets), (&mut work.bytes, self.bits * octets)]
        {
            buffer.clear();
            buffer.resize(length, 0);
        }
    }
}

impl Parity {
    /// Parity words need n ≥ 3.
    pub(super) fn new(q: usize, n: usize, data_words: usize, parity_words: usize) -> Self {
        let data =
            Part { words: data_words, cells: n, bits: q.next_power_of_two().ilog2() as usize };
        let parity = Part { words: parity_words, cells: n - PILOTS, bits: q.ilog2() as usize };
        let code = ReedSolomon::new(
            (data.symbols() * data.bits).div_ceil(8),
            parity.symbols() * parity.bits / 8,
        );
        Self { top: q - 1, n, parts: [data, parity], code, work: Scratch::default() }
    }

    /// The levels that a parity word's cells take, after its pilots.
    pub(super) fn levels(&self) -> Vec<u8> {
        let greatest = (1 << self.parts[1].bits) - 1;
        let mut levels: Vec<u8> = (0..=greatest as u8).collect();
        rescale(&mut levels, greatest, self.top);
        levels
    }

    /// Fills the parity words that follow the data words in `cells`.
    pub(super) fn write(&mut self, cells: &mut [u8]) {
        let [data, parity] = self.parts;
        if parity.words == 0 {
            return;
        }
        let (data_cells, parity_cells) = cells.split_at_mut(data.symbols());
        self.load_data(data_cells);
        let [data_work, work] = &mut *self.work;
        parity.clear(work);
        self.code.encode(&data_work.bytes, &mut work.bytes);
        gray::unpack(&work.bytes, parity.bits, &mut work.symbols);
        rescale(&mut work.symbols, (1 << parity.bits) - 1, self.top);
        for (word, symbols) in
            parity_cells.chunks_exact_mut(self.n).zip(work.symbols.chunks(parity.cells))
        {
            word[..PILOTS].copy_from_slice(&[0, self.top as u8]);
            word[PILOTS..].copy_from_slice(symbols);
        }
    }

    fn load_data(&mut self, cells: &[u8]) {
        let (data, work) = (self.parts[0], &mut self.work[0]);
        data.clear(work);
        work.symbols[..cells.len()].copy_from_slice(cells);
        gray::pack(&work.symbols, data.bits, &mut work.bytes);
    }

    /// Corrects detected cells, given the runs of them that are erased, each within one word. Returns
    /// the data words, with all symbols below q.
    pub(super) fn correct(
        &mut self,
        cells: &[u8],
        erasures: &[Range<usize>],
    ) -> Option<(&[u8], Correction)> {
        let [data, parity] = self.parts;
        let (data_cells, parity_cells) = cells.split_at(data.symbols());
        self.load_data(data_cells);
        let work = &mut self.work[1];
        parity.clear(work);
        for (index, word) in parity_cells.chunks_exact(self.n).enumerate() {
            work.symbols[index * parity.cells..][..parity.cells].copy_from_slice(&word[PILOTS..]);
        }
        rescale(&mut work.symbols, self.top, (1 << parity.bits) - 1);
        gray::pack(&work.symbols, parity.bits, &mut work.bytes);

        for work in &mut *self.work {
            work.erased.clear();
            work.erased.resize(if erasures.is_empty() { 0 } else { work.bytes.len() }, false);
        }
        for cells in erasures {
            let (word, start) = (cells.start / self.n, cells.start % self.n);
            let index = usize::from(word >= data.words);
            let (part, word) = (self.parts[index], word - index * data.words);
            let [from, to] = [start, start + cells.len()].map(|cell| {
                (word * part.cells + cell.saturating_sub(self.n - part.cells)) * part.bits
            });
            if from < to {
                self.work[index].erased[from / 8..to.div_ceil(8)].fill(true);
            }
        }
        let [first, second] = &mut *self.work;
        let margin = self
            .code
            .correct([&mut first.bytes, &mut second.bytes], [&first.erased, &second.erased])?;

        let mut cells = 0;
        for (part, work) in self.parts.iter().zip(&mut *self.work) {
            work.corrected.resize(work.symbols.len(), 0);
            gray::unpack(&work.bytes, part.bits, &mut work.corrected);
            cells += count_differences(&work.symbols, &work.corrected);
        }
        let words = &self.work[0].corrected[..data.symbols()];
        let greatest = words.iter().fold(0, |greatest, &symbol| symbol.max(greatest));
        (usize::from(greatest) <= self.top).then_some((words, Correction { cells, margin }))
    }
}

/// Takes each symbol on a scale up to `from` to the nearest on a scale up to `to`, halves upwards.
/// Where q is no power of two, parity so uses fewer levels, spread over the whole range.
fn rescale(symbols: &mut [u8], from: usize, to: usize) {
    if from != to {
        symbols.iter_mut().for_each(|symbol| {
            *symbol = ((2 * usize::from(*symbol) * to + from) / (2 * from)) as u8
        });
    }
}

fn count_differences(a: &[u8], b: &[u8]) -> usize {
    let unequal = a.chunks(64).zip(b.chunks(64)).filter(|(a, b)| a != b);
    unequal.map(|(a, b)| a.iter().zip(b).filter(|(a, b)| a != b).count()).sum()
}
