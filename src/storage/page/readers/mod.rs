//! The ways from a page's samples to evidence, and which of them each effort takes.

mod adaptive;
mod drift;
mod exact;
mod given;
mod guess;
mod learned;
mod reader;
mod residuals;
mod spaced;
mod table;
mod turbo;

pub(super) use given::Given;
pub(in crate::storage) use learned::Lookups;
pub(super) use reader::{Page, SampleReader};

use super::effort::Effort;
use crate::memory::{Fallible, boxed, collected};
use crate::soft::{CodeModel, CodeModels};
use crate::storage::ecc::Layout;
use crate::storage::seam::Trust;
use crate::{Codebook, Error};
use alloc::{boxed::Box, vec::Vec};

/// The readers in the order of their turns, the cheapest first.
pub(super) type Readers = Vec<Box<dyn SampleReader>>;

/// The parameters of a page that its readers are built for.
pub(super) struct PageShape {
    /// The codebooks of the data words and of the parity words.
    books: [Codebook; 2],
    layout: Layout,
    needs_ratios: bool,
}

impl PageShape {
    pub(super) fn new(book: &Codebook, layout: Layout, needs_ratios: bool) -> Result<Self, Error> {
        // Words of two cells have no room for parity, so their second codebook is never used.
        let pilots =
            if book.n() > 2 { Codebook::pilots(book.q(), book.n())? } else { book.clone() };
        Ok(Self { books: [book.clone(), pilots], layout, needs_ratios })
    }

    pub(super) fn codes(&self) -> Fallible<CodeModels> {
        let parity =
            CodeModel::with_levels(&self.books[1], collected(self.layout.parity_levels())?)?;
        CodeModels::page(
            CodeModel::new(&self.books[0])?,
            parity,
            self.layout.parts.map(|part| part.words),
        )
    }
}

/// The function that builds an effort's readers. It is a pointer, so that a program links only those that it names.
#[inline(always)]
pub(super) fn readers(effort: Effort) -> fn(&PageShape) -> Result<Readers, Error> {
    match effort {
        Effort::Quick => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Doubtful)?,
                table::SharedDrift::listed(shape)?,
            ])?)
        },
        Effort::Bounded => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Erased)?,
                table::SharedDrift::listed(shape)?,
                drift::OwnDrift::listed(shape)?,
            ])?)
        },
        Effort::Full => |shape| {
            Ok(collected([
                guess::GuessReader::listed(shape, Trust::Erased)?,
                table::SharedDrift::listed(shape)?,
                exact::ExactReader::listed(shape)?,
                adaptive::Adaptive::listed(shape)?,
                turbo::InTurns::listed(shape)?,
            ])?)
        },
    }
}

type Listed = Result<Box<dyn SampleReader>, Error>;

fn listed(reader: impl SampleReader + 'static) -> Listed {
    Ok(boxed(reader)?)
}
