use super::case::*;
use crate::detect::vector::certify::spectrum::{self, Complex};
use crate::detect::vector::certify::sweep::{BOX, Sweep};
use crate::test_support::Random;
use core::f64::consts::TAU;
use fearless_simd::{Sse2, prelude::*};

const STEP: f64 = BOX[0] as f64;
const SHIFT: f64 = 0.15;
/// The effect of φ's usual error on G. That error is half of what the sweep allows for.
const NOISE: f64 = 1.2e-4;

fn exact(case: &Case, t: f64) -> [f64; 2] {
    [f64::cos, f64::sin].map(|part| case.mean(|z| part(TAU * (t * z + case.s))))
}

#[test]
fn the_sweep_clears_only_what_the_spectrum_allows() {
    let (mut random, mut cleared) = (Random::new(2), [0; 2]);
    for case in analysed_cases(2400).filter(|case| case.z.len() <= 64) {
        let misfit = lane(case.proof.misfit * random.uniform(0.5..2.0) as f32).min(0.25);
        let scales = [case.t * random.uniform(0.1..1.0), case.t * random.uniform(1.0..1.5)];
        let sweep = Sweep::run(&case.guess, splat(misfit), scales.map(splat), all());

        // The least G that the mean cosine allows at a scale, over a range of shifts.
        let allowance = 4e-3 + 32.0 * f64::from(case.guess.plan.rounding);
        let floor = |t: f64, nearest_shift: f64| {
            let [re, im] = exact(&case, t);
            let cosines = between(nearest_shift, 1.0 - nearest_shift, 400)
                .map(|shift| re * (TAU * shift).cos() - im * (TAU * shift).sin());
            let w = (1.0 - cosines.fold(-1.0, f64::max) - allowance).max(0.0);
            (2.0 * w + w * w / 3.0 + 4.0 * w.powi(3) / 45.0) / (TAU * TAU)
        };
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
                .map(|t| bound(t) - misfit * t * t)
                .fold(f64::INFINITY, f64::min);
            if least < -NOISE || nearest_shift > 0.0 {
                assert!(
                    lane(sweep.doubtful[0]) <= start + 1e-5
                        && start + STEP - 1e-5 <= lane(sweep.doubtful[1])
                );
            }
            least_of_all = least_of_all.min(least);
        }
        assert!(if sweep.clear.all_true() { least_of_all > -NOISE } else { least_of_all < NOISE });
        cleared[usize::from(sweep.clear.all_true())] += 1;
    }
    assert!(cleared[0] > 200 && cleared[1] > 200, "{cleared:?}");
}

/// One sample at a time, so that no error averages out.
#[test]
fn the_spectrum_is_within_its_error_far_along_the_grid() {
    let mut random = Random::new(3);
    let mut worst = 0.0_f64;
    for _ in 0..30_000 {
        let [z, middle, s] =
            [-8.0..8.0, 0.0..30.0, 0.0..1.0].map(|range| random.uniform(range) as f32);
        let (rows, middle, s) = ([z; 4], splat(middle.into()), splat(s.into()));
        let blocks: [(i32, [Complex<Sse2>; 9]); 3] = [
            (2, spectrum::around::<_, 2>(sse2(), &rows, BOX[0], middle, s)),
            (3, spectrum::around::<_, 3>(sse2(), &rows, BOX[0], middle, s)),
            (4, spectrum::around::<_, 4>(sse2(), &rows, BOX[0], middle, s)),
        ];
        for (reach, values) in blocks {
            for (k, phi) in (-reach..=reach).zip(values) {
                let angle = TAU * ((lane(middle) + f64::from(k) * STEP) * f64::from(z) + lane(s));
                worst = worst.max((lane(phi.re) - angle.cos()).hypot(lane(phi.im) - angle.sin()));
            }
        }
    }
    assert!(worst < 3e-3 && f64::from(spectrum::ERROR) > 1.3 * worst, "{worst}");
}
