use crate::support::Random;
use pearson_codes::embedded_storage::{ReadStorage, Storage};
use pearson_codes::sim::{SimError, SimulatedMedium};
use pearson_codes::storage::{BlockStore, Ecc, Medium, PageCodec, PageError, StoreError};
use std::io::{self, ErrorKind, Seek, SeekFrom};

#[path = "../../examples/fat.rs"]
mod fat_example;

type Store = BlockStore<SimulatedMedium>;

fn store(pages: u64) -> Store {
    let codec = PageCodec::builder().payload_len(512).parity_percent(25).build().unwrap();
    BlockStore::new(SimulatedMedium::new(&codec, pages, 1), codec).unwrap()
}

fn page(store: &mut Store, page: u64) -> Result<[u8; 512], StoreError<SimError>> {
    let mut bytes = [0xee; 512];
    store.read_at(512 * page, &mut bytes).map(|()| bytes)
}

fn is_damaged<T>(outcome: Result<T, StoreError<SimError>>, at: u64) -> bool {
    matches!(outcome, Err(StoreError::Page { page, cause: PageError::Uncorrectable, .. }) if page == at)
}

#[test]
fn a_fat_file_system_outlives_fixed_thresholds() {
    fat_example::main().unwrap();
}

#[test]
fn the_store_behaves_like_an_array_of_zeros() {
    let (mut store, mut model, mut random) = (store(8), vec![0; 4096], Random::new(1));
    assert_eq!(store.capacity(), 4096);
    for _ in 0..500 {
        let offset = random.below(4097);
        let length = random.below(1500).min(4096 - offset);
        let mut bytes = random.bytes(length);
        if random.below(3) == 0 {
            store.write(offset as u32, &bytes).unwrap();
            model[offset..][..length].copy_from_slice(&bytes);
        } else {
            store.read(offset as u32, &mut bytes).unwrap();
            assert_eq!(bytes, model[offset..][..length]);
        }
    }
    assert!(matches!(store.write(4095, &[1, 2]), Err(StoreError::OutOfBounds { .. })));
    assert!(matches!(store.read_at(u64::MAX, &mut [0]), Err(StoreError::OutOfBounds { .. })));
    assert!(matches!(store.check_page(8), Err(StoreError::OutOfBounds { .. })));
    assert_eq!(page(&mut store, 7).unwrap(), model[3584..]);
}

#[test]
fn the_store_is_a_file_of_fixed_length() {
    let (mut store, data) = (store(3), Random::new(2).bytes(1000));
    assert_eq!(store.seek(SeekFrom::End(-1000)).unwrap(), 536);
    io::Write::write_all(&mut store, &data).unwrap();
    assert_eq!(io::Write::write_all(&mut store, b"x").unwrap_err().kind(), ErrorKind::WriteZero);
    assert_eq!(store.seek(SeekFrom::Current(-1537)).unwrap_err().kind(), ErrorKind::InvalidInput);
    store.rewind().unwrap();
    let mut all = Vec::new();
    io::Read::read_to_end(&mut store, &mut all).unwrap();
    assert_eq!(all, [vec![0; 536], data].concat());

    store.medium_mut().scratch(2, 0..1000).unwrap();
    store.rewind().unwrap();
    all.clear();
    assert_eq!(
        io::Read::read_to_end(&mut store, &mut all).unwrap_err().kind(),
        ErrorKind::InvalidData
    );
    assert_eq!(all.len(), 1024);
}

#[test]
fn a_torn_write_leaves_its_page_old_new_or_unreadable_and_no_other_changed() {
    let mut seen = [0; 3];
    for cells in (0..=store(1).codec().cells_per_page()).step_by(16) {
        let mut store = store(3);
        store.write_at(0, &[1; 1536]).unwrap();
        store.medium_mut().tear_next_write(cells);
        assert!(matches!(store.write_at(600, &[2; 900]), Err(StoreError::Medium { page: 1, .. })));
        assert_eq!((page(&mut store, 0), page(&mut store, 2)), (Ok([1; 512]), Ok([1; 512])));
        match page(&mut store, 1) {
            Ok(bytes) if bytes == [1; 512] => seen[0] += 1,
            Ok(bytes) if bytes[..88] == [1; 88] && bytes[88..] == [2; 424] => seen[1] += 1,
            outcome => {
                assert!(is_damaged(outcome, 1));
                seen[2] += 1;
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 0), "{seen:?}");
}

#[test]
fn a_damaged_page_is_never_blank_and_can_only_be_written_whole() {
    let codec = store(1).codec().clone();
    let noiseless = SimulatedMedium::new(&codec, 2, 1).with_noise(0.0, 0.0).unwrap();
    let mut store = BlockStore::new(noiseless, codec).unwrap();
    store.medium_mut().tear_next_write(0);
    assert!(store.write_at(0, &[1; 512]).is_err());
    assert!(is_damaged(page(&mut store, 0), 0) && is_damaged(store.write_at(1, &[1; 511]), 0));
    assert_eq!((store.check_page(1), page(&mut store, 1)), (Ok(None), Ok([0; 512])));
    store.write_at(0, &[4; 512]).unwrap();
    assert_eq!(page(&mut store, 0), Ok([4; 512]));
}

#[test]
fn a_page_in_the_wrong_place_is_refused() {
    let mut store = store(2);
    let mut cells = vec![0; store.codec().cells_per_page()];
    store.codec().clone().write(0, &[1; 512], &mut cells).unwrap();
    store.medium_mut().program(1, &cells).unwrap();
    assert_eq!(page(&mut store, 1).unwrap_err().to_string(), "page 1: this is page 0, not page 1");
    assert!(BlockStore::new(store.into_medium(), PageCodec::default()).is_err());
}

#[test]
fn scrubbing_saves_what_age_would_take() {
    let survivors = |scrubbed: bool| {
        let mut store = store(22);
        store.write_at(0, &[7; 21 * 512]).unwrap();
        store.medium_mut().scratch(20, 0..1000).unwrap();
        assert_eq!(store.scrub(0.5).unwrap().rewritten, 0);
        for _ in 0..30 {
            store.medium_mut().age(5.0).unwrap();
            if scrubbed {
                let report = store.scrub(0.8).unwrap();
                assert_eq!((report.checked, report.damaged), (21, vec![20]));
            }
        }
        (0..20).filter(|&number| page(&mut store, number) == Ok([7; 512])).count()
    };
    assert_eq!((survivors(true), survivors(false)), (20, 0));
}

#[test]
fn scrubbing_migrates_a_store_to_ldpc() {
    let mut old = store(4);
    old.write_at(0, &[7; 1536]).unwrap();
    let codec =
        PageCodec::builder().payload_len(512).parity_percent(25).ecc(Ecc::Ldpc).build().unwrap();
    let mut store = BlockStore::new(old.into_medium(), codec).unwrap();
    for (ecc, rewritten) in [(Ecc::ReedSolomon, 3), (Ecc::Ldpc, 0)] {
        assert_eq!(
            (store.check_page(1).unwrap().unwrap().ecc, page(&mut store, 1)),
            (ecc, Ok([7; 512]))
        );
        assert_eq!(store.scrub(0.5).unwrap().rewritten, rewritten);
    }
}
