//! A quick test of whether a page of a file begins at some cell.
//!
//! A page's first words hold its version and its address, which in a file is small. Other words pass for those once
//! in 2⁴⁴ times. There is no parity to help, so the test fails if one of their cells is misread.

use crate::Codebook;
use crate::codec::{BitWriter, Packer};
use crate::detect::{Guesser, Guesses};
use crate::memory::Workspace;
use crate::storage::stream::MAX_ADDRESS;
use crate::storage::{PEEKED_BYTES, peek_address};
use alloc::{vec, vec::Vec};

/// The most noise, in levels, at which a header is unpacked. Above it some cell is surely wrong, or the codebook is, so
/// a higher limit wastes time; a lower one skips headers that could be read.
const MOST_NOISE: f32 = 0.2;

pub(super) struct HeaderTest {
    guesser: Guesser,
    /// The packer is built on first use, since its tables take time and most codebooks never need them.
    packer: Option<Packer>,
    work: Workspace,
}

impl HeaderTest {
    pub(super) fn new(book: &Codebook) -> Self {
        Self { guesser: Guesser::new(book), packer: None, work: Workspace::default() }
    }

    /// The number of cells that the test looks at.
    pub(super) fn cells(&self) -> usize {
        let book = self.guesser.codebook();
        (8 * PEEKED_BYTES).div_ceil(book.bits_per_word().max(1)) * book.n()
    }

    /// Whether the cells with these steps between them hold a header, or `None` if they do not even fit the levels.
    pub(super) fn passes(&mut self, steps: &[f64], invert: bool) -> Option<bool> {
        let (book, sign) = (self.guesser.codebook(), if invert { -1.0 } else { 1.0 });
        (steps.len() + 1 == self.cells()).then_some(())?;
        let mut values = vec![0.0];
        steps.iter().for_each(|step| values.push(values[values.len() - 1] + sign * step));
        let (mut cells, mut noise) = (vec![0; values.len()], vec![0.0; values.len() / book.n()]);
        let out = Guesses { cells: &mut cells, noise: &mut noise, residuals: &mut [] };
        self.guesser.guess_thoroughly(&&values[..], out, &mut self.work);
        (noise.iter().sum::<f32>() < MOST_NOISE * noise.len() as f32).then_some(())?;

        self.packer = self.packer.take().or_else(|| Packer::new(book, false, 1).ok());
        let mut bytes: Vec<u8> = vec![0; (noise.len() * book.bits_per_word()).div_ceil(8)];
        let mut writer = BitWriter::new(&mut bytes);
        let are_words = self.packer.as_mut()?.unpack_bare(&cells, &mut writer);
        writer.finish();
        Some(are_words && peek_address(&mut bytes).is_some_and(|address| address < MAX_ADDRESS))
    }
}
