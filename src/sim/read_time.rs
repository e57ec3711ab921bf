//! Which of a table's read times is the earliest.

use std::{string::String, vec::Vec};

/// The names of each unit of time, and its length in seconds. `m` stands for minutes.
const UNITS: [(&[&str], f64); 10] = [
    (&["ns"], 1e-9),
    (&["us", "µs", "μs"], 1e-6),
    (&["ms"], 1e-3),
    (&["s", "sec", "second"], 1.0),
    (&["m", "min", "minute"], 60.0),
    (&["h", "hr", "hour"], 3600.0),
    (&["d", "day"], 86_400.0),
    (&["w", "wk", "week"], 604_800.0),
    (&["mo", "month"], 2.63e6),
    (&["y", "yr", "year"], 3.156e7),
];
/// Names that stand for the time 0.
const AT_ONCE: [&str; 5] = ["new", "fresh", "initial", "pristine", "programmed"];

/// The index of the earliest, or 0 unless the names can all be compared.
pub(super) fn earliest(names: &[&str]) -> usize {
    if names.is_empty() {
        return 0;
    }
    let is_date =
        |name: &&str| name.as_bytes().get(4) == Some(&b'-') && name[..4].parse::<u16>().is_ok();
    let is_clock = |name: &&str| {
        name.len() == names[0].len()
            && name.contains(':')
            && name.chars().all(|c| c.is_ascii_digit() || ":.".contains(c))
    };
    if names.iter().all(is_date) || names.iter().all(is_clock) {
        return (0..names.len()).min_by_key(|&index| names[index]).unwrap_or(0);
    }
    // A prefix that all names share, such as `85C_`, does not order them.
    let mut starts = names[0].rmatch_indices([' ', '_']).map(|(end, _)| &names[0][..=end]);
    let is_shared =
        |start: &&str| names.iter().all(|name| name.strip_prefix(start).and_then(amount).is_some());
    let shared = starts.find(is_shared).unwrap_or("");
    let lower = Vec::from_iter(names.iter().map(|name| respelt(&name[shared.len()..])));
    let Some(times) = lower.iter().map(|name| amount(name)).collect::<Option<Vec<_>>>() else {
        return 0;
    };
    // 0 is the least in any unit.
    let units = || times.iter().filter(|time| time.0 != 0.0).map(|time| time.1);
    let least = (0..times.len()).min_by(|&a, &b| times[a].0.total_cmp(&times[b].0));
    least.filter(|_| units().zip(units().skip(1)).all(|(a, b)| a == b)).unwrap_or(0)
}

/// The name in lower case, with commas made points or removed. A comma before exactly three digits marks thousands,
/// unless a lone 0 precedes it.
fn respelt(name: &str) -> String {
    let is_digit = |c: char| c.is_ascii_digit();
    let are_thousands = name.split_once(',').is_some_and(|(before, after)| {
        before.trim_end_matches('0').ends_with(is_digit)
            && after.len() - after.trim_start_matches(is_digit).len() == 3
    });
    name.to_lowercase().replace(',', if are_thousands { "" } else { "." })
}

/// The first number in a name and its unit, which is seconds for any unit of time.
fn amount(name: &str) -> Option<(f64, &str)> {
    if AT_ONCE.contains(&name) {
        return Some((0.0, ""));
    }
    let rest = &name[name.find(|c: char| c.is_ascii_digit() || c == '.')?..];
    let split = |end: usize| Some((rest.get(..end)?.parse::<f64>().ok()?, rest[end..].trim()));
    let (number, unit) = (1..=rest.len()).rev().find_map(split)?;
    let known = |unit: &str| UNITS.iter().find(|(names, _)| names.contains(&unit));
    Some(
        known(unit)
            .or(known(unit.trim_end_matches('s')))
            .map_or((number, unit), |(_, seconds)| (number * seconds, "s")),
    )
}

#[cfg(test)]
mod tests {
    use super::earliest;

    #[test]
    fn times_are_compared_in_any_units_and_other_names_are_not() {
        for (names, expected) in [
            (&["1d", "0s"][..], 1),
            (&["2 hours", "1e3 s", "90min", "1 yr"], 1),
            (&["t=10s", "t=0,5s"], 1),
            (&["1h", "Fresh", "1ms"], 1),
            (&["1000", "10", "100"], 1),
            (&["3000 cycles", "500 cycles"], 1),
            (&["2025-03-01", "2024-11-30 10:00"], 1),
            (&["1 d", "1 h"], 1),
            (&["00:10:00", "00:00:01"], 1),
            (&["85C_10h", "85C_30min"], 1),
            (&["1,000 h", "10 h"], 1),
            (&["0,500 s", "1 s"], 0),
            (&["5 cycles", "1s"], 0),
            (&["baked", "1s"], 0),
        ] {
            assert_eq!(earliest(names), expected, "{names:?}");
        }
    }
}
