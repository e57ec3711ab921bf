//! A flash store whose own records are damaged, forged or out of date.

use crate::flash_store::{filled, flash, open, records, writes};
use crate::support::Random;
use crate::volume::{PAGE, Volume, small_codec};
use pearson_codes::storage::{Ecc, Flash, FlashStore, Medium, PageError, StoreError};

#[test]
fn a_copy_of_the_ledger_is_found_without_its_first_page() {
    let (mut flash, mut random) = (flash(16, 16), Random::new(20));
    let mut volume = filled(&mut flash, 70, &mut random).1;
    // The last slot of copy 1, and slot 0 of copy 0, which begins a block.
    let mut all = records(&mut flash);
    let newest = all[0].0;
    all.retain(|record| record.0 == newest);
    let [last, first] = [all[0].1, all[all.len() - 1].1];
    assert!(first % 16 == 0 && last % 16 > 0 && first / 16 != last / 16, "{all:?}");
    flash.ruin_page(first).and(flash.ruin_page(last)).unwrap();
    volume.check_all(&mut open(&mut flash));
}

#[test]
fn the_first_generation_after_an_opening_names_the_one_that_was_believed() {
    let (mut flash, mut random) = (flash(16, 16), Random::new(22));
    filled(&mut flash, 70, &mut random);
    let believed = records(&mut flash)[0].0 as u32;
    open(&mut flash).write_at(0, &[1]).unwrap();
    let all = records(&mut flash);
    let head = all.iter().rfind(|record| record.0 as u32 == believed + 1).unwrap().1;
    let (mut samples, mut payload) = (vec![0.0; flash.cells_per_page()], [0; PAGE]);
    flash.read(head, &mut samples).unwrap();
    small_codec(Ecc::Ldpc).read_any(&samples, &mut payload).unwrap();
    assert_eq!(payload[40..44], believed.to_le_bytes());
}

#[test]
fn a_lost_ledger_is_not_replaced_by_an_older_one() {
    let (mut flash, mut random) = (flash(16, 8), Random::new(8));
    let mut volume = filled(&mut flash, 80, &mut random).1;
    let mut store = open(&mut flash);
    volume.write_page(&mut store, 0, &mut random).unwrap();
    volume.sync(&mut store).unwrap();
    let all = records(&mut flash);
    let newest = all.iter().filter(|record| record.0 == all[0].0);
    newest.for_each(|&(_, place)| flash.ruin_page(place).unwrap());
    assert!(!records(&mut flash).is_empty());
    let before = writes(&flash);
    assert_eq!(
        FlashStore::open(&mut flash, small_codec(Ecc::Ldpc)).unwrap_err(),
        StoreError::RecordsLost
    );
    assert_eq!(writes(&flash), before);
}

#[test]
fn a_ledger_of_a_later_release_is_left_alone() {
    let (mut flash, mut codec) = (flash(8, 4), small_codec(Ecc::Ldpc));
    FlashStore::format(&mut flash, codec.clone(), 50).unwrap();
    let (mut cells, mut payload) = (vec![0; codec.cells_per_page()], [0; PAGE]);
    payload[0] = 2;
    codec.write(3 << 61 | 9 << 29, &payload, &mut cells).unwrap();
    flash.erase(7).and(flash.program(28, &cells)).unwrap();
    let (before, error) = (writes(&flash), FlashStore::open(&mut flash, codec).unwrap_err());
    assert!(matches!(
        error,
        StoreError::Page { cause: PageError::UnknownVersion { version: 2, .. }, .. }
    ));
    assert_eq!(writes(&flash), before);
}

#[test]
fn a_ledger_with_impossible_sizes_is_refused() {
    let (mut sound, mut codec) = (flash(30, 4), small_codec(Ecc::Ldpc));
    FlashStore::format(&mut sound, codec.clone(), 50).unwrap().write_at(0, &[1]).unwrap();
    let [pages, slots] = [8, 9];
    for (word, value) in [(pages, 0), (pages, 120), (slots, 0), (slots, 5), (slots, 40)] {
        let (mut flash, mut payload) = (sound.clone(), [0; PAGE]);
        let (mut samples, mut cells) =
            (vec![0.0; flash.cells_per_page()], vec![0; flash.cells_per_page()]);
        for (_, place) in records(&mut flash) {
            flash.read(place, &mut samples).unwrap();
            let address = codec.read_any(&samples, &mut payload).unwrap().0;
            payload.as_chunks_mut().0[word] = u32::to_le_bytes(value);
            codec.write(address, &payload, &mut cells).unwrap();
            flash.cells_mut().program(place, &cells).unwrap();
        }
        let error = FlashStore::open(&mut flash, codec.clone()).unwrap_err();
        assert_eq!(error, StoreError::RecordsLost, "{word} {value}");
    }
}

#[test]
fn formatting_outnumbers_a_ledger_that_cannot_be_erased() {
    let mut flash = flash(30, 8);
    filled(&mut flash, 50, &mut Random::new(12));
    for (_, place) in records(&mut flash) {
        flash.fail_block(place / 8).unwrap();
    }
    let mut volume =
        Volume::new(&FlashStore::format(&mut flash, small_codec(Ecc::Ldpc), 80).unwrap());
    volume.check_all(&mut open(&mut flash));
}
