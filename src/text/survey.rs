//! A table's first rows, and which of its columns only count or time them.

use std::{string::String, vec::Vec};

/// The rows that a column must rise through to count as an axis with uneven steps. Random data does so once in 16!, or
/// 2e13, tables. With more rows, short tables would have their axis taken for data.
pub(crate) const ROWS_FOR_UNEVEN_AXIS: usize = 16;
/// The first words of headings that name a time or an index. Any that begins with "time" does too.
const AXIS_NAMES: [&str; 19] = [
    "", "t", "x", "i", "n", "k", "s", "no", "nr", "id", "idx", "index", "row", "point", "seq",
    "sequence", "second", "seconds", "zeit",
];

const TIME_NAMES: [&str; 5] = ["time", "timestamp", "second", "seconds", "zeit"];

/// A table's first rows.
#[derive(Default)]
pub(crate) struct TextSurvey {
    pub(crate) width: usize,
    /// The columns that hold numbers.
    pub(crate) numeric: Vec<usize>,
    /// Beside those, the columns of numbers with a label or a unit. They are read only if asked for.
    pub(crate) tagged: Vec<usize>,
    /// The rows, each with `width` values, and NaN where there is no number.
    pub(crate) rows: Vec<Vec<f64>>,
    /// The row of names, and then any others, such as units.
    pub(crate) headers: Vec<Vec<String>>,
    /// Some column holds dates or times of day.
    pub(crate) has_stamps: bool,
}

impl TextSurvey {
    pub(crate) fn name(&self, column: usize) -> Option<&str> {
        self.headers.first()?.get(column).map(String::as_str)
    }

    /// Whether a column counts the rows or times them.
    pub(crate) fn is_axis(&self, column: usize) -> bool {
        let values = || self.rows.iter().map(|row| row[column]).filter(|value| !value.is_nan());
        let steps = || values().zip(values().skip(1)).map(|(earlier, later)| later - earlier);
        let headings = || self.headers.iter().filter_map(|names| names.get(column));
        if headings().any(|name| names_an_axis(name)) {
            // A time may wrap round or change its unit, but `x` may be the data.
            return headings().any(|name| TIME_NAMES.contains(&first_word(&name.to_lowercase())))
                || steps().all(|step| step >= 0.0)
                || steps().all(|step| step <= 0.0);
        }
        let is_even = self.rows.len() > 2 && is_even(values());
        let rises = |column: usize| {
            self.rows.windows(2).all(|pair| {
                pair[0][column] < pair[1][column]
                    || pair[0][column].is_nan()
                    || pair[1][column].is_nan()
            })
        };
        match self.numeric[..] {
            [_, second] if column == second => {
                is_even && !self.has_stamps && !self.is_axis(self.numeric[0])
            }
            // An offset that drifts makes every column rise.
            [first, _, .., last] if column == first && rises(last) => false,
            [first, ..] if column == first => {
                is_even || self.rows.len() >= ROWS_FOR_UNEVEN_AXIS && rises(column)
            }
            _ => false,
        }
    }
}

/// Whether the values are evenly spaced, to within 1% of their first step, which must not be 0.
pub(crate) fn is_even(values: impl Iterator<Item = f64> + Clone) -> bool {
    let mut steps = values.clone().zip(values.skip(1)).map(|(earlier, later)| later - earlier);
    let first = steps.next().unwrap_or(0.0);
    first != 0.0 && steps.all(|step| (step / first - 1.0).abs() < 0.01)
}

fn first_word(name: &str) -> &str {
    name.split([' ', '_', '-', '(', '[', '/', '.', '#']).next().unwrap_or("")
}

fn names_an_axis(name: &str) -> bool {
    let name = name.to_lowercase();
    let word = first_word(&name);
    word.starts_with("time")
        || AXIS_NAMES.contains(&word) && !name.ends_with(|c: char| c.is_ascii_digit())
}
