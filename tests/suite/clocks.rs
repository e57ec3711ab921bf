//! Captures whose clock is not the writer's, and the choice of a cell's samples.

use crate::length::quick_or;
use crate::stream::{floats, received, written};
use crate::support::Random;
use crate::waveform::{Pulse, add_noise};
use pearson_codes::storage::stream::{Capture, DATA_LEN, Fault, Receiver, Search};
use pearson_codes::storage::{Ecc, PageCodec};
use pearson_codes::{Codebook, Detector};
use std::io::Cursor;

const PULSES: [Pulse; 6] = [
    Pulse::Square,
    Pulse::Settling(0.2),
    Pulse::Ramps(0.4),
    Pulse::Ramps(1.0),
    Pulse::Nyquist(0.5),
    Pulse::Nyquist(0.25),
];

fn codec(q: usize, n: usize, parity: usize, ecc: Ecc) -> PageCodec {
    let book = Codebook::optimal(q, n).unwrap();
    PageCodec::builder().codebook(&book).parity_percent(parity).ecc(ecc).build().unwrap()
}

/// Reads a capture by its nominal rate, by a search, and by what that has found. Says what went wrong.
fn read_a_random_capture(seed: u64, greatest_rate: f64) -> Result<(), String> {
    let mut random = Random::new(seed);
    let (q, ecc) = ([8, 8, 4, 2][random.below(4)], Ecc::ALL[random.below(2)]);
    let any_rate = random.uniform(2.7_f64.ln()..greatest_rate.ln()).exp();
    let nominal = [any_rate, any_rate.round(), 2.7][random.below(3)];
    let ppm = random.uniform(-1.0..1.0) * [300.0, 30.0][random.below(2)];
    let (rate, pulse) = (nominal * (1.0 + 1e-6 * ppm), PULSES[random.below(PULSES.len())]);
    let (length, delay) = (random.below(3 * DATA_LEN), random.uniform(0.0..30_000.0));
    let (data, codec) = (random.bytes(length), codec(q, 64, [12, 25][random.below(2)], ecc));
    let mut samples = pulse.record(&floats(&written(codec.clone(), &data)), rate, delay);
    add_noise(&mut samples, 0.08, &mut random);

    let (piece, stated) =
        (1 + random.below(99_999), Capture::default().with_skip(delay.round() as u64));
    let by =
        |capture| received(Receiver::for_capture(codec.clone(), capture).unwrap(), &samples, piece);
    let (searched, report) = received(Receiver::searching(Search::default()), &samples, piece);
    let found = report.found.map(|found| found.capture);
    let is_near = |found: Capture| {
        (found.rate() / rate - 1.0).abs() < 1e-4
            && (found.skip() as f64 - delay).abs() < 0.5 + 0.4 * rate
    };
    let outcomes = [
        by(stated.with_rate(nominal).unwrap()).0 == data,
        searched == data,
        found.is_some_and(|found| is_near(found) && by(found).0 == data),
    ];
    let setting = format!("q = {q}, {ecc}, {pulse:?}, {nominal} and {ppm:.0} ppm from {delay:.1}");
    (outcomes == [true; 3])
        .then_some(())
        .ok_or(format!("seed {seed}: {setting}: {outcomes:?} {found:?}"))
}

#[test]
fn a_free_running_clock_is_followed_and_found() {
    (0..quick_or(4, 10)).try_for_each(|seed| read_a_random_capture(seed, 12.0)).unwrap();
    // The first has edges so late that the capture ends within the last cell. The line of the second is
    // fainter than the lower end of its octave.
    for &seed in quick_or(&[][..], &[868, 932]) {
        read_a_random_capture(seed, 64.0).unwrap();
    }
}

#[test]
#[ignore = "minutes"]
fn a_free_running_clock_is_followed_and_found_in_full() {
    let misses =
        Vec::from_iter((0..1000).filter_map(|seed| read_a_random_capture(seed, 64.0).err()));
    println!("{} of 1,000 went wrong: {misses:#?}", misses.len());
    assert!(misses.len() <= 1);
}

#[test]
fn a_clock_that_is_barely_off_is_followed_through_a_long_file_and_a_ruined_page() {
    let (mut random, codec) = (Random::new(1), PageCodec::default());
    let mut data = random.bytes(20 * DATA_LEN + 1);
    let mut cells = floats(&written(codec.clone(), &data));
    cells[9 * codec.cells_per_page()..][..codec.cells_per_page()].fill(3.0);
    data[9 * DATA_LEN..][..DATA_LEN].fill(0);
    for (pulse, rate) in
        [(Pulse::Square, 3.000_02), (Pulse::Ramps(0.3), 3.999_99), (Pulse::Square, 4.001)]
    {
        let mut samples = pulse.record(&cells, rate, 0.0);
        add_noise(&mut samples, 0.1, &mut random);
        let capture = Capture::default().with_rate(rate.round()).unwrap();
        let read = |threads, piece| {
            let receiver =
                Receiver::for_capture(codec.clone(), capture).unwrap().with_threads(threads);
            received(receiver.with_salvage(Cursor::new(Vec::new())), &samples, piece)
        };
        let (bytes, report) = read(1, 777);
        let damage =
            Vec::from_iter(report.damage.iter().map(|run| (run.first, run.last, run.fault)));
        assert!(bytes == data && damage == [(9, 9, Fault::Missing)], "{rate}: {damage:?}");
        assert_eq!(read(3, 99_999).1, report);
    }
}

