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
            WordMoments {
                mean,
                variance: mean_of(&|x, _| (x - mean).powi(2)),
                covariance: mean_of(&|x, z| x * z),
            }
        };
        let correlation = |word: &WordMoments| word.covariance / word.variance.sqrt();
        let mut words: Vec<WordMoments> =
            book.words().map(|word| moments(&word)).filter(|word| word.covariance > 1e-9).collect();
        words.sort_by(|a, b| correlation(b).total_cmp(&correlation(a)));
        let Some(&first) = words.get(1 + random.below(3)) else { continue };

        let mut search = BranchAndBound::new(book, Level::baseline(), &mut nearest);
        (search.best, search.best_square, search.target) =
            (Some(first), correlation(&first).powi(2), correlation(&first));
        let Point { t, s } = best_point(words[0]);
        // A hint about less misfit than the first word's says nothing of the best one.
        let misleading = Hint {
            guess: Point { t, s },
            misfit: 0.99 * (1.0 - search.best_square),
            scales: [2.0 * t, 3.0 * t],
            shift: 0.5,
        };
        let hint =
            [None, Some(misleading), Some(Hint { misfit: 1.0, scales: [t, t], ..misleading })]
                [random.below(3)];
        if correlation(&words[0]) > search.target + 1e-9 {
            let domain = search.domain(search.applicable(hint)).unwrap();
            assert!(
                domain[0][0] < t && t < domain[0][1] && domain[1][0] < s && s < domain[1][1],
                "{book} {samples:?}"
            );
            met += 1;

            // Few words lie at the domain's edges, so those are held against their formulas too.
            let (n, top, rho) = (n as f64, (book.q() - 1) as f64, correlation(&first));
            let is_hinted = hint.is_some_and(|hint| hint.misfit == 1.0);
            let scales = if is_hinted { [t; 2] } else { [(n - 1.0).sqrt() / n, top / (2.0 * rho)] };
            let (lowest, highest) = crate::detect::sample::extremes(&z);
            let reach = (n * (1.0 - rho * rho)).sqrt();
            let by_zero =
                if book.family() == Family::Optimal { 0.5 - scales[1] * lowest } else { top };
            let shifts = [
                scales[0] * (-lowest - reach).max(0.0),
                by_zero.min(top - scales[0] * (highest - reach).max(0.0)),
            ];
            let expected =
                [0.999 * scales[0], 1.001 * scales[1], shifts[0] - 0.001, shifts[1] + 0.001];
            assert!(
                domain
                    .as_flattened()
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected).abs() < 1e-7)
            );
        }
    }
    assert!(met > 1000);
}

/// A word of samples that no word fits perfectly.
fn loaded(book: &Codebook) -> Nearest {
    let mut nearest = Nearest::default();
    nearest.z.load(&[0.0, 1.0, 2.5, 7.0].repeat(book.n() / 4), 0).unwrap();
    nearest.prepare(book);
    nearest
}

#[test]
fn a_rectangle_is_dropped_only_beyond_the_slack_or_outside_the_code() {
    for (book, is_optimal) in [(Codebook::optimal(8, 4), true), (Codebook::pilots(8, 4), false)] {
        let book = book.unwrap();
        let mut nearest = loaded(&book);
        let (lowest, highest) = (nearest.z.lowest, nearest.z.highest);
        let mut search = BranchAndBound::new(&book, Level::baseline(), &mut nearest);
        search.target = 0.5;
        // A rectangle that is a single point, where H has the given value.
        let keeps = |t: f64, s: f64, height: f64| {
            search.prospect(&Rectangle {
                t: [t; 2],
                s: [s; 2],
                rest: [[height - 0.25 * t * t; 2]; 2],
            }) < 0.0
        };
        let slack = search.rounding * (0.5 * 3.0_f64).powi(2) / 0.5;
        assert!(keeps(3.0, 1.0, 0.99 * slack) && !keeps(3.0, 1.0, 1.01 * slack));
        for (edge, outwards) in [(0.5 - 3.0 * lowest, 1.0), (0.5 - 3.0 * highest, -1.0)] {
            assert!(keeps(3.0, edge + 0.0009 * outwards, -1.0));
            assert_eq!(keeps(3.0, edge + 0.0011 * outwards, -1.0), !is_optimal);
        }
    }
}

#[test]
fn the_target_is_the_best_correlation_plus_a_tolerance_within_the_promise() {
    for n in [4, Codebook::MAX_N] {
        let book = Codebook::optimal(4, n).unwrap();
        let (mut nearest, mut word) = (loaded(&book), vec![0; n]);
        let mut search = BranchAndBound::new(&book, Level::baseline(), &mut nearest);
        search.begin_at(Point { t: 1.1, s: 1.0 });
        search.nearest.write(best_point(search.best.unwrap()), &mut word);
        let best = 1.0 - crate::pearson_distance(search.nearest.z.values(), &word).unwrap();
        assert_eq!(search.rounding, f64::EPSILON * (2 * n + 4096) as f64);
        assert!((3.5 * search.rounding..1.3e-10).contains(&(search.target - best)));
    }
}

#[test]
fn the_rectangles_cover_every_shift_that_the_hint_allows() {
    let (book, mut random) = (Codebook::optimal(8, 4).unwrap(), Random::new(3));
    let mut nearest = loaded(&book);
    for _ in 0..300 {
        let guess = Point { t: 2.0, s: random.uniform(0.0..7.0) };
        let hint = Hint { guess, misfit: 1.0, scales: [1.0, 3.0], shift: random.uniform(0.1..0.5) };
        let (low, mut stack) = (random.uniform(0.0..4.0), Vec::new());
        let shifts = [low, low + random.uniform(0.1..3.0)];
        let mut search = BranchAndBound::new(&book, Level::baseline(), &mut nearest);
        dispatch!(search.simd, simd => search.cover(simd, [hint.scales, shifts], Some(hint), &mut stack));
        for s in (0..200).map(|_| random.uniform(shifts[0]..shifts[1])) {
            let allowed = (s - guess.s - (s - guess.s).round()).abs() <= hint.shift;
            let covered = stack.iter().any(|rectangle| rectangle.s[0] <= s && s <= rectangle.s[1]);
            assert_eq!(covered, allowed || hint.shift >= WIDEST_WINDOW);
        }
    }
}

#[test]
fn the_parts_of_a_rectangle_fill_it_and_know_their_corners() {
    let book = Codebook::optimal(8, 4).unwrap();
    let mut nearest = loaded(&book);
    let mut search = BranchAndBound::new(&book, Level::baseline(), &mut nearest);
    search.begin_at(Point { t: 1.1, s: 1.0 });
    for (t, s) in [([1.0, 3.0], [1.0, 1.5]), ([2.0, 2.2], [0.5, 3.0])] {
        dispatch!(search.simd, simd => {
            let corners = |search: &mut BranchAndBound, t: [f64; 2], s: [f64; 2]| {
                t.map(|t| search.visit(simd, s.map(|s| Point { t, s })))
            };
            let whole = Rectangle { t, s, rest: corners(&mut search, t, s) };
            let [low, high] = search.cut(simd, &whole);
            assert_eq!([low.t[0], high.t[1], low.s[0], high.s[1]], [t[0], t[1], s[0], s[1]]);
            assert!(low.s == high.s && low.t[1] == high.t[0] || low.t == high.t && low.s[1] == high.s[0]);
            assert!([low, high].iter().all(|part| part.rest == corners(&mut search, part.t, part.s)));
        });
    }
}
