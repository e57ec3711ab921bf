//! The ignored tests are the full-length versions of their neighbours.

use crate::reference::soft as reference;
use crate::support::{Cells, Random};
use pearson_codes::{Codebook, Detector, Encoder, Error, SimdLevel, SoftDetector, SoftReading};

const PAGE_WORDS: usize = 193;

fn usual() -> Codebook {
    Codebook::optimal(8, 64).unwrap()
}

pub(crate) fn scrambled(book: &Codebook, words: usize, random: &mut Random) -> Vec<u8> {
    let bytes = random.bytes(words * book.bits_per_word() / 8 + 1);
    Encoder::from_codebook(book).unwrap().encode_bytes(&bytes)[..words * book.n()].to_vec()
}

/// A page's worth of P(8,64), and its samples.
fn page(cells: &Cells, drift: f64, random: &mut Random) -> (Vec<u8>, Vec<f32>) {
    let sent = scrambled(&usual(), PAGE_WORDS, random);
    let samples = cells.read(&sent, 64, drift, random);
    (sent, samples)
}

pub(crate) fn read(book: &Codebook, samples: &[f32]) -> SoftReading {
    SoftDetector::new(book).unwrap().with_level_log_likelihoods(true).read(samples).unwrap()
}

pub(crate) fn errors(read: &[u8], sent: &[u8]) -> usize {
    read.iter().zip(sent).filter(|(read, sent)| read != sent).count()
}

pub(crate) fn exact(book: &Codebook, samples: &[f32]) -> Vec<u8> {
    let mut cells = vec![0; samples.len()];
    Detector::new(book).unwrap().detect_into(samples, &mut cells).unwrap();
    cells
}

fn levels(reading: &SoftReading) -> Vec<reference::Level> {
    reading.levels.iter().map(|level| (level.place, level.width)).collect()
}

#[test]
fn the_levels_are_those_of_plain_expectation_maximisation() {
    let (_, samples) = page(&Cells::tlc("365d"), 0.0, &mut Random::new(1));
    let slow = reference::learn_levels(&samples.iter().map(|&y| y.into()).collect::<Vec<_>>(), 8);
    for level in SimdLevel::available() {
        let reading = SoftDetector::new(&usual()).unwrap().with_simd(level).read(&samples).unwrap();
        let (gain, offset) = (reading.words[0].gain, reading.words[0].offset);
        assert!(
            reading
                .words
                .iter()
                .all(|word| (word.gain - gain).abs() + (word.offset - offset).abs() < 1e-4)
        );
        for ((place, width), slow) in levels(&reading).into_iter().zip(&slow) {
            assert!((gain * place + offset - slow.0).abs() < 0.04 * slow.1, "{level} {slow:?}");
            assert!((gain * width / slow.1 - 1.0).abs() < 0.03, "{level} {slow:?}");
        }
    }
}

#[test]
fn no_gain_and_offset_on_a_fine_grid_fit_a_word_better() {
    let (_, samples) = page(&Cells::tlc("365d"), 1.0, &mut Random::new(2));
    let reading = read(&usual(), &samples);
    let levels = levels(&reading);
    for (word, found) in samples.chunks(64).zip(&reading.words).take(12) {
        let merit = |gain, offset| reference::word_log_likelihood(&levels, word, gain, offset);
        let (at_found, middle) = (merit(found.gain, found.offset), found.offset + 4.0 * found.gain);
        for gain in (-12..=12).map(|step| found.gain * 1.02_f64.powi(step)) {
            for shift in (-20..=20).map(|step| 0.06 * f64::from(step)) {
                assert!(merit(gain, middle + (shift - 4.0) * gain) < at_found + 0.1);
            }
        }
    }
}

