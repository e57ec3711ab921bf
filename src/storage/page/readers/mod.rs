//! The ways from a page's samples to evidence, and which of them each effort takes.

mod exact;
mod guess;
mod learned;
mod reader;
mod residuals;
mod spaced;

pub(super) use reader::{Page, SampleReader};

use super::effort::Effort;
use crate::storage::ecc::Layout;
use crate::{Codebook, Error};
use alloc::{boxed::Box, vec, vec::Vec};
use exact::Exact;
use guess::Guess;
use learned::Learner;
use spaced::Spaced;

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
                Box::new(Learner::<false>::new(&shape.books, shape.layout)?),
            ])
        },
        Effort::Full => |shape| {
            Ok(vec![
                Box::new(Guess::<true> { spaced: shape.spaced()?, is_alone: false }),
                Box::new(Exact(shape.spaced()?)),
                Box::new(Learner::<true>::new(&shape.books, shape.layout)?),
            ])
        },
    }
}
