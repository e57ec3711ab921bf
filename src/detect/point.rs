//! Scale and shift, in which the vector path hands a word over to the search.

/// The map z ↦ t·z + s from standardised samples to levels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) t: f64,
    pub(super) s: f64,
}

impl Point {
    /// The level from 0 to `top` that is nearest to t·z + s.
    #[inline(always)]
    pub(super) fn level(self, z: f64, top: f64) -> f64 {
        // Adding 2⁵² rounds to even, and needs no instruction that `core` lacks.
        const ROUNDER: f64 = (1_u64 << 52) as f64;
        ((self.t * z + self.s).max(0.0).min(top) + ROUNDER) - ROUNDER
    }
}

/// What the vector path has shown about a word that it could not certify.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hint {
    pub(super) guess: Point,
    /// Every word with 1 − ρ² at most `misfit` has its best scale t within `scales`.
    pub(super) misfit: f64,
    pub(super) scales: [f64; 2],
    /// Such a word's best shift is within this distance of the guess's, up to a whole number.
    pub(super) shift: f64,
}
