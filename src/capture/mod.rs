//! From a recording to pages of samples. Its public names are those of [`stream`](crate::storage::stream).
//!
//! A `Clock` says where cells lie, a `Timing` keeps it in step from one run of cells to the next, and an `Aperture`
//! takes a value from each cell's samples. `search/` finds the first page, and the `Receiver` reads on from there.

mod aperture;
mod clock;
mod grid;
mod reader;
mod receiver;
mod resampler;
mod search;
mod sharpness;
#[cfg(test)]
mod tests;
mod timing;
mod window;

pub use reader::Reader;
pub use receiver::Receiver;
pub use resampler::Resampler;
pub use search::Search;
