//! One table for cells that share their gain and offset: a bin for each sample, the levels from the
//! bins' counts, and from the levels what each bin says of each bit.

mod axis;
mod bins;
mod expectation;
mod fitted;
mod histogram;
mod level;
mod levels;
mod lookup;
mod quantiles;
mod ratios;
#[cfg(test)]
mod tests;

pub(crate) use axis::{Axis, Fit};
pub(crate) use bins::Bins;
pub(crate) use fitted::Table;
pub(super) use level::{Level, PRIOR_CELLS, PRIOR_WIDTH, USUAL_TAIL, WILD};
pub(super) use levels::{Levels, Moments};
pub(super) use lookup::chances;
pub(crate) use lookup::{Lookup, in_byte};
pub(crate) use quantiles::Cuts;
pub(super) use ratios::{Slips, tabulate};
