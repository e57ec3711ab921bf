//! Each bound of the certificate is held against its plain formula in double precision, and the
//! formula against brute force. A bound that is loosened fails here, even if no word exposes it.

mod by_chord;
mod by_levels;
mod by_margins;
mod by_spectrum;
mod case;

use super::*;
use crate::Codebook;
use crate::detect::vector::VectorPlan;
use crate::test_support::Random;
use case::*;
use core::f64::consts::TAU;

#[test]
fn nothing_is_claimed_outside_the_rounding_analysis() {
    let Case { mut guess, .. } = analysed_cases(100).find(|case| case.top == 7.0).unwrap();
    let mut covers = |[range, t, s, square, misfit]: [f64; 5]| {
        (guess.shape.lowest, guess.shape.highest) = (splat(-1.0), splat(range - 1.0));
        (guess.fit.t, guess.fit.s, guess.fit.square) = (splat(t), splat(s), splat(square));
        rounding::is_analysed(&guess, splat(misfit)).all_true()
    };
    for (index, limit, outwards) in [
        (0, 8.0, 1.01),
        (1, 0.25, 0.99),
        (1, 4.0, 1.01),
        (2, -8.0, 1.01),
        (3, 0.125, 1.01),
        (4, 0.25, 1.01),
    ] {
        let mut with = |value: f64| {
            covers(core::array::from_fn(|i| {
                if i == index { value } else { [4.0, 1.5, 3.5, 0.01, 0.01][i] }
            }))
        };
        assert!(with(limit) && !with(limit * outwards) && !with(f64::NAN), "{index}");
    }
    assert!(cases(3000).all(|case| (case.proof.bounded | !case.proof.certified).all_true()));
}

#[test]
fn the_slack_covers_the_rounding() {
    for case in analysed_cases(5000) {
        let (n, rounding) = (case.z.len(), f64::from(case.guess.plan.rounding));
        let units = 24.0 * (case.top + 1.0) + (n.min(256) + n.div_ceil(256) + 16) as f64;
        assert_eq!(rounding, units / f64::from(1 << 24));
        let (t, s, misfit) = case.regress(case.t, case.s);
        assert!(lane(case.proof.misfit) >= 1.003 * (misfit + rounding / (case.t * case.t)));
        let drift = (t - case.t).abs() + (s - case.s).abs();
        assert!(drift <= 16.0 * rounding || !case.guess.fit.is_settled(case.guess.plan).any_true());
        assert!(drift <= 16.0 * rounding || !case.proof.certified.any_true());
    }
}

#[test]
fn no_good_word_has_a_scale_outside_the_bounds() {
    for (index, case) in analysed_cases(3000).enumerate() {
        let misfit = between(0.001, 0.25, 12).nth(index % 13).unwrap();
        let least = lane(scales::least(&case.guess, splat(misfit)));
        let widest_square = case.z.iter().fold(0.0, |widest, z| (z * z).max(widest));
        let formula = (12.0 * (1.0 - misfit) / (widest_square + 3.0)).sqrt() / TAU;
        assert!((0.98..0.995).contains(&(least / formula)));

        let greatest = lane(scales::greatest(&case.guess, splat(misfit)));
        let level = |z: f64| case.level(case.t * z + case.s);
        let group = |wanted: f64| {
            let share = case.mean(|z| f64::from(level(z) == wanted));
            (share, case.mean(|z| z * f64::from(level(z) == wanted)) / share)
        };
        let (low, high) = (group(0.0), group(level(lane(case.guess.shape.highest))));
        let formula = |gap: f64| {
            let by_groups =
                gap * (1.0 - misfit) - (misfit * (1.0 / low.0 + 1.0 / high.0 - gap * gap)).sqrt();
            case.top / by_groups.max(2.0 * (1.0 - misfit).sqrt())
        };
        assert!((1.003..1.005).contains(&(greatest / formula(high.1 - low.1 - 1.0 / 256.0))));

        for t in between(0.05, case.top, 20).filter(|_| case.z.len() <= 32) {
            for (t, _, found) in between(0.0, case.top, 10).map(|s| case.regress(t, s)) {
                assert!(!(-1e-9..misfit).contains(&found) || (least..greatest).contains(&t));
            }
        }
    }
}

#[test]
fn a_certificate_needs_every_part_and_a_hint_holds_all_that_is_in_doubt() {
    let mut met = [0; 3];
    for Case { guess, proof, t, .. } in analysed_cases(6000) {
        let (misfit, mut table) = (proof.misfit, LevelRows::default());
        let levels = LevelCounts::count(&guess, misfit, &mut table);
        let least = scales::least(&guess, misfit).max(levels.least_scale(&guess));
        let scales = [least, scales::greatest(&guess, misfit)];
        let is_clear = |reach| margins::clear(&guess, misfit, reach, all()).all_true();
        let by_disc = levels.disc(&guess, scales, all());
        let by_disc = by_disc.is_some_and(|radius| {
            chord::clear(&guess, misfit, radius).all_true()
                || is_clear(margins::disc(&guess, radius))
        });
        let sweep = Sweep::run(&guess, misfit, scales, all());
        let by_box = sweep.clear.all_true() && is_clear(BOX.map(|side| splat(side.into())));
        let is_settled = guess.fit.is_settled(guess.plan).all_true();
        assert_eq!(proof.certified.all_true(), is_settled && (by_disc || by_box));
        met[if by_disc { 0 } else { 1 + usize::from(by_box) }] += 1;

        let ([low, high], hinted) = (sweep.doubtful.map(lane), proof.scales.map(lane));
        if hinted == scales.map(lane) {
            assert_eq!(lane(proof.shift), 0.5);
        } else {
            assert!(hinted[0] <= low.max(0.0) * 0.997 && hinted[1] >= high * 1.003);
            let shift = if sweep.clear.all_true() { 1.003 * 0.15 + 0.003 * t } else { 0.5 };
            assert!(lane(proof.shift) >= shift);
        }
    }
    assert!(met.iter().all(|&count| count > 500), "{met:?}");
}

/// The detector's speed rests on this share, since each other word goes to branch and bound.
#[test]
fn nearly_all_words_are_certified_at_moderate_noise() {
    for (q, n, least) in [(4, 32, 990), (8, 64, 995), (16, 128, 995), (8, 16, 900)] {
        let (book, mut random) = (Codebook::optimal(q, n).unwrap(), Random::new(3));
        let plan = &*leak(VectorPlan::new(&book).unwrap());
        let mut is_certified = |_: &u32| {
            let word = random.codeword(&book);
            Case::new(plan, &random.read(&word, n, 0.1)).proof.certified.all_true()
        };
        let certified = (0..1000).filter(&mut is_certified).count();
        assert!(certified >= least, "{book}: {certified}");
    }
}
