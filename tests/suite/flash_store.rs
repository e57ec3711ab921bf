//! A flash store on cells that decay, fail and wear out.

use crate::length::quick_or;
use crate::support::Random;
use crate::volume::{PAGE, Store, Volume, small_codec};
use embedded_storage::Storage;
use pearson_codes::sim::{Comparator, SimError, SimulatedChip, SimulatedFlash, SimulatedMedium};
use pearson_codes::storage::{
    BlockStore, ChipMedium, Ecc, Effort, Flash, FlashStore, Medium, PageCodec, PageError,
    PageState, StoreError,
};
use pearson_codes::{Codebook, Error};

pub(crate) fn flash(blocks: u64, per_block: u32) -> SimulatedFlash {
    SimulatedFlash::new(&small_codec(Ecc::Ldpc), blocks, per_block, 1).unwrap()
}

pub(crate) fn open(flash: &mut SimulatedFlash) -> Store<'_> {
    FlashStore::open(flash, small_codec(Ecc::Ldpc)).unwrap()
}

pub(crate) fn filled<'a>(
    flash: &'a mut SimulatedFlash,
    spare: usize,
    random: &mut Random,
) -> (Store<'a>, Volume) {
    let mut store = FlashStore::format(flash, small_codec(Ecc::Ldpc), spare).unwrap();
    let mut volume = Volume::new(&store);
    volume.fill(&mut store, random).unwrap();
    (store, volume)
}

pub(crate) fn writes(flash: &SimulatedFlash) -> (u64, u64) {
    (flash.programs(), flash.erases_by_block().sum())
}

#[test]
fn it_holds_what_was_written_and_trimmed_in_every_shape() {
    let mut random = Random::new(1);
    for (blocks, per_block, spare) in
        [(7, 4, 1), (300, 1, 10), (100, 2, 20), (33, 7, 25), (14, 200, 80), (400, 3, 5)]
    {
        let mut flash = flash(blocks, per_block);
        let mut volume = filled(&mut flash, spare, &mut random).1;
        for session in 0..3 {
            let mut store =
                if session == 1 { open(&mut flash).with_coalescing() } else { open(&mut flash) };
            (0..250).for_each(|_| volume.step(&mut store, &mut random).unwrap());
            let length = volume.bytes.len() / 3 * (session / 2);
            volume.trim(&mut store, length + 1, 2 * length - session / 2).unwrap();
            volume.sync(&mut store).unwrap();
        }
        volume.check_all(&mut open(&mut flash));
    }
}

#[test]
fn the_costs_stay_within_their_bounds() {
    let (mut flash, mut random) = (flash(128, 32), Random::new(2));
    let (mut store, mut volume) = filled(&mut flash, 25, &mut random);
    assert_eq!(store.pages(), 3072);
    let mut cost = |count: usize, choose: fn(usize, &mut Random) -> usize, syncs: bool| {
        let before = store.medium().programs();
        for write in 0..count {
            volume.write_page(&mut store, choose(write, &mut random), &mut random).unwrap();
            assert!(!syncs || volume.sync(&mut store).is_ok());
        }
        (store.medium().programs() - before) as f64 / count as f64
    };
    assert!(cost(3072, |write, _| write, false) < 1.2);
    assert!(cost(200, |write, _| write, true) < 4.5);
    cost(3000, |_, random| random.below(3072), false);
    assert!(cost(2000, |_, random| random.below(3072), false) < 3.0);
    let before = flash.reads();
    assert!(open(&mut flash).medium().reads() - before <= 2 * 128 + 2 * 32);
}

