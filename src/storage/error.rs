use crate::Error;
use crate::memory::OutOfMemory;

/// Why a page was not written or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PageError {
    /// Every word is flat, as cells that were never programmed are when read without noise.
    #[error("the page is blank")]
    Blank,

    /// The damage is more than the parity corrects, or the page was written with other parameters.
    /// [`PageCodec::diagnosis`](super::PageCodec::diagnosis) says which is likelier.
    #[error("the page is damaged beyond correction")]
    Uncorrectable,

    /// The page is intact, but was written for another address.
    #[error("this is page {found}, not page {expected}")]
    #[non_exhaustive]
    WrongAddress {
        /// The address that was asked for.
        expected: u64,
        /// The address that the page was written for.
        found: u64,
    },

    /// The page is intact, but a later release wrote it.
    #[error("the page has format version {version}, which this release cannot read")]
    #[non_exhaustive]
    UnknownVersion {
        /// The page's format version.
        version: u8,
    },

    /// Every scrambler seed that the writer tried gave a weak word. With P(q,n) the chance of this
    /// is below 2⁻¹⁰⁰ for any payload. It is certain for a code whose many references crowd its words.
    #[error("no scrambler seed avoids weak words: the codebook has too few others")]
    WeakWords,

    /// A buffer has the wrong length.
    #[error(transparent)]
    Argument(#[from] Error),
}

/// Why an operation on a store failed. `E` is the medium's error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError<E> {
    /// The medium failed.
    #[error("the medium failed at page {page}: {cause:?}")]
    #[non_exhaustive]
    Medium {
        /// The medium's page that was being read or programmed, or the first of a block that was being erased.
        page: u64,
        /// The medium's own error.
        cause: E,
    },

    /// A page could not be decoded or encoded. The cause is never [`PageError::Blank`].
    #[error("page {page}: {cause}")]
    #[non_exhaustive]
    Page {
        /// The page.
        page: u64,
        /// What is wrong with it.
        cause: PageError,
    },

    /// The bytes do not lie within the store. Nothing was read or written.
    #[error("{length} bytes at offset {offset} pass the store's end at {capacity}")]
    #[non_exhaustive]
    OutOfBounds {
        /// The first byte asked for.
        offset: u64,
        /// The number of bytes asked for.
        length: usize,
        /// The bytes in the store.
        capacity: u64,
    },

    /// A page that was to be the journal's holds other data, which may be damaged.
    #[error("page {page} holds data, so it cannot be part of the journal")]
    #[non_exhaustive]
    JournalHoldsData {
        /// The page.
        page: u64,
    },

    /// The medium has a journal of another length.
    #[error("the medium has a journal of {found} pages, not {expected}")]
    #[non_exhaustive]
    JournalLength {
        /// The length that was asked for.
        expected: usize,
        /// The length of the journal on the medium.
        found: usize,
    },

    /// The medium looks erased, or has pages of something other than a flash store.
    #[error("the medium has not been formatted as a flash store")]
    NotFormatted,

    /// The medium records other parameters, or has programmed pages of which this codec reads none. That is
    /// also how a store looks that has wholly decayed, and a medium full of noise.
    #[error("the medium was formatted with another codec, or holds nothing that this one can read")]
    OtherCodec,

    /// The medium was formatted with another number or size of blocks.
    #[error("the medium was formatted with {blocks} blocks of {pages_per_block} pages")]
    #[non_exhaustive]
    OtherGeometry {
        /// The blocks that it had then.
        blocks: u64,
        /// The pages in each.
        pages_per_block: u32,
    },

    /// Both copies of a flash store's records have decayed, so the newest copy of each page is unknown.
    #[error("the store's own records are damaged beyond correction")]
    RecordsLost,

    /// There is nowhere to write: too many blocks have failed, or pages keep reading back poorly. All that is stored
    /// can still be read. If noise on the whole medium is the cause, writes succeed again once it has passed.
    #[error("the store is worn out: no block is left that keeps a page, so it can only be read")]
    WornOut,

    /// Medium, codec and the other arguments do not fit together, or memory has run out.
    #[error(transparent)]
    Argument(Error),
}

#[doc(hidden)]
impl<E> From<OutOfMemory> for StoreError<E> {
    fn from(_: OutOfMemory) -> Self {
        Self::Argument(Error::OutOfMemory)
    }
}
