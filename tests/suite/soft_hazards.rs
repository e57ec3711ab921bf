//! Blocks that lead a learner astray. It should do about as well as exact detection on equal levels.

use crate::soft::{errors, exact, read, scrambled};
use crate::support::{Cells, Random};
use pearson_codes::{Codebook, Encoder, SoftDetector};

const CELLS: usize = 12_800;

/// Scrambled words of P(q,n) and their samples.
fn block(
    q: usize,
    n: usize,
    cells: &Cells,
    drift: f64,
    seed: u64,
) -> (Codebook, Vec<u8>, Vec<f32>) {
    let (book, mut random) = (Codebook::optimal(q, n).unwrap(), Random::new(seed));
    let sent = scrambled(&book, CELLS / n, &mut random);
    let samples = cells.read(&sent, n, drift, &mut random);
    (book, sent, samples)
}

fn assert_near_exact(book: &Codebook, samples: &[f32], sent: &[u8]) {
    let (learned, exact) =
        (errors(&read(book, samples).symbols, sent), errors(&exact(book, samples), sent));
    assert!(learned <= 2 * exact + 8, "{book}: {learned} errors against {exact}");
}

#[test]
fn levels_do_not_snap_to_the_codes_of_an_adc() {
    for (q, sigma, [low, high], top_code) in [
        (8, 0.1, [-2.0, 9.0], 31.0),
        (8, 0.1, [-1.0, 8.0], 15.0),
        (16, 0.1, [-1.0, 16.0], 31.0),
        (4, 0.15, [-2.0, 5.0], 15.0),
    ] {
        let (book, sent, samples) = block(q, 64, &Cells::equal(q, sigma), 0.0, 1);
        let codes = samples.iter().map(|sample| ((sample - low) / (high - low) * top_code).round());
        assert_near_exact(&book, &Vec::from_iter(codes), &sent);
    }
}

#[test]
fn part_of_a_block_may_have_another_drift() {
    for (gain, offset) in [(1.0, 1.0), (1.0, -1.0), (1.0, 20.0), (2.0, 0.0)] {
        for (q, n, cells, most) in [
            (8, 64, Cells::equal(8, 0.12), 5),
            (16, 128, Cells::equal(16, 0.12), 5),
            (8, 64, Cells::tlc("7d"), 70),
        ] {
            let (book, sent, mut samples) = block(q, n, &cells, 0.0, 2);
            samples[CELLS * 7 / 10..]
                .iter_mut()
                .for_each(|sample| *sample = gain * *sample + offset);
            assert!(
                errors(&read(&book, &samples).symbols, &sent) <= most,
                "{book} {gain} {offset}"
            );
        }
    }
}

#[test]
fn a_level_with_one_cell_in_a_binary_word_is_not_wild() {
    let (book, mut sent, _) = block(2, 16, &Cells::equal(2, 0.0), 0.0, 3);
    for (index, word) in sent.chunks_mut(16).step_by(40).enumerate() {
        word.fill(index as u8 % 2);
        word[index % 16] ^= 1;
    }
    assert_near_exact(&book, &Random::new(4).read(&sent, 16, 0.06), &sent);
}

#[test]
fn the_lean_of_first_symbols_does_not_shift_the_levels_of_short_words() {
    for (q, n) in [(16, 8), (32, 8), (32, 16)] {
        for seed in 0..4 {
            let (book, sent, samples) = block(q, n, &Cells::equal(q, 0.1), 0.0, seed);
            assert!(errors(&read(&book, &samples).symbols, &sent) < 3, "{book} {seed}");
        }
    }
}

#[test]
fn a_missing_pilot_says_nothing() {
    let book = Codebook::pilots(8, 64).unwrap();
    let mut samples = Random::new(5).read(&scrambled(&book, 50, &mut Random::new(6)), 64, 0.1);
    samples[1] = f32::NAN;
    assert_eq!(read(&book, &samples).bit_llrs[..6], [20.0, 20.0, 20.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_missing_pilot_in_a_short_word_spoils_no_other_word() {
    for (q, n, pilot) in [(4, 4, 0), (4, 6, 1), (8, 7, 0), (8, 7, 1)] {
        let (book, mut random) = (Codebook::pilots(q, n).unwrap(), Random::new(7));
        let sent = scrambled(&book, 400, &mut random);
        let mut samples = random.read(&sent, n, 0.05);
        samples.iter_mut().skip(pilot).step_by(10 * n).for_each(|sample| *sample = f32::NAN);
        let reading = read(&book, &samples);
        for (index, word) in reading.words.iter().enumerate() {
            let cells = index * n..(index + 1) * n;
            let is_right = reading.symbols[cells.clone()] == sent[cells];
            assert!(if index % 10 == 0 { word.gain < 20.0 } else { is_right }, "{book} {index}");
        }
    }
}

#[test]
fn a_word_that_is_all_but_flat_does_not_bring_its_missing_cell_among_the_levels() {
    for (q, n) in [(3, 3), (4, 6), (3, 50)] {
        let (book, mut random) = (Codebook::optimal(q, n).unwrap(), Random::new(8));
        let mut samples = random.noisy(&scrambled(&book, 300, &mut Random::new(9)), 0.1);
        samples[..n].iter_mut().for_each(|sample| *sample = 1.0 + 1e-12 * random.normal());
        samples[0] = f64::NAN;
        let detector = SoftDetector::new(&book).unwrap();
        let reading = detector.with_level_log_likelihoods(true).read(&samples).unwrap();
        assert_eq!(reading.level_log_likelihoods[..q], vec![0.0; q], "{book}");
    }
}

#[test]
fn long_words_with_their_own_drift_are_not_lost_to_high_noise() {
    let mut detector = SoftDetector::new(&Codebook::optimal(4, 256).unwrap()).unwrap();
    for mut random in (0..4).map(Random::new) {
        let cells = Encoder::new(4, 256).encode_bytes(&random.bytes(2000));
        let reading = detector.read(&random.read(&cells, 256, 0.35)).unwrap();
        assert!(reading.words.iter().all(|word| !word.erased));
        assert!(reading.levels.iter().all(|level| (level.width - 0.35).abs() < 0.04));
    }
}
