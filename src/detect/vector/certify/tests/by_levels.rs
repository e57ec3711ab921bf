use super::case::*;
use crate::detect::vector::certify::levels::{LevelCounts, LevelRows, WIDEST_DISC};
use crate::test_support::Random;
use std::vec::Vec;

fn shares(case: &Case) -> Vec<f64> {
    let count = |level: u8| case.word.iter().filter(|&&symbol| symbol == level).count() as f64;
    (0..=case.top as u8).map(|level| count(level) / case.word.len() as f64).collect()
}

fn mean(shares: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    (0..).zip(shares).map(|(level, share)| share * term(f64::from(level))).sum()
}

/// The mean square distance of τx + b to the integers.
fn square(shares: &[f64], tau: f64, b: f64) -> f64 {
    mean(shares, |level| (tau * level + b - (tau * level + b).round()).powi(2))
}

#[test]
fn no_rival_has_a_scale_below_the_pairs_bound() {
    let (mut random, mut met) = (Random::new(1), [0; 2]);
    for case in analysed_cases(2000) {
        let (shares, reach) = (shares(&case), random.uniform(0.02..0.6));
        let misfit = splat((reach / (2.0 * case.t)).powi(2));
        let least = lane(
            LevelCounts::count(&case.guess, misfit, &mut LevelRows::default())
                .least_scale(&case.guess),
        );
        let pairs = shares.as_chunks().0.iter();
        let weight: f64 = pairs.map(|[a, b]| a * b / (a + b).max(1e-9)).sum();
        let ratio = 1.0039 * reach / weight.sqrt();
        if ratio < 0.999 {
            assert!((1.003..1.005).contains(&(case.t / (1.0 + ratio) / least)));
            for tau in between(0.01, least / case.t, 30) {
                assert!(
                    between(0.0, 1.0, 20).all(|b| square(&shares, tau, b) > (tau * reach).powi(2))
                );
            }
        } else {
            assert!(least == 0.0 || ratio < 1.001);
        }
        met[usize::from(least > 0.0)] += 1;
    }
    assert!(met[0] > 200 && met[1] > 200, "{met:?}");
}

/// The radius by the formulas, without their slack.
fn radius(case: &Case, reach: f64, [least, greatest]: [f64; 2]) -> f64 {
    let shares = shares(case);
    let centre = mean(&shares, |level| level);
    let deviation = mean(&shares, |level| (level - centre).powi(2)).sqrt();
    let steepest = (1.0 - least).max(greatest - 1.0);
    let staircases = case.guess.plan.staircases.iter();
    let farthest = |rises: &[u8]| {
        let height =
            |level: f64| rises.iter().filter(|&&rise| f64::from(rise) <= level).count() as f64;
        let shift = mean(&shares, height);
        let tilt = mean(&shares, |level| height(level) * (level - centre) / deviation);
        let residual = mean(&shares, |level| (height(level) - shift).powi(2)) - tilt * tilt - 2e-4;
        let room = (reach * greatest).powi(2) - residual;
        let may_be_added = room > (tilt - (greatest - 1.0) * deviation * 1.0039).max(0.0).powi(2);
        let may_be_subtracted = residual * (1.0 - (reach / deviation).powi(2))
            < (reach * (1.0 - tilt / deviation)).powi(2);
        let is_open = room > 0.0 && (may_be_added || may_be_subtracted);
        if is_open { tilt.hypot(shift - shift.round()) + room.sqrt() } else { 0.0 }
    };
    let steep_enough = staircases.filter(|stairs| f64::from(stairs.least_slope) <= steepest);
    steep_enough.map(|stairs| farthest(stairs.rises())).fold(0.0, f64::max)
        * (case.t / deviation).max(1.0)
}

#[test]
fn the_disc_holds_every_point_that_is_near_enough_to_the_integers() {
    let (mut random, mut met) = (Random::new(2), [0; 3]);
    for case in analysed_cases(6000).filter(|case| !case.guess.plan.staircases.is_empty()) {
        let (shares, reach) = (shares(&case), random.uniform(0.05..0.3));
        let taus = [random.uniform(0.48..0.9), 1.0 + 0.55 * random.uniform(0.0..1.0).powi(3)];
        let (misfit, mut table) = (splat((reach / (2.0 * case.t)).powi(2)), LevelRows::default());
        let scales = taus.map(|tau| splat(tau * case.t));
        let found =
            LevelCounts::count(&case.guess, misfit, &mut table).disc(&case.guess, scales, all());
        let expected = radius(&case, reach * (1.0 + 1.0 / 256.0), taus);
        let Some(found) = found.map(lane) else {
            assert!(expected > f64::from(WIDEST_DISC) - 1e-3 || taus[0] < 0.511 || taus[1] > 1.489);
            met[0] += 1;
            continue;
        };
        assert!((1.003..1.005).contains(&(found / expected)) && taus[0] > 0.5 && taus[1] < 1.5);
        met[1 + usize::from(found > 1.05 * reach * taus[1])] += 1;

        let centre = mean(&shares, |level| level);
        for tau in between(taus[0], taus[1], 60) {
            let outside =
                between(-0.5, 0.5, 40).filter(|ds| ds.hypot((tau - 1.0) * case.t) > found);
            for ds in outside {
                assert!(square(&shares, tau, ds - (tau - 1.0) * centre) > (tau * reach).powi(2));
            }
        }
    }
    assert!(met.iter().all(|&count| count > 50), "{met:?}");
}
