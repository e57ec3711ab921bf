//! How the cells of one level read: a Gaussian core, and two heavy tails from Student's t.

use crate::soft::math::exp;
use crate::vectors::Floats;
use core::f32::consts::PI;
use fearless_simd::prelude::*;

/// The density of outliers, and the floor of every likelihood. Higher caps the LLRs; lower lets outliers pull the fits.
pub(in crate::soft) const WILD: f32 = 1e-8;
/// The least share of a tail. More makes the LLRs of Gaussian cells timid
/// (`soft::likelihoods_are_those_of_the_closed_form`); less makes those of rare outliers too sure.
pub(in crate::soft) const LEAST_TAIL: f32 = 5e-5;
/// The initial share of a tail. Expectation-maximisation is slow to shrink a large one, and to grow a small one.
pub(in crate::soft) const USUAL_TAIL: f32 = 0.01;
/// The prior on the noise: its deviation in gaps, and its weight in cells. More weight biases the widths of small
/// blocks towards it; less lets a few close samples claim that there is no noise.
pub(in crate::soft) const PRIOR_WIDTH: f32 = 0.15;
pub(in crate::soft) const PRIOR_CELLS: f32 = 2.0;

/// The peaks of the standard normal density, and of half of t with three degrees of freedom.
const CORE_PEAK: f32 = 0.398_942_3;
const TAIL_PEAK: f32 = 4.0 / (PI * 1.732_050_8);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::soft) struct Level {
    pub place: f32,
    /// The core's standard deviation.
    pub width: f32,
    /// The tails below and above the place. Real levels are skewed: a conductance, say, cannot fall below 0.
    pub tails: [Tail; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::soft) struct Tail {
    /// The share of the level's cells that lie in this tail.
    pub share: f32,
    pub width: f32,
}

/// A level's density at some values.
pub(in crate::soft) struct Density<S: Simd> {
    /// The values less the level's place.
    pub distance: Floats<S>,
    pub core: Floats<S>,
    pub tail: Floats<S>,
    /// Student's t is a scale mixture of Gaussians. This is their posterior mean precision, given the value.
    pub stiffness: Floats<S>,
}

impl Level {
    /// `gap` is the distance to the next level.
    pub(crate) fn new(place: f32, width: f32, gap: f32) -> Self {
        let tail = Tail { share: USUAL_TAIL, width: Self::usual_tail_width(width, gap) };
        Self { place, width, tails: [tail; 2] }
    }

    pub(crate) fn usual_tail_width(width: f32, gap: f32) -> f32 {
        1.5 * libm::sqrtf(width * width + 0.01 * gap * gap)
    }

    pub(crate) fn tail_share(&self) -> f32 {
        self.tails[0].share + self.tails[1].share
    }

    pub(crate) fn with_tail_shares(self, share: impl Fn(f32) -> f32) -> Self {
        Self { tails: self.tails.map(|tail| Tail { share: share(tail.share), ..tail }), ..self }
    }

    /// The density, times `share`.
    #[inline(always)]
    pub(crate) fn density<S: Simd>(&self, share: f32, y: Floats<S>) -> Density<S> {
        let distance = y - self.place;
        let square = distance * distance;
        let bell = exp::<S>(square * (-0.5 / (self.width * self.width)));
        let [below, above] = self.tails.map(|tail| 1.0 / tail.width);
        let (is_below, simd) = (distance.simd_lt(0.0), y.token());
        let precision = is_below.select(
            Floats::<S>::splat(simd, below * below / 3.0),
            Floats::<S>::splat(simd, above * above / 3.0),
        );
        let peak = is_below.select(
            Floats::<S>::splat(simd, share * self.tails[0].share * TAIL_PEAK * below),
            Floats::<S>::splat(simd, share * self.tails[1].share * TAIL_PEAK * above),
        );
        let fall = square.mul_add(precision, 1.0).recip();
        Density {
            distance,
            core: bell * (share * (1.0 - self.tail_share()) * CORE_PEAK / self.width),
            tail: fall * fall * peak,
            stiffness: fall * precision * 4.0,
        }
    }

    /// The whole density, times `share`.
    #[inline(always)]
    pub(crate) fn height<S: Simd>(&self, share: f32, y: Floats<S>) -> Floats<S> {
        let density = self.density::<S>(share, y);
        density.core + density.tail
    }
}