#[test]
fn words_without_pages_follow_the_clock_too() {
    let mut random = Random::new(2);
    let cells = floats(&random.symbols(4, 30_000));
    for (pulse, nominal) in PULSES.into_iter().zip([2.7, 10.0, 5.0, 8.25, 3.0, 4.0]) {
        let mut samples = pulse.record(&cells, nominal * 1.0003, 5.2);
        add_noise(&mut samples, 0.05, &mut random);
        let values = Capture::default().with_skip(5).with_rate(nominal).unwrap().combine(&samples);
        let levels = Vec::from_iter(values.iter().map(|value| value.round() as f32));
        assert!(levels.len() == cells.len(), "{pulse:?}: {}", levels.len());
        let wrong = levels.iter().zip(&cells).filter(|(a, b)| a != b).count();
        assert!(wrong < 30, "{pulse:?}: {wrong}");
    }
}

/// The words that exact detection misreads in bursts at ten samples a cell: by the library's values, and by plain means.
fn spoiled_words(
    pulse: Pulse,
    words: usize,
    noise: impl Fn(&mut Random) -> Vec<f64>,
    bursts: usize,
) -> [usize; 2] {
    let (mut random, book) = (Random::new(3), Codebook::optimal(4, 48).unwrap());
    let (mut detector, mut spoiled) = (Detector::new(&book).unwrap(), [0; 2]);
    for _ in 0..bursts {
        let cells = Vec::from_iter((0..words).flat_map(|_| random.codeword(&book)));
        let mut samples = pulse.record(&floats(&cells), 10.0, 0.0);
        let noise = std::iter::repeat_with(|| noise(&mut random)).flatten();
        samples.iter_mut().zip(noise).for_each(|(sample, noise)| *sample += noise as f32);
        let means = samples.chunks(10).map(|cell| f64::from(cell.iter().sum::<f32>())).collect();
        let chosen = Capture::default().with_samples_per_cell(10).unwrap().combine(&samples);
        for (values, spoiled) in [chosen, means].iter().zip(&mut spoiled) {
            let mut read = vec![0; cells.len()];
            detector.detect_into(values, &mut read).unwrap();
            *spoiled += read.chunks(48).zip(cells.chunks(48)).filter(|(a, b)| a != b).count();
        }
    }
    spoiled
}

/// A frequency discriminator gives the derivative of the phase's noise, most of which a whole cell's mean cancels.
fn discriminator_noise(sigma: f64) -> impl Fn(&mut Random) -> Vec<f64> {
    move |random| {
        let phases = Vec::from_iter((0..484).map(|_| sigma * random.normal()));
        phases.windows(5).map(|phases| phases[4] + phases[3] - phases[1] - phases[0]).collect()
    }
}

fn compare_with_the_plain_mean(bursts: usize) {
    let white = |sigma: f64| move |random: &mut Random| vec![sigma * random.normal()];
    for words in [1, 3, 24] {
        let bursts = bursts / words;
        for (name, [chosen, plain]) in [
            ("steps", spoiled_words(Pulse::Square, words, white(0.5), bursts)),
            ("ramps", spoiled_words(Pulse::Ramps(0.3), words, white(0.45), bursts)),
            ("slow edges", spoiled_words(Pulse::Settling(0.15), words, white(0.3), bursts)),
            ("FSK", spoiled_words(Pulse::Ramps(0.4), words, discriminator_noise(0.3), bursts)),
            (
                "narrow FSK",
                spoiled_words(Pulse::Ramps(0.8), words, discriminator_noise(0.1), bursts),
            ),
        ] {
            println!(
                "{name} in bursts of {words} words: {chosen} spoiled, and {plain} by the plain mean"
            );
            assert!(chosen <= plain + 1 + plain / 25, "{name}");
        }
    }
}

#[test]
fn no_choice_of_samples_is_worse_than_their_plain_mean() {
    compare_with_the_plain_mean(240);
}

#[test]
#[ignore = "minutes"]
fn no_choice_of_samples_is_worse_than_their_plain_mean_in_full() {
    compare_with_the_plain_mean(24_000);
}

