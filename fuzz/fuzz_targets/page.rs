//! Any damage to a page gives the original payload or an error.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;
#[path = "../../tests/support/mod.rs"]
mod support;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::storage::{Ecc, Effort, PageCodec};
use support::Random;

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 256)?, choose::size(input, 200)?);
    let book = choose::codebook(input, q, n)?;
    let q = book.q();
    let (length, parity) = (input.int_in_range(512..=600)?, input.int_in_range(0..=100)?);
    let builder = PageCodec::builder().codebook(&book).payload_len(length).parity_percent(parity);
    let ecc = *input.choose(Ecc::ALL)?;
    let effort = *input.choose(&[Effort::Full, Effort::Bounded, Effort::Quick])?;
    let reader =
        builder.clone().ecc(if input.arbitrary()? { Ecc::Ldpc } else { ecc }).effort(effort);
    let (Ok(mut writer), Ok(mut codec)) = (builder.ecc(ecc).build(), reader.build()) else {
        return Ok(());
    };
    if input.arbitrary()? {
        codec.reserve().unwrap();
    }
    let (address, pattern): (u64, [u8; 7]) = input.arbitrary()?;
    let payload: Vec<u8> = pattern.into_iter().cycle().take(length).collect();
    let mut cells = vec![0; codec.cells_per_page()];
    writer.write(address, &payload, &mut cells).unwrap();

    let mut samples: Vec<f32> = cells.iter().map(|&cell| cell.into()).collect();
    let (mut asked, mut is_damaged) = (address, false);
    for _ in 2..choose::size(input, 40)? {
        let start = input.choose_index(samples.len())?;
        let end = samples.len().min(start + choose::size(input, 1000)? - 1);
        match input.choose_index(6)? {
            0 => samples[start..end].fill(input.arbitrary()?),
            1 => samples[start..end].reverse(),
            2 => samples.copy_within(..end - start, start),
            3 => samples[start] += f32::from(input.arbitrary::<i8>()?) / 32.0,
            4 => samples[start..end]
                .iter_mut()
                .for_each(|sample| *sample = (*sample + 1.0) % q as f32),
            _ => asked ^= 1 << input.int_in_range(0..=63)?,
        }
        is_damaged = true;
    }
    // Levels that are bent, blurred and stuck take the page to the table.
    if input.arbitrary()? {
        let (mut random, [bend, sigma, stuck]) =
            (Random::new(address), input.arbitrary::<[u8; 3]>()?.map(f64::from));
        for sample in &mut samples {
            let is_stuck = random.uniform(0.0..8000.0) < stuck;
            let level = if is_stuck { random.below(q) as f64 } else { f64::from(*sample) };
            *sample = (level * (1.0 + level * bend / (200.0 * q as f64))
                + sigma / 500.0 * random.normal()) as f32;
        }
        is_damaged = true;
    }
    let mut values = Vec::from_iter(samples.iter().map(|&sample| f64::from(sample)));
    is_damaged |= choose::add_memory(input, &mut values)?;
    samples = values.iter().map(|&value| value as f32).collect();
    let mut read = vec![0x5a; length];
    let outcome = if input.ratio(1, 3)? {
        let row = |&sample: &f32| (0..q).map(move |level| -8.0 * (sample - level as f32).powi(2));
        let mut likelihoods = Vec::from_iter(samples.iter().flat_map(row));
        for _ in 2..choose::size(input, 40)? {
            let odd = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, input.arbitrary()?];
            let (start, value) = (input.choose_index(likelihoods.len())?, *input.choose(&odd)?);
            likelihoods[start..]
                .iter_mut()
                .take(choose::size(input, 1000)? - 1)
                .for_each(|each| *each = value);
            is_damaged = true;
        }
        codec.read_likelihoods(asked, &likelihoods, &mut read)
    } else {
        codec.read(asked, &samples, &mut read)
    };
    let is_sane = |noise: f64| (0.0..1e6).contains(&noise);
    assert!(codec.diagnosis().is_none_or(|seen| is_sane(seen.noise) && is_sane(seen.noise_limit)));
    match outcome {
        Ok(report) => {
            assert!(read == payload && asked == address);
            assert!((0.0..=1.0).contains(&report.margin) && is_sane(report.noise));
        }
        Err(error) => {
            assert!(is_damaged && read.iter().all(|&byte| byte == 0x5a), "{book} {error}")
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
