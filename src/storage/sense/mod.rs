//! Pages read by comparisons with thresholds, which the reader chooses as it goes. `docs/thresholds.md` has the method.

mod bell;
mod chip;
mod chip_medium;
mod erased;
mod error;
mod levels;
mod reader;
mod search;
mod sensor;
mod tally;

pub use chip::Chip;
pub use chip_medium::ChipMedium;
pub use error::ThresholdError;
pub use reader::ThresholdReader;
