//! The results of simulations: points that can be stored, added up, tabulated and plotted.

mod point;
mod report;
mod shannon;

pub(crate) use point::{Counts, Point};
pub(crate) use report::ReportOptions;
