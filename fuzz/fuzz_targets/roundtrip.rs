//! Any bits come back, with any code and options, whatever each word's gain and offset.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::bitvec::prelude::*;
use pearson_codes::{Decoder, Encoder};

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 256)?, choose::size(input, 2000)?);
    let book = choose::codebook(input, q, n)?;
    let (scrambled, level) = (input.arbitrary()?, choose::level(input)?);
    let group = if input.arbitrary()? { 1 } else { choose::size(input, 64)? };
    let channels: [(i8, u16, i32); 5] = input.arbitrary()?;
    let (start, length) = (input.int_in_range(0..=7)?, choose::size(input, 8000)? - 2);
    let bits = &input.bytes(length / 8 + 2)?.view_bits::<Lsb0>()[start..][..length];

    let encoder = Encoder::from_codebook(&book)
        .unwrap()
        .with_scrambling(scrambled)
        .with_group(group)
        .unwrap();
    let cells = encoder.encode(bits);
    assert_eq!(Ok(cells.len()), encoder.encoded_len(bits.len()));
    let mut samples = Vec::new();
    for (word, (exponent, fraction, offset)) in cells.chunks(book.n()).zip(channels.iter().cycle())
    {
        assert!(book.contains(word));
        let gain = 10_f64.powi((*exponent).into()) * (1.0 + f64::from(*fraction) / 1e4);
        // Rounding must stay far below the 1e-5 that parts the closest words at q = 256.
        let offset = f64::from(*offset) / 1e3;
        samples.extend(word.iter().map(|&cell| gain * (f64::from(cell) + offset)));
    }
    let decoder = Decoder::from_codebook(&book)
        .unwrap()
        .with_scrambling(scrambled)
        .with_group(group)
        .unwrap();
    assert_eq!(decoder.with_simd(level).decode(&samples).unwrap(), bits, "{book}");
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
