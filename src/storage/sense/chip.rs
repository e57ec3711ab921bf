//! What a driver implements for a chip that only compares.

use core::ops::RangeInclusive;

/// Cells that are programmed a page at a time, and read by comparing them with thresholds.
/// `docs/thresholds.md` has a whole driver.
pub trait Chip {
    /// How the chip itself fails.
    type Error: core::fmt::Debug;

    /// The number of pages. Like the other figures, it must not change.
    fn pages(&self) -> u64;

    /// The number of cells in each page.
    fn cells_per_page(&self) -> usize;

    /// The thresholds that it can apply.
    fn thresholds(&self) -> RangeInclusive<i32>;

    /// The most thresholds that one sensing may apply, up to 255.
    fn at_once(&self) -> usize {
        1
    }

    /// As [`Medium::program`](crate::storage::Medium::program).
    ///
    /// # Errors
    ///
    /// The chip's own.
    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error>;

    /// Writes for each cell of a page how many of these ascending thresholds it exceeds.
    ///
    /// # Errors
    ///
    /// The chip's own.
    fn sense(
        &mut self,
        page: u64,
        thresholds: &[i32],
        answers: &mut [u8],
    ) -> Result<(), Self::Error>;

    /// Whether the page is [blank](crate::storage::PageState::Blank) for certain. By default it cannot tell.
    ///
    /// # Errors
    ///
    /// The chip's own.
    fn is_blank(&mut self, page: u64) -> Result<bool, Self::Error> {
        let _ = page;
        Ok(false)
    }

    /// As [`Flash::pages_per_block`](crate::storage::Flash::pages_per_block): 1 where each page is rewritten by itself.
    fn pages_per_block(&self) -> u32;

    /// As [`Flash::erase`](crate::storage::Flash::erase). It may do nothing if `program` erases.
    ///
    /// # Errors
    ///
    /// The chip's own.
    fn erase(&mut self, block: u64) -> Result<(), Self::Error>;

    /// As [`Flash::is_bad`](crate::storage::Flash::is_bad).
    ///
    /// # Errors
    ///
    /// The chip's own.
    fn is_bad(&mut self, block: u64) -> Result<bool, Self::Error> {
        let _ = block;
        Ok(false)
    }
}

impl<C: Chip + ?Sized> Chip for &mut C {
    type Error = C::Error;

    fn pages(&self) -> u64 {
        (**self).pages()
    }

    fn cells_per_page(&self) -> usize {
        (**self).cells_per_page()
    }

    fn thresholds(&self) -> RangeInclusive<i32> {
        (**self).thresholds()
    }

    fn at_once(&self) -> usize {
        (**self).at_once()
    }

    fn program(&mut self, page: u64, cells: &[u8]) -> Result<(), Self::Error> {
        (**self).program(page, cells)
    }

    fn sense(
        &mut self,
        page: u64,
        thresholds: &[i32],
        answers: &mut [u8],
    ) -> Result<(), Self::Error> {
        (**self).sense(page, thresholds, answers)
    }

    fn is_blank(&mut self, page: u64) -> Result<bool, Self::Error> {
        (**self).is_blank(page)
    }

    fn pages_per_block(&self) -> u32 {
        (**self).pages_per_block()
    }

    fn erase(&mut self, block: u64) -> Result<(), Self::Error> {
        (**self).erase(block)
    }

    fn is_bad(&mut self, block: u64) -> Result<bool, Self::Error> {
        (**self).is_bad(block)
    }
}
