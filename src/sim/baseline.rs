//! The detectors that exact detection is compared with.

use super::mismatch::Mismatch;
use super::{DetectorKind, Scheme, SimError};
use crate::codebook::{Family, reduce_to_twin};
use crate::detect::extremes;
use crate::interrupt;

/// The most rounds of k-means, which nearly always settles long before. Fewer could stop it early, and so understate
/// this baseline.
const MAX_ROUNDS: usize = 32;

impl DetectorKind {
    pub(super) fn check(self, scheme: &Scheme) -> Result<(), SimError> {
        let needs = match (self, scheme.family()) {
            (Self::Pearson | Self::Learned | Self::Adaptive, None) => "a Pearson code",
            (Self::Pilots, family) if family != Some(Family::Pilots) => "the code `pilots`",
            _ => return Ok(()),
        };
        Err(SimError::UnsuitableDetector { detector: self, needs })
    }

    /// Reads one word with a detector that slices between equally spaced levels, using what it may know of the code.
    pub(super) fn read(self, scheme: &Scheme, samples: &[f64], truth: Mismatch, word: &mut [u8]) {
        let between = |(low, high): (f64, f64)| Mismatch {
            gain: (high - low) / (scheme.q - 1) as f64,
            offset: low,
        };
        let is_blind = matches!(self, Self::MinMax | Self::KMeans);
        let assumed = match self {
            Self::Threshold => Mismatch::NONE,
            Self::Genie => truth,
            Self::Pilots => between((samples[0], samples[1])),
            _ => between(extremes(samples)),
        };
        slice_word(scheme, samples, assumed, word);
        if self == Self::KMeans {
            for _ in 0..MAX_ROUNDS {
                if !regress(samples, word).is_some_and(|fit| slice_word(scheme, samples, fit, word))
                {
                    break;
                }
            }
        }
        if is_blind && scheme.family() == Some(Family::Optimal) {
            reduce_to_twin(word);
        }
    }
}

#[inline]
pub(super) fn slice(level: f64, q: usize) -> u8 {
    ((level + 0.5) as u8).min((q - 1) as u8)
}

/// Reads words by the number of these thresholds that each sample exceeds.
pub(super) fn read_by_thresholds(
    scheme: &Scheme,
    thresholds: &[f64],
    samples: &[f64],
    words: &mut [u8],
) {
    for (index, (word, samples)) in
        words.chunks_mut(scheme.n).zip(samples.chunks(scheme.n)).enumerate()
    {
        interrupt::poll_at(index, scheme.n);
        for (symbol, sample) in word.iter_mut().zip(samples) {
            *symbol = thresholds.iter().filter(|&threshold| threshold < sample).count() as u8;
        }
        if scheme.family() == Some(Family::Pilots) {
            word[..2].copy_from_slice(&[0, (scheme.q - 1) as u8]);
        }
    }
}

/// Slices a word at an assumed gain and offset. Returns whether the word changed.
fn slice_word(scheme: &Scheme, samples: &[f64], assumed: Mismatch, word: &mut [u8]) -> bool {
    let mut known = 0;
    if scheme.family() == Some(Family::Pilots) {
        known = 2;
        word[..known].copy_from_slice(&[0, (scheme.q - 1) as u8]);
    }
    let (scale, mut changed) = (1.0 / assumed.gain, false);
    for (symbol, sample) in word.iter_mut().zip(samples).skip(known) {
        let level = slice((sample - assumed.offset) * scale, scheme.q);
        changed |= core::mem::replace(symbol, level) != level;
    }
    changed
}

/// The least-squares gain and offset, if the gain is positive.
fn regress(samples: &[f64], word: &[u8]) -> Option<Mismatch> {
    let n = word.len() as f64;
    let mean_level = word.iter().map(|&symbol| u32::from(symbol)).sum::<u32>() as f64 / n;
    let mean_sample = samples.iter().sum::<f64>() / n;
    let (mut variance, mut covariance) = (0.0, 0.0);
    for (&symbol, sample) in word.iter().zip(samples) {
        let level = f64::from(symbol) - mean_level;
        variance += level * level;
        covariance += level * (sample - mean_sample);
    }
    let gain = covariance / variance;
    (gain > 0.0).then_some(Mismatch { gain, offset: mean_sample - gain * mean_level })
}
