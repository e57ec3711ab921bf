//! Opening a journal, its cost, and stale copies.

use crate::flash::{Failure, Flash, Store, Tear};
use pearson_codes::storage::{BlockStore, PageCodec, PageError, StoreError};

pub(crate) fn codec() -> PageCodec {
    PageCodec::builder().payload_len(512).parity_percent(25).build().unwrap()
}

pub(crate) fn open(flash: &mut Flash) -> Store<'_> {
    BlockStore::journaled(flash, codec(), 4).unwrap()
}

pub(crate) fn open_plain(flash: &mut Flash) -> Store<'_> {
    BlockStore::new(flash, codec()).unwrap()
}

pub(crate) fn fill(store: &mut Store, page: u64, byte: u8) -> Result<(), Failure> {
    store.write_at(512 * page, &[byte; 512])
}

/// The byte that a page is filled with.
pub(crate) fn filling(store: &mut Store, page: u64) -> Result<u8, Failure> {
    let mut bytes = [0xee; 512];
    store.read_at(512 * page, &mut bytes)?;
    assert_eq!(bytes, [bytes[0]; 512]);
    Ok(bytes[0])
}

fn is_damaged(outcome: Result<u8, Failure>) -> bool {
    matches!(outcome, Err(StoreError::Page { cause: PageError::Uncorrectable, .. }))
}

#[test]
fn a_write_takes_two_programs_and_the_journal_wears_evenly() {
    let mut flash = Flash::new(&codec(), 1 << 42);
    // More writes than there are sequence numbers, over many openings.
    for write in 0..2400_u64 {
        let before = flash.reads;
        fill(&mut open(&mut flash), write % 3, write as u8).unwrap();
        assert!(flash.reads - before <= 5 && flash.programmed.len() as u64 == 2 * (write + 1));
    }
    for slot in 1..=4 {
        assert_eq!(flash.programmed.iter().filter(|&&page| page == flash.size - slot).count(), 600);
    }
    assert_eq!(open(&mut flash).pages(), (1 << 42) - 4);
}

#[test]
fn a_plain_store_gets_a_journal_only_if_its_last_pages_are_free() {
    let mut flash = Flash::new(&codec(), 8);
    let mut store = open_plain(&mut flash);
    (0..8).for_each(|page| fill(&mut store, page, u8::from(page <= 4)).unwrap());
    for is_ruined in [false, true] {
        let mut flash = flash.clone();
        if is_ruined {
            flash.ruin(4);
        }
        let refusal = BlockStore::journaled(&mut flash, codec(), 4).unwrap_err();
        assert!(
            matches!(refusal, StoreError::JournalHoldsData { page: 4, .. })
                && flash.programmed.len() == 8
        );
    }
    let mut store = BlockStore::journaled(&mut flash, codec(), 3).unwrap();
    fill(&mut store, 0, 2).unwrap();
    assert_eq!((filling(&mut store, 0), filling(&mut store, 4)), (Ok(2), Ok(1)));
    assert!(matches!(fill(&mut store, 5, 1), Err(StoreError::OutOfBounds { capacity: 2560, .. })));
}

#[test]
fn another_length_is_refused() {
    let mut flash = Flash::new(&codec(), 300);
    fill(&mut open(&mut flash), 0, 1).unwrap();
    for length in [2, 3, 5, 256] {
        let refusal = BlockStore::journaled(&mut flash, codec(), length).unwrap_err();
        assert_eq!(
            refusal.to_string(),
            format!("the medium has a journal of 4 pages, not {length}")
        );
    }
    for (size, length) in [(300, 0), (300, 1), (300, 257), (4, 4), (0, 2), (1 << 43, 4)] {
        let refusal =
            BlockStore::journaled(Flash::new(&codec(), size), codec(), length).unwrap_err();
        assert!(matches!(refusal, StoreError::Argument(_)), "{size} {length}");
    }
    assert_eq!(flash.programmed.len(), 2);
}

#[test]
fn a_decayed_page_never_reads_as_an_older_copy() {
    for writes in 1..10 {
        for ruined in 0..16 {
            let mut flash = Flash::new(&codec(), 8);
            let mut store = open(&mut flash);
            (1..=writes).for_each(|version| fill(&mut store, 1, version).unwrap());
            let is_ruined = |page: &u64| *page == 1 || ruined >> (page - 4) & 1 == 1;
            Vec::from_iter(flash.pages.keys().copied().filter(is_ruined))
                .into_iter()
                .for_each(|page| flash.ruin(page));
            for _ in 0..2 {
                let read = filling(&mut open(&mut flash), 1);
                assert!(read == Ok(writes) || ruined > 0 && is_damaged(read), "{writes} {ruined}");
            }
        }
    }
}

