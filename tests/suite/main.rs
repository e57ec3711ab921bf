//! The tests of the public interface, as one program so that they link once.

#[path = "../support/flash.rs"]
mod flash;
#[path = "../support/nand.rs"]
mod nand;
#[path = "../reference/mod.rs"]
mod reference;
#[path = "../support/mod.rs"]
mod support;

mod codebook;
mod codec;
mod detect;
mod diagnosis;
mod effort;
mod faults;
mod journal;
mod ldpc;
mod learned_pages;
mod likelihoods;
mod pages;
mod paper;
mod power_cuts;
#[cfg(feature = "sim")]
mod sim;
mod soft;
mod soft_hazards;
#[cfg(feature = "sim")]
mod store;
#[cfg(feature = "std")]
mod stream;
mod thresholds;
mod upkeep;
mod vectors;
