//! Any floats give the best codeword or a fitting error, on both paths.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::{Codebook, Detector, Error, pearson_distance};

const TOLERANCE: f64 = 1e-9;

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 256)?, choose::size(input, 400)?);
    let book = choose::codebook(input, q, n)?;
    let (q, n, detector) = (book.q(), book.n(), Detector::new(&book).unwrap());
    let (mut detector, kind) = (detector.with_simd(choose::level(input)?), input.choose_index(5)?);
    let mut sample = || match kind {
        0 => input.arbitrary::<f64>(),
        1 => input.arbitrary::<f32>().map(f64::from),
        2 => input.arbitrary::<u8>().map(f64::from),
        _ => {
            let unit = if kind == 3 { 256.0 } else { 700.0 };
            Ok(input.int_in_range(0..=q - 1)? as f64 + f64::from(input.arbitrary::<i8>()?) / unit)
        }
    };
    let mut samples = (0..n).map(|_| sample()).collect::<Result<Vec<f64>>>()?;

    let mut word = vec![0; n];
    let batch = if kind == 0 || kind == 4 && input.arbitrary()? {
        detector.detect_into(&samples, &mut word)
    } else {
        // Rounding can change the best word, so both paths get the rounded samples.
        let narrow = Vec::from_iter(samples.iter().map(|&sample| sample as f32));
        samples = narrow.iter().copied().map(f64::from).collect();
        detector.detect_into(&narrow, &mut word)
    };
    let found = detector.detect(&samples);
    assert_eq!(batch.as_ref().err(), found.as_ref().err());
    match found {
        Err(Error::NonFiniteSample { position, .. }) => assert!(!samples[position].is_finite()),
        Err(_) => assert!(samples.iter().all(|&sample| sample == samples[0])),
        Ok(found) => {
            assert!(book.contains(&found.word));
            for word in [word, detector.detect_by_search(&samples).unwrap()] {
                let distance = pearson_distance(&samples, &word).unwrap();
                let is_best = (distance - found.distance).abs() <= TOLERANCE;
                assert!(book.contains(&word) && is_best, "{book} {samples:?} {word:?} {found:?}");
            }
            let compositions: f64 = (1..q).map(|i| (n + i) as f64 / i as f64).product();
            let is_small = book.bits_per_word() < 10;
            // The composition search needs a code that is closed under permutation.
            if is_small
                || compositions < 20_000.0 && Codebook::pilots(q, n).ok().as_ref() != Some(&book)
            {
                // A power of two scales exactly, and keeps the reference's squares in range.
                let exponent = samples.iter().map(|&sample| libm::ilogb(sample)).max().unwrap();
                let scaled: Vec<f64> =
                    samples.iter().map(|&sample| libm::scalbn(sample, -exponent)).collect();
                let best = if is_small {
                    book.words()
                        .map(|word| reference::correlation(&scaled, &word))
                        .fold(-1.0, f64::max)
                } else {
                    reference::best_correlation(q, &scaled, &|word| book.contains(word))
                };
                assert!((1.0 - found.distance - best).abs() <= TOLERANCE, "{book} {samples:?}");
            }
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
