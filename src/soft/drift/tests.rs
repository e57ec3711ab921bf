//! The parts of a word's fit, against their definitions and against the drift that made the samples.

use super::block::{Block, MISSING};
use super::mixture::{Mixture, Score};
use super::scatter::Scatter;
use super::search::FitSearch;
use super::symmetric::Symmetric;
use crate::soft::table::{Fit, Level, Levels, WILD};
use crate::soft::{CodeModel, CodeModels};
use crate::test_support::Random;
use crate::{Codebook, SimdLevel};
use alloc::vec::Vec;
use core::f64::consts::TAU;

const N: usize = 64;
const SIGMA: f64 = 0.15;

/// The samples as words of P(8,64), and eight equally spaced Gaussian levels.
fn load(samples: &[f64]) -> (Block, CodeModels, Levels) {
    let code = CodeModel::new(&Codebook::optimal(8, N).unwrap()).unwrap();
    let (codes, mut block, mut levels) =
        (CodeModels::single(code).unwrap(), Block::default(), Levels::default());
    block.load(&samples, &codes);
    let level = |place: u8| Level::new(place.into(), SIGMA as f32, 1.0).with_tail_shares(|_| 0.0);
    levels.set((0..8).map(level));
    (block, codes, levels)
}

/// Words that have the gain 1 and the offset 0.
fn words(count: usize, seed: u64) -> Vec<f64> {
    let mut random = Random::new(seed);
    let cells = random.symbols(8, count * N);
    random.noisy(&cells, SIGMA)
}

/// The fit that gives back the samples of such a word.
fn true_fit(block: &Block, word: usize) -> Fit {
    Fit { t: block.words[word].deviation as f32, s: block.words[word].mean as f32 }
}

/// Sums the two levels around each cell, which is enough at this noise.
fn log_likelihood(z: &[f32], Fit { t, s }: Fit) -> f64 {
    let (t, s) = (f64::from(t), f64::from(s));
    let density = |y: f64| {
        let below = f64::from((y as u8).min(6));
        let bell = |place: f64| (-0.5 * ((y - place) / SIGMA).powi(2)).exp();
        (bell(below) + bell(below + 1.0)) / (8.0 * SIGMA * TAU.sqrt())
    };
    z.iter().map(|&z| (t * density(t * f64::from(z) + s)).ln()).sum()
}

#[test]
fn symmetric_matrices_act_as_full_ones() {
    let mut random = Random::new(1);
    let is_near = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-9;
    for _ in 0..20 {
        let [u, v, w, x] = [(); 4].map(|()| [random.normal(), random.normal()]);
        let (m, middle) = (Symmetric::outer(u).plus(2.0, Symmetric::outer(v)), Symmetric::outer(w));
        let [along_u, along_v] = [u, v].map(|u| u[0] * x[0] + u[1] * x[1]);
        assert!(is_near(m.times(x), [0, 1].map(|k| u[k] * along_u + 2.0 * v[k] * along_v)));
        assert!((m.form(x) - along_u * along_u - 2.0 * along_v * along_v).abs() < 1e-9);
        assert!(is_near(m.inverse().times(m.times(x)), x));
        assert!(is_near(m.around(middle).times(x), m.times(middle.times(m.times(x)))));
    }
}

#[test]
fn a_word_is_standardised_at_any_scale_without_its_wild_and_missing_cells() {
    let mut values = words(3, 2);
    (values[N], values[N + 1]) = (f64::NAN, 50.0);
    values[2 * N..].fill(3.0);
    for gain in [1.0, 1e-300, 1e306] {
        let block = load(&Vec::from_iter(values.iter().map(|value| gain * value))).0;
        for (word, wild) in [(0, 0), (1, 2)] {
            let (tame, found) = (&values[word * N..][wild..N], block.words[word]);
            let mean = tame.iter().sum::<f64>() / tame.len() as f64;
            let squares: f64 = tame.iter().map(|value| (value - mean).powi(2)).sum();
            let deviation = (squares / tame.len() as f64).sqrt();
            assert!((found.mean / gain - mean).hypot(found.deviation / gain - deviation) < 1e-9);
            assert_eq!(found.wild, wild);
            for (&z, value) in block.z(word)[wild..].iter().zip(tame) {
                assert!((f64::from(z) - (value - mean) / deviation).abs() < 1e-6);
            }
        }
        assert!(block.z(1)[0] == MISSING && block.z(1)[1] > 10.0);
        assert!(block.words[2].is_flat() && block.z(2) == [MISSING; N]);
    }
}

