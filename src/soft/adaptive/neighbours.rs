//! A linear equaliser, for cells that hold a share of their neighbours.
//!
//! A mixture of cells is nearer to a Gaussian than one cell is. So the taps are first fitted blind, for the least
//! kurtosis (Shalvi and Weinstein, 1993), and then to the density of the levels that this has brought out.

use super::series::{centre, correlation, count_known, sum_of};
use crate::vectors::with_best_vectors;
use core::array::from_fn;

/// The taps on either side. More follow longer tails, and each adds about 2/cells to the noise's variance.
const REACH: usize = 7;
const TAPS: usize = 2 * REACH + 1;
/// The fit leaves out the mean of each block of so many cells, so that it takes no drift for a neighbour.
const BLOCK: usize = 32;
/// Blind steps. Each cubes what is left of the neighbours, so few are needed.
const BLIND_STEPS: usize = 6;
/// Levels that are nearer than this to a Gaussian's kurtosis of 3 give a blind step no direction.
const LEAST_CONTRAST: f32 = 0.1;
/// Added to the samples' power, so that no tap chases a frequency that they lack.
const RIDGE: f32 = 1e-3;

pub(super) struct Equaliser<'a> {
    /// The samples, with 0 for those that are unknown.
    input: &'a [f32],
    /// Their correlations, from lag 0 on.
    correlations: [f32; TAPS],
}

fn lag_of(tap: usize) -> isize {
    tap as isize - REACH as isize
}

impl<'a> Equaliser<'a> {
    /// Takes `output`, which is a copy of the input, as far as the kurtosis leads.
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
        let taps = self.solve(from_fn(|tap| correlation(self.input, errors, lag_of(tap))));
        for (tap, weight) in taps.into_iter().enumerate().filter(|(_, weight)| weight.is_finite()) {
            crate::interrupt::poll();
            let [from, to] = [lag_of(tap), -lag_of(tap)].map(|skip| skip.max(0) as usize);
            with_best_vectors!(for (output, input) in
                output[to..].iter_mut().zip(&self.input[from..])
            {
                *output -= weight * input;
            });
        }
    }

    /// Solves the normal equations by Gauss–Jordan elimination. Their matrix is positive definite, so it needs no pivots.
    fn solve(&self, mut taps: [f32; TAPS]) -> [f32; TAPS] {
        let entry = |row: usize, column: usize| {
            self.correlations[row.abs_diff(column)] * if row == column { 1.0 + RIDGE } else { 1.0 }
        };
        let mut matrix: [[f32; TAPS]; TAPS] = from_fn(|row| from_fn(|column| entry(row, column)));
        for pivot in 0..TAPS {
            for row in (0..TAPS).filter(|&row| row != pivot) {
                let factor = matrix[row][pivot] / matrix[pivot][pivot];
                matrix[row] =
                    from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
                taps[row] -= factor * taps[pivot];
            }
        }
        from_fn(|tap| taps[tap] / matrix[tap][tap])
    }
}

/// What the input holds of the cell before each of its samples, of its own, and of the one after, given the cells.
pub(super) fn responses(input: &[f32], cells: &[f32], scratch: &mut [f32]) -> [f32; 3] {
    scratch.copy_from_slice(cells);
    centre(scratch, BLOCK);
    let power = correlation(scratch, scratch, 0);
    let [before, own, after] = [1, 0, -1].map(|lag| correlation(input, scratch, lag) / power);
    // This takes out what the cells share by chance, and by their blocks' means.
    let chance = own * correlation(scratch, scratch, 1) / power;
    [before - chance, own, after - chance]
}
