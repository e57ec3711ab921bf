//! The tests of the public interface, as one program so that they link once.

#[path = "../reference/mod.rs"]
mod reference;
#[path = "../support/mod.rs"]
mod support;

mod codebook;
mod codec;
mod detect;
mod ldpc;
mod learned_pages;
mod pages;
mod paper;
#[cfg(feature = "sim")]
mod sim;
mod soft;
mod soft_hazards;
#[cfg(feature = "sim")]
mod store;
mod vectors;