#[test]
fn likelihoods_are_those_of_the_closed_form() {
    for (book, cells) in
        [(usual(), Cells::tlc("365d")), (Codebook::optimal(6, 100).unwrap(), Cells::equal(6, 0.25))]
    {
        let mut random = Random::new(3);
        let samples = cells.read(&scrambled(&book, 2000, &mut random), book.n(), 0.0, &mut random);
        let reading = read(&book, &samples);
        let cells_read =
            reading.level_log_likelihoods.chunks(book.q()).zip(reading.bit_llrs.chunks(3));
        let is_near = |found: f32, truth: f64| {
            // Beyond that, the least tails have their say.
            if truth.abs() < 6.0 {
                (f64::from(found) - truth).abs() < 0.4
            } else {
                f64::from(found) * truth.signum() > 5.5
            }
        };
        for (&sample, (by_level, by_bit)) in samples.iter().zip(cells_read).take(20_000) {
            let truth: Vec<f64> = cells
                .0
                .iter()
                .map(|&level| reference::log_likelihood(level, sample.into()))
                .collect();
            let greatest = truth.iter().copied().fold(f64::MIN, f64::max);
            assert!(
                by_level.iter().zip(&truth).all(|(&found, truth)| is_near(found, truth - greatest)),
                "{sample} {by_level:?}"
            );
            assert!(
                by_bit
                    .iter()
                    .zip(reference::bit_llrs(&truth))
                    .all(|(&found, truth)| is_near(found, truth)),
                "{sample} {by_bit:?}"
            );
        }
    }
}

/// The symbol errors of learning, and those of a yardstick on the same samples.
fn compare(cells: &Cells, drift: f64, pages: usize, yardstick: impl Fn(&[f32]) -> Vec<u8>) -> f64 {
    let (mut random, mut detector, mut counts) =
        (Random::new(4), SoftDetector::new(&usual()).unwrap(), [0, 0]);
    for _ in 0..pages {
        let (sent, samples) = page(cells, drift, &mut random);
        counts[0] += errors(&detector.read(&samples).unwrap().symbols, &sent);
        counts[1] += errors(&yardstick(&samples), &sent);
    }
    let [learned, theirs] = counts.map(|count| count as f64 / (pages * PAGE_WORDS * 64) as f64);
    println!(
        "widths to {:.3}, drift {drift}: {learned:.6} wrong, against {theirs:.6}",
        cells.0[7].1
    );
    learned / theirs
}

fn few_more_errors_than_those_who_know(pages: usize) {
    let gaussian = [0.15, 0.2].map(|sigma| Cells::equal(8, sigma));
    for cells in ["7d", "30d", "365d"].map(Cells::tlc).iter().chain(&gaussian) {
        let knowing = |samples: &[f32]| {
            samples.iter().map(|&y| reference::likeliest(&cells.0, y.into())).collect()
        };
        assert!(compare(cells, 0.0, pages, knowing) < 1.1);
    }
    for cells in &gaussian {
        for drift in [0.05, 0.2, 1.0] {
            assert!(compare(cells, drift, pages, |samples| exact(&usual(), samples)) < 1.05);
        }
    }
}

#[test]
fn symbol_errors_are_near_the_least() {
    few_more_errors_than_those_who_know(30);
}

#[test]
#[ignore = "a minute"]
fn symbol_errors_are_near_the_least_in_full() {
    few_more_errors_than_those_who_know(1000);
}

fn bits_are_wrong_as_often_as_they_say(pages: usize) {
    let (mut random, mut detector) = (Random::new(5), SoftDetector::new(&usual()).unwrap());
    for (name, cells) in [
        ("σ = 0.15", Cells::equal(8, 0.15)),
        ("σ = 0.25", Cells::equal(8, 0.25)),
        ("TLC", Cells::tlc("365d")),
    ] {
        for drift in [0.0, 1.0] {
            // For each claim: the errors that it predicts, and those that there are.
            let mut tallies = [[0.0; 2]; 3];
            for _ in 0..pages * if name == "σ = 0.15" { 8 } else { 1 } {
                let (sent, samples) = page(&cells, drift, &mut random);
                for (index, &llr) in detector
                    .read(&samples)
                    .unwrap()
                    .bit_llrs
                    .iter()
                    .enumerate()
                    .filter(|(_, llr)| llr.abs() < 8.0)
                {
                    let (level, claim) =
                        (sent[index / 3], 1.0 / (1.0 + f64::from(llr).abs().exp()));
                    if let Some(tally) =
                        tallies.get_mut(((-claim.log10()).round() as usize).wrapping_sub(1))
                    {
                        let is_one = (level ^ level >> 1) >> (2 - index % 3) & 1 == 1;
                        *tally = [tally[0] + claim, tally[1] + f64::from(is_one != (llr < 0.0))];
                    }
                }
            }
            let ratios = tallies.map(|[predicted, found]| found / predicted);
            println!(
                "{name}, drift {drift}: errors over those predicted at 1/10, 1/100 and 1/1000: {ratios:.2?}"
            );
            assert!(ratios.iter().all(|ratio| (0.5..2.0).contains(ratio)));
        }
    }
}

