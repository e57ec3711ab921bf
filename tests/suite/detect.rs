use crate::length::quick_or;
use crate::reference::{Code, best_correlation, correlation};
use crate::support::Random;
use pearson_codes::{Codebook, Detector, Error, Sample, SimdLevel, pearson_distance};

const TOLERANCE: f64 = 1e-9;

/// One word of samples, of a kind that `index` picks in turn.
fn varied_samples(random: &mut Random, book: &Codebook, index: usize) -> Vec<f64> {
    let (q, n) = (book.q(), book.n());
    let word = random.codeword(book);
    let samples = match index % 8 {
        0 => random.noisy(&word, 0.05),
        1 => random.noisy(&word, 0.15),
        2 => random.noisy(&word, 0.3),
        3 => random.noisy(&vec![0; n], 1.0),
        4 => random.noisy(&word, 0.3).iter().map(|sample| (2.0 * sample).round()).collect(),
        5 => {
            let mut samples = random.noisy(&word, 0.1);
            samples[random.below(n)] += 10_f64.powf(random.uniform(0.0..4.0)) * random.normal();
            samples
        }
        6 => {
            let levels = 2 + random.below(q.div_ceil(2));
            let (weak, sigma) =
                (random.symbols(levels, n), 10_f64.powf(random.uniform(-6.0..-0.7)));
            random.noisy(&weak, sigma)
        }
        _ => (0..n).map(|_| random.below(2 * q) as f64).collect(),
    };
    if samples.iter().all(|&sample| sample == samples[0]) {
        varied_samples(random, book, index)
    } else {
        samples
    }
}

fn batch(book: &Codebook, level: SimdLevel, samples: &[impl Sample]) -> Vec<u8> {
    let mut cells = vec![0; samples.len()];
    Detector::new(book).unwrap().with_simd(level).detect_into(samples, &mut cells).unwrap();
    cells
}

/// Checks both paths, the vector one at every level, against the best correlation.
fn assert_exact(book: &Codebook, words: &[Vec<f64>], best: impl Fn(&[f64]) -> f64) {
    let all = words.concat();
    let batches: Vec<_> =
        SimdLevel::available().into_iter().map(|level| batch(book, level, &all)).collect();
    let mut detector = Detector::new(book).unwrap();
    for (index, samples) in words.iter().enumerate() {
        let (found, best) = (detector.detect(samples).unwrap(), best(samples));
        assert!(
            (1.0 - found.distance - best).abs() <= TOLERANCE,
            "{book} {samples:?} {found:?} {best}"
        );
        let mut answers: Vec<_> =
            batches.iter().map(|cells| &cells[index * book.n()..][..book.n()]).collect();
        let searched = detector.detect_by_search(samples).unwrap();
        answers.extend([&found.word[..], &searched]);
        answers.dedup();
        for word in answers {
            assert!(book.contains(word), "{book} {samples:?} {word:?}");
            assert!(correlation(samples, word) >= best - TOLERANCE, "{book} {samples:?} {word:?}");
        }
    }
}

fn assert_equals_composition_search(code: &Code, q: usize, n: usize, count: usize) {
    let (book, mut random) = (code.book(q, n), Random::new((q * 1000 + n) as u64));
    let words: Vec<_> = (0..count).map(|index| varied_samples(&mut random, &book, index)).collect();
    assert_exact(&book, &words, |samples| {
        best_correlation(q, samples, &|word| code.contains(word))
    });
}

#[test]
fn optimal_codes_equal_the_composition_search() {
    let rounds = quick_or(1, 8);
    for (q, n) in [
        (2, 2),
        (2, 9),
        (2, 40),
        (3, 3),
        (3, 17),
        (4, 4),
        (4, 8),
        (4, 20),
        (5, 7),
        (6, 6),
        (8, 3),
        (8, 7),
        (13, 4),
    ] {
        assert_equals_composition_search(&Code::Optimal, q, n, 1000 * rounds);
    }
    for (q, n) in [(4, 64), (8, 12), (16, 6), (64, 3), (256, 2), (3, 200)] {
        assert_equals_composition_search(&Code::Optimal, q, n, 50 * rounds);
    }
    assert_equals_composition_search(&Code::Optimal, 256, 3, 3 * rounds);
}

