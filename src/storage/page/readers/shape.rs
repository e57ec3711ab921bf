use crate::memory::{Fallible, collected};
use crate::soft::{CodeModel, CodeModels};
use crate::storage::ecc::Layout;
use crate::{Codebook, Error};

/// The parameters of a page that its readers are built for.
pub(in crate::storage::page) struct PageShape {
    /// The codebooks of the data words and of the parity words.
    pub(super) books: [Codebook; 2],
    pub(super) layout: Layout,
    pub(super) needs_ratios: bool,
}

impl PageShape {
    pub(in crate::storage::page) fn new(
        book: &Codebook,
        layout: Layout,
        needs_ratios: bool,
    ) -> Result<Self, Error> {
        // Words of two cells have no room for parity, so their second codebook is never used.
        let pilots =
            if book.n() > 2 { Codebook::pilots(book.q(), book.n())? } else { book.clone() };
        Ok(Self { books: [book.clone(), pilots], layout, needs_ratios })
    }

    pub(in crate::storage::page) fn codes(&self) -> Fallible<CodeModels> {
        let parity =
            CodeModel::with_levels(&self.books[1], collected(self.layout.parity_levels())?)?;
        CodeModels::page(
            CodeModel::new(&self.books[0])?,
            parity,
            self.layout.parts.map(|part| part.words),
        )
    }
}