#[test]
fn ratios_are_honest() {
    bits_are_wrong_as_often_as_they_say(40);
}

#[test]
#[ignore = "a minute"]
fn ratios_are_honest_in_full() {
    bits_are_wrong_as_often_as_they_say(1000);
}

#[test]
fn flash_reads_under_any_drift_and_through_a_coarse_adc() {
    let mut random = Random::new(6);
    for drift in [0.0, 0.03, 0.1, 0.3, 1.0] {
        let (sent, mut samples) = page(&Cells::tlc("365d"), drift, &mut random);
        assert!(errors(&read(&usual(), &samples).symbols, &sent) < 200, "{drift}");
        // The step is that of five bits without drift. With more drift, it takes more bits to span every word.
        let top = if drift < 0.05 { 31.0 } else { f32::MAX };
        samples
            .iter_mut()
            .for_each(|sample| *sample = (*sample * 4.5).round().clamp(31.0 - top, top));
        let wrong = errors(&read(&usual(), &samples).symbols, &sent);
        assert!(wrong < 300, "{drift}: {wrong}");
    }
}

#[test]
fn heavy_tails_are_learned_where_they_are() {
    let mut random = Random::new(7);
    let (sent, mut samples) = page(&Cells::equal(8, 0.06), 0.0, &mut random);
    assert!(read(&usual(), &samples).levels.iter().all(|level| level.tail < 1e-3));
    samples.iter_mut().step_by(10).for_each(|sample| *sample += 0.35 * random.normal() as f32);
    let reading = read(&usual(), &samples);
    assert!(
        reading.levels.iter().all(|level| (0.04..0.2).contains(&level.tail) && level.width < 0.07)
    );
    let is_wrong = |cell: &usize| reading.symbols[*cell] != sent[*cell];
    let surest = |cell: usize| {
        reading.bit_llrs[3 * cell..][..3].iter().fold(f32::MAX, |least, llr| llr.abs().min(least))
    };
    assert!((0..sent.len()).filter(is_wrong).all(|cell| surest(cell) < 9.0));
}

#[test]
fn every_code_is_served() {
    let optimal = [
        (2, 2),
        (8, 2),
        (2, 3),
        (4, 4),
        (2, 64),
        (3, 33),
        (8, 10),
        (8, 16),
        (16, 128),
        (100, 50),
        (256, 32),
        (256, 2048),
        (8, 5000),
    ];
    let others = [
        Codebook::t_constrained(8, 16, &[0, 7]),
        Codebook::t_constrained(8, 64, &[0, 1]),
        Codebook::t_constrained(8, 12, &[6, 7]),
        Codebook::pilots(6, 8),
        Codebook::balanced(4, 32),
        Codebook::balanced(8, 10),
    ];
    let mut random = Random::new(8);
    for book in
        optimal.map(|(q, n)| Codebook::optimal(q, n)).into_iter().chain(others).map(Result::unwrap)
    {
        for (sigma, drift) in [(0.0, 0.0), (0.0, 1.0), (0.03, 0.0), (0.03, 1.0)] {
            for words in [1, 3, 3000_usize.div_ceil(book.n())] {
                let sent = scrambled(&book, words, &mut random);
                let samples =
                    Cells::equal(book.q(), sigma).read(&sent, book.n(), drift, &mut random);
                let reading = SoftDetector::new(&book).unwrap().read(&samples).unwrap();
                assert_eq!(errors(&reading.symbols, &sent), 0, "{book} {sigma} {drift} {words}");
            }
        }
    }
}

