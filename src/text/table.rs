//! The one reader of tables: samples, words, ranks, measured cells and results all come through it.

use super::body::Body;
use super::dialect;
use super::fields::Line;
use super::fields::{Field, trimmed, without_comment};
use super::octave::Variables;
use super::options::Options;
use super::problem::{invalid, quote};
use super::survey::TextSurvey;
use crate::interrupt;
use std::collections::VecDeque;
use std::io;
use std::{boxed::Box, format, string::ToString, vec::Vec};

/// The most lines and bytes that decide a table's form, and so the longest preamble. More would hold more in memory,
/// and delay the first row.
const SURVEY_LINES: usize = 4096;
const SURVEY_BYTES: usize = 4 << 20;
/// The most consecutive lines, and bytes, without data. Endless input of that kind is then an error, not a hang.
const LONGEST_PAUSE: (usize, usize) = (1 << 20, 32 << 20);

/// The lines that are not empty.
struct FilledLines {
    lines: Box<dyn Iterator<Item = io::Result<Line>> + Send>,
    skip_rows: u64,
    variables: Variables,
    pause: (usize, usize),
}

impl FilledLines {
    fn next(&mut self) -> io::Result<Option<Line>> {
        while let Some(line) = self.lines.next().transpose()? {
            interrupt::poll();
            if line.0 <= self.skip_rows {
                continue;
            }
            let (number, line) = self.variables.filter(line)?;
            if self.pause.0 > LONGEST_PAUSE.0 || self.pause.1 > LONGEST_PAUSE.1 {
                return Err(invalid(format!(
                    "line {number}: the limit of a million lines or 32 MiB without data is passed"
                )));
            }
            self.pause = (self.pause.0 + 1, self.pause.1 + line.len());
            if !line.trim().is_empty() {
                return Ok(Some((number, line)));
            }
        }
        Ok(None)
    }
}

pub struct TextTable {
    input: FilledLines,
    head: VecDeque<Line>,
    /// The line of the latest row.
    line: Line,
    pub(crate) body: Body,
    pub(crate) survey: TextSurvey,
    /// The first line of data.
    pub(crate) start: u64,
}

pub struct Row<'a> {
    /// The number of its line, from 1.
    pub number: u64,
    pub text: &'a str,
    pub fields: Vec<Field<'a>>,
    /// Whether it looks like a row of data, even a damaged one.
    pub is_data: bool,
    /// Whether it lies above the first row of data.
    pub is_above: bool,
    /// Whether it has as many fields as the rows of data.
    pub is_usual: bool,
}

impl TextTable {
    /// Surveys the first lines, and returns `None` if all are empty. A line that has one of the `headings` settles the
    /// delimiter.
    pub fn open(
        lines: impl Iterator<Item = io::Result<Line>> + Send + 'static,
        options: &Options,
        headings: &[&str],
    ) -> io::Result<Option<Self>> {
        let skip_rows = options.skip_rows.unwrap_or(0);
        let mut input = FilledLines {
            lines: Box::new(lines.fuse()),
            skip_rows,
            variables: Variables::new(options),
            pause: (0, 0),
        };
        let (mut head, mut bytes) = (Vec::new(), 0);
        while head.len() < SURVEY_LINES && bytes < SURVEY_BYTES {
            match input.next() {
                Ok(Some(line)) => {
                    bytes += line.1.len();
                    head.push(line);
                }
                Ok(None) => break,
                // The lines before damage, as in a gzip stream, can still be read.
                Err(error) if error.to_string().starts_with("gzip") && !head.is_empty() => {
                    input.lines = Box::new(std::iter::once(Err(error)));
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        let Some(body) = dialect::detect(&head, options, headings)? else {
            return match head.iter().rfind(|(_, line)| !without_comment(line).is_empty()) {
                Some((number, line)) => Err(invalid(format!(
                    "found no row of numbers up to line {number}: {}",
                    quote(line)
                ))),
                None if head.is_empty() => Ok(None),
                None => {
                    Err(invalid(format!("found only comments in the first {} lines", head.len())))
                }
            };
        };
        let start = body.start(&head);
        let (survey, start) = (body.survey(&head, start), head[start].0);
        Ok(Some(Self { input, head: head.into(), line: Line::default(), body, survey, start }))
    }

    /// The next line that has any field, from the file's first on.
    pub fn next_row(&mut self) -> io::Result<Option<Row<'_>>> {
        loop {
            self.line = match self.head.pop_front() {
                Some(line) => line,
                None => match self.input.next()? {
                    Some(line) => line,
                    None => return Ok(None),
                },
            };
            let text = without_comment(&self.line.1);
            if text.contains(char::is_alphanumeric)
                || !trimmed(&self.body.dialect.split(text)).is_empty()
            {
                break;
            }
        }
        let (number, text) = (self.line.0, without_comment(&self.line.1));
        let fields = self.body.dialect.split(text);
        let (is_data, is_usual) =
            (self.body.is_data(&fields), trimmed(&fields).len() == self.body.shape.len());
        if is_data {
            self.input.pause = (0, 0);
        }
        Ok(Some(Row { number, text, fields, is_data, is_above: number < self.start, is_usual }))
    }

    /// The lines above the data, and its first.
    pub(crate) fn top(&self) -> impl DoubleEndedIterator<Item = &Line> {
        self.head.range(..self.head.partition_point(|line| line.0 <= self.start))
    }

    pub(crate) fn has_found_variable(&self) -> bool {
        self.input.variables.has_found()
    }
}
