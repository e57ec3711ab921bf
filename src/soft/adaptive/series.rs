//! Sums over long runs of values, in which NaN stands for a cell that is unknown.

use crate::interrupt;
use crate::vectors::with_best_vectors;

/// The terms summed in single precision before the total goes to double. More would add rounding error.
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

/// The value, or 0 if it is unknown.
#[inline(always)]
pub(super) fn known(value: f32) -> f32 {
    if value.is_nan() { 0.0 } else { value }
}

pub(super) fn count_known(values: &[f32]) -> f32 {
    sum_of(values, values, |value, _| if value.is_nan() { 0.0 } else { 1.0 })
}

/// The mean of the known values, or 0 if there are none.
pub(super) fn mean(values: &[f32]) -> f32 {
    sum_of(values, values, |value, _| known(value)) / count_known(values).max(1.0)
}

/// The mean product over the pairs in which both values are known.
pub(super) fn mean_product(a: &[f32], b: &[f32]) -> f32 {
    sum_of(a, b, |a, b| known(a * b))
        / sum_of(a, b, |a, b| if (a * b).is_nan() { 0.0 } else { 1.0 })
}

pub(super) fn variance(values: &[f32]) -> f32 {
    let mean = mean(values);
    let square = |value: f32, _| known(value - mean) * known(value - mean);
    sum_of(values, values, square) / count_known(values).max(1.0)
}

/// Subtracts from each run of `block` values its own mean.
pub(super) fn subtract_means(values: &mut [f32], block: usize) {
    for (index, block) in values.chunks_mut(block).enumerate() {
        interrupt::poll_at(index, block.len());
        let mean = mean(block);
        block.iter_mut().for_each(|value| *value -= mean);
    }
}

/// As [`subtract_means`], and replaces unknown values by 0.
pub(super) fn centre(values: &mut [f32], block: usize) {
    subtract_means(values, block);
    values.iter_mut().for_each(|value| *value = known(*value));
}

/// The log-likelihood ratio, in nats, of a sample variance that is `ratio` times the expected one, with `freedom`
/// degrees of freedom, against the expected one being true.
pub(super) fn surprise(ratio: f32, freedom: f32) -> f32 {
    0.5 * freedom * (ratio - 1.0 - libm::logf(ratio))
}