#[test]
fn wear_is_levelled_and_a_worn_out_store_keeps_all_that_it_accepted() {
    for (blocks, per_block) in [(40, 16), (500, 1)] {
        let (mut flash, mut random) = (flash(blocks, per_block).with_endurance(40), Random::new(3));
        let ((mut store, mut volume), mut written) = (filled(&mut flash, 25, &mut random), 0_u64);
        let error = loop {
            let bytes = written.to_le_bytes().repeat(PAGE / 8);
            match store.write_at(0, &bytes) {
                Ok(()) => volume.bytes[..PAGE].copy_from_slice(&bytes),
                Err(error) => break error,
            }
            written += 1;
        };
        assert_eq!(error, StoreError::WornOut);
        assert!(written > blocks * u64::from(per_block) * 40 * 4 / 10, "{written}");
        store.sync().unwrap();
        volume.check_all(&mut store);
        (0..3).for_each(|_| volume.check_all(&mut open(&mut flash)));
    }
}

#[test]
fn short_sessions_wear_evenly_even_if_they_write_nothing() {
    for (blocks, per_block, spare, pages) in
        [(24, 4, 1, 0), (24, 4, 40, 1), (40, 1, 50, 0), (40, 1, 50, 1)]
            .into_iter()
            .step_by(quick_or(3, 1))
    {
        let (mut flash, mut random) = (flash(blocks, per_block), Random::new(4));
        let mut volume = filled(&mut flash, spare, &mut random).1;
        for _ in 0..400 {
            let mut store = open(&mut flash);
            (0..pages).for_each(|page| volume.write_page(&mut store, page, &mut random).unwrap());
            volume.sync(&mut store).unwrap();
        }
        let erases = Vec::from_iter(flash.erases_by_block());
        assert!(erases.iter().max().unwrap() - erases.iter().min().unwrap() < 32, "{erases:?}");
        volume.check_all(&mut open(&mut flash));
    }
}

#[test]
fn bad_blocks_are_retired_for_good_until_the_spare_runs_out() {
    for (blocks, per_block) in [(100, 8), (400, 1)] {
        let flash = flash(blocks, per_block).with_bad_blocks(0.02).unwrap();
        let (mut flash, mut random) = (flash.with_failures(0.02).unwrap(), Random::new(5));
        let (mut volume, mut retired) = (filled(&mut flash, 30, &mut random).1, Vec::new());
        loop {
            let mut store = open(&mut flash);
            volume.check(&mut store, 20, &mut random);
            let outcome = (0..100).try_for_each(|_| volume.step(&mut store, &mut random));
            let erases = Vec::from_iter(store.medium().erases_by_block());
            assert!(retired.iter().all(|&(block, then)| erases[block as usize] == then));
            if outcome.is_err() {
                assert_eq!((outcome, store.spare_blocks()), (Err(StoreError::WornOut), 0));
                break;
            }
            volume.sync(&mut store).unwrap();
            retired =
                Vec::from_iter(store.retired_blocks().map(|block| (block, erases[block as usize])));
        }
        assert!(retired.len() as u64 > blocks / 6);
        volume.check_all(&mut open(&mut flash));
    }
}

#[test]
fn any_one_page_may_decay_and_takes_no_other_with_it() {
    for (blocks, per_block) in [(12, 4), (30, 1)].into_iter().take(quick_or(1, 2)) {
        let (mut sound, mut random) = (flash(blocks, per_block), Random::new(6));
        let (mut store, mut volume) = filled(&mut sound, 20, &mut random);
        for page in [0, 1, 2, 0, 3] {
            volume.write_page(&mut store, page, &mut random).unwrap();
            volume.sync(&mut store).unwrap();
        }
        let mut losses = vec![0; volume.pages()];
        for (place, is_wiped) in
            (0..sound.pages()).flat_map(|place| [(place, false), (place, true)])
        {
            let mut flash = sound.clone();
            if is_wiped { flash.cells_mut().erase(place) } else { flash.ruin_page(place) }.unwrap();
            let (mut store, mut bytes) = (open(&mut flash), [0; PAGE]);
            let damaged = store.scrub(0.5).unwrap().damaged;
            // The page's block gets collected, and it is still lost after that.
            for page in (0..3 * store.pages()).map(|page| page % losses.len() as u64) {
                if store.read_at(page * PAGE as u64, &mut bytes).is_ok() {
                    assert!(bytes == volume.page(page as usize) && !damaged.contains(&page));
                    store.write_at(page * PAGE as u64, &bytes).unwrap();
                }
            }
            store.sync().unwrap();
            let mut store = open(&mut flash);
            assert!(damaged.len() <= 1 && store.scrub(0.5).unwrap().damaged == damaged);
            for page in damaged {
                let error = store.read_at(page * PAGE as u64, &mut bytes).unwrap_err();
                assert!(
                    matches!(error, StoreError::Page { page: named, cause: PageError::Uncorrectable, .. } if named == page)
                );
                assert!(store.discard_damaged_page(page).unwrap().is_some());
                losses[page as usize] += 1;
            }
        }
        assert!(losses.iter().all(|&count| count == 2), "{losses:?}");
    }
}

