//! The certificate that no word beats the guess. `docs/detection.md` has the proofs.
//!
//! With E the guess's misfit 1 − ρ², and G(t, s) the mean square distance of t·z + s to the
//! integers, no word is better if G(t, s) ≥ E·t² at every scale t that a better word could have.
//! At low noise the guess's level counts confine such a word to a disc around the guess, which a
//! chord or the samples' margins clear. Otherwise the margins clear a box, and the characteristic function
//! φ(t) = mean(exp 2πi·t·z) clears the rest.

mod chord;
mod levels;
mod margins;
mod rounding;
mod scales;
mod spectrum;
mod sweep;

use super::guess::Guess;
use super::lanes::Mask;
use crate::vectors::Floats;
use fearless_simd::prelude::*;
use levels::LevelCounts;
pub(in crate::detect) use levels::LevelRows;
use rounding::INFLATION;
use sweep::{BOX, Sweep};

pub(super) struct Proof<S: Simd> {
    /// The guess is the best of all words.
    pub(super) certified: Mask<S>,
    /// The lanes in which every word with at most this `misfit` has its best scale within `scales`.
    pub(super) bounded: Mask<S>,
    pub(super) misfit: Floats<S>,
    pub(super) scales: [Floats<S>; 2],
    /// Such a word's best shift is within this distance of the guess's, up to a whole number.
    pub(super) shift: Floats<S>,
}

#[inline(always)]
pub(super) fn certify<S: Simd>(guess: &Guess<S>, table: &mut LevelRows) -> Proof<S> {
    let misfit = rounding::misfit(guess);
    let analysed = rounding::is_analysed(guess, misfit);
    let levels = LevelCounts::count(guess, misfit, table);
    let scales = [
        scales::least(guess, misfit).max(levels.least_scale(guess)),
        scales::greatest(guess, misfit),
    ];
    let settled = analysed & guess.fit.is_settled(guess.plan);
    let (certified, shift) = (settled, Floats::<S>::splat(guess.simd, 0.5));
    if let Some(radius) = levels.disc(guess, scales, settled) {
        let open = settled & !chord::clear(guess, misfit, radius);
        if open.all_false()
            || (margins::clear(guess, misfit, margins::disc(guess, radius), open) | !open)
                .all_true()
        {
            return Proof { certified, bounded: analysed, misfit, scales, shift };
        }
    }

    let sweep = Sweep::run(guess, misfit, scales, analysed);
    let (certified, zero) = (certified & sweep.clear, Floats::<S>::splat(guess.simd, 0.0));
    let box_shift = guess.fit.t.mul_add(INFLATION - 1.0, BOX[1] * INFLATION);
    Proof {
        certified: certified
            & margins::clear(guess, misfit, [zero + BOX[0], zero + BOX[1]], certified),
        bounded: analysed,
        misfit,
        scales: [sweep.doubtful[0] / INFLATION, sweep.doubtful[1] * INFLATION],
        shift: sweep.clear.select(box_shift, shift),
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
