//! A flash store's promises through power cuts. The ignored tests are the full-length versions of their neighbours.

use crate::flash_store::records;
use crate::power_cuts::{add_file, contents};
use crate::support::Random;
use crate::volume::{Failure, Volume, small_codec};
use fatfs::{FileSystem, FormatVolumeOptions, FsOptions};
use pearson_codes::sim::{SimError, SimulatedFlash};
use pearson_codes::storage::{Ecc, FlashStore, StoreError};
use std::io::Read;

/// Blocks, pages in each, and the spare percentage. With 1%, no block is free beyond the fewest.
const SHAPES: [(u64, u32, usize); 9] = [
    (8, 4, 1),
    (9, 8, 1),
    (16, 2, 1),
    (24, 1, 1),
    (16, 4, 50),
    (40, 1, 50),
    (12, 16, 70),
    (24, 3, 60),
    (30, 24, 30),
];

fn is_cut(error: &Failure) -> bool {
    matches!(error, StoreError::Medium { cause: SimError::PowerOff, .. })
}

/// Returns the cuts during work and during openings, once there have been enough or the store is worn out.
fn cut_again_and_again(shape: (u64, u32, usize), cuts: usize, random: &mut Random) -> [usize; 2] {
    let ((blocks, per_block, spare), codec) = (shape, small_codec(Ecc::ALL[random.below(2)]));
    let failures = if spare > 1 && random.below(3) == 0 { 0.002 } else { 0.0 };
    let mut flash = SimulatedFlash::new(&codec, blocks, per_block, random.next()).unwrap();
    let mut store = FlashStore::format(&mut flash, codec.clone(), spare).unwrap();
    let (mut volume, mut count) = (Volume::new(&store), [0, 0]);
    volume.fill(&mut store, random).unwrap();
    for _ in 0..volume.pages() / 2 {
        volume.write_page(&mut store, random.below(volume.pages()), random).unwrap();
    }
    volume.sync(&mut store).unwrap();
    // What an opening programs and erases, about.
    let opening = 6 + volume.pages() / 130;
    let mut flash = flash.with_failures(failures).unwrap();
    while count[0] + count[1] < cuts {
        flash.restore_power();
        // Runs of cut openings are what leaves several unfinished generations.
        if random.below(4) > 0 {
            flash.cut_power_after(random.below(opening + 2) as u64);
        }
        let mut store = match FlashStore::open(&mut flash, codec.clone()) {
            Err(error) => {
                assert!(is_cut(&error), "{shape:?}: {error}");
                count[1] += 1;
                continue;
            }
            Ok(store) if random.below(4) == 0 => store.with_coalescing(),
            Ok(store) => store,
        };
        store.medium_mut().restore_power();
        volume.check(&mut store, 24, random);
        let most = [4, 30, 30, 6 * per_block as usize][random.below(4)];
        store.medium_mut().cut_power_after(random.below(most) as u64);
        let error = std::iter::repeat_with(|| volume.step(&mut store, random))
            .find_map(Result::err)
            .unwrap();
        if error == StoreError::WornOut && failures > 0.0 {
            break;
        }
        assert!(is_cut(&error), "{shape:?}: {error}");
        count[0] += 1;
    }
    flash.restore_power();
    volume.check_all(&mut FlashStore::open(&mut flash, codec).unwrap());
    count
}

#[test]
fn every_page_is_old_or_new_and_stays_so() {
    let mut random = Random::new(1);
    for shape in SHAPES {
        let [working, opening] = cut_again_and_again(shape, 120, &mut random);
        assert!(working > 0 && opening > 0);
    }
}

#[test]
#[ignore = "an hour"]
fn every_page_is_old_or_new_and_stays_so_in_full() {
    let (mut random, mut total) = (Random::new(2), [0, 0]);
    let large = [(256, 64, 20), (1000, 1, 20), (20, 256, 40)];
    while total[0] + total[1] < 1_000_000 {
        for shape in SHAPES.into_iter().chain(large) {
            let cuts = cut_again_and_again(
                shape,
                if large.contains(&shape) { 1000 } else { 2500 },
                &mut random,
            );
            total = [total[0] + cuts[0], total[1] + cuts[1]];
        }
        println!("{} cuts during work, and {} during openings", total[0], total[1]);
    }
}

