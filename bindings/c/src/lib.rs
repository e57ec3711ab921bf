//! The C interface. Doc comments on what is exported go into `pearson.h`, whose opening comment is the
//! contract of every `unsafe` function here.
#![cfg_attr(not(feature = "std"), no_std)]
#![allow(clippy::missing_safety_doc, reason = "the header states one contract for all")]

extern crate alloc;

mod any_store;
mod arguments;
#[cfg(not(feature = "std"))]
mod bare;
mod codebook;
mod codec;
mod detect;
mod flash;
mod flash_store;
mod medium;
mod page;
mod page_options;
mod status;
mod store;
mod thresholds;
mod version;
