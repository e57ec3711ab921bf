use super::lanes;
use super::staircase::{MAX_LEVELS, Staircase, staircases};
use crate::Codebook;
use crate::codebook::Family;
use crate::memory::Fallible;
use crate::vectors::HAS_VECTORS;
use alloc::vec::Vec;

/// The greatest of a level's k samples lies about σ·√(ln k) above it, and the guess starts as if σ were this.
/// With none, one word in 40 of P(8,64) slips at σ = 0.25, and with this one in 200. More takes longer at low noise.
const OVERSHOOT: f32 = 0.17;
/// Below ½, a word without noise rounds right at once.
const MOST_OVERSHOOT: f32 = 0.4;

/// What the vector path derives from the codebook.
#[derive(Clone, Debug)]
pub(in crate::detect) struct VectorPlan {
    pub(super) n: usize,
    /// q − 1.
    pub(super) top: f32,
    /// How many spans the guess tries, from q − 1 down.
    pub(super) spans: usize,
    /// How far beyond the outer levels the guess first puts the extreme samples.
    pub(super) overshoot: f32,
    /// Bounds the error of a residual, plus the relative error of a mean.
    pub(super) rounding: f32,
    /// Empty where they would not pay.
    pub(super) staircases: Vec<Staircase>,
}

impl VectorPlan {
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
        let overshoot = OVERSHOOT * libm::sqrtf(libm::logf((n as f32 / q as f32).max(1.0)));
        let overshoot = overshoot.min(MOST_OVERSHOOT);
        Self { n, top: (q - 1) as f32, spans, overshoot, rounding, staircases: Vec::new() }
    }
}
