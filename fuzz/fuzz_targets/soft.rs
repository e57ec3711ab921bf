//! Any samples give finite likelihoods, whatever was read before, and unknown cells give none.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::SoftDetector;

fn samples(input: &mut Unstructured, q: usize, n: usize) -> Result<Vec<f64>> {
    let places: Vec<f64> = match input.choose_index(3)? {
        0 => (0..q).map(|_| input.arbitrary::<i8>().map(f64::from)).collect::<Result<_>>()?,
        1 => (0..q).map(|level| 1.1_f64.powi(level as i32)).collect(),
        _ => (0..q).map(|level| level as f64).collect(),
    };
    let (noise, drift) =
        (*input.choose(&[0.0, 1e-4, 1e-3, 1e-2])?, *input.choose(&[0.0, 1e-3, 0.1])?);
    let mut samples = Vec::new();
    for _ in 1..choose::size(input, 2 + 1500 / n)? {
        let (gain, offset): (i8, i8) = input.arbitrary()?;
        for _ in 0..n {
            let value = input.choose(&places)? + noise * f64::from(input.arbitrary::<i8>()?);
            samples.push((drift * f64::from(gain)).exp() * value + drift * f64::from(offset));
        }
    }
    choose::add_memory(input, &mut samples)?;
    Ok(samples)
}

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 256)?, choose::size(input, 600)?);
    let book = choose::codebook(input, q, n)?;
    let (q, n) = (book.q(), book.n());
    let mut detector = SoftDetector::new(&book)
        .unwrap()
        .with_level_log_likelihoods(true)
        .with_adaptive(input.arbitrary()?)
        .with_simd(choose::level(input)?);
    let damage: Vec<(usize, u8, f64)> =
        (2..choose::size(input, 20)?).map(|_| input.arbitrary()).collect::<Result<_>>()?;
    let earlier = samples(input, q, n)?;
    let mut samples = samples(input, q, n)?;
    for (start, length, value) in damage {
        let start = start % samples.len();
        let damaged = samples[start..].iter_mut().take(1 + usize::from(length.saturating_sub(128)));
        damaged.for_each(|sample| *sample = if length % 2 == 0 { value } else { *sample * value });
    }

    let reading = detector.read(&samples).unwrap();
    assert!(reading.symbols.iter().all(|&symbol| usize::from(symbol) < q));
    assert!(
        reading
            .bit_llrs
            .iter()
            .chain(&reading.level_log_likelihoods)
            .all(|value| value.is_finite())
    );
    assert!(reading.levels.is_sorted_by(|a, b| a.place <= b.place));
    assert!(reading.levels.iter().all(|level| level.width > 0.0 && level.width.is_finite()));
    assert!(reading.words.iter().all(|word| word.erased || word.gain > 0.0));
    for (cell, likelihoods) in reading.level_log_likelihoods.chunks(q).enumerate() {
        let is_unknown = !samples[cell].is_finite() || reading.words[cell / n].erased;
        assert!(!is_unknown || likelihoods.iter().all(|&value| value == 0.0));
    }
    assert!(!reading.memory.to_string().contains("NaN"));
    detector.read(&earlier).unwrap();
    let again = detector.read(&samples).unwrap();
    assert!(again.bit_llrs == reading.bit_llrs && again.symbols == reading.symbols);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
