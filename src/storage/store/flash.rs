use super::medium::Medium;

/// A [`Medium`] whose pages are erased by the block. Block b has the pages from b · `pages_per_block` on.
///
/// A [`FlashStore`](super::FlashStore) erases a block just before it uses it, and then programs each page
/// at most once, in order. So [`Medium::program`] need not erase, and [`Medium::read`] need never say
/// [`Blank`](super::PageState::Blank). `docs/flash.md` has a whole driver.
///
/// An error from a program or an erase retires the block, if other blocks can still be read. While the
/// whole chip is failing, as it does when power falls, let reads fail too.
pub trait Flash: Medium {
    /// From 1, where each page is rewritten by itself, to 65,536. It must not change.
    fn pages_per_block(&self) -> u32;

    /// Makes every page of a block ready to be programmed.
    ///
    /// # Errors
    ///
    /// The medium's own.
    fn erase(&mut self, block: u64) -> Result<(), Self::Error>;

    /// Whether the factory has marked a block as bad. Formatting asks before it erases, and such a block is
    /// never erased or programmed. By default none is marked.
    ///
    /// # Errors
    ///
    /// The medium's own.
    fn is_bad(&mut self, block: u64) -> Result<bool, Self::Error> {
        let _ = block;
        Ok(false)
    }
}

impl<M: Flash + ?Sized> Flash for &mut M {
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
