//! Bytes on a medium of pages, with or without a journal.

mod block_store;
mod device;
mod embedded;
#[cfg(feature = "std")]
mod io;
mod journal;
mod medium;
mod record;
mod ring;
mod scrub;

pub use block_store::BlockStore;
pub use medium::{Medium, PageState};
pub use scrub::ScrubReport;
