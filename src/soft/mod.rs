//! Levels learned from the samples, and each cell's likelihoods. Nothing here knows of parity checks.
//! `docs/learning.md` has the method.

pub(crate) mod adaptive;
mod code;
mod detector;
mod drift;
mod equivocation;
mod math;
mod reading;
mod table;
#[cfg(test)]
mod tests;

pub use adaptive::ChannelMemory;
pub(crate) use code::{CodeModel, CodeModels, often_lacks_top};
pub use detector::SoftDetector;
pub(crate) use drift::{Learner, Turbo, WordFinder};
pub(crate) use equivocation::equivalent_noise;
pub use reading::{Learned, LearnedLevel, LearnedWord, SoftReading};
pub(crate) use table::{Axis, Bins, Cuts, Lookup, Table, in_byte};
