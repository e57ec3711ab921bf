use super::case::*;
use crate::detect::vector::certify::chord::clear;
use crate::test_support::Random;
use fearless_simd::prelude::*;

/// The greatest misfit at which the chord stays below the parabola, found by trying, and how far single precision may
/// move it. `None` if the disc cannot be cleared at any misfit.
fn greatest_misfit(case: &Case, radius: f64) -> Option<[f64; 2]> {
    let rounding = f64::from(case.guess.plan.rounding);
    let (rim, widest) = ((radius + 16.0 * rounding) * INFLATION, lane(case.guess.shape.widest()));
    let threshold = 0.5 - rounding - 16.0 * rounding * widest.max(1.0) * INFLATION;
    let margin = |z: f64| threshold - (case.t * z + case.s - case.level(case.t * z + case.s)).abs();
    let lever = widest.hypot(1.0) * INFLATION;
    let inner = case.z.iter().map(|&z| margin(z)).fold(1.0, f64::min) / lever;
    (!case.is_clamped() && inner > 0.0 && rim * lever < 0.9).then_some(())?;
    let gain = 2.0
        * (rounding + case.mean(|z| (rim * (4.0 + z * z) / 12_f64.sqrt() - margin(z)).max(0.0)));
    let ratios =
        between(inner, rim, 2000).map(|at| gain * (at - inner) / (rim - inner) / (at * at));
    let limit = if inner < rim { 1.0 - ratios.fold(0.0, f64::max) / 0.99 } else { f64::INFINITY };
    Some([limit, 2e-4 + 1e-6 / inner + 1e-6 / (gain * 0.5)])
}

#[test]
fn a_disc_is_cleared_only_where_the_chord_allows() {
    let (mut random, mut met) = (Random::new(1), [0; 4]);
    for (index, mut case) in analysed_cases(8000).enumerate() {
        if index % 2 == 1 {
            case.coarsen();
        }
        let radius = random.uniform(0.02..0.4);
        let is_clear = |misfit| clear(&case.guess, splat(misfit), splat(radius)).all_true();
        let (kind, holds) = match greatest_misfit(&case, radius) {
            None => (0, !is_clear(0.0) && !is_clear(-1e6)),
            Some([f64::INFINITY, _]) => (1, is_clear(0.25)),
            Some([limit, error]) if limit > 0.0 => {
                (2, is_clear(limit - error) && !is_clear(limit + error))
            }
            Some([limit, error]) => (3, !is_clear(limit.max(-0.1) + error)),
        };
        assert!(holds, "case {index}");
        met[kind] += 1;
    }
    assert!(met.iter().all(|&count| count > 300), "{met:?}");
}

#[test]
fn no_point_of_a_disc_that_the_chord_clears_has_a_better_word() {
    let mut met = 0;
    for case in analysed_cases(6000).filter(|case| case.z.len() <= 32) {
        let (t, s, misfit) = case.regress(case.t, case.s);
        let is_clear =
            |&radius: &f64| clear(&case.guess, case.proof.misfit, splat(radius)).all_true();
        let widest = between(0.02, 0.5, 48).filter(is_clear).last();
        let Some(radius) = widest.filter(|_| (t - case.t).abs() + (s - case.s).abs() < 1e-4) else {
            continue;
        };
        for (distance, angle) in between(0.0, radius, 8)
            .flat_map(|distance| between(0.0, 6.1, 30).map(move |angle| (distance, angle)))
        {
            let (t, s) = (t + distance * angle.cos(), s + distance * angle.sin());
            assert!(t <= 0.0 || case.square(t, s) >= misfit * t * t - 1e-12);
        }
        met += 1;
    }
    assert!(met > 1000, "{met}");
}
