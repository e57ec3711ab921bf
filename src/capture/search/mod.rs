//! Finding pages in a capture.
//!
//! `rates.rs` watches for clocks, and a `track.rs` follows the cells of each. Each parity word begins with a step from
//! the lowest level to the highest, so `comb.rs` watches a track for runs of great steps. `guess.rs` turns a run into
//! guesses at a page, `header.rs` confirms those that are clean, and `searcher.rs` lets the checksum judge the likeliest.

mod comb;
mod guess;
mod header;
mod options;
mod rates;
mod searcher;
#[cfg(test)]
mod tests;
mod track;
mod tracks;

pub use options::Search;
pub(super) use searcher::Searcher;