#[test]
fn many_unequal_levels_are_learned_from_a_page() {
    let mut random = Random::new(9);
    for (q, n, drift) in
        [(3, 64, 1.0), (16, 128, 1.0), (8, 4096, 1.0), (8, 16, 0.0), (64, 64, 0.0), (256, 64, 0.0)]
    {
        let (book, top) = (Codebook::optimal(q, n).unwrap(), (q - 1) as f64);
        let bent = (0..q)
            .map(|level| level as f64 / top)
            .map(|x| ((x + 0.4 * x * x) / 1.4 * top, 0.05 + 0.04 * x));
        let sent = scrambled(&book, (8 * 4096_usize).div_ceil(book.bits_per_word()), &mut random);
        let samples = Cells(bent.collect()).read(&sent, n, drift, &mut random);
        assert!(errors(&read(&book, &samples).symbols, &sent) < 5, "{book}");
    }
}

#[test]
fn few_samples_give_equal_levels() {
    let mut random = Random::new(10);
    let mut departures = Vec::new();
    for words in [1, 2, 4, 16].repeat(10) {
        let samples = Cells::equal(8, 0.12).read(
            &scrambled(&usual(), words, &mut random),
            64,
            1.0,
            &mut random,
        );
        let levels = read(&usual(), &samples).levels;
        departures
            .extend((0..).zip(levels).map(|(index, level)| (level.place - f64::from(index)).abs()));
    }
    assert!(departures.iter().all(|&departure| departure < 0.1));
    assert!(
        departures.iter().filter(|&&departure| departure < 1e-4).count()
            > departures.len() * 8 / 10
    );
}

#[test]
fn a_wild_sample_costs_its_cell_and_a_flat_word_that_word() {
    let mut random = Random::new(11);
    for (n, drift) in [(16, 0.0), (16, 1.0), (64, 0.0), (64, 1.0), (4096, 1.0)] {
        let book = Codebook::optimal(8, n).unwrap();
        let sent = scrambled(&book, 8.max(8000 / n), &mut random);
        let mut samples = Cells::equal(8, 0.07).read(&sent, n, drift, &mut random);
        let mut unknown: Vec<usize> = (6 * n..7 * n).collect();
        samples[6 * n..7 * n].fill(3.0);
        for (word, wild) in
            [f32::NAN, f32::INFINITY, f32::MIN, 1e4, 40.0, -25.0].into_iter().enumerate()
        {
            // A word's only 0 would take along what the code says of its offset.
            let cell = (word * n..).find(|&cell| sent[cell] != 0).unwrap();
            samples[cell] = wild;
            unknown.push(cell);
        }
        let reading = read(&book, &samples);
        for (cell, llrs) in reading.bit_llrs.chunks(3).enumerate() {
            if unknown.contains(&cell) {
                assert_eq!(
                    (llrs, &reading.level_log_likelihoods[8 * cell..][..8]),
                    (&[0.0; 3][..], &[0.0; 8][..]),
                    "{book}, drift {drift}, cell {cell}"
                );
            } else {
                assert!(
                    reading.symbols[cell] == sent[cell] && llrs.iter().all(|llr| llr.abs() > 1.0),
                    "{book} {cell}"
                );
            }
        }
        let erased: Vec<usize> =
            (0..reading.words.len()).filter(|&word| reading.words[word].erased).collect();
        assert_eq!((erased, reading.words[6].gain), (vec![6], 0.0));
    }
}

#[test]
fn a_word_far_smaller_than_the_step_of_the_adc_leaves_the_levels_finite() {
    let (book, mut random) = (Codebook::pilots(3, 400).unwrap(), Random::new(14));
    for size in [1e-3, 1e-10, 1e-25, 1e-200] {
        let mut samples: Vec<f64> = (0..1200).map(|_| (8.0 * random.normal()).round()).collect();
        samples.extend((0..400).map(|cell| if cell % 80 == 1 { size } else { 0.0 }));
        let reading = SoftDetector::new(&book).unwrap().read(&samples).unwrap();
        assert!(reading.levels.is_sorted_by(|a, b| a.place < b.place), "{size}");
        assert!(
            reading.levels.iter().all(|level| level.width < 10.0),
            "{size:e}: {:?}",
            reading.levels
        );
        assert!(reading.words.iter().all(|word| word.gain.is_finite()), "{size}");
    }
}

