//! Numbers, lists and ranges on the command line.

use std::ops::RangeInclusive;
use std::str::FromStr;

/// The most values in a list, and points in a study, so that a mistyped range is refused before it fills the memory.
pub(crate) const MOST_POINTS: usize = 100_000;

/// Values apart by commas. Each is a number, or `FIRST..LAST[:STEP]` with both ends included.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct List<T> {
    pub(crate) values: Vec<T>,
    /// Whether it was written as one plain number.
    pub(crate) is_single: bool,
}

pub(crate) fn number(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("{text:?} is not a finite number"))
}

/// A number from 0 to 1, or a percentage.
pub(crate) fn share(text: &str) -> Result<f64, String> {
    let share = match text.trim().strip_suffix('%') {
        // Dividing would not give the same number as 0.007 for 0.7%.
        Some(percent) => number(percent).and_then(|percent| number(&format!("{percent}e-2")))?,
        None => number(text)?,
    };
    (0.0..=1.0)
        .contains(&share)
        .then_some(share)
        .ok_or_else(|| format!("{text} is not from 0 to 1, or from 0% to 100%"))
}

/// A whole number, which may be written as `1e6`.
pub(crate) fn count(text: &str) -> Result<u64, String> {
    let count = text.parse().or_else(|_| number(text).and_then(whole))?;
    if count > 0 { Ok(count) } else { Err("it must be at least 1".into()) }
}

fn whole(value: f64) -> Result<u64, String> {
    if value as u64 as f64 == value {
        Ok(value as u64)
    } else {
        Err(format!("{value} is not a whole number from 0 up"))
    }
}

/// A whole number from a file. Other programs write `2000.0` or `2e+03`. But a spreadsheet's `1.92E+11` has lost
/// digits, and `2.000` may be two thousand.
pub(crate) fn whole_number(text: &str) -> Option<u64> {
    let may_group = text.rsplit_once('.').is_some_and(|(_, digits)| digits == "000");
    let exact_below = if text.contains(['e', 'E']) { 1e11 } else { 1e15 };
    let is_whole =
        |value: &f64| !may_group && *value < exact_below && *value as u64 as f64 == *value;
    text.parse().ok().or_else(|| text.parse().ok().filter(is_whole).map(|value| value as u64))
}

/// `A`, or `A..B`.
pub(crate) fn interval(text: &str) -> Result<RangeInclusive<f64>, String> {
    let (low, high) = text.split_once("..=").or(text.split_once("..")).unwrap_or((text, text));
    let range = number(low)?..=number(high)?;
    if range.is_empty() { Err(format!("{text} ends before it starts")) } else { Ok(range) }
}

/// `A..B`, `A..` or `..B`.
pub(crate) fn open_interval(text: &str) -> Result<RangeInclusive<f64>, String> {
    let (low, high) = text.split_once("..").ok_or("write LOW..HIGH, LOW.. or ..HIGH")?;
    let end = |text: &str, absent: f64| if text.is_empty() { Ok(absent) } else { number(text) };
    Ok(end(low, f64::NEG_INFINITY)?..=end(high, f64::INFINITY)?)
}

/// Without a step, a range goes by ones if it spans one, and otherwise in ten steps.
fn expand(item: &str) -> Result<Vec<f64>, String> {
    let (range, step) =
        item.split_once(':').map_or((item, None), |(range, step)| (range, Some(step)));
    if step.is_some() && !range.contains("..") {
        return Err(format!("{item:?} is not a range: write FIRST..LAST:STEP"));
    }
    let (first, last) = interval(range)?.into_inner();
    let step = step.map_or(
        Ok(if last - first >= 1.0 || last == first { 1.0 } else { (last - first) / 10.0 }),
        number,
    )?;
    let steps = ((last - first) / step + 1e-9).floor();
    if step <= 0.0 || steps >= MOST_POINTS as f64 {
        return Err(format!(
            "the step in {item} must be above 0, and give at most {MOST_POINTS} values"
        ));
    }
    // Rounding makes 0.1 + 2 · 0.025 the same number as 0.15.
    let value = |index: u32| {
        if index == 0 {
            Ok(first)
        } else {
            number(&format!("{:.12e}", first + f64::from(index) * step))
        }
    };
    (0..=steps as u32).map(value).collect()
}

impl FromStr for List<f64> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut values = Vec::new();
        for item in text.split(',') {
            values.extend(expand(item)?);
            if values.len() > MOST_POINTS {
                return Err(format!("a list may have at most {MOST_POINTS} values"));
            }
        }
        let mut seen = std::collections::BTreeSet::new();
        values.retain(|value| seen.insert(value.to_bits()));
        Ok(Self { values, is_single: !text.contains(',') && !text.contains("..") })
    }
}

impl FromStr for List<usize> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let List { values, is_single } = text.parse::<List<f64>>()?;
        let size = |value| whole(value).map(|value| usize::try_from(value).unwrap_or(usize::MAX));
        Ok(Self { values: values.into_iter().map(size).collect::<Result<_, _>>()?, is_single })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_include_both_ends() {
        let list = |text: &str| text.parse::<List<f64>>().map(|list| list.values);
        assert_eq!(list("0.1..0.2:0.025,0.15,7"), Ok(vec![0.1, 0.125, 0.15, 0.175, 0.2, 7.0]));
        assert_eq!(list("-1..1"), Ok(vec![-1.0, 0.0, 1.0]));
        assert_eq!(list("0.1..0.2").unwrap()[7..], [0.17, 0.18, 0.19, 0.2]);
        for wrong in ["", "2..1", "1..2:0", "1..2:-1", "0..1e9", "1:2", "nan", "1,,2"] {
            assert!(list(wrong).is_err(), "{wrong}");
        }
        assert!("2.5".parse::<List<usize>>().is_err() && count("0").is_err());
        assert_eq!(count("1e6"), Ok(1_000_000));
    }
}
