//! A table's samples. One that was lost would shift every later word, so each line is read, reported
//! or refused.

use super::lines::Lines;

use super::bytes::pieces;
use super::element::Element;
use super::request::{Gaps, Request};
use super::source::Source;
use crate::text::{
    Delimiter, Field, FieldKind, Row, TextTable, invalid, quote, trimmed, without_comment,
};
use std::io;

pub(super) fn open(lines: Lines, request: &Request) -> io::Result<Source> {
    let Some(mut table) = TextTable::open(lines, &request.table, &[])? else {
        return Ok(Source::new(Element::F64, Box::new(io::empty())));
    };
    let request = &mut request.clone();
    request.table.column.take_if(|_| table.has_found_variable());
    let first = table.start;
    let columns =
        table.survey.choose(request).map_err(|error| invalid(format!("line {first}: {error}")))?;
    let heading =
        table.top().rfind(|(number, line)| *number < first && !without_comment(line).is_empty());
    let suspect = match heading {
        Some((number, line)) => {
            Some(format!("line {number}, {}, was taken for a heading", quote(line)))
        }
        None => {
            let counts = table.top().next_back().is_some_and(|(_, line)| {
                table.body.counts_columns(&table.body.dialect.split(line))
            });
            counts.then(|| format!("if line {first} is a heading, give --skip-rows {first}"))
        }
    };
    table.survey.announce(&columns, request, heading.map(|_| first));

    let headed =
        table.survey.headers.first().filter(|_| columns.len() == 1 && table.survey.width > 1);
    let mut rows = SampleRows {
        max_width: headed.map_or(table.survey.width, Vec::len),
        shape: table.body.shape.clone(),
        is_spaced: table.body.dialect.delimiter == Delimiter::Space,
        caption: heading.map(|(_, line)| line.clone()),
        request: request.clone(),
        columns,
        seen: Notes::default(),
    };
    let bytes = pieces(move |piece| {
        while piece.is_empty() {
            match table.next_row()? {
                Some(row) if row.is_above => {}
                Some(row) => rows.read(&row, piece).inspect_err(|_| piece.clear())?,
                None => {
                    rows.finish();
                    break;
                }
            }
        }
        Ok(())
    });
    Ok(Source::new(Element::F64, bytes).with_suspect(suspect))
}

struct SampleRows {
    request: Request,
    shape: Vec<FieldKind>,
    is_spaced: bool,
    columns: Vec<usize>,
    /// A row may fill columns that most rows leave empty, if they have headings.
    max_width: usize,
    /// The line just above the data.
    caption: Option<String>,
    seen: Notes,
}

#[derive(Default)]
struct Notes {
    last_row: Option<u64>,
    /// A run of lines without data: the number and text of the first, and their count. It is a footer unless data
    /// follows.
    strays: Option<(u64, String, usize)>,
    /// The first line skipped between rows.
    first_gap: Option<u64>,
    /// The first row that has NaN for a sample.
    first_loss: Option<u64>,
    /// The text after the first row's sample, which may be its unit.
    unit: Option<String>,
}

impl SampleRows {
    fn read(&mut self, row: &Row, values: &mut Vec<u8>) -> io::Result<()> {
        if self.caption.as_deref().is_some_and(|caption| is_next_caption(caption, row.text)) {
            return Ok(());
        }
        if !row.is_data {
            self.seen.strays.get_or_insert_with(|| (row.number, quote(row.text), 0)).2 += 1;
            return Ok(());
        }
        if let Some((number, line, count)) = self.seen.strays.take() {
            if self.request.gaps < Gaps::Lines {
                return Err(invalid(format!(
                    "line {number}: {line} is not a row of numbers, but more follow. If the data begins below it, give --skip-rows {number}"
                )));
            }
            self.seen.first_loss.get_or_insert(number);
            (0..(count * self.columns.len()).min(1 << 20))
                .for_each(|_| values.extend(f64::NAN.to_le_bytes()));
        }
        let (number, is_first) = (row.number, self.seen.last_row.is_none());
        if let Some(last) = self.seen.last_row.replace(number).filter(|last| last + 1 < number) {
            self.seen.first_gap.get_or_insert(last + 1);
        }
        self.take(row, values).map_err(|problem| {
            let advice = if is_first {
                format!(". If that is a heading, give --skip-rows {number}")
            } else {
                String::new()
            };
            invalid(format!("line {number}: {problem}{advice}"))
        })
    }