/// The generation and the place of each of the ledger's records, the newest first.
pub(crate) fn records(flash: &mut SimulatedFlash) -> Vec<(u64, u64)> {
    let (mut codec, mut samples) = (small_codec(Ecc::Ldpc), vec![0.0; flash.cells_per_page()]);
    let mut labelled = Vec::from_iter((0..flash.pages()).filter_map(|place| {
        flash.read(place, &mut samples).unwrap();
        let (address, _) = codec.read_any(&samples, &mut [0; PAGE]).ok()?;
        (address >> 61 == 3).then_some((address, place))
    }));
    labelled.sort_unstable();
    labelled.into_iter().rev().map(|(address, place)| (address >> 29, place)).collect()
}

#[test]
fn a_scrub_renews_decayed_records_and_aged_pages_and_nothing_else() {
    let (mut flash, mut random) = (flash(16, 16), Random::new(7));
    let (mut store, mut volume) = filled(&mut flash, 70, &mut random);
    let before = writes(store.medium());
    assert_eq!(
        (store.scrub(0.5).unwrap().checked, writes(store.medium())),
        (store.pages(), before)
    );

    volume.write_page(&mut store, 0, &mut random).unwrap();
    volume.sync(&mut store).unwrap();
    let last = records(store.medium_mut());
    store.medium_mut().ruin_page(last[0].1).unwrap();
    assert_eq!(store.scrub(0.5).unwrap().rewritten, 0);
    store.medium_mut().ruin_page(last[1].1).unwrap();
    volume.check_all(&mut open(&mut flash));

    let (mut store, mut rewritten) = (open(&mut flash), 0);
    for _ in 0..30 {
        store.medium_mut().cells_mut().age(10.0).unwrap();
        rewritten += store.scrub(0.8).unwrap().rewritten;
    }
    assert!((1..15).contains(&(rewritten / store.pages())), "{rewritten}");
    volume.check_all(&mut open(&mut flash));
}

/// Flash whose pages read with more noise, by their block and its erases, or fail to read.
struct Patchy(SimulatedFlash, Random, fn(u64, u64) -> Option<f64>);

impl Medium for Patchy {
    type Sample = f32;
    type Error = SimError;

    fn pages(&self) -> u64 {
        self.0.pages()
    }

    fn cells_per_page(&self) -> usize {
        self.0.cells_per_page()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), SimError> {
        self.0.program(page, cells)
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, SimError> {
        let erases = self.0.erases_by_block().nth(page as usize / 8).unwrap();
        let sigma = self.2(page / 8, erases).ok_or(SimError::LevelsUnknown)?;
        let state = self.0.read(page, samples)?;
        samples.iter_mut().for_each(|sample| *sample += (sigma * self.1.normal()) as f32);
        Ok(state)
    }
}

impl Flash for Patchy {
    fn pages_per_block(&self) -> u32 {
        8
    }

