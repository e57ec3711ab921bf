//! Error correction on a page's symbols: one seam, with two schemes behind it.

mod layout;
mod ldpc;
mod reed_solomon;

pub(super) use layout::{Correction, Layout};
pub(super) use ldpc::Ldpc;

use crate::Error;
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
    pub(super) ldpc: Option<Ldpc>,
}

impl Parity {
    /// Without parity words the schemes write the same pages, which count as Reed–Solomon's.
    pub(super) fn new(layout: Layout, ecc: Ecc) -> Result<Self, Error> {
        let is_ldpc = ecc == Ecc::Ldpc && layout.parts[1].words > 0;
        let ldpc = is_ldpc.then(|| Ldpc::new(layout)).transpose()?;
        Ok(Self { layout, reed_solomon: ReedSolomon::new(layout), ldpc })
    }

    pub(super) fn corrects_errors(&self) -> bool {
        self.ldpc
            .as_ref()
            .map_or_else(|| self.reed_solomon.corrects_errors(), Ldpc::corrects_errors)
    }

    /// Fills the parity words that follow the data words in `cells`.
    pub(super) fn write(&mut self, cells: &mut [u8]) {
        let (data_words, parity_words) = cells.split_at_mut(self.layout.parts[0].symbols());
        match &mut self.ldpc {
            _ if parity_words.is_empty() => {}
            Some(ldpc) => ldpc.write(data_words, parity_words),
            None => self.reed_solomon.write(data_words, parity_words),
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
