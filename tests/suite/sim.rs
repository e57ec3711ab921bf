use DetectorKind::{Genie, KMeans, MinMax, Pearson, Pilots, Threshold};
use pearson_codes::Codebook;
use pearson_codes::sim::{
    Channel, Designer, DetectorKind, Limits, MeasuredCells, PageSimulation, Scheme, SimError,
    WordCounts, WordSimulation,
};
use pearson_codes::storage::PageCodec;
use std::ops::ControlFlow::{Break, Continue};

fn optimal(q: usize, n: usize) -> Scheme {
    Scheme::from(&Codebook::optimal(q, n).unwrap())
}

fn run(
    scheme: &Scheme,
    channel: &Channel,
    detectors: &[DetectorKind],
    words: u64,
) -> Vec<WordCounts> {
    WordSimulation::new(scheme, channel, detectors)
        .unwrap()
        .run(1, &Limits::default().with_trials(words))
}

fn gaussian(sigma: f64) -> Channel {
    Channel::gaussian(sigma).unwrap()
}

/// Rates from an independent prototype, 500,000 words each, given to two digits.
fn known_word_error_rates(words: u64) {
    let ends = |q, n| Scheme::from(&Codebook::t_constrained(q, n, &[0, q as u8 - 1]).unwrap());
    let rows = [
        (optimal(4, 8), 0.15, [5.0e-3, 1.5e-1, 1.3e-1, 6.1e-2]),
        (ends(4, 8), 0.15, [5.1e-3, 4.9e-2, 3.3e-2, 1.8e-2]),
        (optimal(8, 16), 0.125, [9.0e-4, 1.5e-1, 1.3e-1, 4.4e-3]),
        (ends(8, 16), 0.125, [8.6e-4, 2.6e-2, 6.4e-3, 2.4e-3]),
        (optimal(8, 64), 0.15, [4.7e-2, 4.7e-1, 5.8e-2, 5.5e-2]),
        (optimal(16, 32), 0.125, [1.9e-3, 1.8e-1, 1.3e-1, 3.3e-3]),
    ];
    for (scheme, sigma, expected) in rows {
        let counts = run(&scheme, &gaussian(sigma), &[Genie, MinMax, KMeans, Pearson], words);
        let rates: Vec<f64> =
            counts.iter().map(|counts| counts.word_error_rate().estimate).collect();
        println!("{scheme} at {sigma}: {rates:.5?}");
        for (rate, expected) in rates.into_iter().zip::<[f64; 4]>(expected) {
            let rounding = 0.05 * 10_f64.powf(expected.log10().floor());
            let sampling = 4.0 * (expected * (1.0 / words as f64 + 1.0 / 5e5)).sqrt();
            assert!(
                (rate - expected).abs() < rounding + sampling,
                "{scheme}: {rate} against {expected}"
            );
        }
    }
}

#[test]
fn word_error_rates_are_the_known_ones() {
    known_word_error_rates(50_000);
}

#[test]
#[ignore = "minutes"]
fn word_error_rates_are_the_known_ones_in_full() {
    known_word_error_rates(2_000_000);
}

#[test]
fn the_genie_on_uncoded_words_matches_the_closed_form() {
    let channel = gaussian(0.2).with_gain(0.5..=2.0).unwrap().with_offset(-2.0..=2.0).unwrap();
    let counts = run(&Scheme::uncoded(8, 16).unwrap(), &channel, &[Genie], 400_000)[0];
    let symbol = 1.75 * 0.5 * libm::erfc(0.5 / 0.2 / 2_f64.sqrt());
    let expected = [symbol, 1.0 - (1.0 - symbol).powi(16), symbol / 3.0];
    for (rate, expected) in
        [counts.symbol_error_rate(), counts.word_error_rate(), counts.bit_error_rate()]
            .into_iter()
            .zip(expected)
    {
        assert!(
            (rate.estimate - expected).abs() < rate.high - rate.low,
            "{rate:?} against {expected}"
        );
        assert!(rate.high - rate.low < 0.02 * expected);
    }
}

#[test]
fn mismatch_ruins_thresholds_and_leaves_exact_detection_alone() {
    let mismatched =
        gaussian(0.15).with_gain(0.2..=5.0).unwrap().with_offset(-100.0..=100.0).unwrap();
    let [plain, shifted] = [gaussian(0.15), mismatched]
        .map(|channel| run(&optimal(8, 64), &channel, &[Pearson, Threshold], 20_000));
    assert_eq!(plain[0], shifted[0]);
    assert!(plain[1].word_errors < plain[0].word_errors && shifted[1].word_errors > 19_900);
}

