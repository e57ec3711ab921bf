//! Coalescing, scrubbing, damaged pages and the traits' bounds.

use crate::flash::{Flash, Tear};
use crate::journal::{codec, fill, filling, open, open_plain};
use crate::support::Random;
use pearson_codes::Codebook;
use pearson_codes::embedded_storage::{ReadStorage, Storage};
use pearson_codes::storage::{BlockStore, Ecc, PageCodec, StoreError};
use std::io::Write;

#[test]
fn coalesced_writes_keep_their_order() {
    let mut flash = Flash::new(&codec(), 8);
    let mut store = open_plain(&mut flash).with_coalescing();
    for (offset, byte) in [(0, 1), (1, 2), (600, 0), (2, 3), (600, 4), (601, 5), (3, 6)] {
        store.write_at(offset, &[byte]).unwrap();
    }
    assert_eq!(store.medium().programmed, [0, 1]);
    store.flush().unwrap();
    store.write_at(4, &[7]).unwrap();
    drop(store);
    let mut bytes = [9; 5];
    open_plain(&mut flash).read_at(0, &mut bytes).unwrap();
    assert_eq!((bytes, &flash.programmed[..]), ([1, 2, 3, 6, 0], &[0, 1, 0][..]));
}

#[test]
fn a_coalescing_store_behaves_like_an_array_even_when_the_medium_fails() {
    let (mut flash, mut model, mut random) =
        (Flash::new(&codec(), 7), vec![0; 1536], Random::new(1));
    let mut store = open(&mut flash).with_coalescing();
    for _ in 0..3000 {
        let offset = if random.below(4) == 0 { 512 * random.below(3) } else { random.below(1536) };
        let length = [1, 3, 512, 700][random.below(4)].min(1536 - offset);
        let mut bytes = random.symbols(2, length);
        match random.below(40) {
            0 => drop(store.scrub(2.0).unwrap()),
            1 => {
                store.medium_mut().restart(Some((random.below(2), Tear::Flat)));
                let _ = store.sync();
                store.medium_mut().restart(None);
            }
            2 => store = open(store.into_medium()).with_coalescing(),
            3..20 => {
                store.write_at(offset as u64, &bytes).unwrap();
                model[offset..][..length].copy_from_slice(&bytes);
            }
            _ => {
                store.read_at(offset as u64, &mut bytes).unwrap();
                assert_eq!(bytes, model[offset..][..length]);
            }
        }
    }
}

#[test]
fn only_a_damaged_page_is_discarded() {
    let mut flash = Flash::new(&codec(), 8);
    let mut store = open(&mut flash);
    (0..3).for_each(|page| fill(&mut store, page, 1).unwrap());
    store.medium_mut().ruin(1);
    assert!(store.write_at(513, &[2]).is_err());
    assert_eq!(
        [0, 1, 3].map(|page| store.discard_damaged_page(page)),
        [Ok(None), Ok(Some(512..1024)), Ok(None)]
    );
    assert_eq!([0, 1].map(|page| filling(&mut store, page)), [Ok(1), Ok(0)]);

    // To a plain store the journal is damage, and so it can be removed.
    let mut store = open_plain(&mut flash);
    assert!((4..8).all(|page| store.discard_damaged_page(page).unwrap().is_some()));
    assert_eq!(filling(&mut BlockStore::journaled(&mut flash, codec(), 2).unwrap(), 2), Ok(1));
}

#[test]
fn a_scrub_of_a_range_goes_on_past_failures() {
    for is_journaled in [false, true] {
        let mut flash = Flash::new(&codec(), 12);
        let mut store = if is_journaled { open(&mut flash) } else { open_plain(&mut flash) };
        (0..7).for_each(|page| fill(&mut store, page, 1).unwrap());
        store.medium_mut().dead = [vec![2], vec![3]];
        store.medium_mut().ruin(4);
        assert!(matches!(store.scrub(0.5), Err(StoreError::Medium { page: 2, .. })));
        let report = store.scrub_pages(1..u64::MAX, 2.0);
        assert_eq!(
            (report.checked, report.rewritten, report.damaged, report.failed),
            (5, 3, vec![4], vec![2, 3])
        );
        assert_eq!(store.scrub_pages(0..2, 0.5).checked, 2);
    }
}

