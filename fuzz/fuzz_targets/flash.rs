//! After any writes, trims, scrubs, failures and cuts, a flash store holds what its model does.
#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;
#[path = "../../tests/support/volume.rs"]
mod volume;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::sim::{SimError, SimulatedFlash};
use pearson_codes::storage::{Ecc, FlashStore, StoreError};
use support::Random;
use volume::{Volume, small_codec};

fn check(input: &mut Unstructured) -> Result<()> {
    let (codec, seed) = (small_codec(*input.choose(Ecc::ALL)?), input.arbitrary::<u8>()?.into());
    let (blocks, per_block) = (input.int_in_range(7..=24)?, input.int_in_range(1..=6)?);
    let mut flash = SimulatedFlash::new(&codec, blocks, per_block, seed).unwrap();
    let Ok(store) = FlashStore::format(&mut flash, codec.clone(), input.int_in_range(1..=70)?)
    else {
        return Ok(());
    };
    let (mut volume, mut random, mut has_failures) =
        (Volume::new(&store), Random::new(seed), false);
    while !input.is_empty() {
        flash.restore_power();
        flash.cut_power_after(input.arbitrary::<u8>()?.into());
        let mut store = match FlashStore::open(&mut flash, codec.clone()) {
            Err(StoreError::Medium { cause: SimError::PowerOff, .. }) => continue,
            store => store.unwrap(),
        };
        volume.check_all(&mut store);
        let mut outcome = Ok(());
        while outcome.is_ok() && !input.is_empty() {
            outcome = match input.choose_index(16)? {
                0 => {
                    has_failures = true;
                    store.medium_mut().fail_block(input.int_in_range(0..=blocks - 1)?).unwrap();
                    Ok(())
                }
                1 => volume.fill(&mut store, &mut random),
                2..5 => volume.sync(&mut store),
                5..9 => {
                    volume.write_page(&mut store, input.choose_index(volume.pages())?, &mut random)
                }
                _ => volume.step(&mut store, &mut random),
            };
        }
        match outcome {
            // An opening that cannot record what it found makes no promise about torn records.
            Err(StoreError::WornOut) if has_failures => break,
            Ok(()) | Err(StoreError::Medium { cause: SimError::PowerOff, .. }) => {}
            Err(error) => panic!("{error}"),
        }
    }
    flash.restore_power();
    volume.check_all(&mut FlashStore::open(&mut flash, codec).unwrap());
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&bytes[..bytes.len().min(120)]));
});
