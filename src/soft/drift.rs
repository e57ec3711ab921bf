//! How gain and offset scatter over a block's words, and what that says of each word.
//!
//! The scatter is Gaussian, and is learned: the scatter of the words' own estimates, less what their
//! noise explains. If nothing is left, the words share their drift. A few *strays* follow no rule.

use super::block::{Block, Fit};
use super::math::{Symmetric, median};
use super::mixture::{Frame, Score};
use alloc::vec::Vec;

/// A word is left out of the scatter if it lies so many deviations from the median.
const OUTLYING: f64 = 5.0;
/// The nats that it costs a word to be a stray, apart from describing its fit.
const STRAYING: f64 = 8.0;

/// One word's own estimate of its drift, on the scale of the whole block.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate {
    /// The samples that a frame's radius spans, and the sample at its centre.
    drift: [f64; 2],
    /// Samples to a level.
    gain: f64,
    score: Score,
}

impl Estimate {
    pub(super) fn new(block: &Block, word: usize, frame: Frame, fit: Fit, score: Score) -> Self {
        let (mean, deviation) = block.relative(word);
        let gain = deviation / f64::from(fit.t);
        let span = gain * (frame.radius - score.step[0]);
        let centre = mean + gain * (frame.centre - f64::from(fit.s) - score.step[1]);
        Self { drift: [span, centre], gain, score }
    }

    pub(super) fn score(&self) -> &Score {
        &self.score
    }

    fn covariance(&self) -> Symmetric {
        self.score.covariance * (self.gain * self.gain)
    }
}

/// What a word's samples and the block's drift say together.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The stretch and shift to the likeliest fit, and their covariance.
    pub(super) step: [f64; 2],
    pub(super) covariance: Symmetric,
    /// The log-likelihood of the word, with its fit integrated out.
    pub(super) evidence: f64,
    pub(super) is_stray: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift {
    mean: [f64; 2],
    scatter: Symmetric,
    /// The words that the mean is taken over.
    words: f64,
}

impl Drift {
    pub(super) fn learn<'a>(
        estimates: impl Iterator<Item = &'a Estimate> + Clone,
        ordered: &mut Vec<f64>,
    ) -> Self {
        let mut median_of = |value: &dyn Fn(&Estimate) -> f64| {
            ordered.clear();
            ordered.extend(estimates.clone().map(value));
            if ordered.is_empty() { 0.0 } else { median(ordered) }
        };
        let middle = [0, 1].map(|k| median_of(&|estimate| estimate.drift[k]));
        let from_middle = |estimate: &Estimate| [0, 1].map(|k| estimate.drift[k] - middle[k]);
        let square = |estimate: &Estimate| Symmetric::outer(from_middle(estimate)).trace();
        let typical = 2.0 * median_of(&square);

        let (mut weights, mut squared_weights, mut sum) = (0.0, 0.0, [0.0; 2]);
        let (mut products, mut noise) = (Symmetric::default(), Symmetric::default());
        for estimate in estimates {
            let variance = typical + estimate.covariance().trace();
            if square(estimate) < 0.5 * OUTLYING * OUTLYING * variance && variance.is_normal() {
                let (weight, departure) = (1.0 / variance, from_middle(estimate));
                (weights, squared_weights) = (weights + weight, squared_weights + weight * weight);
                sum = [0, 1].map(|k| sum[k] + weight * departure[k]);
                products = products + Symmetric::outer(departure) * weight;
                noise = noise + estimate.covariance() * weight;
            }
        }
        let (mean, words) = (sum.map(|sum| sum / weights), weights * weights / squared_weights);
        let seen = products * (1.0 / weights) - Symmetric::outer(mean);
        // Chance alone, or a model that is a little off, makes the scatter this much too large.
        let slack = 3.5 * libm::sqrt(2.0 / words) + 0.1;
        let scatter = seen.map_eigenvalues(noise * (1.0 / weights), |ratio| {
            let excess = ratio - 1.0;
            if excess > slack { excess - slack * slack / excess } else { 0.0 }
        });
        Self { mean: [0, 1].map(|k| middle[k] + mean[k]), scatter, words }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.scatter == Symmetric::default()
    }

    /// How many levels a typical cell is off under the mean drift.
    pub(super) fn spread(&self, frame: Frame) -> f64 {
        libm::sqrt(self.scatter.trace()) * frame.radius / self.mean[0]
    }

    /// The fit of a word that has the mean drift.
    pub(super) fn usual_fit(&self, block: &Block, word: usize, frame: Frame) -> Fit {
        let ((mean, deviation), gain) = (block.relative(word), self.mean[0] / frame.radius);
        Fit {
            t: (deviation / gain) as f32,
            s: (frame.centre + (mean - self.mean[1]) / gain) as f32,
        }
    }

    pub(super) fn judge(&self, estimate: &Estimate) -> Verdict {
        let Score { peak, step, covariance, .. } = estimate.score;
        let per_level = 1.0 / estimate.gain;
        let departure = [0, 1].map(|k| (estimate.drift[k] - self.mean[k]) * per_level);
        let total = self.scatter * (per_level * per_level) + covariance;
        let precision = total.inverse();
        // Twice the nats that it costs to describe the fit, less the ln det of its covariance.
        let as_usual = precision.form(departure) + libm::log(total.determinant());
        let as_stray = 2.0 * STRAYING
            + libm::log(
                (total + Symmetric { a: 1.0, b: 0.0, c: 1.0 }).determinant().clamp(1.0, 1e6),
            );
        let own = libm::log(covariance.determinant());
        if as_usual < as_stray {
            let back = covariance.times(precision.times(departure));
            Verdict {
                step: [0, 1].map(|k| step[k] + back[k]),
                covariance: covariance - covariance.around(precision) * (1.0 - 1.0 / self.words),
                evidence: peak - 0.5 * (as_usual - own),
                is_stray: false,
            }
        } else {
            Verdict { step, covariance, evidence: peak - 0.5 * (as_stray - own), is_stray: true }
        }
    }
}
