use super::neighbours::{Equaliser, predict_noise, responses};
use super::series::{centre, correlation, mean, mean_product, variance};
use super::symptoms::Symptoms;
use crate::Codebook;
use crate::soft::code::CodeModel;
use crate::test_support::Random;
use alloc::{vec, vec::Vec};

const CELLS: usize = 8192;

/// Eight levels with noise, each changed by a function of its number and of the cell before.
fn samples(seed: u64, change: impl Fn(usize, f32) -> f32) -> (Vec<f32>, Vec<f32>) {
    let mut random = Random::new(seed);
    let cells =
        Vec::from_iter(random.symbols(8, CELLS).into_iter().map(|cell| f32::from(cell) - 3.5));
    let sample = |cell: usize| {
        cells[cell] + change(cell, cells[cell.max(1) - 1]) + 0.15 * random.normal() as f32
    };
    let samples = (0..CELLS).map(sample).collect();
    (cells, samples)
}

#[test]
fn sums_agree_with_plain_loops_and_leave_out_what_is_unknown() {
    let (_, mut values) = samples(1, |_, _| 1.0);
    for lag in [-3_isize, 0, 5] {
        let products = (0..CELLS)
            .filter_map(|cell| Some(values.get(cell.checked_add_signed(lag)?)? * values[cell]));
        let plain: f64 = products.map(f64::from).sum();
        assert!((f64::from(correlation(&values, &values, lag)) / plain - 1.0).abs() < 1e-5);
    }
    let measures = |values: &[f32]| [mean(values), variance(values), mean_product(values, values)];
    let known = measures(&values[..5000]);
    values[5000..].fill(f32::NAN);
    assert!(measures(&values).iter().zip(known).all(|(a, b)| (a / b - 1.0).abs() < 1e-5));
}

#[test]
fn each_kind_of_memory_shows_its_own_symptom() {
    let scattered = |index: usize| (index * index * index % 11) as f32 / 10.0;
    let kinds: [(&dyn Fn(usize, f32) -> f32, _); 5] = [
        (&|_, _| 0.0, (false, false, None, false)),
        (&|cell, _| 4.0 * scattered(cell / 64), (true, false, None, false)),
        (&|_, before| 0.1 * before, (false, true, None, false)),
        (&|cell, _| 0.5 * scattered(cell % 24), (false, false, Some(24), false)),
        (&|cell, _| 0.3 * libm::sinf(0.05 * cell as f32), (false, false, None, true)),
    ];
    for (seed, (change, expected)) in (0..).zip(kinds) {
        let ((_, values), [a, b]) =
            (samples(seed, change), &mut [(); 2].map(|()| vec![0.0; CELLS]));
        let code = CodeModel::new(&Codebook::optimal(8, 64).unwrap()).unwrap();
        let mut symptoms = Symptoms::new(&code, [a, b]);
        let period = symptoms.columns(&values).map(|(totals, _)| totals.period);
        let found = (
            symptoms.has_own_drift(&values),
            symptoms.has_neighbours(&values),
            period,
            symptoms.has_wander(&values),
        );
        assert_eq!(found, expected);
    }
}

#[test]
fn the_kurtosis_alone_opens_the_eye_and_the_cells_tell_the_shares() {
    let ((cells, mut input), mut scratch) =
        (samples(1, |_, before| 0.4 * before), vec![0.0; CELLS]);
    centre(&mut input, CELLS);
    let mut output = input.clone();
    Equaliser::start(&input, &mut output, &mut scratch);
    let agreement = correlation(&output, &cells, 0).powi(2)
        / (correlation(&output, &output, 0) * correlation(&cells, &cells, 0));
    // The noise alone leaves 0.005 unexplained, and the neighbour 0.14.
    assert!(1.0 - agreement < 0.008, "{agreement}");
    let found = responses(&input, &cells, &mut scratch);
    assert!(
        found.iter().zip([1.0, 0.4, 0.0, 0.0]).all(|(found, truth)| (found - truth).abs() < 0.02),
        "{found:?}"
    );
}

#[test]
fn noise_that_its_neighbours_foretell_is_taken_out() {
    let white = Random::new(1).noisy(&[0; CELLS], 1.0);
    let recur =
        |last: &mut f32, &fresh: &f64| Some(*last).inspect(|_| *last = 0.8 * *last + fresh as f32);
    let noise = Vec::from_iter(white.iter().scan(0.0, recur));
    let mut left = noise.clone();
    predict_noise(&noise, &mut left);
    // Interpolating such a process leaves 1/(1 + 0.8²) of the fresh noise's variance.
    assert!((variance(&left) - 0.61).abs() < 0.03 && variance(&noise) > 2.5);
}