    fn erase(&mut self, block: u64) -> Result<(), SimError> {
        self.0.erase(block)
    }
}

#[test]
fn what_reads_back_poorly_is_written_elsewhere() {
    let noise = |block, _| (block % 7 < 6).then_some(if block % 5 == 4 { 0.31 } else { 0.0 });
    let (mut medium, mut random) = (Patchy(flash(40, 8), Random::new(9), noise), Random::new(10));
    let mut store = FlashStore::format(&mut medium, small_codec(Ecc::Ldpc), 60).unwrap();
    let mut bytes = Vec::new();
    for _ in 0..10 {
        bytes = random.bytes(store.capacity_bytes() as usize);
        store.write_at(0, &bytes).unwrap();
    }
    store.sync().unwrap();
    let retired = Vec::from_iter(store.retired_blocks());
    assert!(
        retired.len() > 8 && retired.iter().all(|block| block % 5 == 4 || block % 7 == 6),
        "{retired:?}"
    );
    let (mut store, mut found) =
        (FlashStore::open(medium, small_codec(Ecc::Ldpc)).unwrap(), vec![0; bytes.len()]);
    store.read_at(0, &mut found).unwrap();
    let is_weak = |&page: &u64| store.check_page(page).unwrap().unwrap().margin < 0.4;
    assert!(found == bytes && (0..128).filter(is_weak).count() <= 2);
}

#[test]
fn cells_that_grow_noisy_with_wear_are_given_up_while_their_pages_still_read() {
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).effort(Effort::Quick).build().unwrap();
    let flash = SimulatedFlash::new(&codec, 12, 8, 1).unwrap();
    let medium = Patchy(flash, Random::new(14), |_, erases| Some(0.15 + 0.008 * erases as f64));
    let (mut store, mut fillings) =
        (FlashStore::format(medium, codec.clone(), 70).unwrap(), [0; 28]);
    let error = (0..).find_map(|count: usize| {
        let written = store.write_at((count % 28 * 4096) as u64, &[count as u8; 4096]);
        written
            .and_then(|()| store.sync())
            .map(|()| fillings[count % 28] = count as u8)
            .err()
            .map(|error| (count, error))
    });
    let (count, error) = error.unwrap();
    assert!(count > 100 && error == StoreError::WornOut, "{count} {error}");
    let (mut store, mut bytes) = (FlashStore::open(store.into_medium(), codec).unwrap(), [0; 4096]);
    for (page, filling) in fillings.into_iter().enumerate() {
        store.read_at(4096 * page as u64, &mut bytes).unwrap();
        assert!(bytes == [filling; 4096] || bytes == [count as u8; 4096] && page == count % 28);
    }
}

#[test]
fn noise_that_passes_costs_no_page_and_no_block() {
    let bursts: [fn(u64, u64) -> Option<f64>; 3] =
        [|_, _| Some(0.5), |_, _| Some(0.33), |_, _| Some(0.28)];
    let (medium, mut random) =
        (Patchy(flash(24, 8), Random::new(15), |_, _| Some(0.0)), Random::new(16));
    let mut store = FlashStore::format(medium, small_codec(Ecc::Ldpc), 1).unwrap();
    let mut bytes = random.bytes(store.capacity_bytes() as usize);
    store.write_at(0, &bytes).unwrap();
    for burst in bursts.repeat(6) {
        for (noise, is_quiet) in [(burst, false), (|_, _| Some(0.0), true)] {
            store.medium_mut().2 = noise;
            for offset in [(); 4].map(|()| PAGE * random.below(bytes.len() / PAGE)) {
                let fresh = random.bytes(PAGE);
                let written = store.write_at(offset as u64, &fresh);
                if written.is_ok() {
                    bytes[offset..][..PAGE].copy_from_slice(&fresh);
                }
                assert!(
                    written.is_ok() || !is_quiet && written == Err(StoreError::WornOut),
                    "{written:?} {is_quiet} {:?}",
                    store.retired_blocks().count()
                );
            }
        }
    }
    store.sync().unwrap();
    let mut store = FlashStore::open(store.into_medium(), small_codec(Ecc::Ldpc)).unwrap();
    let mut found = vec![0; bytes.len()];
    store.read_at(0, &mut found).unwrap();
    assert!(found == bytes && store.retired_blocks().count() == 0);
}

