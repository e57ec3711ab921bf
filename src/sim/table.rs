//! The text of a table of measured cells.

use super::headings::{HEADINGS, plain};
use std::{format, string::String, vec::Vec};

/// Level, read time, mean and deviation.
type Row<'a> = (u8, &'a str, f64, f64);

/// The first row of data decides whether rows have a deviation.
pub(super) fn rows(text: &str) -> Result<Vec<Row<'_>>, String> {
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim));
    let mut lines = lines
        .filter(|(_, line)| !line.trim_matches([',', ';']).is_empty() && !line.starts_with('#'))
        .map(|(number, line)| (number, fields(line)))
        .peekable();
    let header = lines.next_if(|(_, fields)| {
        parse(fields).is_none() && !fields[0].starts_with(|c: char| c.is_ascii_digit())
    });
    if let Some(columns) = header.as_ref().and_then(|(_, names)| by_headings(names)) {
        let rows = lines.map(|(number, fields)| {
            let chosen = columns
                .iter()
                .map(|&column| fields.get(column).copied())
                .collect::<Option<Vec<_>>>();
            chosen.and_then(|fields| parse(&fields)).ok_or_else(|| {
                format!("line {number} is not a level, a read time and finite numbers")
            })
        });
        return rows.collect();
    }
    // Four columns may also be an index and single reads.
    let names_mean = header.is_none_or(|(_, names)| {
        names.get(2).is_some_and(|name| name.to_lowercase().starts_with(['m', 'μ', 'µ']))
    });
    let has_moments = names_mean && lines.peek().is_some_and(|(_, fields)| fields.len() == 4);
    let (count, numbers) =
        if has_moments { (4, "a mean and a deviation") } else { (3, "a finite value") };
    let rows = lines.map(|(number, fields)| {
        let row = parse(&fields).filter(|_| fields.len() == count);
        row.ok_or_else(|| format!("line {number} is not a level, a read time and {numbers}"))
    });
    rows.collect()
}

/// The columns of a [`Row`], if the headings name them and they are not simply in order.
fn by_headings(names: &[&str]) -> Option<Vec<usize>> {
    let find = |known: &[&str]| {
        known.iter().find_map(|known| names.iter().position(|name| plain(name) == *known))
    };
    let [level, time, value, deviation] = HEADINGS;
    let (value, mean) = value.split_at(1);
    let mut columns = std::vec![find(level)?, find(time)?];
    match find(value) {
        Some(value) => columns.push(value),
        None => columns.extend([find(mean)?, find(deviation)?]),
    }
    Some(columns).filter(|columns| !columns.iter().copied().eq(0..names.len()))
}

fn fields(line: &str) -> Vec<&str> {
    let separator =
        [';', '\t'].into_iter().find(|&separator| line.contains(separator)).unwrap_or(',');
    line.trim_end_matches(separator)
        .split(separator)
        .map(|field| field.trim().trim_matches('"'))
        .collect()
}

fn parse<'a>(fields: &[&'a str]) -> Option<Row<'a>> {
    let number =
        |text: &str| text.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite());
    let [level, time, mean, rest @ ..] = fields else { return None };
    let deviation = rest.first().map_or(Some(0.0), |text| number(text))?;
    Some((level.parse().ok()?, time, number(mean)?, deviation))
}