#[test]
fn constrained_codes_equal_the_composition_search() {
    let rounds = quick_or(1, 8);
    let codes: [(usize, usize, &[u8]); 12] = [
        (4, 8, &[0, 3]),
        (8, 7, &[0, 7]),
        (3, 100, &[0, 2]),
        (4, 9, &[0, 1]),
        (7, 6, &[0, 1]),
        (7, 6, &[5, 6]),
        (8, 6, &[0, 5]),
        (5, 2, &[1, 3]),
        (6, 3, &[1, 2, 4]),
        (7, 8, &[0, 2, 3, 6]),
        (5, 12, &[0, 1, 2, 3, 4]),
        (3, 100, &[0, 1, 2]),
    ];
    for (q, n, references) in codes {
        assert_equals_composition_search(
            &Code::Constrained(references.to_vec()),
            q,
            n,
            250 * rounds,
        );
    }
}

#[test]
fn pilot_and_balanced_codes_equal_trying_every_word() {
    let pilots = [(2, 7), (3, 3), (4, 6), (8, 4), (30, 3)].map(|(q, n)| Codebook::pilots(q, n));
    let balanced = [(2, 7), (4, 6), (8, 4), (5, 2)].map(|(q, n)| Codebook::balanced(q, n));
    for book in pilots.into_iter().chain(balanced).map(Result::unwrap) {
        let (mut random, codewords) = (Random::new(2), book.words().collect::<Vec<_>>());
        let words: Vec<_> =
            (0..3000).map(|index| varied_samples(&mut random, &book, index)).collect();
        assert_exact(&book, &words, |samples| {
            codewords.iter().map(|word| correlation(samples, word)).fold(-1.0, f64::max)
        });
    }
}

#[test]
fn pilot_words_that_barely_correlate_are_detected() {
    for (q, n) in [(2, 3), (8, 3), (256, 3), (4, 6)] {
        let book = Codebook::pilots(q, n).unwrap();
        // The second pilot lies barely above the mean, and all else speaks against the code.
        let samples = |step: u32| {
            let mut samples = vec![-1.0; n];
            samples[..2]
                .copy_from_slice(&[(n - 2) as f64, 10_f64.powf(-15.0 + 0.1 * f64::from(step))]);
            samples
        };
        assert_exact(&book, &(0..100).map(samples).collect::<Vec<_>>(), |samples| {
            book.words().map(|word| correlation(samples, &word)).fold(-1.0, f64::max)
        });
    }
}

fn larger_books() -> impl Iterator<Item = (Codebook, usize)> {
    let sizes = [
        (2, 64),
        (4, 32),
        (6, 100),
        (8, 16),
        (8, 61),
        (8, 64),
        (16, 32),
        (16, 128),
        (64, 300),
        (256, 530),
        (8, 4096),
    ];
    sizes.into_iter().flat_map(|(q, n)| {
        let codes = [Code::Optimal, Code::Constrained(vec![0, (q - 1) as u8])];
        codes.map(|code| (code.book(q, n), quick_or(300_000, 1_000_000) / (n * q.max(8)) + 3))
    })
}

fn assert_equals_branch_and_bound(book: &Codebook, words: &[Vec<f64>]) {
    assert_exact(book, words, |samples| {
        correlation(samples, &Detector::new(book).unwrap().detect_by_search(samples).unwrap())
    });
}

#[test]
fn the_vector_path_equals_branch_and_bound() {
    for (book, count) in larger_books() {
        let mut random = Random::new(3);
        let mut words: Vec<_> =
            (0..count / 2).map(|index| varied_samples(&mut random, &book, index)).collect();
        for _ in 0..count {
            let (word, sigma) = (random.codeword(&book), random.uniform(0.05..0.2));
            words.push(random.noisy(&word, sigma));
        }
        assert_equals_branch_and_bound(&book, &words);
    }
}

