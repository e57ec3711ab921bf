//! Rows of named values, as JSON, CSV or an aligned table.

use serde_json::{Map, Value};
use std::io::{self, Write};

pub(crate) type OutputRecord = Map<String, Value>;

#[derive(clap::Args, Clone, Copy)]
pub(crate) struct Encoding {
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    pub(crate) csv: bool,
}

/// The fields of a JSON object; none for any other value.
pub(crate) fn record(object: Value) -> OutputRecord {
    if let Value::Object(fields) = object { fields } else { OutputRecord::new() }
}

/// A value without JSON's punctuation.
pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

pub(crate) fn write_json(value: &Value, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{value:#}")
}

pub(crate) fn write_csv(
    record: &OutputRecord,
    with_header: bool,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut text = csv::Writer::from_writer(Vec::new());
    if with_header {
        text.write_record(record.keys())?;
    }
    text.write_record(
        record
            .values()
            .map(|value| if value.is_string() { guarded(plain(value)) } else { plain(value) }),
    )?;
    text.flush()?;
    out.write_all(text.get_ref())
}

/// The first `labels` cells keep to the left, the others to the right.
pub(crate) fn write_aligned(
    cells: &[String],
    widths: &[usize],
    labels: usize,
    out: &mut impl Write,
) -> io::Result<()> {
    let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
        let (cell, space) = (
            cell.replace(char::is_control, " "),
            " ".repeat(width.saturating_sub(cell.chars().count())),
        );
        if column < labels { cell + &space } else { space + &cell }
    };
    writeln!(
        out,
        "{}",
        cells.iter().zip(widths).enumerate().map(pad).collect::<Vec<_>>().join("  ")
    )
}

/// Whether a spreadsheet would take the text, after any apostrophes, for a formula.
fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<f64>().is_err()
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
fn guarded(text: String) -> String {
    if is_formula(&text) { format!("'{text}") } else { text }
}

pub(crate) fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}