#[test]
fn pilot_detectors_rank_as_they_should() {
    let counts = run(
        &Scheme::from(&Codebook::pilots(8, 16).unwrap()),
        &gaussian(0.125),
        &[Genie, Pearson, KMeans, Pilots],
        50_000,
    );
    assert!(counts.is_sorted_by_key(|counts| counts.word_errors), "{counts:?}");
    assert!(counts[3].word_errors < 3000);
    for (scheme, detector) in [(optimal(8, 16), Pilots), (Scheme::uncoded(8, 16).unwrap(), Pearson)]
    {
        assert!(matches!(
            WordSimulation::new(&scheme, &gaussian(0.1), &[detector]),
            Err(SimError::UnsuitableDetector { .. })
        ));
    }
}

#[test]
fn counts_depend_on_the_seed_and_not_on_the_threads() {
    let words = WordSimulation::new(&optimal(8, 16), &gaussian(0.14), &[Pearson, MinMax]).unwrap();
    let pages = PageSimulation::new(&PageCodec::default(), &gaussian(0.2)).unwrap();
    let counts = |seed, threads| {
        let limits = Limits::default().with_threads(threads);
        (
            words.run(seed, &limits.with_trials(30_001)),
            words.run(seed, &limits.with_errors(300)),
            pages.run(seed, &limits.with_trials(50)),
        )
    };
    let single = counts(1, 1);
    assert_eq!((single.0[0].words, single.2.pages), (30_001, 50));
    assert!(
        (300..400).contains(&single.1[0].word_errors) && (1..50).contains(&single.2.pages_lost),
        "{single:?}"
    );
    assert_eq!(single, counts(1, 3));
    assert_ne!(single, counts(2, 1));
}

#[test]
fn intervals_cover_the_truth_nineteen_times_in_twenty() {
    let simulation = WordSimulation::new(&optimal(8, 16), &gaussian(0.15), &[MinMax]).unwrap();
    let runs: Vec<_> = (0..400)
        .map(|seed| simulation.run(seed, &Limits::default().with_trials(500).with_threads(1))[0])
        .collect();
    let mut total = WordCounts::default();
    runs.iter().for_each(|&counts| total += counts);
    for rate in
        [WordCounts::word_error_rate, WordCounts::symbol_error_rate, WordCounts::bit_error_rate]
    {
        let covered = runs
            .iter()
            .filter(|counts| (rate(counts).low..rate(counts).high).contains(&rate(&total).estimate))
            .count();
        assert!((366..=394).contains(&covered), "{covered}");
    }
    let clean = run(&optimal(8, 64), &gaussian(0.0), &[Pearson], 1000)[0].word_error_rate();
    assert_eq!((clean.estimate, clean.low), (0.0, 0.0));
    assert!((clean.high - 3.827e-3).abs() < 1e-6);
}

#[test]
fn measured_cells_replay_with_their_drift() {
    let times = MeasuredCells::from_csv("level;time;value\n0;new;10\n1;new;20\n2;new;30\n0;old;9,5\n1;old;14\n1;old;15\n2;old;19,5\n").unwrap();
    let errors = |time: usize| {
        let counts =
            run(&optimal(3, 32), &Channel::replay(&times[time]), &[Threshold, Genie, Pearson], 100);
        counts.iter().map(|counts| counts.word_errors).collect::<Vec<_>>()
    };
    assert_eq!((errors(0), errors(1)), (vec![0, 0, 0], vec![100, 0, 0]));
    assert!((Channel::replay(&times[1]).sigma() - (0.01_f64 / 3.0).sqrt()).abs() < 1e-12);
    assert!(WordSimulation::new(&optimal(4, 32), &Channel::replay(&times[0]), &[Pearson]).is_err());

    let problem = |text| MeasuredCells::from_csv(text).unwrap_err().to_string();
    assert!(problem("0,a,1\n1,a,x\n").contains("line 2"));
    assert!(problem("0,a,1\n2,a,3\n").contains("no cell at level 1"));
    assert!(problem("0,a,3\n1,a,1\n").contains("do not rise"));
}

#[test]
fn single_reads_are_the_same_from_rows_and_from_columns_with_units() {
    let rows = MeasuredCells::from_reads([(0, "1", 10.0), (1, "1", 20.0)]).unwrap();
    let table = MeasuredCells::from_csv("Read time (s),State,Value [uS]\n1,0,10\n1,1,20\n");
    for times in [rows, table.unwrap()] {
        assert_eq!((times.len(), times[0].read_time(), times[0].in_levels(15.0)), (1, "1", 0.5));
    }
}

