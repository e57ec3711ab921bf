//! A block's samples, with each word standardised by itself and wild cells left out of that.

use super::code::Code;
use super::math::median;
use crate::SimdLevel;
use crate::detect::AnySamples;
use alloc::vec::Vec;
use fearless_simd::{dispatch, prelude::*};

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
    origin: f64,
    unit: f64,
    /// The step between the codes of an ADC, or 0 if the samples show none.
    pub(super) quantum: f64,
    z: Vec<f32>,
    values: Vec<f64>,
    ordered: Vec<f64>,
}

impl Block {
    pub(super) fn load(&mut self, simd: SimdLevel, samples: &dyn AnySamples, code: &Code) {
        let n = code.book().n();
        self.n = n;
        self.words.resize(samples.count() / n, Word::default());
        self.z.resize(samples.count(), 0.0);
        self.ordered.clear();
        self.ordered.reserve(n.max(samples.count() / n));
        for word in 0..self.words.len() {
            self.load_word(simd, samples, word, without_wild_cells);
        }
        self.unit = self.median_of(|word| word.deviation);
        if code.is_lopsided() {
            self.restore_rare_levels(simd, samples);
        }
        self.origin = self.median_of(|word| word.mean);
        self.quantum = quantum(samples, code.book().q(), &mut self.ordered);
    }

    /// What looks wild may be a word's few cells of another level. Its size in the block tells.
    fn restore_rare_levels(&mut self, simd: SimdLevel, samples: &dyn AnySamples) {
        for word in 0..self.words.len() {
            let trimmed = self.words[word];
            if trimmed.wild > 0 {
                self.load_word(simd, samples, word, finite);
                let oddness = |word: Word| libm::log(word.deviation / self.unit).abs();
                if oddness(trimmed) < oddness(self.words[word]) {
                    self.load_word(simd, samples, word, without_wild_cells);
                }
            }
        }
    }

    fn load_word(
        &mut self,
        simd: SimdLevel,
        samples: &dyn AnySamples,
        word: usize,
        select: Selection,
    ) {
        samples.copy(word * self.n..(word + 1) * self.n, 1, &mut self.values);
        // Halved, so that no difference overflows.
        self.values.iter_mut().for_each(|value| *value *= 0.5);
        self.standardise_word(simd, word, select);
    }

    fn standardise_word(&mut self, simd: SimdLevel, index: usize, select: Selection) {
        let Self { n, words, z, values, ordered, .. } = self;
        let z = &mut z[index * *n..][..*n];
        let mut word = dispatch!(simd.0, simd => standardise(simd, values, z));
        // One cell of n lies at most √n deviations out, however wild it is.
        let usual = (0.5 * libm::sqrtf(*n as f32)).clamp(2.2, 3.2);
        if !(word.deviation > 0.0 && -word.extremes[0] < usual && word.extremes[1] < usual) {
            let tame = select(values, ordered);
            word = dispatch!(simd.0, simd => standardise(simd, tame, z));
            if !word.deviation.is_normal() {
                word = Word { mean: tame.first().copied().unwrap_or(0.0), ..Word::default() };
            }
            word.wild = *n - tame.len();
            for (z, value) in z.iter_mut().zip(&*values) {
                let standard = ((value - word.mean) / word.deviation).clamp(-FARTHEST, FARTHEST);
                *z = if value.is_finite() && !word.is_flat() { standard as f32 } else { MISSING };
            }
        }
        words[index] = Word { mean: 2.0 * word.mean, deviation: 2.0 * word.deviation, ..word };
    }

    /// Over the words that are not flat; 1 if there are none.
    fn median_of(&mut self, value: impl Fn(&Word) -> f64) -> f64 {
        self.ordered.clear();
        self.ordered.extend(self.words.iter().filter(|word| !word.is_flat()).map(value));
        if self.ordered.is_empty() { 1.0 } else { median(&mut self.ordered) }
    }

    /// The words whose mean lies further from the median than so many times what chance does, which
    /// is a deviation over √n. Few words tell the median roughly, so they get some slack.
    pub(super) fn words_apart(&self, errors: f64) -> usize {
        let slack = 1.0 + 4.0 / self.words.len() as f64;
        let reach = errors * slack * self.unit / libm::sqrt(self.n as f64);
        self.words
            .iter()
            .filter(|word| !word.is_flat() && (word.mean - self.origin).abs() > reach)
            .count()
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

/// The least gap between values that tie, if more of them do than the q levels and a flat word explain.
fn quantum(samples: &dyn AnySamples, q: usize, ordered: &mut Vec<f64>) -> f64 {
    let count = 32 * q;
    ordered.clear();
    ordered.reserve(count);
    samples.copy(0..samples.count(), samples.count().div_ceil(count).max(1), ordered);
    ordered.retain(|value| value.is_finite());
    ordered.sort_unstable_by(f64::total_cmp);
    let ties = || ordered.chunk_by(f64::eq).filter(|run| run.len() > 1).map(|run| run[0]);
    let least_gap =
        ties().zip(ties().skip(1)).map(|(low, high)| high - low).fold(f64::MAX, f64::min);
    if ties().count() > q + 1 { least_gap } else { 0.0 }
}

/// Chooses the values that a word is standardised by.
type Selection = for<'a> fn(&[f64], &'a mut Vec<f64>) -> &'a [f64];

fn finite<'a>(values: &[f64], kept: &'a mut Vec<f64>) -> &'a [f64] {
    kept.clear();
    kept.extend(values.iter().filter(|value| value.is_finite()));
    kept
}

/// The finite values that lie no further outside the middle three quarters than those are wide.
fn without_wild_cells<'a>(values: &[f64], ordered: &'a mut Vec<f64>) -> &'a [f64] {
    finite(values, ordered);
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