/// Samples on both sides of, and within 1e-6 of, the first change of answer from `from` to `to`.
/// There are none if the answer does not change.
fn straddle(detector: &mut Detector, from: &[f64], to: &[f64]) -> Vec<Vec<f64>> {
    let at = |share: f64| from.iter().zip(to).map(|(a, b)| a + share * (b - a)).collect::<Vec<_>>();
    let first = detector.detect_by_search(from).unwrap();
    let (mut low, mut high) = (0.0, 1.0);
    while high - low > 1e-7 {
        let middle = 0.5 * (low + high);
        *(if detector.detect_by_search(&at(middle)).unwrap() == first {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    if high < 1.0 { vec![at(low - 8e-7), at(high + 8e-7)] } else { Vec::new() }
}

#[test]
fn words_at_a_decision_boundary_fall_on_the_right_side() {
    for (book, count) in larger_books() {
        let (mut random, mut detector) = (Random::new(4), Detector::new(&book).unwrap());
        let mut words = Vec::new();
        for _ in 0..count / 16 + 1 {
            let word = random.codeword(&book);
            let from = random.noisy(&word, 0.08);
            let mut to = from.clone();
            let moved = random.below(book.n());
            to[moved] += if word[moved] == 0 { 1.0 } else { -1.0 };
            words.extend(straddle(&mut detector, &from, &to));
        }
        assert_equals_branch_and_bound(&book, &words);
        // The boundary is resolved far more finely than the tolerance demands.
        if book.n() <= 128 {
            let expected: Vec<u8> = words
                .iter()
                .flat_map(|samples| detector.detect_by_search(samples).unwrap())
                .collect();
            for level in SimdLevel::available() {
                assert!(batch(&book, level, &words.concat()) == expected, "{book} {level}");
            }
        }
    }
}

#[test]
fn rivals_at_another_scale_are_not_overlooked() {
    for (q, n) in [(4, 16), (8, 16), (8, 32), (16, 24)] {
        let book = Codebook::optimal(q, n).unwrap();
        let (mut random, mut detector) = (Random::new(5), Detector::new(&book).unwrap());
        let mut words = Vec::new();
        for _ in 0..400 {
            let word = random.codeword(&book);
            let (from, stretch) = (random.noisy(&word, 0.04), random.uniform(0.3..1.3));
            let to: Vec<f64> = from
                .iter()
                .map(|y| (y * stretch).round().clamp(0.0, q as f64 - 1.0) / stretch)
                .collect();
            if to.iter().any(|&y| y != to[0]) {
                words.extend(straddle(&mut detector, &from, &to));
            }
        }
        assert!(words.len() > 300, "{book}: {}", words.len());
        assert_equals_branch_and_bound(&book, &words);
    }
}

/// Words that come near to fooling the level counts: some levels are rare or missing, and the noise
/// leans towards a word at another scale. A batch is judged by counts only if all its words allow it.
fn awkward_samples(random: &mut Random, q: usize, n: usize, kind: usize) -> Vec<f64> {
    let power = [0.0, 0.0, 1.0, 3.0][kind % 4];
    let weights: Vec<f64> = (0..q).map(|_| random.uniform(0.0..1.0).powf(power)).collect();
    let mut word = Vec::with_capacity(n);
    while word.len() < n {
        let level = random.below(q);
        word.extend((random.uniform(0.0..1.0) < weights[level] + 0.01).then_some(level as u8));
    }
    let sigma = random.uniform(0.0..[0.11, 0.06, 0.17][kind / 4 % 3]);
    let mut samples = random.noisy(&word, sigma);
    let (stretch, shift) = (random.uniform(0.45..1.35), random.uniform(-0.5..0.5));
    let lean = [0.0, random.uniform(0.0..0.5), random.uniform(0.4..0.6)][kind / 12 % 3];
    for (sample, level) in samples.iter_mut().zip(word.into_iter().map(f64::from)) {
        let rival = (level * stretch + shift).round().clamp(0.0, q as f64 - 1.0);
        *sample += lean * ((rival - shift) / stretch - level);
    }
    for _ in 0..kind / 36 % 3 {
        let cell = &mut samples[random.below(n)];
        *cell = cell.round() + [-0.5, 0.5][random.below(2)] + 0.04 * random.normal();
    }
    samples[0] += 1e-3;
    samples
}

/// Each word is detected alone, and among its neighbours in a batch.
fn assert_awkward_words_are_exact(batches: usize) -> usize {
    let sizes = [
        (2, 16),
        (3, 13),
        (4, 16),
        (4, 32),
        (5, 22),
        (6, 100),
        (8, 16),
        (8, 32),
        (8, 64),
        (11, 50),
        (16, 64),
        (16, 128),
        (20, 90),
    ];
    let levels = SimdLevel::available();
    let check = |(q, n): (usize, usize)| {
        let books =
            [Code::Optimal, Code::Constrained(vec![0, (q - 1) as u8])].map(|code| code.book(q, n));
        let mut random = Random::new((1000 * q + n) as u64);
        for index in 0..batches {
            let (book, level) = (
                &books[usize::from(index % 5 == 0)],
                levels[(index + index / 108 + n + q) % levels.len()],
            );
            let mut detector = Detector::new(book).unwrap().with_simd(level);
            let all: Vec<f64> =
                (0..64).flat_map(|_| awkward_samples(&mut random, q, n, index)).collect();
            for (samples, word) in all.chunks(n).zip(batch(book, level, &all).chunks(n)) {
                let best = detector.detect_by_search(samples).unwrap();
                for word in [word, &detector.detect(samples).unwrap().word] {
                    let is_as_good =
                        || correlation(samples, word) >= correlation(samples, &best) - TOLERANCE;
                    assert!(
                        word == best || book.contains(word) && is_as_good(),
                        "{book} {level} {samples:?}"
                    );
                }
            }
        }
        64 * batches
    };
    sizes.into_iter().map(check).sum()
}

#[test]
fn awkward_words_equal_branch_and_bound() {
    assert_awkward_words_are_exact(quick_or(36, 108));
}

#[test]
#[ignore = "minutes"]
fn awkward_words_equal_branch_and_bound_in_full() {
    println!("{} words", assert_awkward_words_are_exact(12_960));
}

#[test]
fn the_longest_words_are_detected() {
    let mut random = Random::new(6);
    for (q, sigma) in [(2, 0.07), (8, 0.07), (256, 0.0)] {
        let book = Codebook::optimal(q, Codebook::MAX_N).unwrap();
        let word = random.codeword(&book);
        let samples = random.noisy(&word, sigma);
        assert!(batch(&book, SimdLevel::default(), &samples) == word);
        assert!(Detector::new(&book).unwrap().detect(&samples).unwrap().word == word);
    }
}

#[test]
fn neighbouring_words_at_many_levels_are_told_apart() {
    let mut detector = Detector::new(&Codebook::optimal(256, 3).unwrap()).unwrap();
    for word in
        [[0_u8, 1, 255], [0, 1, 254], [0, 254, 255], [0, 253, 254], [0, 127, 255], [0, 126, 253]]
    {
        assert_eq!(detector.detect(&word).unwrap().word, word);
    }
}

#[test]
fn gain_and_offset_do_not_matter() {
    let (book, mut random) = (Codebook::optimal(8, 64).unwrap(), Random::new(7));
    let mut detector = Detector::new(&book).unwrap();
    let word = random.codeword(&book);
    let plain = random.noisy(&word, 0.12);
    let expected = detector.detect(&plain).unwrap();
    let channels = [
        (1e-150, 0.0),
        (1e150, 0.0),
        (1.0, 1e9),
        (1e-150, -1e-141),
        (1e150, 1e159),
        (4e307, -1.4e308),
        (1e-312, 0.0),
    ];
    for (gain, offset) in channels {
        let samples: Vec<f64> =
            plain.iter().map(|sample| gain * (sample + offset / gain)).collect();
        let found = detector.detect(&samples).unwrap();
        assert_eq!(found.word, expected.word);
        assert_eq!(batch(&book, SimdLevel::default(), &samples), expected.word);
        assert!((found.gain / gain / expected.gain - 1.0).abs() < 1e-6, "{gain} {found:?}");
        assert!(
            ((found.offset - offset) / gain - expected.offset).abs() < 1e-5,
            "{gain} {found:?}"
        );
        assert!((found.noise - expected.noise).abs() < 1e-6);
    }
    for gain in [1e-42, 1e-31, 1e-25, 1e25, 9e37] {
        let samples: Vec<f32> = plain.iter().map(|sample| (gain * (sample - 3.5)) as f32).collect();
        assert_eq!(batch(&book, SimdLevel::default(), &samples), expected.word, "{gain}");
    }
}

#[test]
fn every_sample_type_is_read() {
    fn check<S: Sample>(sample: impl Fn(u8) -> S) {
        let book = Codebook::optimal(8, 20).unwrap();
        let word = Random::new(8).codeword(&book);
        let samples: Vec<S> = word.iter().map(|&symbol| sample(symbol)).collect();
        assert_eq!(batch(&book, SimdLevel::default(), &samples), word);
        assert_eq!(Detector::new(&book).unwrap().detect(&samples).unwrap().word, word);
    }
    check(|x| 30 * x + 9);
    check(|x| 17 * x as i8 - 64);
    check(|x| 9000 * u16::from(x));
    check(|x| i16::MIN + i16::from(x));
    check(|x| i32::MAX - 7 + i32::from(x));
    check(f32::from);
}

#[test]
fn a_detection_reports_the_channel() {
    let (book, mut random) = (Codebook::optimal(8, 4096).unwrap(), Random::new(9));
    let word = random.codeword(&book);
    let samples: Vec<f64> =
        random.noisy(&word, 0.1).iter().map(|level| 3.0 * level - 20.0).collect();
    let found = Detector::new(&book).unwrap().detect(&samples).unwrap();
    assert!((found.gain - 3.0).abs() < 0.01 && (found.offset + 20.0).abs() < 0.03);
    assert!((found.noise - 0.1).abs() < 0.004);
    assert!((found.distance - pearson_distance(&samples, &word).unwrap()).abs() < 1e-15);

    // By hand: the residuals are −1, 1, −1, 1, with two degrees of freedom, at a gain of 10.
    let found =
        Detector::new(&Codebook::optimal(2, 4).unwrap()).unwrap().detect(&[4, 6, 14, 16]).unwrap();
    assert!((found.gain - 10.0).abs() + (found.offset - 5.0).abs() < 1e-12);
    assert!((found.noise - 0.02_f64.sqrt()).abs() < 1e-12);
}

#[test]
fn bad_samples_name_their_word() {
    let book = Codebook::optimal(8, 20).unwrap();
    let mut random = Random::new(10);
    let cells: Vec<u8> = (0..40).flat_map(|_| random.codeword(&book)).collect();
    for level in SimdLevel::available() {
        let mut detector = Detector::new(&book).unwrap().with_simd(level);
        let mut detect = |damage: &dyn Fn(&mut Vec<f32>)| {
            let mut samples = random.read(&cells, 20, 0.05);
            damage(&mut samples);
            let mut out = vec![0; samples.len()];
            let wide: Vec<f64> = samples.iter().map(|&sample| sample.into()).collect();
            let error = detector.detect_into(&samples, &mut out).unwrap_err();
            assert_eq!(detector.detect_into(&wide, &mut out).unwrap_err(), error);
            error.to_string()
        };
        for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
            for position in [0, 7, 19] {
                let message = detect(&|samples| samples[33 * 20 + position] = bad);
                assert_eq!(message, format!("sample {position} of word 33 is NaN or infinite"));
            }
        }
        assert_eq!(
            detect(&|samples| samples[340..360].fill(2.5)),
            "word 17 is flat: all its samples are equal"
        );
        assert_eq!(detect(&|samples| samples.truncate(797)), "word 39 has length 17, not 20");
    }
    let mut detector = Detector::new(&book).unwrap();
    assert!(matches!(detector.detect_into(&cells, &mut [0; 20]), Err(Error::BufferLength { .. })));
    assert!(matches!(detector.detect(&cells), Err(Error::WordLength { .. })));
    assert!(matches!(pearson_distance(&[1, 2], &[3.0, 3.0]), Err(Error::FlatWord { word: 1, .. })));
    assert!(matches!(pearson_distance::<u8, u8>(&[], &[]), Err(Error::FlatWord { word: 0, .. })));
    assert!((pearson_distance(&[1, 2, 3], &[9, 8, 7]).unwrap() - 2.0).abs() < 1e-15);
}
