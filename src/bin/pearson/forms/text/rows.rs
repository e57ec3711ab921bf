//! Reading the rows of data. One lost sample would shift every later word, so each line is read,
//! reported or refused.

use super::body::Body;
use super::fields::{Delimiter, Field, Kind, trimmed, without_comment};
use crate::forms::columns::Survey;
use crate::forms::{invalid, quote};
use std::io;

pub(super) struct Rows {
    body: Body,
    columns: Vec<usize>,
    /// A row may fill columns that most rows leave empty, if they have headings.
    max_width: usize,
    notify: fn(&str),
    last_row: Option<u64>,
    /// A line without data. It begins a footer, unless data follows.
    stray: Option<(u64, String)>,
    /// The first line skipped between rows.
    first_gap: Option<u64>,
    /// The text after the first row's sample, which may be its unit.
    unit: Option<String>,
}

impl Rows {
    pub(super) fn new(body: Body, survey: &Survey, columns: Vec<usize>, notify: fn(&str)) -> Self {
        let headed = survey.headers.first().filter(|_| columns.len() == 1 && survey.width > 1);
        let max_width = headed.map_or(survey.width, Vec::len);
        Self {
            body,
            columns,
            max_width,
            notify,
            last_row: None,
            stray: None,
            first_gap: None,
            unit: None,
        }
    }

    pub(super) fn read(&mut self, number: u64, line: &str, values: &mut Vec<u8>) -> io::Result<()> {
        let fields = self.body.dialect.split(without_comment(line));
        if trimmed(&fields).is_empty() {
            return Ok(());
        }
        if !self.body.is_data(&fields) {
            self.stray.get_or_insert_with(|| (number, quote(line)));
            return Ok(());
        }
        if let Some((number, line)) = &self.stray {
            return Err(invalid(format!(
                "line {number}: {line} is not a row of numbers, but more follow. If the data begins below it, give --skip-rows {number}"
            )));
        }
        let is_first = self.last_row.is_none();
        if let Some(last) = self.last_row.replace(number).filter(|last| last + 1 < number) {
            self.first_gap.get_or_insert(last + 1);
        }
        self.take(&fields, values).map_err(|problem| {
            let advice = if is_first {
                format!(". If that is a heading, give --skip-rows {number}")
            } else {
                String::new()
            };
            invalid(format!("line {number}: {problem}{advice}"))
        })
    }

    fn take(&mut self, fields: &[Field], values: &mut Vec<u8>) -> Result<(), String> {
        let (found, width) = (trimmed(fields).len(), self.body.shape.len());
        for &column in &self.columns {
            let place =
                || if width > 1 { format!(" in column {}", column + 1) } else { String::new() };
            match fields.get(column) {
                Some(field) if !field.value.is_nan() => values.extend(field.value.to_le_bytes()),
                Some(field) if field.kind != Kind::Empty => {
                    return Err(format!("{}{} is not a finite number", quote(field.text), place()));
                }
                _ => return Err(format!("the value{} is missing", place())),
            }
        }
        // With a field too many or too few, the chosen one may have moved. Text at the end may vary.
        let needed = self
            .body
            .shape
            .iter()
            .rposition(|&kind| kind == Kind::Number)
            .map_or(0, |last| last + 1);
        let is_prose = self.body.dialect.delimiter == Delimiter::Space
            && needed < width
            && fields.get(needed).is_some_and(|field| field.kind == Kind::Text);
        if fields.len() < needed || found > self.max_width && !is_prose {
            return Err(format!("it has {found} fields where the other rows have {width}"));
        }
        self.check_unit(fields)
    }

    /// Refuses `5 mV` beside `0.2 V`.
    fn check_unit(&mut self, fields: &[Field]) -> Result<(), String> {
        let next = self.columns.last().and_then(|column| fields.get(column + 1));
        let Some(unit) = next.filter(|field| field.kind == Kind::Text).map(|field| field.text)
        else {
            return Ok(());
        };
        let first = self.unit.get_or_insert_with(|| unit.into());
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
    pub(super) fn finish(&mut self) {
        // An empty row looks just like one whose values are all missing.
        if let Some(number) = self.first_gap.take() {
            (self.notify)(&format!(
                "skipped empty rows or comments among the samples, first at line {number}"
            ));
        }
        if let Some((number, line)) = self.stray.take() {
            (self.notify)(&format!("ignored the text from line {number} to the end: {line}"));
        }
    }
}
