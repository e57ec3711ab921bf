//! From what the readers saw of a page that did not read to a diagnosis.

use super::diagnosis::{Diagnosis, Finding, SATURATED};
use crate::detect::AnySamples;
use crate::storage::ecc::Layout;
use crate::storage::seam::{Evidence, Trust};
use alloc::vec::Vec;

/// Noise below this share of the limit does not explain a failure.
const HARMLESS: f32 = 0.8;
/// Nor do lost cells that are fewer than one in so many of the parity's.
const FEW_LOST: usize = 3;
/// Residuals from the nearest level understate a greater noise than this, and noise alone leaves more.
const CLEAR_LEVELS: f32 = 0.19;
/// Cells are erased if this share of the words is level, or if their mean kurtosis is this share of a
/// Gaussian's. Eight levels have 0.6 of it.
const NEARLY_ALL: f64 = 0.9;
/// In shorter words, a Gaussian's kurtosis is hardly greater than that of levels.
const SHORTEST_JUDGED: usize = 16;

/// What one reader saw. Of several, the least counts.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Sighting {
    /// The noise may be far greater.
    is_rough: bool,
    noise: f32,
    /// Of the data and of the parity.
    words_erased: [usize; 2],
    wild_cells: usize,
}

/// What the words look like by themselves.
#[derive(Default)]
pub(super) struct Look {
    /// Those whose samples are nearly all equal.
    level_words: usize,
    /// Those in which a sixth of the samples has the median's value, as a coarse ADC makes of noise.
    coarse_words: usize,
    /// The sum of how much each is like white Gaussian noise: about 1 if it is.
    bells: f64,
}

impl Sighting {
    pub(super) const NONE: Self =
        Self { is_rough: true, noise: f32::MAX, words_erased: [0; 2], wild_cells: 0 };

    /// `blur` is the reader's own estimate of the noise, if it has a better one than the evidence.
    pub(super) fn of(layout: &Layout, evidence: &Evidence, blur: Option<f32>) -> Self {
        let blur = blur.filter(|blur| blur.is_finite());
        let noise = blur.unwrap_or((evidence.noise as f32).min(1.0));
        let erased = |part| {
            evidence.words[layout.words(part)]
                .iter()
                .filter(|&&trust| trust != Trust::Sound)
                .count()
        };
        Self {
            is_rough: blur.is_none() && noise > CLEAR_LEVELS,
            noise,
            words_erased: [0, 1].map(erased),
            wild_cells: evidence.wild.len(),
        }
    }

    pub(super) fn diagnose(self, layout: &Layout, noise_limit: f32, look: &Look) -> Diagnosis {
        let (Self { words_erased: [data, parity], wild_cells, .. }, words) =
            (self, layout.words(1).end as f64);
        let noise = if self == Self::NONE { 0.0 } else { self.noise };
        // Parity words also fit badly if the parameters are wrong, so they count only beside others.
        let lost_words = if data > 0 { data + parity } else { 0 }.max(look.level_words);
        let lost_cells = lost_words * layout.n + wild_cells;
        let finding = if look.level_words as f64 > NEARLY_ALL * words
            || look.bells > NEARLY_ALL * words
                && (noise > CLEAR_LEVELS || look.coarse_words as f64 > NEARLY_ALL * words)
        {
            Finding::Erased
        } else if FEW_LOST * lost_cells > layout.cells(1).len()
            && (noise < noise_limit || 2 * data > layout.parts[0].words)
        {
            Finding::Ruined
        } else if noise > SATURATED.min(HARMLESS * noise_limit) {
            Finding::Noisy
        } else {
            Finding::Clean
        };
        let words_erased = (data + parity).max(look.level_words);
        Diagnosis { finding, noise: noise.into(), noise_limit: noise_limit.into(), words_erased }
    }
}

impl Look {
    pub(super) fn of(samples: &dyn AnySamples, n: usize, values: &mut Vec<f64>) -> Self {
        let mut look = Self::default();
        for first in (0..samples.count()).step_by(n) {
            samples.copy(first..first + n, 1, values);
            let bell = if n < SHORTEST_JUDGED { 0.0 } else { bell_shape(values) };
            let [low, high] = [n / 10, n - 1 - n / 10]
                .map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
            let median = *values.select_nth_unstable_by(n / 2, f64::total_cmp).1;
            look.coarse_words +=
                usize::from(6 * values.iter().filter(|&&value| value == median).count() > n);
            look.level_words += usize::from(low == high);
            look.bells += if low == high { 1.0 } else { bell };
        }
        look
    }

    pub(super) fn level(words: usize) -> Self {
        Self { level_words: words, ..Self::default() }
    }
}

/// The kurtosis over a Gaussian's. Wild cells and a drift within the word raise it too, so those give 0.
fn bell_shape(values: &[f64]) -> f64 {
    let n = values.len() as f64;
    let mean = values.iter().sum::<f64>() / n;
    let deviations = || values.iter().map(|value| value - mean);
    let squares: f64 = deviations().map(|each| each * each).sum();
    let kurtosis =
        n * deviations().map(|each| (each * each / squares) * (each * each / squares)).sum::<f64>();
    let correlation =
        deviations().zip(deviations().skip(1)).map(|(a, b)| a * b).sum::<f64>() / squares;
    let share = kurtosis * (n + 1.0) / (3.0 * (n - 1.0));
    if share < 2.5 && correlation * libm::sqrt(n) < 2.5 { share } else { 0.0 }
}
