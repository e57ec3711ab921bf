//! Finding pages in a capture.
//!
//! Each parity word begins with a step from the lowest level to the highest. `comb.rs` watches for runs
//! of great steps at every plausible spacing. `guess.rs` turns a run into guesses at a page, and
//! `searcher.rs` lets the checksum judge the likeliest.

mod comb;
mod guess;
mod options;
mod searcher;

pub use options::{Found, Search};
pub(super) use searcher::Searcher;
