//! A medium whose power can be cut, and a model of what a journaled store on it must hold.
#![allow(dead_code, reason = "each user needs a part")]

use crate::support::Random;
use pearson_codes::storage::{BlockStore, Medium, PageCodec, PageState, StoreError};
use std::collections::BTreeMap;

/// What a cut leaves of the page that was being programmed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tear {
    /// So many 64ths of the cells are new, and the others old.
    After(usize),
    AllButTheLastCell,
    Flat,
    Blank,
    /// The old levels or the new, but so noisy that a read may go either way.
    BarelyOld,
    BarelyNew,
}

pub(crate) const TEARS: [Tear; 10] = [
    Tear::After(0),
    Tear::After(1),
    Tear::After(32),
    Tear::After(60),
    Tear::After(64),
    Tear::AllButTheLastCell,
    Tear::Flat,
    Tear::Blank,
    Tear::BarelyOld,
    Tear::BarelyNew,
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Page {
    pub(crate) cells: Vec<u8>,
    pub(crate) sigma: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Flash {
    pub(crate) size: u64,
    pub(crate) cells_per_page: usize,
    pub(crate) pages: BTreeMap<u64, Page>,
    /// The noise at which half the reads fail.
    pub(crate) brink: f64,
    /// The programs that succeed before the cut.
    pub(crate) cut: Option<(usize, Tear)>,
    pub(crate) is_off: bool,
    /// Pages that fail to read, and pages that fail to program.
    pub(crate) dead: [Vec<u64>; 2],
    pub(crate) programmed: Vec<u64>,
    pub(crate) reads: u64,
}

impl Flash {
    pub(crate) fn new(codec: &PageCodec, size: u64) -> Self {
        Self { size, cells_per_page: codec.cells_per_page(), brink: 0.23, ..Self::default() }
    }

    /// Restores the power, to be cut again as planned.
    pub(crate) fn restart(&mut self, cut: Option<(usize, Tear)>) -> &mut Self {
        (self.cut, self.is_off) = (cut, false);
        self
    }

    pub(crate) fn ruin(&mut self, page: u64) {
        self.pages.get_mut(&page).unwrap().cells.reverse();
    }

    fn tear(&mut self, page: u64, new: &[u8], tear: Tear) {
        let flat = Page { cells: vec![0; new.len()], sigma: 0.0 };
        let mut torn = self.pages.remove(&page).unwrap_or(flat);
        let count = match tear {
            Tear::Blank => return,
            Tear::After(part) => part * new.len() / 64,
            Tear::AllButTheLastCell => new.len() - 1,
            Tear::BarelyNew => new.len(),
            Tear::Flat | Tear::BarelyOld => 0,
        };
        torn.cells[..count].copy_from_slice(&new[..count]);
        match tear {
            Tear::Flat => torn.cells.fill(0),
            Tear::BarelyOld | Tear::BarelyNew => torn.sigma = self.brink,
            _ => {}
        }
        self.pages.insert(page, torn);
    }
}

impl Medium for Flash {
    type Sample = f32;
    type Error = &'static str;

    fn pages(&self) -> u64 {
        self.size
    }

    fn cells_per_page(&self) -> usize {
        self.cells_per_page
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), &'static str> {
        assert!(page < self.size);
        if self.is_off || self.dead[1].contains(&page) {
            return Err("no answer");
        }
        self.programmed.push(page);
        if let Some((0, tear)) = self.cut {
            self.tear(page, cells, tear);
            self.is_off = true;
            return Err("power cut");
        }
        self.cut = self.cut.map(|(left, tear)| (left - 1, tear));
        self.pages.insert(page, Page { cells: cells.to_vec(), sigma: 0.0 });
        Ok(())
    }

    fn read(&mut self, page: u64, samples: &mut [f32]) -> Result<PageState, &'static str> {
        if self.is_off || self.dead[0].contains(&page) {
            return Err("no answer");
        }
        self.reads += 1;
        let Some(Page { cells, sigma }) = self.pages.get(&page) else {
            return Ok(PageState::Blank);
        };
        let mut random = Random::new(self.reads);
        for (sample, &cell) in samples.iter_mut().zip(cells) {
            *sample =
                f32::from(cell) + if *sigma > 0.0 { (sigma * random.normal()) as f32 } else { 0.0 };
        }
        Ok(PageState::Programmed)
    }
}

pub(crate) type Store<'a> = BlockStore<&'a mut Flash>;
pub(crate) type Failure = StoreError<&'static str>;

/// Everything that each page may read as.
#[derive(Clone)]
pub(crate) struct Model(Vec<Vec<Vec<u8>>>);

impl Model {
    pub(crate) fn new(pages: usize, page_len: usize) -> Self {
        Self(vec![vec![vec![0; page_len]]; pages])
    }

    /// Writes to both. If that fails, each page that it touches may be old or new.
    pub(crate) fn write(
        &mut self,
        store: &mut Store,
        offset: usize,
        bytes: &[u8],
    ) -> Result<(), Failure> {
        let outcome = store.write_at(offset as u64, bytes);
        let page_len = self.0[0][0].len();
        for (page, versions) in self.0.iter_mut().enumerate() {
            let old = versions.clone();
            for (place, &byte) in
                (offset..).zip(bytes).filter(|(place, _)| place / page_len == page)
            {
                versions.iter_mut().for_each(|version| version[place % page_len] = byte);
            }
            if outcome.is_err() && *versions != old {
                versions.extend(old);
            }
            versions.sort();
            versions.dedup();
        }
        outcome
    }

    /// Each failed write may double these, until a check settles them.
    pub(crate) fn versions(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// Reads every page. What it has once read as, it must stay, unless opening has left a torn record
    /// alone because no page of the journal read.
    pub(crate) fn check(&mut self, store: &mut Store) {
        for (page, versions) in self.0.iter_mut().enumerate() {
            let mut found = vec![0xee; versions[0].len()];
            store.read_at((page * found.len()) as u64, &mut found).unwrap();
            assert!(versions.contains(&found), "page {page} is neither old nor new");
            let flash = store.medium();
            let is_torn = flash.pages.range(store.pages()..).any(|(_, slot)| slot.sigma > 0.0);
            if !is_torn {
                *versions = vec![found];
            }
        }
    }
}