#[test]
fn parts_of_words_may_be_larger_than_single_precision_holds() {
    let (book, mut random) = (Codebook::pilots(16, 275).unwrap(), Random::new(1));
    let mut detector = SoftDetector::new(&book).unwrap();
    for size in [1e20, 1e37, 1e173, 1e300] {
        let cells = Vec::from_iter((0..4).flat_map(|_| random.codeword(&book)));
        let mut samples = random.noisy(&cells, 0.1);
        // The words are too far apart to share their drift, and near enough to be binned together.
        samples[550..].iter_mut().for_each(|sample| *sample += 3.0);
        samples[126..180].iter_mut().for_each(|sample| *sample = (*sample - 7.5) * size);
        let reading = detector.read(&samples).unwrap();
        assert!(reading.levels.is_sorted_by(|a, b| a.place < b.place), "{size:e}");
        let wrong = reading.symbols.iter().zip(&cells).skip(275).filter(|(a, b)| a != b).count();
        assert!(wrong < 10, "{size:e}: {wrong}");
    }
}

#[test]
fn one_word_may_stray_from_a_shared_drift_and_garbage_is_erased() {
    let mut random = Random::new(12);
    let (sent, mut samples) = page(&Cells::equal(8, 0.1), 0.0, &mut random);
    samples[..64].iter_mut().for_each(|sample| *sample = 1000.0 * *sample - 7.0);
    samples[64..128].iter_mut().for_each(|sample| *sample += 1.0);
    samples[128..192].fill_with(|| random.uniform(0.0..7.0) as f32);
    let reading = read(&usual(), &samples);
    assert_eq!(
        errors(&reading.symbols[..128], &sent) + errors(&reading.symbols[192..], &sent[192..]),
        0
    );
    assert!((reading.words[0].gain / 1000.0 - 1.0).abs() < 0.02 && reading.words[2].erased);
    assert!(reading.bit_llrs[3 * 128..3 * 192].iter().all(|&llr| llr == 0.0));
}

#[test]
fn gain_offset_and_earlier_calls_make_no_difference() {
    let (mut random, mut detector) = (Random::new(13), SoftDetector::new(&usual()).unwrap());
    for (cells, drift) in
        [(Cells::tlc("30d"), 0.0), (Cells::equal(8, 0.2), 1.0), (Cells::tlc("365d"), 1.0)]
    {
        let (_, samples) = page(&cells, drift, &mut random);
        let plain = SoftDetector::new(&usual()).unwrap().read(&samples).unwrap();
        for (gain, offset) in [(1e-200, 0.0), (3.7, -1e5), (1e300, 5e300)] {
            let moved: Vec<f64> =
                samples.iter().map(|&sample| gain * f64::from(sample) + offset).collect();
            let reading = detector.read(&moved).unwrap();
            assert_eq!(reading.symbols, plain.symbols);
            assert!(
                reading.bit_llrs.iter().zip(&plain.bit_llrs).all(|(a, b)| (a - b).abs() < 0.01)
            );
            assert!((reading.words[9].gain / plain.words[9].gain / gain - 1.0).abs() < 1e-4);
        }
        detector.read(&[f32::NAN; 640]).unwrap();
        assert_eq!(detector.read(&samples).unwrap(), plain);
    }
}

#[test]
fn lengths_are_checked() {
    let mut detector = SoftDetector::new(&usual()).unwrap();
    assert!(matches!(detector.read(&[0_u8; 65]), Err(Error::WordLength { word: 1, found: 1, .. })));
    assert!(matches!(
        detector.read_into(&[0_u8; 64], &mut [0; 64], &mut [0.0; 191]),
        Err(Error::BufferLength { name: "bit_llrs", .. })
    ));
    let empty = detector.read::<i16>(&[]).unwrap();
    assert!(empty.symbols.is_empty() && empty.words.is_empty() && empty.levels.len() == 8);
    assert!(SoftDetector::new(&Codebook::t_constrained(5, 8, &[0, 2]).unwrap()).is_err());
}
