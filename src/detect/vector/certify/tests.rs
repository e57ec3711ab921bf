//! Each bound of the certificate is held against its plain formula in double precision, and the
//! formula against brute force. A bound that is loosened fails here, even if no word exposes it.

use super::*;
use crate::Codebook;
use crate::detect::vector::lanes::standardise;
use crate::test_support::Random;
use core::f64::consts::TAU;
use fearless_simd::{Level, Sse2};
use std::{vec, vec::Vec};

const STEP: f64 = super::STEP as f64;
const SHIFT: f64 = BOX_SHIFT as f64;

/// One word, as the vector path has it and in double precision.
struct Case {
    rows: Vec<f32>,
    shape: Shape<Sse2>,
    fit: Fit<Sse2>,
    proof: Proof<Sse2>,
    plan: Plan,
    z: Vec<f64>,
    top: f64,
    t: f64,
    s: f64,
}

fn sse2() -> Sse2 {
    Level::baseline().as_sse2().unwrap()
}

fn lane(values: Floats<Sse2>) -> f64 {
    values[0].into()
}

fn splat(value: f64) -> Floats<Sse2> {
    Floats::<Sse2>::splat(sse2(), value as f32)
}

fn between(low: f64, high: f64, steps: u32) -> impl Iterator<Item = f64> + Clone {
    (0..=steps).map(move |step| low + (high - low) * f64::from(step) / f64::from(steps))
}

impl Case {
    fn new(book: &Codebook, samples: &[f32]) -> Self {
        let (simd, plan, n) = (sse2(), Plan::new(book), samples.len());
        let mut rows = vec![0.0; n * Floats::<Sse2>::LEN];
        let shape = standardise(simd, samples, n, &mut rows);
        let fit = Fit::guess(simd, &rows, &shape, &plan);
        let proof = certify(simd, &rows, &mut vec![0.0; 2 * rows.len()], &shape, &fit, &plan);
        let mut exact = crate::detect::standard::Standardised::default();
        exact.load(samples, 0).unwrap();
        let (z, top, t, s) = (exact.values().to_vec(), plan.top.into(), lane(fit.t), lane(fit.s));
        Self { rows, shape, fit, proof, plan, z, top, t, s }
    }

    fn mean(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.z.iter().map(|&z| term(z)).sum::<f64>() / self.z.len() as f64
    }

    fn level(&self, y: f64) -> f64 {
        y.round().clamp(0.0, self.top)
    }

    /// G(t, s).
    fn square(&self, t: f64, s: f64) -> f64 {
        self.mean(|z| (t * z + s - self.level(t * z + s)).powi(2))
    }

    /// The best t and s of the word that a point rounds to, and its misfit.
    fn regress(&self, t: f64, s: f64) -> (f64, f64, f64) {
        let mean = self.mean(|z| self.level(t * z + s));
        let variance = self.mean(|z| (self.level(t * z + s) - mean).powi(2));
        let covariance = self.mean(|z| self.level(t * z + s) * z);
        (variance / covariance, mean, 1.0 - covariance * covariance / variance)
    }
}

/// Words from clean to hopeless, some with a wild sample.
fn cases(count: usize) -> impl Iterator<Item = Case> {
    let books = [(2, 20), (4, 8), (4, 32), (8, 16), (8, 64), (16, 40), (8, 300)]
        .map(|(q, n)| Codebook::optimal(q, n).unwrap());
    let mut random = Random::new(1);
    (0..count).map(move |index| {
        let book = &books[index % books.len()];
        let (word, sigma) = (random.codeword(book), random.uniform(-0.01..0.25).max(0.0));
        let mut samples = random.read(&word, book.n(), sigma);
        if index % 10 == 0 {
            samples[0] += (random.normal() * book.q() as f64 * 2.0) as f32;
        }
        Case::new(book, &samples)
    })
}

fn analysed_cases(count: usize) -> impl Iterator<Item = Case> {
    cases(count).filter(|case| case.proof.bounded.all_true())
}

