//! The parts of a search, on recordings whose rate, pilots and header are known.

use super::comb::Combs;
use super::header::HeaderTest;
use super::rates::Rates;
use crate::Codebook;
use crate::capture::clock::PULL;
use crate::capture::window::Window;
use crate::storage::PageCodec;
use crate::storage::stream::MAX_ADDRESS;
use crate::test_support::Random;
use alloc::{vec, vec::Vec};

fn steps_of(values: &[f64], gain: f64) -> Vec<f64> {
    values.windows(2).map(|pair| gain * (pair[1] - pair[0])).collect()
}

/// The word length, polarity and cell of each peak, when the steps come in pieces of this size.
fn peaks(steps: &[f64], piece: usize) -> Vec<(usize, bool, u64)> {
    let mut combs = Combs::new(&[(64, false, 11.0), (64, true, 11.0), (50, false, 11.0)]);
    let (mut window, mut found) = (Window::default(), Vec::new());
    for piece in steps.chunks(piece) {
        window.extend(piece);
        found.extend(combs.scan(&window, false));
    }
    found.extend(combs.scan(&window, true));
    found.iter().map(|peak| (peak.n, peak.invert, peak.cell)).collect()
}

#[test]
fn a_run_of_pilots_is_reported_once_it_ends_with_its_spacing_polarity_and_phase() {
    let (mut random, first, end) = (Random::new(1), 13 + 30 * 64, 13 + 42 * 64);
    let mut cells = random.symbols(8, end + 16 * 64);
    cells[first..end].chunks_mut(64).for_each(|word| word[..2].copy_from_slice(&[0, 7]));
    let values = random.noisy(&cells, 0.1);
    assert_eq!(peaks(&steps_of(&values[..first], 1.0), 999), []);
    // The recording may go on after the run, or end with it.
    for (length, gain) in [(values.len(), 1e-9), (values.len(), -300.0), (end, 1.0)] {
        let steps = steps_of(&values[..length], gain);
        let found = peaks(&steps, steps.len());
        let is_right = |&(n, invert, cell): &(usize, bool, u64)| {
            (n, invert, cell % 64) == (64, gain < 0.0, 13) && cell >= end as u64
        };
        assert!(!found.is_empty() && found.iter().all(is_right), "{found:?}");
        assert_eq!(peaks(&steps, 37), found);
    }
}

#[test]
fn a_square_wave_is_not_taken_for_pilots() {
    let wave = Vec::from_iter((0..40 * 64_u32).map(|cell| f64::from(cell / 4 % 2)));
    let found = peaks(&steps_of(&wave, 1.0), wave.len());
    assert!(found.iter().all(|&(n, ..)| n != 64), "{found:?}");
}

#[test]
fn a_rate_in_any_octave_is_found_within_the_pull_of_clock_recovery_and_noise_has_none() {
    let rates_in = |samples: &[f64]| {
        let mut window = Window::default();
        window.extend(samples);
        let clocks = Rates::new(0).scan(&window, window.end(), true);
        Vec::from_iter(clocks.iter().map(|clock| clock.rate))
    };
    let mut random = Random::new(2);
    // The rate 5 lies on the border between two octaves.
    for rate in [2.6, 5.0, 7.3, 13.1, 31.7, 77.0] {
        let cells = random.symbols(4, 2000);
        let held = (0..(2000.0 * rate) as usize).map(|at| cells[(at as f64 / rate) as usize]);
        let found = rates_in(&random.noisy(&Vec::from_iter(held), 0.1));
        assert!(found.iter().any(|found| (found / rate - 1.0).abs() < 0.3 * PULL), "{found:?}");
    }
    assert_eq!(rates_in(&random.noisy(&[0; 50_000], 1.0)), [0.0; 0]);
}

#[test]
fn only_the_start_of_a_page_with_a_small_address_passes_the_header_test() {
    let (book, mut random) = (Codebook::optimal(8, 64).unwrap(), Random::new(3));
    let mut codec = PageCodec::builder().codebook(&book).payload_len(512).build().unwrap();
    let (mut header, mut cells) = (HeaderTest::new(&book), vec![0; codec.cells_per_page()]);
    for (address, word, sigma, gain, expected) in [
        (0, 0, 0.05, 3.0, Some(true)),
        (MAX_ADDRESS - 1, 0, 0.05, -0.2, Some(true)),
        (MAX_ADDRESS, 0, 0.05, 1.0, Some(false)),
        (0, 1, 0.05, 1.0, Some(false)),
        (0, 0, 0.6, 1.0, None),
    ] {
        codec.write(address, &random.bytes(512), &mut cells).unwrap();
        let steps = steps_of(&random.noisy(&cells[64 * word..][..header.cells()], sigma), gain);
        assert_eq!(header.passes(&steps, gain < 0.0), expected, "{address}, word {word}");
        assert_eq!(header.passes(&steps[1..], gain < 0.0), None);
    }
}
