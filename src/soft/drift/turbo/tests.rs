//! The posterior over a word's fits against plain sums, and the LLRs that come of it.

use super::Turbo;
use super::grid::{FLOOR, NEAR, Observed, PosteriorGrid};
use crate::detect::Guesser;
use crate::soft::table::{Level, Levels};
use crate::soft::{CodeModel, CodeModels, Learner};
use crate::test_support::Random;
use crate::{Codebook, SimdLevel};
use alloc::vec::Vec;
use core::array::from_fn;
use core::f32::consts::TAU;
use fearless_simd::dispatch;

#[test]
fn likelihoods_are_summed_over_the_fits_that_the_other_cells_allow() {
    const CELLS: usize = 16;
    const SIGMA: f32 = 0.25;
    const STEP: f32 = 0.125;
    let (mut random, mut levels) = (Random::new(1), Levels::default());
    levels.set((0..6_u8).map(|at| Level::new(at.into(), SIGMA, 1.0).with_tail_shares(|_| 0.0)));
    let word: [Observed; CELLS] = from_fn(|_| {
        let level = random.below(6);
        let y = 0.9 * (level as f32 + SIGMA * random.normal() as f32) + 0.4;
        let window = level.saturating_sub(1).min(2);
        Observed { y, window, priors: from_fn(|at| if window + at == level { 0.4 } else { 0.2 }) }
    });

    // Every fit of the grid, which tabulates densities at half steps.
    let fits = Vec::from_iter((-5..=5).flat_map(|scale| {
        let t = 1.0 + 1.5 * STEP * scale as f32 / 2.5;
        (-8..8).map(move |shift| (t, 2.5 * (1.0 - t) + STEP * shift as f32))
    }));
    let density = |cell: &Observed, near: usize, (t, s): (f32, f32)| {
        let y = (2.0 * (t * cell.y + s) / STEP).round() * STEP / 2.0;
        (-0.5 * ((y - (cell.window + near) as f32) / SIGMA).powi(2)).exp() / (SIGMA * TAU.sqrt())
    };
    let mean_without = |left_out: Option<usize>, term: &dyn Fn((f32, f32)) -> f32| {
        let weights = fits.iter().map(|&fit| {
            let mixed = |cell: &Observed| {
                FLOOR + (0..NEAR).map(|at| cell.priors[at] * density(cell, at, fit)).sum::<f32>()
            };
            let others = (0..CELLS).filter(|&cell| Some(cell) != left_out);
            (others.map(|cell| mixed(&word[cell])).product::<f32>() * fit.0.powi(CELLS as i32), fit)
        });
        let (sum, total) = weights
            .fold((0.0, 0.0), |sums, (weight, fit)| (sums.0 + weight * term(fit), sums.1 + weight));
        sum / total
    };
    let expected: [[f32; NEAR]; CELLS] = from_fn(|cell| {
        from_fn(|near| mean_without(Some(cell), &|fit| density(&word[cell], near, fit)))
    });
    let (t, s) = (mean_without(None, &|fit| fit.0), mean_without(None, &|fit| fit.1));

    for simd in SimdLevel::available() {
        let (mut grid, mut found) = (PosteriorGrid::default(), [[0.0; NEAR]; CELLS]);
        grid.tabulate(simd, &levels, STEP / 3.0);
        let mean = dispatch!(simd.0, simd => {
            let posterior = grid.posterior(simd, &word);
            grid.likelihoods(simd, &word, &posterior, &mut found);
            grid.mean(&posterior)
        });
        assert!((mean.t - t).hypot(mean.s - s) < 1e-3, "{simd}: {mean:?} against {t}, {s}");
        for (found, expected) in found.as_flattened().iter().zip(expected.as_flattened()) {
            assert!((found - expected).abs() < 0.01, "{simd}: {found} against {expected}");
        }
    }
}

#[test]
fn llrs_gain_from_the_other_priors_and_owe_nothing_to_their_own() {
    let (book, mut random) = (Codebook::optimal(4, 32).unwrap(), Random::new(2));
    let cells = Vec::from_iter((0..100).flat_map(|_| random.codeword(&book)));
    let samples = random.read(&cells, 32, 0.3);
    let sign = |bit: usize, cell: usize| {
        if (cells[cell] ^ cells[cell] >> 1) >> (1 - bit) & 1 == 0 { 1 } else { -1 }
    };
    let llrs_given = |prior: &dyn Fn(usize, usize) -> i8| {
        let codes = CodeModels::single(CodeModel::new(&book).unwrap()).unwrap();
        let (mut learner, mut turbo) = (Learner::new::<Guesser>(codes).unwrap(), Turbo::default());
        learner.learn(&&samples[..]);
        turbo.start(&mut learner);
        for bit in 0..2 {
            (0..).zip(turbo.priors(bit)).for_each(|(cell, llr)| *llr = prior(bit, cell));
        }
        turbo.revise(&mut learner);
        turbo.ratios(0).to_vec()
    };
    let errors = |llrs: &[i8]| (0..llrs.len()).filter(|&at| llrs[at] * sign(0, at) < 0).count();
    let (blind, informed) = (llrs_given(&|_, _| 0), llrs_given(&|bit, cell| 8 * sign(bit, cell)));
    assert!(errors(&informed) < errors(&blind), "{} {}", errors(&informed), errors(&blind));

    // One prior in each word is turned round, by 16 units.
    let is_wrong = |bit: usize, cell: usize| bit == 0 && cell.is_multiple_of(32);
    let misled =
        llrs_given(&|bit, cell| sign(bit, cell) * if is_wrong(bit, cell) { -8 } else { 8 });
    for (misled, informed) in misled.iter().zip(&informed).step_by(32) {
        assert!(misled.abs_diff(*informed) <= 1, "{misled} against {informed}");
    }
}
