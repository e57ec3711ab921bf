//! Error correction on a page's symbols: one seam, with two schemes behind it.

mod layout;
mod ldpc;
mod reed_solomon;

pub(super) use layout::{Correction, Layout};
pub(super) use ldpc::Ldpc;

use crate::Error;
use alloc::boxed::Box;
use core::fmt;
use core::ops::Range;
use reed_solomon::ReedSolomon;

/// What a page's parity words hold. Both schemes take the same cells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ecc {
    /// Interleaved Reed–Solomon codes. They need the least memory, and repair the longest run of erased words.
    #[default]
    ReedSolomon,
    /// A low-density parity-check code, decoded from soft values. It stands far more noise.
    Ldpc,
}

impl Ecc {
    /// Every scheme.
    pub const ALL: &'static [Self] = &[Self::ReedSolomon, Self::Ldpc];

    /// The name on the command line: `rs` or `ldpc`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::ReedSolomon => "rs",
            Self::Ldpc => "ldpc",
        }
    }
}

impl fmt::Display for Ecc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

#[derive(Clone, Debug)]
pub(super) struct Parity {
    layout: Layout,
    reed_solomon: ReedSolomon,
    pub(super) ldpc: Option<Box<Ldpc>>,
    pub(super) corrects_errors: bool,
    /// A pointer, so that a program links only the scheme that it names.
    write: fn(&mut Self, &[u8], &mut [u8]),
}

impl Parity {
    pub(super) fn reed_solomon(layout: Layout) -> Result<Self, Error> {
        let reed_solomon = ReedSolomon::new(layout);
        let corrects_errors = reed_solomon.corrects_errors();
        Ok(Self {
            layout,
            reed_solomon,
            ldpc: None,
            corrects_errors,
            write: |parity, data, words| parity.reed_solomon.write(data, words),
        })
    }

    /// Without parity words the schemes write the same pages, which count as Reed–Solomon's.
    pub(super) fn ldpc(layout: Layout) -> Result<Self, Error> {
        let mut parity = Self::reed_solomon(layout)?;
        if layout.parts[1].words > 0 {
            parity.corrects_errors =
                parity.ldpc.insert(Ldpc::new(layout)?.into()).corrects_errors();
            parity.write = |parity, data, words| {
                parity.ldpc.iter_mut().for_each(|ldpc| ldpc.write(data, words))
            };
        }
        Ok(parity)
    }

    /// Fills the parity words that follow the data words in `cells`.
    pub(super) fn write(&mut self, cells: &mut [u8]) {
        let (data_words, parity_words) = cells.split_at_mut(self.layout.parts[0].symbols());
        if !parity_words.is_empty() {
            (self.write)(self, data_words, parity_words);
        }
    }

    pub(super) fn correct(
        &mut self,
        cells: &[u8],
        erasures: &[Range<usize>],
    ) -> Option<Correction<'_>> {
        self.reed_solomon.correct(cells, erasures)
    }
}
