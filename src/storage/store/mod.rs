//! Bytes on a medium of pages.

mod bytes;
mod device;
mod flash;
mod in_place;
mod log;
mod medium;
mod report;
mod scrub;
mod traits;

pub use flash::Flash;
pub use in_place::BlockStore;
pub use log::FlashStore;
pub(super) use medium::{Decoded, Decoding, Suited};
pub use medium::{Medium, PageState};
pub use report::ScrubReport;
