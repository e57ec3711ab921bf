use super::lanes;
use super::staircase::{MAX_LEVELS, Staircase, staircases};
use crate::Codebook;
use crate::codebook::Family;
use crate::memory::Fallible;
use crate::vectors::HAS_VECTORS;
use alloc::vec::Vec;

/// What the vector path derives from the codebook.
#[derive(Clone, Debug)]
pub(in crate::detect) struct Plan {
    pub(super) n: usize,
    /// q − 1.
    pub(super) top: f32,
    /// How many spans the guess tries, from q − 1 down.
    pub(super) spans: usize,
    /// Bounds the error of a residual, plus the relative error of a mean.
    pub(super) rounding: f32,
    /// Empty where they would not pay.
    pub(super) staircases: Vec<Staircase>,
}

impl Plan {
    /// For guessing and certifying.
    pub(in crate::detect) fn new(book: &Codebook) -> Fallible<Self> {
        let pays = HAS_VECTORS && book.q() <= MAX_LEVELS && book.n() >= 4 * book.q();
        let staircases = if pays { staircases(book.q())? } else { Vec::new() };
        Ok(Self { staircases, ..Self::for_guessing(book) })
    }

    /// Spans are tried until fewer than one random word in 500 is narrower still.
    pub(in crate::detect) fn for_guessing(book: &Codebook) -> Self {
        let (q, n, all) = (book.q() as f32, book.n() as f32, Self::for_every_span(book));
        let is_common =
            |&lacking: &usize| n * libm::logf(1.0 - lacking as f32 / q) > libm::logf(0.002);
        Self { spans: 1 + (1..all.spans).take_while(is_common).count(), ..all }
    }

    /// The upper half of the spans has a multiple of each of the others.
    pub(in crate::detect) fn for_every_span(book: &Codebook) -> Self {
        let (q, n) = (book.q(), book.n());
        let pinned = book.has_both_ends_only() || book.family() == Family::Pilots;
        let units = 24 * q + lanes::summation_depth(n) + 16;
        let (spans, rounding) =
            (if pinned { 1 } else { q / 2 }, units as f32 * (f32::EPSILON / 2.0));
        Self { n, top: (q - 1) as f32, spans, rounding, staircases: Vec::new() }
    }
}