#[test]
fn levels_that_noise_has_merged_keep_the_whole_cell() {
    let mut random = Random::new(4);
    for (q, rate, sigma) in [(2, 16, 1.4), (2, 4, 0.66), (3, 16, 1.4), (8, 8, 2.0)] {
        let mut samples = Pulse::Square.record(&floats(&random.symbols(q, 9000)), rate as f64, 0.0);
        add_noise(&mut samples, sigma, &mut random);
        let values = Capture::default().with_samples_per_cell(rate).unwrap().combine(&samples);
        assert_eq!(values.len(), 9000);
        let means =
            samples.chunks(rate).map(|cell| f64::from(cell.iter().sum::<f32>()) / rate as f64);
        assert!(
            values.iter().zip(means).all(|(value, mean)| (value - mean).abs() < 1e-4),
            "{q} {rate}"
        );
    }
}

#[test]
fn salvage_goes_on_after_a_silent_start_and_after_a_slip_of_half_a_cell() {
    let (mut random, codec) = (Random::new(5), PageCodec::default());
    let data = random.bytes(4 * DATA_LEN + 9);
    let (cells, page) = (floats(&written(codec.clone(), &data)), 4 * codec.cells_per_page());
    let salvaged = |receiver: Receiver<f32>, samples: &[f32], lost: usize| {
        let (mut holed, receiver) = (data.clone(), receiver.with_salvage(Cursor::new(Vec::new())));
        holed[lost * DATA_LEN..][..DATA_LEN].fill(0);
        received(receiver, samples, 9999).0 == holed
    };
    let mut samples = Pulse::Ramps(0.3).record(&cells, 4.0008, 0.0);
    samples[..page].fill(0.0);
    let capture = Capture::default().with_samples_per_cell(4).unwrap();
    assert!(salvaged(Receiver::for_capture(codec.clone(), capture).unwrap(), &samples, 0));

    let mut samples = Pulse::Ramps(0.3).record(&cells, 4.0, 0.0);
    samples.drain(2 * page + 20_000..2 * page + 20_102);
    assert!(salvaged(Receiver::searching(Search::default()), &samples, 2));
}

#[test]
fn a_search_stands_low_rates_narrow_bands_missing_samples_and_any_gain() {
    let (data, mut random) = (Random::new(6).bytes(99), Random::new(7));
    for (q, pulse, rate, missing, gain) in [
        (8, Pulse::Square, 2.6, 0, 1e38),
        (8, Pulse::Square, 2.5, 0, 1e-41),
        (2, Pulse::Nyquist(0.1), 8.0, 0, 1.0),
        (8, Pulse::Ramps(0.3), 10.3, 1000, 1.0),
    ] {
        let cells = floats(&written(codec(q, 64, 12, Ecc::Ldpc), &data));
        let mut samples = Vec::from_iter(
            pulse.record(&cells, rate, 77.0).iter().map(|sample| gain * (0.5 * sample - 1.75)),
        );
        let length = samples.len();
        (0..missing).for_each(|_| samples[random.below(length)] = f32::NAN);
        assert!(
            received(Receiver::searching(Search::default()), &samples, 9999).0 == data,
            "{rate}"
        );
    }
}

fn search_a_clean_file(seed: u64, q: usize, n: usize) -> Result<(), String> {
    let mut random = Random::new(seed);
    let (parity, length) = ([12, 12, 25, 50, 10][random.below(5)], random.below(3 * DATA_LEN));
    let (data, lead) = (random.bytes(length), [0, random.below(999)][random.below(2)]);
    let cells =
        [vec![0; lead], written(codec(q, n, parity, Ecc::ALL[random.below(2)]), &data)].concat();
    let (bytes, report) = received(Receiver::searching(Search::default()), &floats(&cells), 9999);
    let found = report
        .found
        .map(|found| (found.codebook.to_string(), found.parity_percent, found.capture.skip()));
    (bytes == data)
        .then_some(())
        .ok_or(format!("seed {seed}: P({q},{n}), {parity}%, from {lead}: {found:?}"))
}

fn search_a_clean_binary_file(seed: u64) -> Result<(), String> {
    search_a_clean_file(seed, 2, [256, 128, 16][seed as usize % 3])
}

#[test]
fn a_search_finds_clean_binary_files() {
    (0..quick_or(3, 12)).try_for_each(search_a_clean_binary_file).unwrap();
}

#[test]
#[ignore = "minutes"]
fn a_search_finds_every_clean_file_in_full() {
    let shapes = Search::USUAL_Q.iter().flat_map(|&q| Search::USUAL_N.iter().map(move |&n| (q, n)));
    let all =
        shapes.flat_map(|(q, n)| (0..if q < 4 { 300 } else { 100 }).map(move |seed| (seed, q, n)));
    let misses = Vec::from_iter(
        all.clone().filter_map(|(seed, q, n)| search_a_clean_file(seed, q, n).err()),
    );
    println!("{} of {} were not found: {misses:#?}", misses.len(), all.count());
    assert!(misses.is_empty());
}
