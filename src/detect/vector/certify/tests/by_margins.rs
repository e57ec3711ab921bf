use super::case::*;
use crate::detect::vector::certify::margins::{clear, disc, judge};
use crate::test_support::Random;
use fearless_simd::prelude::*;

/// The means of γ, γ·z and γ·z², and the mean debt.
fn gains(case: &Case, reach: [f64; 2], floor: f64) -> ([f64; 3], f64) {
    let rounding = f64::from(case.guess.plan.rounding);
    let drift = 16.0 * rounding;
    let widest = case.z.iter().fold(1.0, |widest, z| z.abs().max(widest));
    let own_margin = |z: f64| {
        let y = case.t * z + case.s;
        1.0 - 2.0 * ((y - case.level(y)).abs() + rounding + drift * widest * INFLATION)
    };
    let gain = |z: f64| {
        let margin = own_margin(z).max(floor);
        let reach = (((reach[0] + drift) * z.abs() + reach[1] + drift) * INFLATION).min(margin);
        (2.0 * reach - margin).max(0.0) / (reach * reach)
    };
    let debt = case.mean(|z| (floor - own_margin(z)).max(0.0));
    ([0, 1, 2].map(|power| case.mean(|z| gain(z) * z.powi(power))), debt)
}

#[test]
fn a_region_is_cleared_only_where_the_margins_allow() {
    let (mut random, mut met) = (Random::new(1), [0; 2]);
    for (index, mut case) in analysed_cases(6000).enumerate() {
        if index % 2 == 1 {
            case.coarsen();
        }
        let reach = [random.uniform(0.05..0.2), random.uniform(0.1..0.3)];
        let (form, debt) = gains(&case, reach, 1e-6);
        let [ss, ts, tt] = form.map(|mean| mean / 0.99);
        // The greatest misfit at which the quadratic form is still positive.
        let limit = if ss < 1.0 && debt == 0.0 { 1.0 - tt - ts * ts / (1.0 - ss) } else { -1.0 };
        let is_clear =
            |misfit| judge(&case.guess, splat(misfit), reach.map(splat), 1e-6).clear.all_true();
        if limit > 0.0 && ss < 0.9 {
            assert!(is_clear(limit - 3e-4) && !is_clear(limit + 3e-4));
        } else if limit < -0.1 {
            assert!(!is_clear(0.0) && !is_clear(0.25));
        }
        met[usize::from(limit > 0.0)] += 1;
    }
    assert!(met[0] > 500 && met[1] > 500, "{met:?}");
}

#[test]
fn a_region_is_narrowed_only_as_far_as_the_debt_allows() {
    let mut narrowed = 0;
    for (index, mut case) in analysed_cases(8000).enumerate() {
        if index % 2 == 1 {
            case.coarsen();
        }
        let (reach, floor, misfit) =
            ([0.125; 2], [0.16, 0.25, 0.3][index / 2 % 3], lane(case.proof.misfit));
        let verdict = judge(&case.guess, splat(misfit), reach.map(splat), floor as f32);
        let ([ss, ts, tt], debt) = gains(&case, reach, floor);
        let (ss, tt, found) = (0.99 - ss, 0.99 * (1.0 - misfit) - tt, verdict.reach.map(lane));
        assert!(debt < 1e-6 || !verdict.clear.any_true());
        if found != reach {
            assert!(ss > 0.0 && ss * tt > ts * ts && !case.is_clamped());
            let drift = 16.0 * f64::from(case.guess.plan.rounding);
            for (found, other) in found.into_iter().zip([ss, tt]) {
                let side = (debt * other / (ss * tt - ts * ts)).sqrt();
                assert!(debt < 1e-3 || (1.005..1.007).contains(&((found - drift) / side)));
            }
            narrowed += usize::from(debt >= 1e-3);
        }
    }
    assert!(narrowed > 300, "{narrowed}");
}

#[test]
fn no_point_of_a_cleared_box_or_disc_has_a_better_word() {
    let mut met = [0; 2];
    for case in analysed_cases(12_000).filter(|case| case.z.len() <= 32) {
        let (t, s, misfit) = case.regress(case.t, case.s);
        let radius = 0.2;
        let reach = disc(&case.guess, splat(radius));
        let [slope, base] = reach.map(lane);
        assert!(case.z.iter().all(|z| slope * z.abs() + base >= radius * z.hypot(1.0)));
        for (reach, is_round) in [([splat(radius); 2], false), (reach, true)] {
            if (t - case.t).abs() + (s - case.s).abs() > 1e-4
                || !clear(&case.guess, case.proof.misfit, reach, all()).all_true()
            {
                continue;
            }
            met[usize::from(
                judge(&case.guess, case.proof.misfit, reach, 0.16).clear.all_true(),
            )] += 1;
            for dt in between(-radius, radius, 12) {
                let side =
                    if is_round { (radius * radius - dt * dt).max(0.0).sqrt() } else { radius };
                let least = misfit * (t + dt) * (t + dt) - 1e-12;
                assert!(between(s - side, s + side, 12).all(|s| case.square(t + dt, s) >= least));
            }
        }
    }
    assert!(met[0] > 20 && met[1] > 1000, "{met:?}");
}