#[test]
fn senseless_channels_are_refused() {
    assert!(Channel::gaussian(-0.1).is_err() && Channel::gaussian(f64::NAN).is_err());
    assert!(
        gaussian(0.1).with_gain(0.0..=1.0).is_err()
            && gaussian(0.1).with_offset(1.0..=0.0).is_err()
    );
    assert!(gaussian(0.1).transmit(0, &[], 0, 0, &mut [0.0; 0]).is_err());
    let mut clipped = [0_u8; 3];
    gaussian(0.0)
        .with_gain(99.8..=99.8)
        .unwrap()
        .transmit(3, &[0, 1, 3], 0, 0, &mut clipped)
        .unwrap();
    assert_eq!(clipped, [0, 100, 255]);
}

#[test]
fn means_and_deviations_replay_as_gaussians() {
    let table = "level,condition,mean,sd\n0,new,10,1\n1,new,20,3\n0,old,12,2\n1,old,17,0\n";
    let times = MeasuredCells::from_csv(table).unwrap();
    assert_eq!((times[1].in_levels(15.0), times[1].read_time()), (0.5, "old"));
    assert!((Channel::replay(&times[0]).sigma() - 0.05_f64.sqrt()).abs() < 1e-12);
    let channel =
        Channel::replay(&times[1]).with_gain(10.0..=10.0).unwrap().with_offset(1.0..=1.0).unwrap();
    let mut samples = vec![0.0; 20_000];
    channel.transmit(2, &[0, 1].repeat(10_000), 1, 0, &mut samples).unwrap();
    let lowest = || samples.iter().step_by(2);
    let mean = lowest().sum::<f64>() / 1e4;
    let deviation = (lowest().map(|sample| (sample - mean).powi(2)).sum::<f64>() / 1e4).sqrt();
    assert!(
        (mean - 3.0).abs() < 0.07
            && (deviation - 2.0).abs() < 0.05
            && (samples[1] - 8.0).abs() < 1e-9
    );

    assert!(MeasuredCells::from_csv("0,a,1,-1\n1,a,2,1\n").is_err());
    assert!(MeasuredCells::from_csv(",level,time,value\n0,0,5,1\n1,1,6,2\n").is_err());
    assert!(MeasuredCells::PUBLISHED.iter().all(|name| MeasuredCells::published(name).is_some()));
}

#[test]
fn samples_are_clipped_and_digitised_after_gain_and_offset() {
    let read = |channel: Channel| {
        let mut samples = [0.0; 4];
        channel
            .with_gain(2.0..=2.0)
            .unwrap()
            .transmit(4, &[0, 1, 2, 3], 0, 0, &mut samples)
            .unwrap();
        samples
    };
    assert_eq!(read(gaussian(0.0).with_clip(1.0..=f64::INFINITY).unwrap()), [1.0, 2.0, 4.0, 6.0]);
    assert_eq!(read(gaussian(0.0).with_adc(1.0..=4.5, 3).unwrap()), [0.0, 2.0, 6.0, 7.0]);
    // Fixed thresholds see the values that the codes stand for.
    let coarse = gaussian(0.05).with_adc(0.0..=7.0, 5).unwrap();
    assert_eq!(run(&optimal(8, 16), &coarse, &[Threshold], 100)[0].word_errors, 0);
    assert!(
        gaussian(0.0).with_adc(0.0..=f64::INFINITY, 5).is_err()
            && gaussian(0.0).with_adc(0.0..=1.0, 0).is_err()
    );
    assert!(
        gaussian(0.0).with_clip(1.0..=1.0).is_err()
            && gaussian(0.0).with_clip(0.0..=f64::NAN).is_err()
    );
}

#[test]
fn the_learning_detector_always_gets_whole_blocks() {
    let channel = Channel::replay(&MeasuredCells::published("tlc_nand").unwrap()[1]);
    let simulation =
        WordSimulation::new(&optimal(8, 64), &channel, &[DetectorKind::Learned, Pearson]).unwrap();
    let errors = |simulation: &WordSimulation| {
        let runs = (0..10).map(|seed| simulation.run(seed, &Limits::default().with_trials(1)));
        runs.fold([0, 0], |sums, counts| {
            [0, 1].map(|index| sums[index] + counts[index].symbol_errors)
        })
    };
    let [learned, exact] = errors(&simulation);
    assert!(learned < 10 && exact > 200, "{learned} {exact}");
    assert!(errors(&simulation.clone().with_block(1).unwrap())[0] > 20);
    assert!(simulation.with_block(0).is_err());
}

#[test]
fn one_break_ends_a_design() {
    let tlc = MeasuredCells::published("tlc_nand").unwrap();
    let designer = Designer::new(&tlc[..1]).unwrap().with_q(2).with_loss(1e-4).unwrap();
    for last in [1, 2, 5] {
        let mut calls = 0;
        let design = designer.run_with_progress(1, |_, _| {
            calls += 1;
            if calls == last { Break(()) } else { Continue(()) }
        });
        assert!(calls == last && !design.is_ok_and(|design| design.is_complete), "{calls}");
    }
}
