//! Sums over long runs of values, in which NaN stands for a cell that is unknown.

use crate::interrupt;
use crate::vectors::with_best_vectors;

/// Single precision sums so many terms, in each lane, before it hands over to double.
const RUN: usize = 1 << 12;
const LANES: usize = 16;

/// The sum of a term of each pair of values, as far as both reach.
#[inline(always)]
pub(super) fn sum_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f32 {
    let (length, mut total) = (a.len().min(b.len()), 0.0);
    for (index, (a, b)) in a[..length].chunks(RUN).zip(b[..length].chunks(RUN)).enumerate() {
        interrupt::poll_at(index + 1, RUN);
        let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        let mut lanes = [0.0; LANES];
        with_best_vectors!(for (a, b) in a.iter().zip(b) {
            (0..LANES).for_each(|lane| lanes[lane] += term(a[lane], b[lane]));
        });
        let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
        total += f64::from(lanes.into_iter().chain(rest).sum::<f32>());
    }
    total as f32
}

/// Σ a[i + lag] · b[i], of values that are all known.
pub(super) fn correlation(a: &[f32], b: &[f32], lag: isize) -> f32 {
    let [from_a, from_b] = [lag, -lag].map(|skip| (skip.max(0) as usize).min(a.len()));
    sum_of(&a[from_a..], &b[from_b..], |a, b| a * b)
}

/// 0 for what is unknown.
#[inline(always)]
pub(super) fn known(value: f32) -> f32 {
    if value.is_nan() { 0.0 } else { value }
}

pub(super) fn count_known(values: &[f32]) -> f32 {
    sum_of(values, values, |value, _| if value.is_nan() { 0.0 } else { 1.0 })
}

/// 0 if none is known.
pub(super) fn mean(values: &[f32]) -> f32 {
    sum_of(values, values, |value, _| known(value)) / count_known(values).max(1.0)
}

/// Over the pairs that are known.
pub(super) fn mean_product(a: &[f32], b: &[f32]) -> f32 {
    sum_of(a, b, |a, b| known(a * b))
        / sum_of(a, b, |a, b| if (a * b).is_nan() { 0.0 } else { 1.0 })
}

pub(super) fn variance(values: &[f32]) -> f32 {
    let mean = mean(values);
    let square = |value: f32, _| known(value - mean) * known(value - mean);
    sum_of(values, values, square) / count_known(values).max(1.0)
}

/// Takes the mean of each block of so many values out of it.
pub(super) fn subtract_means(values: &mut [f32], block: usize) {
    for (index, block) in values.chunks_mut(block).enumerate() {
        interrupt::poll_at(index, block.len());
        let mean = mean(block);
        block.iter_mut().for_each(|value| *value -= mean);
    }
}

/// The same, and leaves 0 for what is unknown.
pub(super) fn centre(values: &mut [f32], block: usize) {
    subtract_means(values, block);
    values.iter_mut().for_each(|value| *value = known(*value));
}

/// The nats by which a variance with so many degrees of freedom favours its own size over the expected one,
/// if it is `ratio` times that.
pub(super) fn surprise(ratio: f32, freedom: f32) -> f32 {
    0.5 * freedom * (ratio - 1.0 - libm::logf(ratio))
}