#[test]
fn parity_that_corrects_nothing_has_no_margin_and_is_not_scrubbed() {
    for (n, payload_len, parity, ecc, corrects) in [
        (64, 4096, 0, Ecc::ReedSolomon, false),
        (64, 4096, 1, Ecc::ReedSolomon, false),
        (64, 4096, 2, Ecc::ReedSolomon, true),
        (20, 512, 1, Ecc::Ldpc, false),
        (64, 512, 1, Ecc::Ldpc, true),
    ] {
        let builder = PageCodec::builder().codebook(&Codebook::optimal(8, n).unwrap()).ecc(ecc);
        let codec = builder.payload_len(payload_len).parity_percent(parity).build().unwrap();
        let mut store = BlockStore::new(Flash::new(&codec, 2), codec).unwrap();
        store.write_at(0, &[1]).unwrap();
        assert_eq!(store.codec().corrects_errors(), corrects);
        assert_eq!(store.check_page(0).unwrap().unwrap().margin, f64::from(corrects));
        assert_eq!(store.scrub(0.5).unwrap().rewritten, 0);
        let survivals = (100..120).filter(|&cell| {
            store.medium_mut().pages.get_mut(&0).unwrap().cells[cell] ^= 1;
            let survives = store.check_page(0).is_ok();
            store.medium_mut().pages.get_mut(&0).unwrap().cells[cell] ^= 1;
            survives
        });
        assert_eq!(survivals.count() == 20, corrects, "{n} {parity} {ecc}");
    }
}

#[test]
fn the_embedded_traits_stop_at_the_capacity_that_they_report() {
    let mut store = BlockStore::new(Flash::new(&codec(), 1 << 24), codec()).unwrap();
    let last = (store.capacity() - 1) as u32;
    assert!(Storage::write(&mut store, last, &[1]).is_ok() && store.read(last, &mut [0]).is_ok());
    assert!(matches!(store.read(last, &mut [0; 2]), Err(StoreError::OutOfBounds { .. })));
    assert!(matches!(
        Storage::write(&mut store, last, &[0; 2]),
        Err(StoreError::OutOfBounds { .. })
    ));
    assert!(store.read_at(last.into(), &mut [0; 2]).is_ok());
}

#[cfg(feature = "sim")]
#[test]
fn a_scrub_lists_the_pages_that_rewriting_cannot_improve_and_still_renews_them_as_they_age() {
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).parity_percent(25).build().unwrap();
    let medium =
        pearson_codes::sim::SimulatedMedium::new(&codec, 6, 1).with_stuck_cells(0.02).unwrap();
    let mut store = BlockStore::journaled(medium, codec, 2).unwrap();
    store.write_at(0, &[1; 3 * 4096]).unwrap();
    let first = store.scrub(0.8).unwrap();
    assert_eq!((first.rewritten, &first.worn[..]), (3, &[0, 1, 2][..]));
    let programs = store.medium().programs();
    for _ in 0..5 {
        assert_eq!(store.scrub(0.8).unwrap().worn, first.worn);
    }
    assert_eq!(store.medium().programs(), programs);

    let renewals = (0..300).map(|_| {
        store.medium_mut().age(0.5).unwrap();
        let report = store.scrub(0.8).unwrap();
        assert!(report.damaged.is_empty());
        report.rewritten
    });
    assert!((3..100).contains(&renewals.sum::<u64>()));
}

#[cfg(feature = "sim")]
#[test]
fn a_journal_that_renewing_cannot_improve_is_not_renewed_at_every_scrub() {
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).build().unwrap();
    let medium =
        pearson_codes::sim::SimulatedMedium::new(&codec, 8, 1).with_noise(0.25, 0.0).unwrap();
    let mut store = BlockStore::journaled(medium, codec, 4).unwrap();
    store.write_at(0, &[1; 4 * 4096]).unwrap();
    let before = store.medium().programs();
    // No data page is below this margin.
    assert!((0..20).all(|_| store.scrub(0.0).unwrap().damaged.is_empty()));
    assert!((4..=12).contains(&(store.medium().programs() - before)));
}

#[cfg(feature = "sim")]
#[test]
fn a_page_that_rewriting_does_improve_is_kept_above_even_a_high_mark() {
    let codec = PageCodec::builder().ecc(Ecc::Ldpc).build().unwrap();
    let medium = pearson_codes::sim::SimulatedMedium::new(&codec, 2, 1);
    let mut store = BlockStore::new(medium, codec).unwrap();
    store.write_at(0, &[1; 2 * 4096]).unwrap();
    let renewals = (0..200).map(|_| {
        store.medium_mut().age(2.0).unwrap();
        let report = store.scrub(0.9).unwrap();
        assert!(report.worn.is_empty() && store.check_page(0).unwrap().unwrap().margin > 0.8);
        report.rewritten
    });
    assert!(renewals.sum::<u64>() > 4);
}
