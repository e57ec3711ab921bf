//! The results of simulations: points that can be stored, added up, tabulated and plotted.

mod curves;
mod point;
mod report;
mod results;
mod shannon;
mod sum;

pub(crate) use point::{PointCounts, StudyPoint};
pub(crate) use report::ReportOptions;
pub(crate) use results::read_results;
pub(crate) use sum::Sum;