#[test]
fn reads_that_fail_now_and_then_do_not_change_what_an_opening_finds() {
    thread_local!(static CHANCE: std::cell::RefCell<Random> = Random::new(17).into());
    let (mut sound, mut random) = (flash(20, 8), Random::new(18));
    let mut volume = filled(&mut sound, 70, &mut random).1;
    let mut opened = 0;
    for _ in 0..60 {
        let flaky = |_, _| CHANCE.with_borrow_mut(|random| (random.below(8) > 0).then_some(0.0));
        let mut medium = Patchy(sound.clone(), Random::new(19), flaky);
        if let Ok(mut store) = FlashStore::open(&mut medium, small_codec(Ecc::Ldpc)) {
            store.medium_mut().2 = |_, _| Some(0.0);
            let mut found = vec![0; volume.bytes.len()];
            store.read_at(0, &mut found).unwrap();
            assert!(found == volume.bytes);
            opened += 1;
        }
        volume.check_all(&mut open(&mut medium.0));
    }
    assert!(opened > 30, "{opened}");
}

#[test]
fn a_medium_that_is_noisy_throughout_keeps_its_blocks_and_is_not_scrubbed_in_vain() {
    let mut flash = flash(40, 8).with_cells(|cells| cells.with_noise(0.26, 0.0)).unwrap();
    let mut random = Random::new(11);
    let (mut store, mut volume) = filled(&mut flash, 50, &mut random);
    (0..200).for_each(|_| volume.step(&mut store, &mut random).unwrap());
    volume.sync(&mut store).unwrap();
    let mut store = open(&mut flash);
    let report = store.scrub(0.9).unwrap();
    assert!(
        store.retired_blocks().count() == 0
            && report.worn.len() > 100
            && 2 * report.rewritten < report.checked,
        "{report:?}"
    );
}

#[test]
fn another_codec_or_no_store_is_named_and_nothing_is_changed() {
    let codec = || PageCodec::builder().ecc(Ecc::Ldpc).payload_len(PAGE).cells_per_page(4096);
    let mut flash = SimulatedFlash::new(&codec().build().unwrap(), 100, 4, 1)
        .unwrap()
        .with_bad_blocks(0.05)
        .unwrap();
    assert_eq!(
        FlashStore::open(&mut flash, codec().build().unwrap()).unwrap_err(),
        StoreError::NotFormatted
    );
    assert_eq!(writes(&flash), (0, 0));

    FlashStore::format(&mut flash, codec().ecc(Ecc::ReedSolomon).build().unwrap(), 20).unwrap();
    let before = writes(&flash);
    let books = [(8, 32), (16, 64), (4, 64)].map(|(q, n)| Codebook::optimal(q, n).unwrap());
    let others = [codec(), codec().payload_len(513), codec().payload_len(1024)];
    for other in others.into_iter().chain(books.iter().map(|book| codec().codebook(book))) {
        assert_eq!(
            FlashStore::open(&mut flash, other.build().unwrap()).unwrap_err(),
            StoreError::OtherCodec
        );
    }
    let error = FlashStore::open(&mut flash, PageCodec::default()).unwrap_err();
    assert!(matches!(error, StoreError::Argument(Error::BufferLength { .. })));
    let error = FlashStore::open(flash.cells_mut(), codec().ecc(Ecc::ReedSolomon).build().unwrap())
        .unwrap_err();
    assert_eq!(error.to_string(), "the medium was formatted with 100 blocks of 4 pages");
    for spare in [0, 100] {
        let error = FlashStore::format(&mut flash, codec().build().unwrap(), spare).unwrap_err();
        assert!(matches!(error, StoreError::Argument(Error::OutOfRange { .. })));
    }
    assert_eq!(writes(&flash), before);

    let mut medium = SimulatedMedium::new(&small_codec(Ecc::Ldpc), 4, 1);
    BlockStore::new(&mut medium, small_codec(Ecc::Ldpc)).unwrap().write_at(0, &[1; 2048]).unwrap();
    assert_eq!(
        FlashStore::open(&mut medium, small_codec(Ecc::Ldpc)).unwrap_err(),
        StoreError::NotFormatted
    );
    let error = FlashStore::format(&mut medium, small_codec(Ecc::Ldpc), 20).unwrap_err();
    assert!(error.to_string().contains("good blocks") && medium.programs() == 4, "{error}");
}

