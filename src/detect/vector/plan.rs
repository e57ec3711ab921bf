use super::lanes;
use super::staircase::{MAX_LEVELS, Staircase, staircases};
use crate::Codebook;
use crate::codebook::Family;
use crate::memory::Fallible;
use crate::vectors::HAS_VECTORS;
use alloc::vec::Vec;

/// The noise σ that the first fit assumes: the greatest of a level's k samples lies about σ·√(ln k) above it. At
/// σ = 0.25, the guess slips for one word in 40 of P(8,64) with 0 here, and for one in 200 with this value. A greater
/// value needs more rounds at low noise, which the "detect" rows of `benches/targets.rs` would show.
const OVERSHOOT: f32 = 0.17;
/// The cap on the overshoot, in levels. It must be below ½, so that a noiseless word rounds right at once. A lower cap
/// would understate the extremes of long words.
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
    /// ν of `docs/detection.md`. In units of 2⁻²⁴, it allows 24q for a residual, one for each rounding in a mean, and
    /// 16 more.
    pub(super) rounding: f32,
    /// Empty where the disc is not tried: without vectors, for q > 16, or for n < 4q.
    pub(super) staircases: Vec<Staircase>,
}

impl VectorPlan {
    /// The plan for guessing and certifying.
    pub(in crate::detect) fn new(book: &Codebook) -> Fallible<Self> {
        let pays = HAS_VECTORS && book.q() <= MAX_LEVELS && book.n() >= 4 * book.q();
        let staircases = if pays { staircases(book.q())? } else { Vec::new() };
        Ok(Self { staircases, ..Self::for_guessing(book) })
    }

    /// The plan for guessing alone. Each span costs a pass, so spans are tried only until fewer than one random word in
    /// 500 is narrower still.
    pub(in crate::detect) fn for_guessing(book: &Codebook) -> Self {
        let (q, n, all) = (book.q() as f32, book.n() as f32, Self::for_every_span(book));
        let is_common =
            |&lacking: &usize| n * libm::logf(1.0 - lacking as f32 / q) > libm::logf(0.002);
        Self { spans: 1 + (1..all.spans).take_while(is_common).count(), ..all }
    }

    /// The plan that tries every span needed. The upper half suffices, since it has a multiple of each smaller span.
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
