//! Rows of named values, as JSON, CSV or an aligned table.

use serde_json::{Map, Value};
use std::io::{self, Write};

pub(crate) type Record = Map<String, Value>;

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
pub(crate) fn record(object: Value) -> Record {
    if let Value::Object(fields) = object { fields } else { Record::new() }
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
    record: &Record,
    with_header: bool,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut text = csv::Writer::from_writer(Vec::new());
    if with_header {
        text.write_record(record.keys())?;
    }
    text.write_record(record.values().map(plain))?;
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
        if column < labels { format!("{cell:width$}") } else { format!("{cell:>width$}") }
    };
    writeln!(
        out,
        "{}",
        cells.iter().zip(widths).enumerate().map(pad).collect::<Vec<_>>().join("  ")
    )
}

/// Reads JSON arrays or CSV tables, one after another. CSV's values are all strings.
pub(crate) fn parse(text: &str) -> Result<Vec<Record>, String> {
    if text.trim_start().starts_with(['[', '{']) {
        let arrays = serde_json::Deserializer::from_str(text).into_iter::<Vec<Record>>();
        return arrays
            .collect::<Result<Vec<_>, _>>()
            .map(|arrays| arrays.concat())
            .map_err(|error| error.to_string());
    }
    let (mut records, mut header) = (Vec::new(), None::<csv::StringRecord>);
    for row in csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
        .into_records()
    {
        let row = row.map_err(|error| error.to_string())?;
        match header.as_ref().filter(|header| header.get(0) != row.get(0)) {
            Some(header) => records.push(
                header.iter().zip(&row).map(|(name, value)| (name.into(), value.into())).collect(),
            ),
            None => header = Some(row),
        }
    }
    Ok(records)
}
