//! Whatever a chip answers and whatever the hint, a read ends within its cap, with the payload or an error.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;
#[path = "../../tests/support/mod.rs"]
mod support;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::storage::{Ecc, Effort, PageCodec, ThresholdReader};
use support::Random;

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 50)?, choose::size(input, 100)?);
    let book = choose::codebook(input, q, n)?;
    let builder =
        PageCodec::builder().codebook(&book).payload_len(512).ecc(*input.choose(Ecc::ALL)?);
    let builder =
        builder.parity_percent(input.int_in_range(0..=50)?).effort(*input.choose(Effort::ALL)?);
    let (low, steps) = (input.arbitrary::<i32>()?, choose::size(input, 1 << 23)? as i32);
    let (range, cap) = (low..=low.saturating_add(steps - 2), choose::size(input, 500)?);
    let at_once = choose::size(input, 256)? - 1;
    let reader = builder.build().and_then(|codec| ThresholdReader::new(codec, range.clone()));
    let Ok(mut reader) = reader.and_then(|reader| reader.with_at_once(at_once)?.with_cap(cap))
    else {
        return Ok(());
    };
    let (payload, mut cells) =
        ([input.arbitrary()?; 512], vec![0; reader.codec().cells_per_page()]);
    reader.write(7, &payload, &mut cells).unwrap();

    if input.ratio(1, 8)? && book.q() <= 8 && book.n() >= 32 {
        // An honest chip without noise must give the payload.
        let mut honest = ThresholdReader::new(reader.codec().clone(), 0..=511).unwrap();
        let sense = |thresholds: &[i32], answers: &mut [u8]| -> Result<()> {
            let exceeds = |&cell: &u8| u8::from(70 + 50 * i32::from(cell) > thresholds[0]);
            answers.iter_mut().zip(&cells).for_each(|(answer, cell)| *answer = exceeds(cell));
            Ok(())
        };
        let mut read = [0; 512];
        assert!(honest.read(7, sense, &mut read).is_ok() && read == payload, "{book}");
    }

    for _ in 0..2 {
        let [start, span, sigma] =
            input.arbitrary::<[u8; 3]>()?.map(|byte| f64::from(byte) / 255.0);
        let (mut random, gain) =
            (Random::new(input.arbitrary()?), span * f64::from(steps) / book.q() as f64);
        let values = random.noisy(&cells, 0.5 * sigma * sigma);
        let (mut applied, mut read) = (0, [0x5a; 512]);
        let sense = |thresholds: &[i32], answers: &mut [u8]| -> Result<()> {
            applied += thresholds.len();
            assert!(
                (1..=at_once).contains(&thresholds.len())
                    && thresholds.iter().all(|each| range.contains(each))
            );
            for (answer, value) in answers.iter_mut().zip(&values) {
                let value = f64::from(low) + start * start * f64::from(steps) + gain * value;
                *answer =
                    thresholds.iter().filter(|&&threshold| value > threshold.into()).count() as u8;
            }
            let (from, step) = (input.choose_index(answers.len())?, choose::size(input, 50)? - 1);
            let lies = answers[from..].iter_mut().step_by(step);
            match input.choose_index(16)? {
                1 => lies.for_each(|answer| *answer = random.below(thresholds.len() + 1) as u8),
                2 => lies.for_each(|answer| *answer = thresholds.len() as u8 - *answer),
                3 => answers.fill(input.int_in_range(0..=thresholds.len() as u8)?),
                4 => answers[from] = input.arbitrary()?,
                _ => {}
            }
            Ok(())
        };
        match reader.read(7, sense, &mut read) {
            Ok(report) => {
                assert!(read == payload && report.thresholds == applied && report.noise >= 0.0)
            }
            Err(_) => assert!(read == [0x5a; 512]),
        }
        assert!(applied <= cap.min(2 * (6 * book.q() + 16)));
        let mut hint = reader.hint().to_vec();
        for _ in 2..choose::size(input, 20)? {
            let place = input.choose_index(hint.len())?;
            hint[place] = input.arbitrary()?;
        }
        reader.set_hint(&hint);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
