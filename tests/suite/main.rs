//! The tests of the public interface, as one program so that they link once.

#[path = "../support/flash.rs"]
mod flash;
#[path = "../support/length.rs"]
mod length;
#[path = "../support/nand.rs"]
mod nand;
#[path = "../reference/mod.rs"]
mod reference;
#[path = "../support/mod.rs"]
mod support;
#[cfg(feature = "sim")]
#[path = "../support/volume.rs"]
mod volume;
#[cfg(feature = "std")]
#[path = "../support/waveform.rs"]
mod waveform;

#[cfg(feature = "std")]
mod clocks;
mod codebook;
mod codec;
mod detect;
mod diagnosis;
mod effort;
mod faults;
#[cfg(feature = "sim")]
mod flash_cuts;
#[cfg(feature = "sim")]
mod flash_ledger;
#[cfg(feature = "sim")]
mod flash_store;
mod journal;
mod ldpc;
mod learned_pages;
mod likelihoods;
mod memory;
mod pages;
mod paper;
mod power_cuts;
#[cfg(feature = "sim")]
mod sim;
mod soft;
mod soft_hazards;
#[cfg(feature = "sim")]
mod stages;
#[cfg(feature = "sim")]
mod store;
#[cfg(feature = "std")]
mod stream;
mod thresholds;
mod upkeep;
mod vectors;
