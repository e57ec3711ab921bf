//! A model of what a flash store must hold, and a workload for both.
#![allow(dead_code, reason = "each user needs a part")]

use crate::support::Random;
use pearson_codes::sim::{SimError, SimulatedFlash};
use pearson_codes::storage::{Ecc, Effort, FlashStore, PageCodec, StoreError};
use std::collections::BTreeMap;

pub(crate) const PAGE: usize = 512;
pub(crate) type Store<'a> = FlashStore<&'a mut SimulatedFlash>;
pub(crate) type Failure = StoreError<SimError>;

pub(crate) fn small_codec(ecc: Ecc) -> PageCodec {
    PageCodec::builder()
        .payload_len(PAGE)
        .parity_percent(25)
        .ecc(ecc)
        .effort(Effort::Quick)
        .build()
        .unwrap()
}

#[derive(Clone)]
pub(crate) struct Volume {
    /// With every write that was begun.
    pub(crate) bytes: Vec<u8>,
    /// What else a page may read as after a cut.
    unsynced: BTreeMap<usize, Vec<Vec<u8>>>,
    /// The pages that were in doubt at the last cut.
    decided: Vec<usize>,
}

impl Volume {
    pub(crate) fn new(store: &Store) -> Self {
        Self {
            bytes: vec![0; store.capacity_bytes() as usize],
            unsynced: BTreeMap::new(),
            decided: Vec::new(),
        }
    }

    pub(crate) fn pages(&self) -> usize {
        self.bytes.len() / PAGE
    }

    pub(crate) fn page(&self, page: usize) -> &[u8] {
        &self.bytes[page * PAGE..][..PAGE]
    }

    fn change(&mut self, offset: usize, bytes: &[u8]) {
        for page in offset / PAGE..(offset + bytes.len()).div_ceil(PAGE) {
            let old = self.page(page).to_vec();
            self.unsynced.entry(page).or_default().push(old);
        }
        self.bytes[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    pub(crate) fn write(
        &mut self,
        store: &mut Store,
        offset: usize,
        bytes: &[u8],
    ) -> Result<(), Failure> {
        self.change(offset, bytes);
        store.write_at(offset as u64, bytes)
    }

    pub(crate) fn write_page(
        &mut self,
        store: &mut Store,
        page: usize,
        random: &mut Random,
    ) -> Result<(), Failure> {
        self.write(store, page * PAGE, &random.next().to_le_bytes().repeat(PAGE / 8))
    }

    pub(crate) fn fill(&mut self, store: &mut Store, random: &mut Random) -> Result<(), Failure> {
        (0..self.pages()).try_for_each(|page| self.write_page(store, page, random))?;
        self.sync(store)
    }

    pub(crate) fn trim(
        &mut self,
        store: &mut Store,
        offset: usize,
        length: usize,
    ) -> Result<(), Failure> {
        self.change(offset, &vec![0; length]);
        store.trim(offset as u64, length as u64)
    }

    pub(crate) fn sync(&mut self, store: &mut Store) -> Result<(), Failure> {
        store.sync().map(|()| self.unsynced.clear())
    }

    /// Does one thing at random.
    pub(crate) fn step(&mut self, store: &mut Store, random: &mut Random) -> Result<(), Failure> {
        let offset = random.below(self.bytes.len());
        let length = random.below(3 * PAGE).min(self.bytes.len() - offset);
        match random.below(24) {
            0..5 => self.sync(store),
            5 => self.trim(store, offset, length),
            6 => {
                let first = (offset / PAGE * random.below(2)) as u64;
                let report = store.scrub_pages(first..first + 3, 2.0);
                assert!(report.damaged.is_empty(), "{report:?}");
                Ok(())
            }
            7..11 => self.write(store, offset, &random.bytes(length)),
            // Some pages are hot, so that others lie still.
            11..17 => self.write_page(store, random.below(2.min(self.pages())), random),
            _ => self.write_page(store, offset / PAGE, random),
        }
    }

    /// Reads the pages that are in doubt or were so last time, and so many more. What they read as, they must stay.
    pub(crate) fn check(&mut self, store: &mut Store, more: usize, random: &mut Random) {
        let (doubtful, first) =
            (Vec::from_iter(self.unsynced.keys().copied()), random.below(self.pages()));
        let others = Vec::from_iter((first..self.pages()).chain(0..first).take(more));
        let mut pages = [&doubtful[..], &self.decided, &others].concat();
        pages.sort_unstable();
        pages.dedup();
        for page in pages {
            let mut found = vec![0xee; PAGE];
            store
                .read_at((page * PAGE) as u64, &mut found)
                .unwrap_or_else(|error| panic!("{error}"));
            let is_old = self.unsynced.remove(&page).is_some_and(|old| old.contains(&found));
            assert!(is_old || found == self.page(page), "page {page} is neither old nor new");
            self.bytes[page * PAGE..][..PAGE].copy_from_slice(&found);
        }
        self.decided = doubtful;
        assert_eq!(store.medium().broken_rules(), 0);
    }

    pub(crate) fn check_all(&mut self, store: &mut Store) {
        self.check(store, usize::MAX, &mut Random::new(0));
    }
}
