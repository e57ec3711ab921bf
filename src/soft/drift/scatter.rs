//! How gain and offset scatter over a block's words, and what that says of each word.
//!
//! The scatter is Gaussian, and is learned: the scatter of the words' own estimates, less what their
//! noise explains. If nothing is left, the words share their drift. A few *strays* follow no rule.

use super::mixture::Score;
use super::symmetric::Symmetric;
use crate::interrupt;
use crate::soft::math::median;
use alloc::vec::Vec;

/// The deviations from the median beyond which a word is left out of the scatter. More let strays inflate the scatter;
/// fewer cut off its tails, and so understate it.
const OUTLYING: f64 = 5.0;
/// The negative log prior of a stray, in nats. Less frees ordinary words from the shared drift; more forces that drift
/// on true strays. See `soft::one_word_may_stray_from_a_shared_drift_and_garbage_is_erased`.
const STRAYING: f64 = 8.0;

/// The posterior of a word's fit, with the block's scatter for its prior.
#[derive(Clone, Copy)]
pub(super) struct Verdict {
    /// The stretch and shift to the likeliest fit, and their covariance.
    pub step: [f64; 2],
    pub covariance: Symmetric,
    /// The log-likelihood of the word, with its fit integrated out.
    pub evidence: f64,
    pub is_stray: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scatter {
    mean: [f64; 2],
    covariance: Symmetric,
    /// The effective number of words in the weighted mean.
    words: f64,
}

impl Scatter {
    pub(super) fn learn<'a>(
        scores: impl Iterator<Item = &'a Score> + Clone,
        ordered: &mut Vec<f64>,
    ) -> Self {
        let middle = [0, 1]
            .map(|k| median(scores.clone().map(|score| score.drift[k]), ordered).unwrap_or(0.0));
        let from_middle = |score: &Score| [0, 1].map(|k| score.drift[k] - middle[k]);
        let square = |score: &Score| Symmetric::outer(from_middle(score)).trace();
        let typical = 2.0 * median(scores.clone().map(square), ordered).unwrap_or(0.0);

        let (mut weights, mut squared_weights, mut sum) = (0.0, 0.0, [0.0; 2]);
        let [mut products, mut noise] = [Symmetric::default(); 2];
        for (word, score) in scores.enumerate() {
            interrupt::poll_at(word, 16);
            let own = score.covariance.scaled(score.gain * score.gain);
            let (weight, departure) = (1.0 / (typical + own.trace()), from_middle(score));
            if square(score) * weight < 0.5 * OUTLYING * OUTLYING && weight.is_normal() {
                (weights, squared_weights) = (weights + weight, squared_weights + weight * weight);
                sum = [0, 1].map(|k| sum[k] + weight * departure[k]);
                (products, noise) =
                    (products.plus(weight, Symmetric::outer(departure)), noise.plus(weight, own));
            }
        }
        let (mean, words) = (sum.map(|sum| sum / weights), weights * weights / squared_weights);
        let (seen, noise) = (products.plus(-weights, Symmetric::outer(mean)), noise);
        // Chance, or a model that is a little off, can make the variance exceed the noise's by the share `slack`.
        let slack = 3.5 * libm::sqrt(2.0 / words) + 0.1;
        let [a, c] = [(seen.a, noise.a), (seen.c, noise.c)].map(|(seen, noise)| {
            let excess = seen / noise - 1.0;
            if excess > slack { (excess - slack * slack / excess) * noise / weights } else { 0.0 }
        });
        let covariance = Symmetric { a, b: 0.0, c };
        Self { mean: [0, 1].map(|k| middle[k] + mean[k]), covariance, words }
    }

    /// How far a typical cell is off under the mean drift, as a share of the deviation of all cells.
    pub(super) fn spread(&self) -> f64 {
        libm::sqrt(self.covariance.trace()) / self.mean[0]
    }

    pub(super) fn judge(
        &self,
        &Score { peak, step, covariance, drift, gain, .. }: &Score,
    ) -> Verdict {
        let departure = [0, 1].map(|k| (drift[k] - self.mean[k]) / gain);
        let total = covariance.plus(1.0 / (gain * gain), self.covariance);
        let (precision, own) = (total.inverse(), libm::log(covariance.determinant()));
        // Twice the nats that it costs to describe the fit, less the ln det of its covariance.
        let as_usual = precision.form(departure) + libm::log(total.determinant());
        let as_stray =
            2.0 * STRAYING + libm::log((total.determinant() + total.trace() + 1.0).clamp(1.0, 1e6));
        if as_usual < as_stray {
            let back = covariance.times(precision.times(departure));
            let covariance = covariance.plus(1.0 / self.words - 1.0, covariance.around(precision));
            let (step, evidence) =
                ([0, 1].map(|k| step[k] + back[k]), peak - 0.5 * (as_usual - own));
            Verdict { step, covariance, evidence, is_stray: false }
        } else {
            Verdict { step, covariance, evidence: peak - 0.5 * (as_stray - own), is_stray: true }
        }
    }
}
