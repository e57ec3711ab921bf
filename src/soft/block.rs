//! A block's samples, with each word standardised by itself and wild cells left out of that.

use super::math::median;
use crate::Sample;
use alloc::vec::Vec;
use fearless_simd::{Level, dispatch, prelude::*};

/// Stands for NaN and infinity. Any scale takes it far off the axis.
pub(super) const MISSING: f32 = f32::MIN;
const FARTHEST: f64 = 1e30;

/// The map y = t·z + s from a word's standardised samples to levels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Fit {
    pub(super) t: f32,
    pub(super) s: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Word {
    /// sample = mean + deviation · z. The deviation of a flat word is 0.
    pub(super) mean: f64,
    pub(super) deviation: f64,
    /// The least and the greatest z that is not wild.
    pub(super) extremes: [f32; 2],
    /// The cells that are missing, or far from all others.
    pub(super) wild: usize,
}

impl Word {
    pub(super) fn is_flat(&self) -> bool {
        self.deviation == 0.0
    }
}

#[derive(Default)]
pub(super) struct Block {
    pub(super) n: usize,
    pub(super) words: Vec<Word>,
    /// The median of the words' means, and of their deviations.
    pub(super) origin: f64,
    pub(super) unit: f64,
    z: Vec<f32>,
    values: Vec<f64>,
    ordered: Vec<f64>,
}

impl Block {
    pub(super) fn load<S: Sample>(&mut self, simd: Level, samples: &[S], n: usize) {
        self.n = n;
        self.words.clear();
        self.z.resize(samples.len(), 0.0);
        self.ordered.clear();
        self.ordered.reserve(n.max(samples.len() / n));
        for word in samples.chunks_exact(n) {
            self.values.clear();
            // Halved, so that no difference overflows.
            self.values.extend(word.iter().map(|sample| 0.5 * sample.exact_value()));
            self.add_word(simd);
        }
        self.origin = self.median_of(|word| word.mean);
        self.unit = self.median_of(|word| word.deviation);
    }

    fn add_word(&mut self, simd: Level) {
        let Self { n, words, z, values, ordered, .. } = self;
        let z = &mut z[words.len() * *n..][..*n];
        let mut word = dispatch!(simd, simd => standardise(simd, values, z));
        let usual = (0.5 * libm::sqrtf(*n as f32)).clamp(2.2, 3.2);
        if !(word.deviation > 0.0 && -word.extremes[0] < usual && word.extremes[1] < usual) {
            let tame = without_wild_cells(values, ordered);
            word = dispatch!(simd, simd => standardise(simd, tame, z));
            if !word.deviation.is_normal() {
                word = Word { mean: tame.first().copied().unwrap_or(0.0), ..Word::default() };
            }
            word.wild = *n - tame.len();
            for (z, value) in z.iter_mut().zip(&*values) {
                let standard = ((value - word.mean) / word.deviation).clamp(-FARTHEST, FARTHEST);
                *z = if value.is_finite() && !word.is_flat() { standard as f32 } else { MISSING };
            }
        }
        words.push(Word { mean: 2.0 * word.mean, deviation: 2.0 * word.deviation, ..word });
    }

    /// Over the words that are not flat; 1 if there are none.
    pub(super) fn median_of(&mut self, value: impl Fn(&Word) -> f64) -> f64 {
        self.ordered.clear();
        self.ordered.extend(self.words.iter().filter(|word| !word.is_flat()).map(value));
        if self.ordered.is_empty() { 1.0 } else { median(&mut self.ordered) }
    }

    pub(super) fn z(&self, word: usize) -> &[f32] {
        &self.z[word * self.n..][..self.n]
    }

    /// A word's mean and deviation on the scale of the whole block.
    pub(super) fn relative(&self, word: usize) -> (f64, f64) {
        let Word { mean, deviation, .. } = self.words[word];
        ((0.5 * mean - 0.5 * self.origin) / (0.5 * self.unit), deviation / self.unit)
    }
}

/// The finite values that lie no further outside the middle three quarters than those are wide.
fn without_wild_cells<'a>(values: &[f64], ordered: &'a mut Vec<f64>) -> &'a [f64] {
    ordered.clear();
    ordered.extend(values.iter().filter(|value| value.is_finite()));
    if ordered.len() >= 8 {
        let (outer, last) = (ordered.len() / 8, ordered.len() - 1);
        let [low, high] = [outer, last - outer]
            .map(|rank| *ordered.select_nth_unstable_by(rank, f64::total_cmp).1);
        if low < high {
            ordered.retain(|&value| low - value <= high - low && value - high <= high - low);
        }
    }
    ordered
}

/// Fills the start of `z`. The deviation is NaN if the values are flat or not all finite.
#[inline(always)]
fn standardise<S: Simd>(simd: S, values: &[f64], z: &mut [f32]) -> Word {
    let first = values.first().copied().unwrap_or(0.0);
    let (mut low, mut high) = (S::f64s::splat(simd, first), S::f64s::splat(simd, first));
    for_each_vector(
        simd,
        values,
        first,
        #[inline(always)]
        |value| (low, high) = (low.min(value), high.max(value)),
    );
    let (low, high) = (low.reduce_min(), high.reduce_max());
    // Into [0, 1] first, so that no square overflows or vanishes.
    let (shrink, count) = (1.0 / (high - low), values.len() as f64);
    let [mut sum, mut squares] = [S::f64s::splat(simd, 0.0); 2];
    for_each_vector(
        simd,
        values,
        low,
        #[inline(always)]
        |value| {
            let value = (value - low) * shrink;
            (sum, squares) = (sum + value, value.mul_add(value, squares));
        },
    );
    let mean = sum.reduce_sum() / count;
    let deviation = libm::sqrt(squares.reduce_sum() / count - mean * mean);
    let (scale, shift) = (shrink / deviation, -mean / deviation);
    let standard = |value: f64| ((value - low) * scale + shift) as f32;
    z.iter_mut().zip(values).for_each(|(z, &value)| *z = standard(value));
    Word {
        mean: low + mean * (high - low),
        deviation: deviation * (high - low),
        extremes: [low, high].map(standard),
        wild: 0,
    }
}

#[inline(always)]
fn for_each_vector<S: Simd>(simd: S, values: &[f64], padding: f64, mut visit: impl FnMut(S::f64s)) {
    let vectors = values.chunks_exact(S::f64s::LEN);
    let rest = vectors.remainder();
    for vector in vectors {
        visit(S::f64s::from_slice(simd, vector));
    }
    if !rest.is_empty() {
        visit(S::f64s::from_fn(simd, |lane| rest.get(lane).copied().unwrap_or(padding)));
    }
}
