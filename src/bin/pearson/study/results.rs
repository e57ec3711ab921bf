//! Reading results back, from JSON arrays or from tables, one after another.

use crate::lists::MOST_POINTS;
use crate::records::{OutputRecord, unguarded};
use pearson_codes::forms::{ByteStream, Lines, Request};
use pearson_codes::text::{Field, TextTable, without_comment};
use serde_json::Value;
use std::io;
use std::path::Path;

/// Limits on a file of results, which is held in memory.
const MOST_MIB: u64 = 128;
const MOST_LINES: usize = 1 << 22;
/// JSON takes far more room in memory than in a file, so its values are counted first.
const MOST_VALUES: usize = 40 * MOST_POINTS;
/// Headings that every table of results has.
const HEADINGS: [&str; 3] = ["code", "sigma", "seeds"];
/// The fields that are text, even where they look like numbers.
const NAMES: [&str; 3] = ["cells", "read_time", "targets"];

/// Hands on each record, and says where it was if `take` refuses it.
pub(crate) fn read_results(
    bytes: ByteStream,
    path: &Path,
    mut take: impl FnMut(&OutputRecord) -> Result<(), String>,
) -> io::Result<()> {
    let (request, mut count) = (Request::for_table(path), 0);
    let lines = Lines::open_bounded(bytes, &request, MOST_MIB, MOST_LINES)?;
    let mut lines = lines
        .skip_while(|line| line.as_ref().is_ok_and(|(_, line)| without_comment(line).is_empty()))
        .peekable();
    let mut take = |record: &OutputRecord, line: Option<u64>| {
        count += 1;
        let line = line.map_or(String::new(), |line| format!("line {line}, "));
        take(record).map_err(|problem| io::Error::other(format!("{line}point {count}: {problem}")))
    };
    if lines.peek().is_some_and(|line| {
        line.as_ref().is_ok_and(|(_, line)| line.trim_start().starts_with(['[', '{']))
    }) {
        let text: String =
            lines
                .map(|line| {
                    line.map(|(_, line)| {
                        if without_comment(&line).is_empty() { "\n".into() } else { line + "\n" }
                    })
                })
                .collect::<io::Result<_>>()?;
        let marks = |marks: &[u8]| text.bytes().filter(|byte| marks.contains(byte)).count();
        if marks(b"{") > MOST_POINTS || marks(b",[") > MOST_VALUES {
            return Err(io::Error::other(format!("it passes the limit of {MOST_POINTS} points")));
        }
        for array in serde_json::Deserializer::from_str(&text).into_iter::<Vec<OutputRecord>>() {
            array?.iter().try_for_each(|record| take(record, None))?;
        }
    } else if let Some(mut table) = TextTable::open(lines, &request.table, &HEADINGS)? {
        let mut names = Vec::new();
        while let Some(row) = table.next_row()? {
            if row.fields.iter().any(|field| field.text.eq_ignore_ascii_case("code"))
                && row.fields.len() >= HEADINGS.len()
            {
                names = row
                    .fields
                    .iter()
                    .map(|field| field.text.to_lowercase().replace(' ', "_"))
                    .collect();
            } else if !names.is_empty()
                && !row.fields[0].text.eq_ignore_ascii_case("total")
                && row.fields.iter().any(|field| field.number().is_some())
            {
                if row.fields.iter().skip(names.len()).any(|field| !field.text.is_empty()) {
                    return Err(io::Error::other(format!(
                        "line {}: it has more fields than there are headings",
                        row.number
                    )));
                }
                let record = names
                    .iter()
                    .zip(&row.fields)
                    .map(|(name, field)| (name.clone(), value(name, field)));
                take(&record.collect(), Some(row.number))?;
            }
        }
    }
    if count == 0 {
        Err(io::Error::other("it holds no results of `simulate --json` or `--csv`"))
    } else {
        Ok(())
    }
}

/// A number as JSON spells it, or text.
fn value(name: &str, field: &Field) -> Value {
    let is_spelt = field.text.parse::<serde_json::Number>().is_ok();
    match field.number().filter(|_| !is_spelt && !NAMES.contains(&name)) {
        Some(number) if field.text.contains(['e', 'E']) => format!("{number:e}").into(),
        Some(number) => number.into(),
        None => unguarded(&field.unescaped()).into(),
    }
}