#[test]
fn a_record_may_decay_after_any_two_cut_openings() {
    let (codec, mut random) = (small_codec(Ecc::Ldpc), Random::new(3));
    let mut sound = SimulatedFlash::new(&codec, 9, 4, 1).unwrap();
    let mut store = FlashStore::format(&mut sound, codec.clone(), 90).unwrap();
    let mut volume = Volume::new(&store);
    volume.fill(&mut store, &mut random).unwrap();
    for cuts in (0..8).flat_map(|first| (0..8).map(move |second| [first, second])) {
        let mut cut = sound.clone();
        for operations in cuts {
            cut.cut_power_after(operations);
            assert!(is_cut(&FlashStore::open(&mut cut, codec.clone()).unwrap_err()));
            cut.restore_power();
        }
        for place in records(&mut cut).into_iter().map(|record| record.1) {
            let mut flash = cut.clone();
            flash.ruin_page(place).unwrap();
            volume.check_all(&mut FlashStore::open(&mut flash, codec.clone()).unwrap());
        }
    }
}

#[test]
fn a_store_goes_on_when_the_power_comes_back() {
    let (codec, mut random) = (small_codec(Ecc::Ldpc), Random::new(4));
    let mut flash = SimulatedFlash::new(&codec, 12, 16, 1).unwrap();
    let mut store = FlashStore::format(&mut flash, codec.clone(), 1).unwrap();
    let mut volume = Volume::new(&store);
    volume.fill(&mut store, &mut random).unwrap();
    for _ in 0..300 {
        store.medium_mut().cut_power_after(random.below(30) as u64);
        let error = std::iter::repeat_with(|| volume.step(&mut store, &mut random))
            .find_map(Result::err)
            .unwrap();
        assert!(is_cut(&error), "{error}");
        store.medium_mut().restore_power();
        store.sync().unwrap();
        volume.check(&mut store, 0, &mut random);
    }
    volume.check_all(&mut FlashStore::open(&mut flash, codec).unwrap());
}

#[test]
fn a_format_that_is_cut_leaves_an_empty_store_or_none() {
    let (codec, mut empty_stores) = (small_codec(Ecc::Ldpc), 0);
    for operations in 0..200 {
        let mut flash = SimulatedFlash::new(&codec, 8, 4, operations).unwrap();
        flash.cut_power_after(7 + operations % 7);
        assert!(is_cut(&FlashStore::format(&mut flash, codec.clone(), 20).unwrap_err()));
        flash.restore_power();
        match FlashStore::open(&mut flash, codec.clone()) {
            Ok(mut store) => {
                Volume::new(&store).check_all(&mut store);
                empty_stores += 1;
            }
            Err(error) => assert_eq!(error, StoreError::NotFormatted),
        }
    }
    assert!((10..190).contains(&empty_stores), "{empty_stores}");
}

#[test]
fn a_fat_volume_keeps_its_files_at_every_cut() {
    let codec = small_codec(Ecc::Ldpc);
    for coalesces in [false, true] {
        let mut flash = SimulatedFlash::new(&codec, 20, 8, 1).unwrap();
        let mut store = FlashStore::format(&mut flash, codec.clone(), 30).unwrap();
        fatfs::format_volume(&mut store, FormatVolumeOptions::new()).unwrap();
        (1..4).for_each(|number| add_file(&mut store, number).unwrap());
        for operations in 0.. {
            let mut flash = flash.clone();
            let mut store = FlashStore::open(&mut flash, codec.clone()).unwrap();
            store.medium_mut().cut_power_after(operations);
            let is_whole =
                add_file(&mut if coalesces { store.with_coalescing() } else { store }, 4).is_ok();

            flash.restore_power();
            let mut store = FlashStore::open(&mut flash, codec.clone()).unwrap();
            let volume = FileSystem::new(&mut store, FsOptions::new()).unwrap();
            for number in 1..4 + usize::from(is_whole) {
                let (mut bytes, name) = (Vec::new(), format!("file {number}.dat"));
                volume.root_dir().open_file(&name).unwrap().read_to_end(&mut bytes).unwrap();
                assert!(bytes == contents(number), "{name} after {operations} programs and erases");
            }
            if is_whole {
                println!("coalescing {coalesces}: {operations} cuts");
                assert!(operations > 20);
                break;
            }
        }
    }
}
