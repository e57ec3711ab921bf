use super::lanes::{self, HAS_VECTORS};
use super::staircase::{MAX_LEVELS, Staircase, staircases};
use crate::Codebook;
use crate::codebook::Family;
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
    pub(in crate::detect) fn new(book: &Codebook) -> Self {
        let (q, n) = (book.q(), book.n());
        // Spans are tried until fewer than one random word in 500 is narrower still.
        let is_common =
            |&lacking: &usize| libm::pow(1.0 - lacking as f64 / q as f64, n as f64) > 0.002;
        let pinned = book.has_both_ends_only() || book.family() == Family::Pilots;
        let spans = if pinned { 1 } else { 1 + (1..q / 2).take_while(is_common).count() };
        let units = 24 * q + lanes::summation_depth(n) + 16;
        let rounding = units as f32 * (f32::EPSILON / 2.0);
        let pays = HAS_VECTORS && q <= MAX_LEVELS && n >= 4 * q;
        let staircases = if pays { staircases(q) } else { Vec::new() };
        Self { n, top: (q - 1) as f32, spans, rounding, staircases }
    }
}
