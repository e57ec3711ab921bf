//! A flash store opens or refuses any damaged medium, and never gives one page's bytes for another's. Pages are
//! ruined, swapped, or changed and given a new checksum.
#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;
#[path = "../../tests/support/volume.rs"]
mod volume;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use pearson_codes::sim::SimulatedFlash;
use pearson_codes::storage::{Ecc, FlashStore, Medium};
use std::sync::LazyLock;
use volume::{PAGE, small_codec};

/// Each page is filled with its number plus 1.
static SOUND: LazyLock<[SimulatedFlash; 2]> = LazyLock::new(|| {
    [(12, 4), (32, 1)].map(|(blocks, per_block)| {
        let flash = SimulatedFlash::new(&small_codec(Ecc::Ldpc), blocks, per_block, 1).unwrap();
        let mut store = FlashStore::format(flash, small_codec(Ecc::Ldpc), 65).unwrap();
        for page in (0..20).map(|write| write * 7 % 11) {
            store.write_at(page * PAGE as u64, &[page as u8 + 1; PAGE]).and(store.sync()).unwrap();
        }
        store.into_medium()
    })
});

fn check(input: &mut Unstructured) -> Result<()> {
    let (mut flash, mut codec) = (input.choose(&*SOUND)?.clone(), small_codec(Ecc::Ldpc));
    let (mut cells, mut payload) = (vec![0; codec.cells_per_page()], [0; PAGE]);
    let (mut samples, last) = (vec![0.0; cells.len()], flash.pages() - 1);
    let (mut ruined, mut is_forged) = (0, false);
    while !input.is_empty() {
        let (from, kind) = (input.int_in_range(0..=last)?, input.choose_index(5)?);
        flash.read(from, &mut samples).unwrap();
        let (1.., Ok((mut address, _))) = (kind, codec.read_any(&samples, &mut payload)) else {
            flash.ruin_page(from).unwrap();
            ruined += 1;
            continue;
        };
        is_forged = true;
        let to = if kind == 1 { input.int_in_range(0..=last)? } else { from };
        if address >> 61 == 3 && kind == 2 {
            address ^= 1 << input.choose_index(61)?;
        } else if address >> 61 == 3 && kind > 2 {
            payload[input.choose_index(128)?] = input.arbitrary()?;
        }
        codec.write(address, &payload, &mut cells).unwrap();
        flash.cells_mut().program(to, &cells).unwrap();
    }
    // One decayed page loses no record, and no page ever reads as zeros for it.
    let is_promised = !is_forged && ruined <= 1;
    for _ in 0..2 {
        let Ok(mut store) = FlashStore::open(&mut flash, codec.clone()) else {
            assert!(!is_promised);
            break;
        };
        for page in 0..store.pages() {
            let (offset, own) = (page * PAGE as u64, [page as u8 + 1; PAGE]);
            let is_read = store.read_at(offset, &mut payload).is_ok();
            assert!(
                !is_read || payload == own || payload == [0; PAGE] && (page >= 11 || !is_promised)
            );
            let _ = store.write_at(offset, &own).and(store.sync());
        }
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(&bytes[..bytes.len().min(100)]));
});
