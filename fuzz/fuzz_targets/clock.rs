//! Any samples at any rate give about as many cells as they should, and a clean recording gives its own.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;
#[path = "../../tests/support/mod.rs"]
mod support;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::sim::{Channel, Stage};
use pearson_codes::storage::stream::Capture;
use support::Random;

fn check(input: &mut Unstructured) -> Result<()> {
    // Half of the inputs are clean recordings that are sure to read.
    let is_clean: bool = input.arbitrary()?;
    let (least_rate, fewest_cells) = if is_clean { (2.7, 1000) } else { (1.0, 0) };
    let nominal = least_rate
        + (choose::size(input, 400)? - 2) as f64 / *input.choose(&[10.0, 37.0, 100.0])?;
    let rate = (nominal * (1.0 + 3e-6 * f64::from(input.arbitrary::<i8>()?))).max(1.0);
    let cells =
        Random::new(input.arbitrary()?).symbols(4, fewest_cells + choose::size(input, 2000)?);
    let clock = Stage::clock(rate, f64::from(input.arbitrary::<u8>()?) / 255.0).unwrap();
    let mut samples =
        Channel::gaussian(0.02).unwrap().then(clock).unwrap().record(64, &cells, 0).unwrap();
    let damage: Vec<(usize, u8, f64)> = (2..if is_clean { 0 } else { choose::size(input, 8)? })
        .map(|_| input.arbitrary())
        .collect::<Result<_>>()?;
    for &(start, length, value) in &damage {
        let start = start % samples.len();
        let damaged = samples[start..].iter_mut().take(usize::from(length).pow(2));
        damaged.for_each(|sample| *sample = if length % 2 == 0 { value } else { *sample * value });
    }
    let skip = if damage.is_empty() { 0 } else { *input.choose(&[0, 1, 99, u64::MAX])? };
    let values = Capture::default().with_skip(skip).with_rate(nominal).unwrap().combine(&samples);

    let expected = (samples.len() as u64).saturating_sub(skip) as f64 / nominal;
    assert!((values.len() as f64 - expected).abs() < 2.0 + 0.003 * expected);
    if is_clean {
        let wrong =
            values.iter().zip(&cells).filter(|&(value, &cell)| value.round() != f64::from(cell));
        assert!(wrong.count() <= cells.len() / 50 && values.len().abs_diff(cells.len()) <= 1);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
