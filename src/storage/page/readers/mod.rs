//! The ways from a page's samples to evidence, and which of them each effort takes.

mod drift;
mod exact;
mod given;
mod guess;
mod learned;
mod reader;
mod residuals;
mod spaced;
mod table;

pub(super) use given::Given;
pub(super) use reader::{Page, SampleReader};

use super::effort::Effort;
use crate::soft::{Code, Codes};
use crate::storage::ecc::Layout;
use crate::{Codebook, Error};
use alloc::{boxed::Box, vec, vec::Vec};
use drift::OwnDrift;
use exact::Exact;
use guess::Guess;
use spaced::Spaced;
use table::SharedDrift;

/// The cheapest first.
pub(super) type Readers = Vec<Box<dyn SampleReader>>;

/// What readers are built for.
pub(super) struct Shape {
    /// Of the data words, and of the parity words.
    books: [Codebook; 2],
    layout: Layout,
    needs_ratios: bool,
}

impl Shape {
    pub(super) fn new(book: &Codebook, layout: Layout, needs_ratios: bool) -> Self {
        // Words of two cells have no room for parity, so their second codebook is never used.
        let pilots = Codebook::pilots(book.q(), book.n()).unwrap_or_else(|_| book.clone());
        Self { books: [book.clone(), pilots], layout, needs_ratios }
    }

    fn codes(&self) -> Result<Codes, Error> {
        let parity = Code::pilots(&self.books[1], &self.layout.parity_levels())?;
        Ok(Codes::page(
            Code::new(&self.books[0])?,
            parity,
            self.layout.parts.map(|part| part.words),
        ))
    }

    fn spaced(&self) -> Result<Spaced, Error> {
        Spaced::new(&self.books, self.layout, self.needs_ratios)
    }
}

/// What builds the list. It is a pointer, so that a program links only the readers that it names.
#[inline(always)]
pub(super) fn readers(effort: Effort) -> fn(&Shape) -> Result<Readers, Error> {
    match effort {
        Effort::Quick => {
            |shape| Ok(vec![Box::new(Guess::<false> { spaced: shape.spaced()?, is_alone: true })])
        }
        Effort::Bounded => |shape| {
            Ok(vec![
                Box::new(Guess::<false> { spaced: shape.spaced()?, is_alone: false }),
                Box::new(SharedDrift::new(shape.codes()?, shape.layout)),
                Box::new(OwnDrift::<false>::new(shape.codes()?, shape.layout)),
            ])
        },
        Effort::Full => |shape| {
            Ok(vec![
                Box::new(Guess::<true> { spaced: shape.spaced()?, is_alone: false }),
                Box::new(SharedDrift::new(shape.codes()?, shape.layout)),
                Box::new(Exact(shape.spaced()?)),
                Box::new(OwnDrift::<true>::new(shape.codes()?, shape.layout)),
            ])
        },
    }
}
