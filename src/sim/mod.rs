//! Channel models, baseline detectors and Monte Carlo runs. Needs the feature `sim`.
//!
//! Everything here is seeded: within one release, a seed gives the same numbers on any number of
//! threads.

mod baseline;
mod channel;
mod chip;
mod columns;
mod counts;
mod density;
mod design;
mod error;
mod flash;
mod kind;
mod level;
mod measured;
mod medium;
mod mismatch;
#[doc(hidden)]
pub mod own;
mod pages;
mod random;
mod read_time;
mod references;
mod runner;
mod scheme;
mod table;
mod words;

#[doc(hidden)]
pub use channel::Recorder;
pub use channel::{Channel, Stage, StuckAt};
pub use chip::{Comparator, SimulatedChip};
pub use counts::{PageCounts, Rate, WordCounts};
pub use design::{Design, Designer, Plan};
pub use error::SimError;
pub use flash::SimulatedFlash;
pub use kind::DetectorKind;
pub use measured::{MeasuredCells, MeasuredRow};
pub use medium::SimulatedMedium;
pub use pages::PageSimulation;
pub use runner::Limits;
pub use scheme::{Scheme, balanced_redundancy_estimate};
pub use words::WordSimulation;
