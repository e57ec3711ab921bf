//! Either store, whatever its medium, behind one handle.

use crate::status::{Failure, PEARSON_ERROR_INVALID_ARGUMENT};
use core::ops::Range;
use pearson_codes::storage::{self, BlockStore, Flash, FlashStore, Medium};

type Outcome<T> = Result<T, Failure>;

pub(crate) trait AnyStore {
    fn capacity(&self) -> u64;
    fn reserve(&mut self) -> Outcome<()>;
    fn reserve_bytes(&mut self) -> usize;
    fn diagnosis(&self) -> Option<storage::Diagnosis>;
    fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Outcome<()>;
    fn write(&mut self, offset: u64, bytes: &[u8]) -> Outcome<()>;
    fn sync(&mut self) -> Outcome<()>;
    fn check(&mut self, page: u64) -> Outcome<Option<storage::PageReport>>;
    fn discard(&mut self, page: u64) -> Outcome<Option<Range<u64>>>;
    fn scrub(&mut self, pages: Range<u64>, min_margin: f64) -> storage::ScrubReport;

    fn trim(&mut self, _offset: u64, _length: u64) -> Outcome<()> {
        Err(not_on_flash())
    }

    /// The spare ones and the retired.
    fn blocks(&self) -> Outcome<[u64; 2]> {
        Err(not_on_flash())
    }
}

fn not_on_flash() -> Failure {
    Failure::new(PEARSON_ERROR_INVALID_ARGUMENT, "this is not a flash store")
}

macro_rules! common_methods {
    () => {
        fn capacity(&self) -> u64 {
            self.capacity_bytes()
        }

        fn reserve(&mut self) -> Outcome<()> {
            Ok(Self::reserve(self)?)
        }

        fn reserve_bytes(&mut self) -> usize {
            Self::reserve_bytes(self)
        }

        fn diagnosis(&self) -> Option<storage::Diagnosis> {
            self.codec().diagnosis()
        }

        fn read(&mut self, offset: u64, bytes: &mut [u8]) -> Outcome<()> {
            Ok(self.read_at(offset, bytes)?)
        }

        fn write(&mut self, offset: u64, bytes: &[u8]) -> Outcome<()> {
            Ok(self.write_at(offset, bytes)?)
        }

        fn sync(&mut self) -> Outcome<()> {
            Ok(Self::sync(self)?)
        }

        fn check(&mut self, page: u64) -> Outcome<Option<storage::PageReport>> {
            Ok(self.check_page(page)?)
        }

        fn discard(&mut self, page: u64) -> Outcome<Option<Range<u64>>> {
            Ok(self.discard_damaged_page(page)?)
        }

        fn scrub(&mut self, pages: Range<u64>, min_margin: f64) -> storage::ScrubReport {
            self.scrub_pages(pages, min_margin)
        }
    };
}

impl<M: Medium> AnyStore for BlockStore<M> {
    common_methods!();
}

impl<M: Flash> AnyStore for FlashStore<M> {
    common_methods!();

    fn trim(&mut self, offset: u64, length: u64) -> Outcome<()> {
        Ok(Self::trim(self, offset, length)?)
    }

    fn blocks(&self) -> Outcome<[u64; 2]> {
        Ok([self.spare_blocks(), self.retired_blocks().count() as u64])
    }
}