#[test]
fn nothing_is_claimed_outside_the_rounding_analysis() {
    let plan = Plan::new(&Codebook::optimal(8, 64).unwrap());
    let covers = |[range, t, s, square, misfit]: [f64; 5]| {
        let (zero, readable) = (splat(0.0), Mask::<Sse2>::splat(sse2(), true));
        let shape = Shape::<Sse2> {
            readable,
            lowest: splat(-1.0),
            highest: splat(range - 1.0),
            fourth_moment: zero,
        };
        let fit = Fit { t: splat(t), s: splat(s), bias: zero, tilt: zero, square: splat(square) };
        is_analysed(&shape, &fit, splat(misfit), &plan).all_true()
    };
    for (index, limit, outwards) in [
        (0, 8.0, 1.01),
        (1, 0.25, 0.99),
        (1, 4.0, 1.01),
        (2, -8.0, 1.01),
        (3, 0.125, 1.01),
        (4, 0.25, 1.01),
    ] {
        let with = |value: f64| {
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
        let (n, rounding) = (case.z.len(), f64::from(case.plan.rounding));
        let units = 24.0 * (case.top + 1.0) + (n.min(256) + n.div_ceil(256) + 16) as f64;
        assert_eq!(rounding, units / f64::from(1 << 24));
        let (t, s, misfit) = case.regress(case.t, case.s);
        assert!(lane(case.proof.misfit) >= 1.003 * (misfit + rounding / (case.t * case.t)));
        let drift = (t - case.t).abs() + (s - case.s).abs();
        assert!(drift <= 16.0 * rounding || !case.fit.is_settled(&case.plan).any_true());
        assert!(drift <= 16.0 * rounding || !case.proof.certified.any_true());
    }
}

#[test]
fn the_box_is_cleared_only_where_the_margins_allow() {
    let mut met = [0; 2];
    for (index, mut case) in analysed_cases(6000).enumerate() {
        // Far more rounding than there is makes each part of the slack show.
        case.plan.rounding *= [1.0, 40.0][index % 2];
        let (rounding, inflation) = (f64::from(case.plan.rounding), 1.0 + 1.0 / 256.0);
        let drift = 16.0 * rounding;
        let widest = case.z.iter().fold(1.0, |widest, z| z.abs().max(widest));
        let gain = |z: f64| {
            let y = case.t * z + case.s;
            let error = (y - case.level(y)).abs() + rounding + drift * widest * inflation;
            let margin = (1.0 - 2.0 * error).max(1e-9);
            let reach = (((STEP + drift) * z.abs() + SHIFT + drift) * inflation).min(margin);
            (2.0 * reach - margin).max(0.0) / (reach * reach)
        };
        let [ss, ts, tt] = [0, 1, 2].map(|power| case.mean(|z| gain(z) * z.powi(power)) / 0.99);
        // The greatest misfit at which the quadratic form is still positive.
        let limit = if ss < 1.0 { 1.0 - tt - ts * ts / (1.0 - ss) } else { f64::NEG_INFINITY };
        let is_clear = |misfit: f64| {
            box_is_clear(sse2(), &case.rows, &case.shape, &case.fit, splat(misfit), &case.plan)
                .all_true()
        };
        if limit > 0.0 && ss < 0.9 {
            assert!(is_clear(limit - 3e-4) && !is_clear(limit + 3e-4));
        } else if limit < -0.1 {
            assert!(!is_clear(0.0) && !is_clear(0.25));
        }
        met[usize::from(limit > 0.0)] += 1;

        let (t, s, misfit) = case.regress(case.t, case.s);
        if limit > misfit && (t - case.t).abs() + (s - case.s).abs() <= drift && case.z.len() <= 32
        {
            for t in between(case.t - STEP, case.t + STEP, 12) {
                assert!(
                    between(case.s - SHIFT, case.s + SHIFT, 12)
                        .all(|s| case.square(t, s) >= misfit * t * t - 1e-12)
                );
            }
        }
    }
    assert!(met[0] > 500 && met[1] > 500, "{met:?}");
}

#[test]
fn no_good_word_has_a_scale_outside_the_bounds() {
    for (index, case) in analysed_cases(3000).enumerate() {
        let misfit = between(0.001, 0.25, 12).nth(index % 13).unwrap();
        let least = lane(least_scale(&case.shape, splat(misfit)));
        let formula = (12.0 * (1.0 - misfit) / (case.mean(|z| z.powi(4)) + 3.0)).sqrt() / TAU;
        assert!((0.98..0.995).contains(&(least / formula)));

        let greatest = lane(greatest_scale(
            sse2(),
            &case.rows,
            &case.shape,
            &case.fit,
            splat(misfit),
            &case.plan,
        ));
        let level = |z: f64| case.level(case.t * z + case.s);
        let group = |wanted: f64| {
            let share = case.mean(|z| f64::from(level(z) == wanted));
            (share, case.mean(|z| z * f64::from(level(z) == wanted)) / share)
        };
        let (low, high) = (group(0.0), group(level(lane(case.shape.highest))));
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
fn the_sweep_clears_only_what_the_spectrum_allows() {
    let (mut random, mut cleared) = (Random::new(2), [0; 2]);
    for case in analysed_cases(1200).filter(|case| case.z.len() <= 64) {
        let misfit = lane(case.proof.misfit * random.uniform(0.5..2.0) as f32).min(0.25);
        let scales = [case.t * random.uniform(0.1..1.0), case.t * random.uniform(1.0..1.5)];
        let mut sweep =
            Sweep::new(sse2(), case.fit.t, splat(misfit), scales.map(splat), &case.plan);
        sweep.run(
            sse2(),
            &case.rows,
            &mut vec![0.0; 2 * case.rows.len()],
            &case.fit,
            case.proof.bounded,
        );

        // The least G that the mean cosine allows at a scale, over a range of shifts.
        let floor = |t: f64, nearest_shift: f64| {
            let [re, im] =
                [f64::cos, f64::sin].map(|part| case.mean(|z| part(TAU * (t * z + case.s))));
            let cosines = between(nearest_shift, 1.0 - nearest_shift, 400)
                .map(|shift| re * (TAU * shift).cos() - im * (TAU * shift).sin());
            (1.0 - cosines.fold(-1.0, f64::max)) * 2.0 / (TAU * TAU)
        };
        let allowance = (1e-3 + 32.0 * f64::from(case.plan.rounding)) * 2.0 / (TAU * TAU);
        let mut least_of_all = f64::INFINITY;
        for j in -40..40 {
            let start = case.t + f64::from(j) * STEP;
            let (from, to) = (scales[0].max(start), scales[1].min(start + STEP));
            if from > to {
                continue;
            }
            let nearest_shift = if j == -1 || j == 0 { SHIFT } else { 0.0 };
            let ends = [floor(start, nearest_shift), floor(start + STEP, nearest_shift)];
            let bound = |t: f64| {
                ends[0] + (ends[1] - ends[0]) * (t - start) / STEP
                    - (t - start) * (start + STEP - t)
            };
            let middle = (from + to) / 2.0;
            assert!(
                between(nearest_shift, 1.0 - nearest_shift, 20)
                    .all(|shift| case.square(middle, case.s + shift) >= bound(middle) - 1e-5)
            );
            let least = between(from, to, 100)
                .map(|t| bound(t) - misfit * t * t - allowance)
                .fold(f64::INFINITY, f64::min);
            if least < -1e-5 || nearest_shift > 0.0 {
                assert!(
                    lane(sweep.doubtful[0]) <= start + 1e-5
                        && start + STEP - 1e-5 <= lane(sweep.doubtful[1])
                );
            }
            least_of_all = least_of_all.min(least);
        }
        assert!(if sweep.clear.all_true() { least_of_all > -1e-5 } else { least_of_all < 1e-5 });
        cleared[usize::from(sweep.clear.all_true())] += 1;
    }
    assert!(cleared[0] > 200 && cleared[1] > 200, "{cleared:?}");
}

#[test]
fn a_certificate_needs_every_part_and_a_hint_holds_the_box() {
    for case in analysed_cases(3000) {
        let simd = sse2();
        let Case { rows, shape, fit, proof, plan, .. } = &case;
        let scales = [
            least_scale(shape, proof.misfit),
            greatest_scale(simd, rows, shape, fit, proof.misfit, plan),
        ];
        let mut sweep = Sweep::new(simd, fit.t, proof.misfit, scales, plan);
        sweep.run(simd, rows, &mut vec![0.0; 2 * rows.len()], fit, proof.bounded);
        let parts = [
            fit.is_settled(plan),
            box_is_clear(simd, rows, shape, fit, proof.misfit, plan),
            sweep.clear,
        ];
        assert_eq!(proof.certified.all_true(), parts.iter().all(|part| part.all_true()));
        let [low, high] = sweep.doubtful.map(lane);
        assert!(
            lane(proof.scales[0]) <= low.max(0.0) * 0.997 && lane(proof.scales[1]) >= high * 1.003
        );
    }
}

#[test]
fn the_spectrum_is_accurate_far_along_the_grid() {
    for (index, case) in analysed_cases(300).enumerate() {
        let (middle, mut rotations) = (0.3 * (index % 100) as f64, vec![0.0; 2 * case.rows.len()]);
        spectrum::prepare(sse2(), &case.rows, super::STEP, &mut rotations);
        let values = spectrum::around(sse2(), &case.rows, &rotations, splat(middle), case.fit.s);
        for (k, phi) in (-4..).zip(values) {
            let t = middle + f64::from(k) * STEP;
            let [re, im] =
                [f64::cos, f64::sin].map(|part| case.mean(|z| part(TAU * (t * z + case.s))));
            assert!((lane(phi.re) - re).hypot(lane(phi.im) - im) < 1.5e-4);
        }
    }
}

/// Speed rests on this.
#[test]
fn nearly_all_words_are_certified_at_moderate_noise() {
    for (q, n, least) in [(4, 32, 990), (8, 64, 995), (16, 128, 995), (8, 16, 900)] {
        let (book, mut random) = (Codebook::optimal(q, n).unwrap(), Random::new(3));
        let mut is_certified = |_: &u32| {
            let word = random.codeword(&book);
            Case::new(&book, &random.read(&word, n, 0.1)).proof.certified.all_true()
        };
        let certified = (0..1000).filter(&mut is_certified).count();
        assert!(certified >= least, "{book}: {certified}");
    }
}