#[test]
fn a_score_has_the_gradient_and_the_peak_of_the_log_likelihood() {
    let ((block, codes, levels), mut mixture) = (load(&words(20, 3)), Mixture::default());
    for simd in SimdLevel::available() {
        mixture.tabulate(simd, &levels, &codes.shares);
        for word in 0..20 {
            let fit = mixture.moved(true_fit(&block, word), [0.02, -0.03]);
            let score = mixture.score(simd, &block, word, fit);
            let at = |change: [f64; 2]| log_likelihood(block.z(word), mixture.moved(fit, change));
            let slopes = [[1e-3, 0.0], [0.0, 1e-3]].map(|h| (at(h) - at(h.map(|h| -h))) / 2e-3);
            let gradient = score.covariance.inverse().times(score.step);
            let error = (gradient[0] - slopes[0]).hypot(gradient[1] - slopes[1]);
            assert!(error < 1.0, "{simd}, word {word}: {gradient:?} against {slopes:?}");
            let peak = at(score.step) - N as f64 * f64::from(WILD).ln();
            assert!((score.peak - peak).abs() < 0.5, "{simd}, word {word}: {score:?}, {peak}");
        }
    }
}

#[test]
fn estimates_of_a_shared_drift_vary_as_their_covariance_says() {
    let ((block, codes, levels), mut mixture) = (load(&words(1000, 4)), Mixture::default());
    mixture.tabulate(SimdLevel::default(), &levels, &codes.shares);
    let score = |word| mixture.score(SimdLevel::default(), &block, word, true_fit(&block, word));
    let scores = Vec::from_iter((0..1000).map(score));
    // The true step is 0, so this is χ² with two degrees of freedom.
    let chi_square = |score: &Score| score.covariance.inverse().form(score.step);
    let mean = scores.iter().map(chi_square).sum::<f64>() / 1000.0;
    assert!((mean - 2.0).abs() < 0.2, "{mean}");
    assert_eq!(Scatter::learn(scores.iter(), &mut Vec::new()).spread(), 0.0);
}

#[test]
fn the_scatter_is_the_one_that_made_the_drifts_and_each_word_is_shrunk_by_it() {
    const NOISE: f64 = 0.03;
    let (mut random, mean, deviations) = (Random::new(5), [2.0, 0.5], [0.03, 0.06]);
    let covariance = Symmetric { a: NOISE * NOISE, b: 0.0, c: NOISE * NOISE };
    let score = |drift| Score { drift, covariance, gain: 1.0, ..Score::default() };
    let mut drift = || [0, 1].map(|k| mean[k] + NOISE.hypot(deviations[k]) * random.normal());
    let mut scores = Vec::from_iter((0..4000).map(|_| score(drift())));
    scores.iter_mut().step_by(100).for_each(|stray| stray.drift = [9.0, -9.0]);

    let scatter = Scatter::learn(scores.iter(), &mut Vec::new());
    let spread = deviations[0].hypot(deviations[1]) / mean[0];
    assert!((scatter.spread() / spread - 1.0).abs() < 0.05, "{scatter:?}");
    // Under a Gaussian prior, the posterior mean gives up the noise's share of a departure: 1/2 and 1/5.
    let verdict = scatter.judge(&score([mean[0] + 0.06, mean[1] + 0.1]));
    assert!(!verdict.is_stray && (verdict.step[0] - 0.03).hypot(verdict.step[1] - 0.02) < 0.003);
    let left = [verdict.covariance.a, verdict.covariance.c].map(|left| left / covariance.a);
    assert!((left[0] - 0.5).hypot(left[1] - 0.8) < 0.05, "{left:?}");
    let stray = scatter.judge(&scores[0]);
    assert!(stray.is_stray && stray.step == [0.0; 2]);
}

#[test]
fn the_grid_search_comes_within_a_step_of_the_best_fit_by_brute_force() {
    let ((block, codes, levels), mut search) = (load(&words(12, 6)), FitSearch::default());
    for word in 0..12 {
        let fits = (0..40 * 80).map(|index| Fit {
            t: 1.5 + 0.04 * (index / 80) as f32,
            s: 1.9 + 0.04 * (index % 80) as f32,
        });
        let merits = fits.map(|fit| (log_likelihood(block.z(word), fit), fit));
        let best = merits.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1;
        for simd in SimdLevel::available() {
            search.tabulate(simd, &levels, &codes.shares);
            let grid = search.grid(&levels, &codes.data);
            let found = search.best(simd, &grid, &block, word, &codes.data);
            // A step is 1/6 in s, and about 0.1 in t.
            let is_near = (found.t - best.t).abs() < 0.1 && (found.s - best.s).abs() < 0.13;
            assert!(is_near, "{simd}, word {word}: {found:?} against {best:?}");
        }
    }
}