#[test]
fn a_scrub_lists_records_that_fail_as_the_page_after_the_last() {
    let medium = Patchy(flash(16, 8), Random::new(21), |_, _| Some(0.0));
    let mut store = FlashStore::format(medium, small_codec(Ecc::Ldpc), 70).unwrap();
    store.write_at(0, &[1]).and_then(|()| store.sync()).unwrap();
    store.medium_mut().2 = |_, _| None;
    let mut failed = store.scrub_pages(0..1, 0.5).failed;
    failed.sort_unstable();
    assert_eq!(failed, [0, store.pages()]);
}

#[test]
fn trimmed_pages_are_not_moved_and_bounds_are_checked() {
    let (mut flash, mut random) = (flash(40, 8), Random::new(13));
    let (mut store, mut volume) = filled(&mut flash, 1, &mut random);
    let capacity = store.capacity_bytes();
    for (offset, length) in [(1, capacity), (capacity + 1, 0), (2, u64::MAX)] {
        assert!(matches!(store.trim(offset, length), Err(StoreError::OutOfBounds { .. })));
    }
    volume.trim(&mut store, 20 * PAGE - 1, capacity as usize - 20 * PAGE + 1).unwrap();
    let before = store.medium().programs();
    (0..400).for_each(|_| volume.write_page(&mut store, random.below(20), &mut random).unwrap());
    assert!(store.medium().programs() - before < 600 && store.check_page(20).unwrap().is_none());
}

#[test]
fn it_sits_on_a_chip_that_compares_and_on_cells_that_are_rewritten() {
    fn keeps_a_write(mut medium: impl Flash, codec: &PageCodec) {
        let mut store = FlashStore::format(&mut medium, codec.clone(), 50).unwrap();
        (0..100).for_each(|count| store.write(500, &[count; 20]).unwrap());
        let (mut store, mut bytes) =
            (FlashStore::open(&mut medium, codec.clone()).unwrap(), [9; 2]);
        store.read_at(499, &mut bytes).unwrap();
        assert_eq!((bytes, store.retired_blocks().count()), ([0, 99], 0));
    }
    for &ecc in Ecc::ALL {
        let (codec, comparator) = (small_codec(ecc), Comparator::new(-2.0..=9.0, 512).unwrap());
        let comparator = comparator.with_read_noise(0.02).unwrap().with_at_once(7).unwrap();
        let chip =
            SimulatedChip::new(SimulatedFlash::new(&codec, 16, 8, 1).unwrap(), comparator, 1);
        let mut medium = ChipMedium::new(chip, &codec).unwrap();
        assert_eq!(
            FlashStore::open(&mut medium, codec.clone()).unwrap_err(),
            StoreError::NotFormatted
        );
        keeps_a_write(&mut medium, &codec);
        assert_eq!(medium.chip().medium().broken_rules(), 0);
        keeps_a_write(SimulatedMedium::new(&codec, 40, 1), &codec);
    }
}

#[test]
fn the_simulated_flash_refuses_each_broken_rule() {
    let (mut flash, cells) = (flash(2, 4), vec![1; small_codec(Ecc::Ldpc).cells_per_page()]);
    let is_refused = |outcome| matches!(outcome, Err(SimError::BrokenRule { .. }));
    assert!(is_refused(flash.program(0, &cells)));
    flash.erase(0).unwrap();
    flash.program(0, &cells).unwrap();
    assert!(is_refused(flash.program(0, &cells)) && is_refused(flash.program(2, &cells)));
    flash.cut_power_after(0);
    assert_eq!([flash.erase(0), flash.erase(1)], [const { Err(SimError::PowerOff) }; 2]);
    flash.restore_power();
    assert!(is_refused(flash.program(0, &cells)) && is_refused(flash.program(1, &cells)));
    let mut flash = flash.with_bad_blocks(1.0).unwrap();
    assert!(is_refused(flash.erase(1)) && flash.broken_rules() == 6);
}
