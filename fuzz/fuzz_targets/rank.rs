//! Membership, rank and unrank equal the reference.
#![no_main]

mod choose;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::BigUint;

fn check(input: &mut Unstructured) -> Result<()> {
    let (q, n) = (choose::size(input, 256)?, choose::size(input, 900)?);
    let code = choose::code(input, q, n)?;
    let book = code.book(q, n);

    // Runs of multiples keep a word's fate open for long.
    let (mut word, mut symbols) = (Vec::new(), input.arbitrary::<[u8; 32]>()?.into_iter().cycle());
    while word.len() < n {
        let (run, step) = (choose::size(input, n)? - 1, choose::size(input, q)? - 1);
        word.extend(
            symbols.by_ref().take(run).map(|symbol| (usize::from(symbol) % q / step * step) as u8),
        );
    }
    word.truncate(n);
    assert_eq!(book.contains(&word), code.contains(&word));
    let rank = book.rank(&word).ok();
    assert_eq!(rank, code.contains(&word).then(|| code.rank(q, &word)));
    assert!(rank.is_none_or(|rank| book.unrank(&rank).unwrap() == word));

    let length = choose::size(input, 1000)?.min(input.len());
    let number = BigUint::from_bytes_le(input.bytes(length)?) % book.size();
    for rank in [book.size() - 1_u32 - &number, number] {
        let word = book.unrank(&rank).unwrap();
        assert!(code.contains(&word) && code.rank(q, &word) == rank);
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&choose::extended(bytes)));
});
