//! Not part of the interface: the headings of a table of measured cells, which the command knows too.

use std::string::String;

/// The headings of the level, the read time, the value or mean, and the deviation, the plainest first.
pub const HEADINGS: [&[&str]; 4] = [
    &["level", "symbol", "state"],
    &["read_time", "read_time_or_condition", "condition", "time"],
    &["value", "mean", "mu", "μ", "µ"],
    &["sd", "std", "stdev", "stddev", "std_dev", "deviation", "sigma", "σ"],
];

/// A heading without its unit, spelt as in [`HEADINGS`].
pub(super) fn plain(heading: &str) -> String {
    let name = heading.split(['(', '[']).next().unwrap_or_default();
    name.trim().to_lowercase().replace([' ', '-', '.'], "_")
}

/// Which list of [`HEADINGS`] has it.
pub fn role(heading: &str) -> Option<usize> {
    let name = plain(heading);
    HEADINGS.iter().position(|names| names.contains(&&*name))
}
