//! Not part of the interface: a caller's own functions in a simulation.

use std::{boxed::Box, vec::Vec};

/// A function that writes the samples of some cells.
pub type OwnChannel<'a> = Box<dyn FnMut(&[u8], &mut [f64]) + 'a>;
/// A function from samples to levels in a simulation of words, and to samples or log-likelihoods in one of pages.
pub type OwnDetector<'a> = Box<dyn FnMut(&[f64]) -> Vec<f64> + 'a>;

/// The caller's channel and detectors. One that fails ends the simulation [by unwinding](crate::interrupt::stop).
#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it has only functions")]
pub struct Own<'a> {
    /// A channel that replaces the simulation's.
    pub channel: Option<OwnChannel<'a>>,
    /// Detectors whose counts follow those of the simulation's own.
    pub detectors: Vec<OwnDetector<'a>>,
}
