use crate::memory::push;
use crate::storage::error::{PageError, StoreError};
use alloc::vec::Vec;

/// What a scrub did. A list takes memory only once it has a page.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ScrubReport {
    /// Pages that the medium read, and that were not blank.
    pub checked: u64,
    /// Pages that were rewritten.
    pub rewritten: u64,
    /// Pages whose margin is too low even when they have just been rewritten, such as those with many
    /// stuck cells. Move their data elsewhere.
    pub worn: Vec<u64>,
    /// Pages that could not be decoded, either as they were or just after they were rewritten.
    pub damaged: Vec<u64>,
    /// Pages that could not be read or rewritten because the medium failed. One of a journal's is
    /// listed if it is dead, or could not be renewed. A flash store's own records are listed as the page
    /// after its last.
    pub failed: Vec<u64>,
    /// Pages that are intact, but in the format of a later release.
    pub newer: Vec<u64>,
    /// Pages that belong in one of the lists, but for which the allocator had no room.
    pub unlisted: u64,
}

impl ScrubReport {
    pub(super) fn list(&mut self, list: fn(&mut Self) -> &mut Vec<u64>, page: u64) {
        let is_listed = push(list(self), page).is_ok();
        self.unlisted += u64::from(!is_listed);
    }

    /// Lists a page that did not decode, and passes any other error on.
    pub(super) fn take<E>(
        &mut self,
        page: u64,
        outcome: Result<(), StoreError<E>>,
    ) -> Result<(), StoreError<E>> {
        match outcome {
            Err(StoreError::Page { cause: PageError::UnknownVersion { .. }, .. }) => {
                self.list(|done| &mut done.newer, page)
            }
            Err(StoreError::Page { .. }) => self.list(|done| &mut done.damaged, page),
            other => return other,
        }
        Ok(())
    }
}
