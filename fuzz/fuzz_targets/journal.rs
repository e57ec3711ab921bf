//! After any writes, cuts, scrubs and reopenings, every page of a journaled store is old or new.
#![no_main]

#[path = "../../tests/support/flash.rs"]
mod flash;
#[path = "../../tests/support/mod.rs"]
mod support;

use flash::{Flash, Model, TEARS};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::storage::{BlockStore, Ecc, PageCodec};

const PAGES: usize = 3;
/// Keeps the model within the fuzzer's memory.
const MOST_VERSIONS: usize = 1000;

fn check(input: &mut Unstructured) -> Result<()> {
    let (ecc, journal) = (*input.choose(Ecc::ALL)?, input.int_in_range(2..=5)?);
    let codec = PageCodec::builder().payload_len(512).parity_percent(25).ecc(ecc).build().unwrap();
    let (mut flash, mut model) =
        (Flash::new(&codec, (PAGES + journal) as u64), Model::new(PAGES, 512));
    let cut =
        |input: &mut Unstructured| Ok(Some((input.int_in_range(0..=9)?, *input.choose(&TEARS)?)));
    while !input.is_empty() && model.versions() < MOST_VERSIONS {
        let Ok(mut store) =
            BlockStore::journaled(flash.restart(cut(input)?), codec.clone(), journal)
        else {
            assert!(flash.is_off);
            continue;
        };
        for _ in 0..input.int_in_range(0..=6)? {
            let outcome = match input.choose_index(6)? {
                0 => store.scrub(2.0).map(drop),
                1 => {
                    store.medium_mut().restart(None);
                    model.check(&mut store);
                    Ok(())
                }
                _ => {
                    let offset = input.choose_index(PAGES * 512)?;
                    let length = input.int_in_range(1..=700)?.min(PAGES * 512 - offset);
                    model.write(&mut store, offset, &vec![input.arbitrary()?; length])
                }
            };
            assert!(outcome.is_ok() || store.medium().is_off);
            if outcome.is_err() && input.arbitrary()? {
                store.medium_mut().restart(cut(input)?);
            }
        }
    }
    model.check(&mut BlockStore::journaled(flash.restart(None), codec, journal).unwrap());
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&bytes[..bytes.len().min(200)]));
});