    fn take(&mut self, row: &Row, values: &mut Vec<u8>) -> Result<(), String> {
        let misfit = self.check_width(&row.fields).err();
        for &column in &self.columns {
            let value = self.value(&row.fields, column);
            let is_gap = match (&value, &misfit) {
                (Ok(_), None) => false,
                (Err(_), None) if self.request.gaps >= Gaps::Values => true,
                _ if self.request.gaps == Gaps::Lines => true,
                (Err(problem), _) | (_, Some(problem)) => return Err(problem.clone()),
            };
            self.seen.first_loss = self.seen.first_loss.or(is_gap.then_some(row.number));
            values.extend(value.ok().filter(|_| !is_gap).unwrap_or(f64::NAN).to_le_bytes());
        }
        self.check_unit(&row.fields)
    }

    fn value(&self, fields: &[Field], column: usize) -> Result<f64, String> {
        let place = || {
            if self.shape.len() > 1 { format!(" in column {}", column + 1) } else { String::new() }
        };
        match fields.get(column).filter(|field| field.kind != FieldKind::Empty) {
            None => Err(format!("the value{} is missing", place())),
            Some(field) if field.value.is_nan() => {
                Err(format!("{}{} is not a finite number", quote(field.text), place()))
            }
            Some(field)
                if (field.kind == FieldKind::Tagged)
                    != (self.shape[column] == FieldKind::Tagged)
                    || field.kind == FieldKind::Tagged
                        && self.columns.len() > 1
                        && self.shape.contains(&FieldKind::Number) =>
            {
                Err(format!(
                    "{}{} is not written as the other numbers are",
                    quote(field.text),
                    place()
                ))
            }
            Some(field) => Ok(field.value),
        }
    }

    /// With a field too many or too few, the chosen one may have moved. Text at the end may vary.
    fn check_width(&self, fields: &[Field]) -> Result<(), String> {
        let (found, width) = (trimmed(fields).len(), self.shape.len());
        let needed = self
            .shape
            .iter()
            .rposition(|&kind| kind == FieldKind::Number)
            .map_or(0, |last| last + 1);
        let is_text = |field: &Field| matches!(field.kind, FieldKind::Text | FieldKind::Tagged);
        let is_prose = self.is_spaced
            && 0 < needed
            && needed < width
            && fields.get(needed).is_some_and(is_text);
        if fields.len() < needed || found > self.max_width && !is_prose {
            return Err(format!("it has {found} fields where the other rows have {width}"));
        }
        Ok(())
    }

    /// Refuses `5 mV` beside `0.2 V`.
    fn check_unit(&mut self, fields: &[Field]) -> Result<(), String> {
        let next = self.columns.last().and_then(|column| fields.get(column + 1));
        let Some(unit) = next.filter(|field| field.kind == FieldKind::Text).map(|field| field.text)
        else {
            return Ok(());
        };
        let first = self.seen.unit.get_or_insert_with(|| unit.into());
        let base = |unit: &str| {
            unit.strip_prefix(['p', 'n', 'u', 'µ', 'μ', 'm', 'k', 'M', 'G'])
                .unwrap_or(unit)
                .to_owned()
        };
        if unit != first && base(unit) == base(first) {
            return Err(format!("the unit changes from {} to {}", quote(first), quote(unit)));
        }
        Ok(())
    }

    /// Reports what was left out.
    fn finish(&mut self) {
        let (Notes { first_gap, first_loss, strays, .. }, notify) =
            (std::mem::take(&mut self.seen), self.request.notify);
        // An empty row looks just like one whose values are all missing.
        if let Some(number) = first_gap {
            notify(&format!(
                "skipped empty rows, captions or comments among the samples, first at line {number}"
            ));
        }
        if let Some(number) = first_loss {
            notify(&format!("samples that are no number count as unknown, first at line {number}"));
        }
        if let Some((number, line, _)) = strays {
            notify(&format!("ignored the text from line {number} to the end: {line}"));
        }
    }
}

/// Whether a line begins as the one above the data does, but with other numbers: `Run 2` after `Run 1`.
/// Headings of columns, such as `t,v1`, have their first number only after a delimiter.
fn is_next_caption(caption: &str, line: &str) -> bool {
    let Some(end) = caption.find(|c: char| c.is_ascii_digit()) else { return false };
    let words = &caption[..end];
    let is_prose =
        words.matches(char::is_alphabetic).count() >= 3 && !words.contains([',', ';', '\t', '|']);
    is_prose && line.starts_with(words) && line.trim() != caption.trim()
}
