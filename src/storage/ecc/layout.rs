//! The cells that a page's parity covers and fills, whatever the scheme.

use core::ops::Range;

/// The pilot cells that begin each parity word, at the levels 0 and q − 1. Stored format.
pub(super) const PILOTS: usize = 2;

#[derive(Clone, Copy, Debug)]
pub(in crate::storage) struct Layout {
    pub(in crate::storage) top: usize,
    pub(in crate::storage) n: usize,
    /// The data words, then the parity words.
    pub(in crate::storage) parts: [Part; 2],
}

#[derive(Clone, Copy, Debug)]
pub(in crate::storage) struct Part {
    pub(in crate::storage) words: usize,
    /// The cells of each word that the code covers, which leaves out pilots. Each has `bits` bits.
    pub(super) cells: usize,
    pub(in crate::storage) bits: usize,
}

impl Part {
    pub(super) fn symbols(self) -> usize {
        self.words * self.cells
    }
}

impl Layout {
    /// Parity words need n ≥ 3.
    pub(in crate::storage) fn new(
        q: usize,
        n: usize,
        [data_words, parity_words]: [usize; 2],
    ) -> Self {
        let data =
            Part { words: data_words, cells: n, bits: q.next_power_of_two().ilog2() as usize };
        let parity = Part { words: parity_words, cells: n - PILOTS, bits: q.ilog2() as usize };
        Self { top: q - 1, n, parts: [data, parity] }
    }

    /// The indices of the data words (part 0) or of the parity words (part 1).
    pub(in crate::storage) fn words(&self, part: usize) -> Range<usize> {
        let first = part * self.parts[0].words;
        first..first + self.parts[part].words
    }

    /// The indices of a part's cells, pilots included.
    pub(in crate::storage) fn cells(&self, part: usize) -> Range<usize> {
        let words = self.words(part);
        words.start * self.n..words.end * self.n
    }

    /// 0 for a cell of the data, and 1 for one of the parity.
    pub(in crate::storage) fn part_of(&self, cell: usize) -> usize {
        usize::from(cell >= self.cells(0).end)
    }

    /// The greatest symbol of a parity cell. Where q is no power of two, it is below q − 1.
    pub(in crate::storage) fn parity_top(&self) -> usize {
        (1 << self.parts[1].bits) - 1
    }

    /// The level of each symbol of a parity cell: they are spread over the whole range.
    pub(in crate::storage) fn parity_levels(&self) -> impl Iterator<Item = u8> {
        (0..=self.parity_top() as u8).map(|symbol| self.level(symbol))
    }

    pub(in crate::storage) fn level(&self, parity_symbol: u8) -> u8 {
        rescale(parity_symbol, self.parity_top(), self.top)
    }

    pub(in crate::storage) fn parity_symbol(&self, level: u8) -> u8 {
        rescale(level, self.top, self.parity_top())
    }

    /// Fills the parity words, given their symbols end to end.
    pub(super) fn write_parity(&self, symbols: &[u8], words: &mut [u8]) {
        for (word, symbols) in
            words.chunks_exact_mut(self.n).zip(symbols.chunks(self.parts[1].cells))
        {
            word[..PILOTS].copy_from_slice(&[0, self.top as u8]);
            word[PILOTS..]
                .iter_mut()
                .zip(symbols)
                .for_each(|(cell, &symbol)| *cell = self.level(symbol));
        }
    }

    /// The inverse of [`Self::write_parity`].
    pub(super) fn read_parity(&self, words: &[u8], symbols: &mut [u8]) {
        for (word, symbols) in
            words.chunks_exact(self.n).zip(symbols.chunks_exact_mut(self.parts[1].cells.max(1)))
        {
            symbols.copy_from_slice(&word[PILOTS..]);
        }
        if self.top != self.parity_top() {
            symbols.iter_mut().for_each(|symbol| *symbol = self.parity_symbol(*symbol));
        }
    }

    /// Counts the cells of the parity words that differ from these symbols.
    pub(super) fn count_parity_differences(&self, words: &[u8], symbols: &[u8]) -> usize {
        let count = |(word, symbols): (&[u8], &[u8])| match self.top == self.parity_top() {
            true => count_differences(&word[PILOTS..], symbols),
            false => word[PILOTS..]
                .iter()
                .zip(symbols)
                .filter(|&(&level, &symbol)| self.parity_symbol(level) != symbol)
                .count(),
        };
        words.chunks_exact(self.n).zip(symbols.chunks(self.parts[1].cells.max(1))).map(count).sum()
    }

    /// The part that a run of cells within one word lies in, and the run's symbols in that part.
    pub(super) fn locate(&self, cells: &Range<usize>) -> (usize, Range<usize>) {
        let (word, start) = (cells.start / self.n, cells.start % self.n);
        let index = usize::from(word >= self.parts[0].words);
        let (part, word) = (self.parts[index], word - index * self.parts[0].words);
        let symbol = |cell: usize| word * part.cells + cell.saturating_sub(self.n - part.cells);
        (index, symbol(start)..symbol(start + cells.len()))
    }
}

/// Maps a symbol in 0..=`from` to the nearest in 0..=`to`, rounding halves up. Stored format.
#[inline]
fn rescale(symbol: u8, from: usize, to: usize) -> u8 {
    if from == to { symbol } else { ((2 * usize::from(symbol) * to + from) / (2 * from)) as u8 }
}

pub(in crate::storage) fn count_differences(a: &[u8], b: &[u8]) -> usize {
    let count = |(a, b): (&[u8], &[u8])| a.iter().zip(b).map(|(a, b)| u8::from(a != b)).sum::<u8>();
    a.chunks(224).zip(b.chunks(224)).map(|pair| usize::from(count(pair))).sum()
}
