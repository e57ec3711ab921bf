//! One level as a Gaussian, fitted to binned counts by Fisher scoring under a prior.

use super::tally::Tally;
use core::f32::consts::FRAC_1_SQRT_2;
use core::ops::Range;

/// The floor on a bin's probability in a fit. If larger, the tails are ignored. If smaller, stray cells pull the level.
const STRAY: f32 = 1e-6;
/// The longest step of a fit: in widths for the place, and in the logarithm for the width. Longer steps can overshoot,
/// and shorter ones need more iterations.
const LONGEST_STEP: f32 = 0.5;

/// A level's mean (*place*) and standard deviation (*width*), in steps of the threshold.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bell {
    pub(super) place: f32,
    pub(super) width: f32,
}

/// A level's prior, and the weights of that prior for the place and for the width.
#[derive(Clone, Copy)]
pub(super) struct Prior(pub(super) Bell, pub(super) [f32; 2]);

impl Bell {
    /// The z-score of a value, clamped to ±9, where the tails are negligible.
    pub(super) fn standard(self, value: f32) -> f32 {
        ((value - self.place) / self.width).clamp(-9.0, 9.0)
    }

    /// The probability between two values. It is taken from the nearer tail, so that thin tails keep their precision.
    pub(super) fn between(self, low: f32, high: f32) -> f32 {
        let above = |z: f32| 0.5 * libm::erfcf(FRAC_1_SQRT_2 * z);
        let [low, high] = [low, high].map(|value| self.standard(value));
        if low > 0.0 { above(low) - above(high) } else { above(-high) - above(-low) }.max(0.0)
    }

    pub(super) fn chance(self, tally: &Tally, bin: usize) -> f32 {
        self.between(tally.bound(bin), tally.bound(bin + 1))
    }

    /// One step of Fisher scoring, for a level of about `cells` cells. Given a bin and the level's probability of it,
    /// `count` gives the level's cells in that bin.
    pub(super) fn improved(
        self,
        (tally, bins): (&Tally, Range<usize>),
        cells: f32,
        count: &dyn Fn(usize, f32) -> f32,
        Prior(believed, weights): Prior,
    ) -> Self {
        // The parameters are the place, in widths, and the width's logarithm.
        let departures =
            [(believed.place - self.place) / self.width, libm::logf(believed.width / self.width)];
        let mut score = [weights[0] * departures[0], weights[1] * departures[1]];
        let mut information = [weights[0], 0.0, weights[1]];
        let density = |edge: usize| {
            let z = self.standard(tally.bound(edge));
            [1.0, z].map(|factor| factor * 0.398_942_3 * libm::expf(-0.5 * z * z))
        };
        for bin in bins {
            let (chance, low, high) = (self.chance(tally, bin), density(bin), density(bin + 1));
            let [a, b] = [0, 1].map(|k| (low[k] - high[k]) / (chance + STRAY));
            // A bin with far more cells than expected would otherwise throw the level much too far.
            let found = count(bin, chance);
            let weight = found.max(cells * chance);
            score = [score[0] + found * a, score[1] + found * b];
            information
                .iter_mut()
                .zip([a * a, a * b, b * b])
                .for_each(|(sum, term)| *sum += weight * term);
        }
        let [aa, ab, bb] = information;
        let determinant = (aa * bb - ab * ab).max(weights[0] * weights[1]);
        let step = [bb * score[0] - ab * score[1], aa * score[1] - ab * score[0]]
            .map(|part| part / determinant);
        let scale = LONGEST_STEP / step[0].abs().max(step[1].abs()).max(LONGEST_STEP);
        Self {
            place: self.place + self.width * scale * step[0],
            width: self.width * libm::expf(scale * step[1]),
        }
    }
}
