//! Not part of the interface: a caller's own functions in a simulation.

use std::{boxed::Box, vec::Vec};

/// From cells to their samples.
pub type OwnChannel<'a> = Box<dyn FnMut(&[u8], &mut [f64]) + 'a>;
/// From samples to what the simulation asks for.
pub type OwnDetector<'a> = Box<dyn FnMut(&[f64]) -> Vec<f64> + 'a>;

/// One that fails ends the simulation [by unwinding](crate::interrupt::stop).
#[derive(Default)]
#[expect(missing_debug_implementations, reason = "it has only functions")]
pub struct Own<'a> {
    /// It takes the place of the simulation's.
    pub channel: Option<OwnChannel<'a>>,
    /// They come after the simulation's.
    pub detectors: Vec<OwnDetector<'a>>,
}
