//! Bytes on a medium of pages.

mod bytes;
mod device;
mod in_place;
mod medium;
mod report;
mod traits;

pub use in_place::BlockStore;
pub(super) use medium::{Decoded, Decoding};
pub use medium::{Medium, PageState};
pub use report::ScrubReport;
