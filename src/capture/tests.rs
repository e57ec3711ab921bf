use super::aperture::Aperture;
use super::clock::Clock;
use super::sharpness::Sharpness;
use super::timing::Timing;
use super::window::Window;
use crate::storage::stream::Capture;
use crate::test_support::Random;
use alloc::vec::Vec;

const CELLS: usize = 4000;

/// Cells of four levels that are joined by ramps of a third of a cell, and their samples.
fn recording(clock: Clock, sigma: f64) -> (Vec<u8>, Window<f64>) {
    let (mut random, mut window) = (Random::new(1), Window::default());
    let cells = random.symbols(4, CELLS);
    let level = |cell: f64| f64::from(cells[(cell as usize).min(CELLS - 1)]);
    let sample = |index: usize| {
        let time = (index as f64 + 0.5 - clock.origin) / clock.rate;
        let risen = (3.0 * (time - time.round()) + 0.5).clamp(0.0, 1.0);
        (1.0 - risen) * level(time.round() - 1.0)
            + risen * level(time.round())
            + sigma * random.normal()
    };
    window.extend(&Vec::from_iter((0..clock.at(CELLS as f64) as usize).map(sample)));
    (cells, window)
}

#[test]
fn a_clock_is_recovered_to_within_its_stated_error_and_numbered_at_its_pivot() {
    for (nominal, ppm) in [(2.7, 300.0), (4.0, -900.0), (33.3, 35.0)] {
        let truth = Clock { origin: 7.3, rate: nominal * (1.0 + 1e-6 * ppm) };
        let (cells, window) = (CELLS as f64, recording(truth, 0.3).1);
        for pivot in [0.0, cells] {
            let guess = Clock { origin: truth.at(pivot + 0.4) - pivot * nominal, rate: nominal };
            let found = guess.recover(&window, [cells, pivot], nominal).unwrap();
            let errors =
                [0.0, cells].map(|cell| (found.clock.at(cell) - truth.at(cell)).abs() / nominal);
            assert!(
                found.error < 0.015 && errors.iter().all(|&error| error < 4.0 * found.error),
                "{found:?}"
            );
        }
    }
}

#[test]
fn noise_and_silence_have_no_clock() {
    for sigma in [0.0, 1.0] {
        let mut window = Window::default();
        window.extend(&Random::new(2).noisy(&[0; 4 * CELLS], sigma));
        assert!(
            Clock { origin: 0.0, rate: 4.0 }.recover(&window, [CELLS as f64, 0.0], 4.0).is_none()
        );
    }
}

#[test]
fn a_whole_rate_stays_where_it_was_put_until_the_edges_drift() {
    let stated = Capture::default().with_skip(6).with_samples_per_cell(5).unwrap();
    for (rate, is_rigid) in [(5.0, true), (5.000_01, true), (5.001, false)] {
        let (_, window) = recording(Clock { origin: 7.0, rate }, 0.1);
        let run = Timing::of(stated).advance(&window, CELLS);
        assert!(
            run.is_rigid == is_rigid
                && (run.clock.origin - if is_rigid { 6.0 } else { 7.0 }).abs() < 0.1
        );
    }
}

#[test]
fn the_aperture_widens_with_the_noise() {
    let clock = Clock { origin: 0.0, rate: 24.0 };
    let error = |sigma: f64| {
        let (cells, window) = recording(clock, sigma);
        let run = Timing::free(clock).advance(&window, CELLS);
        let values = Aperture::best(&run, &window).values(&window, &run, false);
        assert_eq!(values.len(), CELLS);
        let squares =
            values.iter().zip(&cells).map(|(value, &cell)| (value - f64::from(cell)).powi(2));
        (squares.sum::<f64>() / CELLS as f64).sqrt()
    };
    // The middle half has no error without noise, and 0.17 with this much. The whole cell has 0.11 without.
    assert!(error(0.0) < 0.003 && error(0.6) < 0.165, "{} {}", error(0.0), error(0.6));
}

#[test]
fn sharpness_falls_with_the_noise_whatever_the_scale_and_gives_no_credit_for_rounding() {
    let cells = Random::new(3).symbols(4, 20_000);
    let sharpness = |sigma: f64, scale: f64, step: f64| {
        let round = |value: f64| if step > 0.0 { (value / step).round() * step } else { value };
        let values = Vec::from_iter(
            Random::new(4).noisy(&cells, sigma).iter().map(|&value| scale * round(value)),
        );
        Sharpness::for_values(&values, scale * step).unwrap().of(&values)
    };
    let [sharp, blurred] = [0.05, 0.1].map(|sigma| sharpness(sigma, 1.0, 0.0));
    assert!((0.12..0.7 / 4.0).contains(&(sharp - blurred)), "{sharp} {blurred}");
    assert!([0.2, 0.3, 0.5, 1.0, 9.0].map(|sigma| -sharpness(sigma, 1.0, 0.0)).is_sorted());
    assert!(
        (sharpness(0.1, 1e200, 0.0) - blurred).abs() < 1e-3 && sharpness(0.1, 1.0, 0.25) < blurred
    );
}