#[test]
fn what_the_page_at_home_reads_as_wins() {
    for sigma in [0.0, 0.2] {
        let mut flash = Flash::new(&codec(), 8);
        fill(&mut open(&mut flash), 1, 1).unwrap();
        fill(&mut open_plain(&mut flash), 1, 2).unwrap();
        flash.pages.get_mut(&1).unwrap().sigma = sigma;
        assert_eq!(filling(&mut open(&mut flash), 1), Ok(2));
        flash.ruin(1);
        assert!(is_damaged(filling(&mut open(&mut flash), 1)));
    }
}

#[test]
fn a_store_goes_on_after_a_failed_write() {
    for next_page in [1, 2] {
        let mut flash = Flash::new(&codec(), 8);
        let mut store = open(flash.restart(Some((3, Tear::After(32)))));
        fill(&mut store, 1, 1).unwrap();
        assert!(fill(&mut store, 1, 2).is_err() && fill(&mut store, 2, 3).is_err());
        store.medium_mut().restart(None);
        if next_page == 2 {
            (0..5).for_each(|_| fill(&mut store, 2, 3).unwrap());
        }
        assert_eq!(filling(&mut store, 1), Ok(2));
    }
}

#[test]
fn a_worn_out_page_does_not_block_the_others() {
    let mut flash = Flash { dead: [vec![1], vec![1]], ..Flash::new(&codec(), 8) };
    assert!(fill(&mut open(&mut flash), 1, 1).is_err());
    let mut store = open(&mut flash);
    assert!(fill(&mut store, 1, 1).is_err() && fill(&mut store, 2, 2).is_ok());
}

#[test]
fn a_decayed_journal_is_renewed_before_it_is_needed() {
    for (ruined, scrubs) in [(4..8, false), (5..7, false), (5..7, true)] {
        let mut flash = Flash::new(&codec(), 8);
        let mut store = open(&mut flash);
        (0..4).for_each(|page| fill(&mut store, page, 1).unwrap());
        ruined.for_each(|page| store.medium_mut().ruin(page));
        if scrubs {
            store.scrub(0.5).unwrap();
        } else {
            store = open(store.into_medium());
        }
        fill(&mut store, 0, 2).unwrap();
        store.medium_mut().restart(Some((1, Tear::Flat)));
        assert!(fill(&mut store, 1, 2).is_err());
        assert_eq!(filling(&mut open(flash.restart(None)), 1), Ok(2));
    }
}

#[test]
fn the_wrong_codec_changes_nothing() {
    let mut flash = Flash::new(&codec(), 8);
    let mut store = open(&mut flash);
    (0..4).for_each(|page| fill(&mut store, page, 1).unwrap());
    let other = PageCodec::builder().payload_len(513).parity_percent(25).build().unwrap();
    assert!(BlockStore::journaled(&mut flash, other, 4).unwrap().check_page(0).is_err());
    assert_eq!(flash.programmed.len(), 8);
}

#[test]
fn a_dead_journal_page_is_done_without_and_listed() {
    // It fails to read, or to program, or both.
    for (slot, faults) in
        (6..10).flat_map(|slot| [&[0][..], &[1], &[0, 1]].map(|faults| (slot, faults)))
    {
        let mut flash = Flash::new(&codec(), 10);
        (1..7).for_each(|byte| fill(&mut open(&mut flash), 0, byte).unwrap());
        faults.iter().for_each(|&fault| flash.dead[fault].push(slot));
        let mut store = open(&mut flash);
        (1..7).for_each(|byte| fill(&mut store, 1, byte).unwrap());
        assert_eq!(store.scrub_pages(0..6, 0.5).failed, [slot]);
        for byte in 10..20 {
            let before = filling(&mut open(flash.restart(None)), 1).unwrap();
            let mut store = open(&mut flash);
            store.medium_mut().cut = Some((usize::from(byte % 2), Tear::After(32)));
            assert!(fill(&mut store, 1, byte).is_err());
            let after = filling(&mut open(flash.restart(None)), 1).unwrap();
            assert_eq!(after, [before, byte][usize::from(byte % 2)], "{slot} {faults:?}");
        }
    }
}

#[test]
fn a_copy_does_not_outlive_a_write_without_the_journal() {
    let mut flash = Flash::new(&codec(), 10);
    fill(&mut open(&mut flash), 2, 1).unwrap();
    fill(&mut open_plain(&mut flash), 2, 2).unwrap();
    flash.ruin(2);
    assert!(is_damaged(filling(&mut open(&mut flash), 2)));
}

#[test]
fn the_bytes_that_are_there_are_not_written_again_unless_they_are_weak() {
    let mut flash = Flash::new(&codec(), 10);
    let mut store = open(&mut flash);
    (0..2).for_each(|page| fill(&mut store, page, 7).unwrap());
    let programs = store.medium().programmed.len();
    fill(&mut store, 0, 7).unwrap();
    store.write_at(500, &[7; 30]).unwrap();
    store.write_at(2000, &[0; 30]).unwrap();
    assert_eq!(store.medium().programmed.len(), programs);
    store.medium_mut().pages.get_mut(&0).unwrap().sigma = 0.22;
    fill(&mut store, 0, 7).unwrap();
    assert_eq!(store.medium().pages[&0].sigma, 0.0);
}
