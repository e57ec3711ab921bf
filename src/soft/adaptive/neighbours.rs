//! A linear equaliser, for cells that hold a share of their neighbours.
//!
//! A mixture of cells is nearer to a Gaussian than one cell is. So the taps are first fitted blind, for the least
//! kurtosis (Shalvi and Weinstein, 1993), and then to the density of the levels that this has brought out.

use super::series::{centre, correlation, count_known, known, sum_of, variance};
use crate::interrupt;
use crate::vectors::with_best_vectors;
use core::array::from_fn;

/// The taps on either side. Fewer miss long echoes, and each one more adds about 2/cells to the noise's variance. See
/// `memory::an_echo_a_wandering_gain_and_columns_of_a_few_words_are_each_found_and_named`.
const REACH: usize = 7;
const TAPS: usize = 2 * REACH + 1;
/// The cells in a block whose mean the fit leaves out. Longer blocks let drift pass for a neighbour; shorter ones take
/// more of the signal away with the mean.
const BLOCK: usize = 32;
/// The number of blind steps. Each costs a pass and cubes the residual interference, so few are needed.
const BLIND_STEPS: usize = 6;
/// The floor on 3 − kurtosis, which divides a blind step. Lower lets the step blow up; higher slows it.
const LEAST_CONTRAST: f32 = 0.1;
/// The greatest share of the output that one step may remove. Larger steps trust errors that show few levels; smaller
/// ones converge more slowly.
const MOST_SHRINKING: f32 = 0.5;
/// The diagonal loading, as a share of the power. Less lets taps chase absent frequencies; more biases them.
const RIDGE: f32 = 1e-3;

pub(super) struct Equaliser<'a> {
    /// The samples, with 0 for those that are unknown.
    input: &'a [f32],
    /// The samples' autocorrelation, from lag 0 on.
    correlations: [f32; TAPS],
}

impl<'a> Equaliser<'a> {
    /// Equalises `output`, which is a copy of the input, blindly for the least kurtosis.
    pub(super) fn start(input: &'a [f32], output: &mut [f32], errors: &mut [f32]) -> Self {
        errors.copy_from_slice(output);
        centre(errors, BLOCK);
        let equaliser = Self {
            input,
            correlations: from_fn(|lag| {
                0.5 * (correlation(input, errors, lag as isize)
                    + correlation(errors, input, lag as isize))
            }),
        };
        let cells = count_known(output);
        for _ in 0..BLIND_STEPS {
            errors.copy_from_slice(output);
            centre(errors, BLOCK);
            let power = correlation(errors, errors, 0) / cells;
            let kurtosis = sum_of(errors, errors, |y, _| (y * y / power) * (y * y / power)) / cells;
            let contrast = (3.0 - kurtosis).max(LEAST_CONTRAST);
            errors.iter_mut().for_each(|y| *y *= (*y * *y / power - kurtosis) / contrast);
            equaliser.refine(errors, output);
        }
        equaliser
    }

    /// Takes out of the output what the input explains of its errors.
    pub(super) fn refine(&self, errors: &mut [f32], output: &mut [f32]) {
        centre(errors, BLOCK);
        // What the errors hold of the output itself would only shrink it, so that is given back.
        let power = variance(output) * count_known(output);
        let own = sum_of(errors, output, |error, output| known(error * output)) / power;
        let step = (MOST_SHRINKING / own.abs()).min(1.0);
        let sums = from_fn(|tap| correlation(self.input, errors, tap as isize - REACH as isize));
        add_filtered(output, self.input, solve(&self.correlations, sums).map(|tap| -step * tap));
        output.iter_mut().for_each(|output| *output /= 1.0 - known(step * own));
    }
}

/// An equaliser leaves noise that is correlated from cell to cell. This takes out of each sample what the errors
/// of its neighbours foretell of its own.
pub(super) fn predict_noise(errors: &[f32], samples: &mut [f32]) {
    let correlations = from_fn(|lag| correlation(errors, errors, lag as isize));
    // The middle row of the inverse is the residual of the best interpolation.
    let row = solve(&correlations, [0.0, 0.0, 1.0, 0.0, 0.0]);
    add_filtered(samples, errors, [row[0], row[1], 0.0, row[3], row[4]].map(|tap| tap / row[2]));
}

/// Adds the filtered input to the output. The middle tap has lag 0.
fn add_filtered<const N: usize>(output: &mut [f32], input: &[f32], taps: [f32; N]) {
    for (tap, weight) in taps.into_iter().enumerate().filter(|(_, weight)| weight.is_normal()) {
        interrupt::poll();
        let (output, input) =
            (&mut output[(N / 2).saturating_sub(tap)..], &input[tap.saturating_sub(N / 2)..]);
        with_best_vectors!(
            output.iter_mut().zip(input).for_each(|(output, input)| *output += weight * input)
        );
    }
}

/// Solves normal equations, whose matrix has these correlations on its diagonals, by Gauss–Jordan elimination.
/// It is positive definite, so it needs no pivots.
#[inline(never)]
fn solve<const N: usize>(correlations: &[f32; N], mut sums: [f32; N]) -> [f32; N] {
    let mut matrix: [[f32; N]; N] =
        from_fn(|row| from_fn(|column| correlations[row.abs_diff(column)]));
    (0..N).for_each(|row| matrix[row][row] *= 1.0 + RIDGE);
    for pivot in 0..N {
        for row in (0..N).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] = from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
            sums[row] -= factor * sums[pivot];
        }
    }
    from_fn(|row| sums[row] / matrix[row][row])
}

/// The channel's response, by regression of the input on the cells: the shares of a sample's own cell, of the one
/// before and of the one after, and the root sum of squares of the shares further off.
pub(super) fn responses(input: &[f32], cells: &[f32], scratch: &mut [f32]) -> [f32; 4] {
    scratch.copy_from_slice(cells);
    centre(scratch, BLOCK);
    let correlations = from_fn(|lag| correlation(scratch, scratch, lag as isize));
    let all: [f32; TAPS] = solve(
        &correlations,
        from_fn(|tap| correlation(input, scratch, tap as isize - REACH as isize)),
    );
    let further = all[..REACH - 1].iter().chain(&all[REACH + 2..]).map(|share| share * share);
    // Each share is off by chance, as far as the input holds other things than the cells.
    let unexplained =
        variance(input) / variance(scratch) - all.iter().map(|share| share * share).sum::<f32>();
    let chance = 2.0 * TAPS as f32 * unexplained.max(0.0) / input.len() as f32;
    [
        all[REACH],
        all[REACH + 1],
        all[REACH - 1],
        libm::sqrtf((further.sum::<f32>() - chance).max(0.0)),
    ]
}
