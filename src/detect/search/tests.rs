//! Each bound of the search against brute force, so that a loosened one fails.

use super::*;
use crate::test_support::Random;
use std::vec;

#[test]
fn no_concave_function_with_these_corners_goes_below_the_bound() {
    let mut random = Random::new(1);
    for _ in 0..3000 {
        let (rho, size) = (random.uniform(0.1..1.0), 10_f64.powf(random.uniform(-2.0..0.5)));
        let [t, s] = [(); 2].map(|()| {
            let start = random.uniform(0.0..3.0);
            [start, start + size * random.uniform(0.1..1.0)]
        });
        let heights = [(); 2].map(|()| [(); 2].map(|()| size * size * random.uniform(0.0..1.0)));
        let parabola = |t: f64, s: f64| (rho * t).powi(2) + s * s;
        let rest = [0, 1].map(|i| [0, 1].map(|j| heights[i][j] - (rho * t[i]).powi(2)));
        let [[c00, c01], [c10, c11]] =
            [0, 1].map(|i| [0, 1].map(|j| heights[i][j] - parabola(t[i], s[j])));

        // The least concave function through four corners is the higher of the two ways to fold them.
        let mut least = f64::INFINITY;
        for (u, v) in
            (0..=40).flat_map(|u| (0..=40).map(move |v| (f64::from(u) / 40.0, f64::from(v) / 40.0)))
        {
            let fold = |both: f64| {
                c00 * (1.0 - u - v + both) + c10 * (u - both) + c01 * (v - both) + c11 * both
            };
            let concave = fold(u.min(v)).max(fold((u + v - 1.0).max(0.0)));
            least =
                least.min(concave + parabola(t[0] + u * (t[1] - t[0]), s[0] + v * (s[1] - s[0])));
        }
        let (bound, magnitude) = Rectangle { t, s, rest }.lower_bound(rho);
        let twist = (c00 - c01 - c10 + c11).abs();
        assert!(bound <= least + 1e-12 && bound >= least - 0.6 * twist - 1e-3 * size * size);
        assert!(
            heights.as_flattened().iter().all(|height| magnitude >= height + (rho * t[1]).powi(2))
        );
    }
}

#[test]
fn every_word_that_beats_the_first_has_its_best_point_in_the_domain() {
    let books = [
        Codebook::optimal(2, 8),
        Codebook::optimal(5, 4),
        Codebook::optimal(9, 3),
        Codebook::t_constrained(6, 4, &[2, 3]),
        Codebook::pilots(6, 5),
    ];
    let (mut random, mut met) = (Random::new(2), 0);
    for book in books.map(Result::unwrap).iter().cycle().take(1500) {
        let (n, mut nearest) = (book.n(), Nearest::default());
        let samples: Vec<f64> = (0..n).map(|_| random.normal().powi(3)).collect();
        nearest.z.load(&samples, 0).unwrap();
        nearest.prepare(book);
        let z = nearest.z.values().to_vec();
        let moments = |word: &[u8]| {
            let mean_of = |term: &dyn Fn(f64, f64) -> f64| {
                word.iter().zip(&z).map(|(&x, &z)| term(x.into(), z)).sum::<f64>() / n as f64
            };
            let mean = mean_of(&|x, _| x);
            Moments {
                mean,
                variance: mean_of(&|x, _| (x - mean).powi(2)),
                covariance: mean_of(&|x, z| x * z),
            }
        };
        let correlation = |word: &Moments| word.covariance / word.variance.sqrt();
        let mut words: Vec<Moments> =
            book.words().map(|word| moments(&word)).filter(|word| word.covariance > 1e-9).collect();
        words.sort_by(|a, b| correlation(b).total_cmp(&correlation(a)));
        let Some(&first) = words.get(1 + random.below(3)) else { continue };

        let mut search = Search::new(book, Level::baseline(), &mut nearest);
        (search.best, search.best_square, search.target) =
            (Some(first), correlation(&first).powi(2), correlation(&first));
        let Point { t, s } = best_point(words[0]);
        // A hint about less misfit than the first word's says nothing of the best one.
        let misleading = Hint {
            guess: Point { t, s },
            misfit: 0.99 * (1.0 - search.best_square),
            scales: [2.0 * t, 3.0 * t],
        };
        let hint =
            [None, Some(misleading), Some(Hint { misfit: 1.0, scales: [t, t], ..misleading })]
                [random.below(3)];
        if correlation(&words[0]) > search.target + 1e-9 {
            let domain = search.domain(hint).unwrap();
            assert!(
                domain.t[0] < t && t < domain.t[1] && domain.s[0] < s && s < domain.s[1],
                "{book} {samples:?}"
            );
            met += 1;
        }
    }
    assert!(met > 1000);
}

#[test]
fn the_tolerance_is_above_the_rounding_and_below_the_promise() {
    for n in [2, Codebook::MAX_N] {
        let (book, mut nearest) = (Codebook::optimal(2, n).unwrap(), Nearest::default());
        let mut samples = vec![0.0; n];
        samples[0] = 1.0;
        nearest.z.load(&samples, 0).unwrap();
        nearest.prepare(&book);
        let mut search = Search::new(&book, Level::baseline(), &mut nearest);
        search.visit(Point { t: 1.0 / (n as f64).sqrt(), s: 0.1 });
        assert_eq!(search.rounding, f64::EPSILON * (2 * n + 4096) as f64);
        assert!(
            (3.9 * search.rounding..1.3e-10).contains(&(search.target - search.best_square.sqrt()))
        );
    }
}
