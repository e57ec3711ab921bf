//! Pearson codes: storage and transmission over channels whose gain and offset nobody knows.
//!
//! Multi-level memory cells and optical media read back as r = a·(x + noise) + b, with a > 0 and b
//! unknown. This crate maps bits to the words of the optimal Pearson code P(q,n), and reads them
//! back with an exact minimum Pearson distance detector, to which a and b make no difference.
//!
//! ```
//! use pearson_codes::bitvec::prelude::*;
//! use pearson_codes::{Decoder, Encoder};
//!
//! let bits = bitvec![1, 0, 1, 1, 0];
//! let cells = Encoder::new(8, 64).encode(&bits);
//! let samples: Vec<f32> = cells.iter().map(|&cell| 0.7 * f32::from(cell) + 12.5).collect();
//! assert_eq!(Decoder::new(8, 64).decode(&samples)?, bits);
//! # Ok::<(), pearson_codes::Error>(())
//! ```
//!
//! | To | use |
//! |---|---|
//! | count, list, rank and unrank words | [`Codebook`] |
//! | find the word nearest to samples | [`Detector`] |
//! | read unequal levels, or get likelihoods | [`SoftDetector`] |
//! | carry bits or bytes | [`Encoder`], [`Decoder`] |
//! | store pages with error correction, or run a file system | [`storage`] |
//! | compare codes and detectors | `sim` |
//!
//! A *cell* holds one *symbol*, a level from 0 to q − 1, and reads back as one *sample*. A *word* is
//! n cells that share a gain and an offset. The limits are 2 ≤ q ≤ 256 and 2 ≤ n ≤ 65,536.
//!
//! Items that are hidden from this documentation serve the command and the bindings. They may change in any release.
//!
//! # Features
//!
//! - `std` (default): run-time choice of vector instructions, files of pages, and the `io` traits of
//!   the stores. Without it the crate is `no_std`, and needs `alloc`.
//! - `sim`: channel models, baseline detectors and Monte Carlo runs.
//! - `cli`: the `pearson` command.

#![cfg_attr(not(feature = "cli"), no_std)]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(all(any(feature = "std", test), not(feature = "cli")))]
extern crate std;

#[cfg(feature = "std")]
mod capture;
mod codebook;
mod codec;
mod detect;
mod doubles;
mod error;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod forms;
#[doc(hidden)]
pub mod interrupt;
mod memory;
mod names;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod pool;
#[cfg(feature = "sim")]
pub mod sim;
mod soft;
pub mod storage;
#[cfg(feature = "sim")]
#[doc(hidden)]
pub mod text;
mod vectors;

// The unit tests share the integration tests' generator, which knows this crate by its name.
#[cfg(test)]
extern crate self as pearson_codes;
#[cfg(test)]
#[path = "../tests/support/mod.rs"]
mod test_support;

#[cfg(doctest)]
#[doc = concat!(include_str!("../README.md"), include_str!("../docs/storage.md"), include_str!("../docs/learning.md"), include_str!("../docs/embedded.md"), include_str!("../docs/thresholds.md"), include_str!("../docs/flash.md"))]
struct Manual;

pub use codebook::{Codebook, Words, check_pearson_code, twin};
pub use codec::{Decoder, Encoder};
pub use detect::{Detection, Detector, Sample, SimdLevel, pearson_distance};
pub use error::Error;
pub use soft::{ChannelMemory, Learned, LearnedLevel, LearnedWord, SoftDetector, SoftReading};

pub use bitvec;
pub use embedded_storage;
pub use num_bigint::BigUint;
