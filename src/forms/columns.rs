//! Which columns of a table hold the samples.

use super::bytes::{ByteStream, pieces};
use super::request::Request;
use crate::text::{Column, ROWS_FOR_UNEVEN_AXIS, TextSurvey, TextTable, invalid, is_even, quote};
use std::io::{self, Read};
use std::ops::Range;

/// Refuses a choice of column that a file without columns cannot meet.
pub(super) fn check_single(request: &Request) -> io::Result<()> {
    match request.table.column {
        None | Some(Column::All | Column::Number(1)) => Ok(()),
        _ => Err(invalid("--column does not apply: this file is one unnamed column")),
    }
}

/// The chosen columns of binary rows, which have `width` numbers of `size` bytes.
pub(super) fn select(
    mut bytes: ByteStream,
    size: usize,
    width: usize,
    chosen: Vec<usize>,
) -> ByteStream {
    if chosen.len() == width {
        return bytes;
    }
    let (mut rows, piece_len) = (Vec::new(), (1_usize << 16).next_multiple_of(width * size));
    pieces(move |piece| {
        rows.clear();
        let outcome = bytes.by_ref().take(piece_len as u64).read_to_end(&mut rows);
        for row in rows.chunks_exact(width * size) {
            chosen.iter().for_each(|column| piece.extend_from_slice(&row[column * size..][..size]));
        }
        outcome.map(drop)
    })
}

impl TextSurvey {
    pub(super) fn asked_for(&self, request: &Request) -> io::Result<Option<usize>> {
        match &request.table.column {
            Some(Column::Number(number)) => self.by_number(*number, request).map(Some),
            Some(Column::Name(name)) => self.by_name(name).map(Some),
            None | Some(Column::All) => Ok(None),
        }
    }

    /// The columns to read from each row.
    pub(super) fn choose(&self, request: &Request) -> io::Result<Vec<usize>> {
        if let Some(column) = self.asked_for(request)? {
            return Ok(vec![column]);
        }
        let takes_all = request.table.column.is_some();
        if self.is_one_line() {
            return Ok((0..self.width).collect());
        }
        if !takes_all && self.has_axis_for_first_row(request.n) {
            return Err(invalid(
                "the first of the two rows looks like a time or an index: save them as columns, or \
                 read both with --column all",
            ));
        }
        let data: Vec<usize> =
            self.numeric.iter().copied().filter(|&column| !self.is_axis(column)).collect();
        let is_lone = self.width == 1 && self.headers.first().is_none_or(|names| names.len() == 1);
        let is_time = self.name(0).is_some_and(|name| name.to_lowercase().starts_with("time"));
        // In a few bare rows that hold whole words, a first column may rise evenly by chance.
        let are_bare_words = self.headers.is_empty()
            && self.numeric.len() == self.width
            && self.width.is_multiple_of(request.n);
        let are_few = self.rows.len() < ROWS_FOR_UNEVEN_AXIS && self.width > 3;
        if is_lone && !is_time || are_bare_words && (takes_all || are_few) {
            return Ok(self.numeric.clone());
        }
        let tagged = Vec::from_iter(
            self.tagged.iter().copied().filter(|&column| self.goes_up_and_down(column)),
        );
        if data.is_empty() {
            let (only, other) = (self.list(&self.numeric), self.list(&tagged));
            let advice = if tagged.is_empty() {
                "if it is not, choose it".into()
            } else {
                format!("choose it, or {other},")
            };
            return Err(invalid(format!(
                "only column {only} holds plain numbers, and it looks like a time or an index: {advice} with --column"
            )));
        }
        if !tagged.is_empty() && !takes_all {
            return Err(invalid(format!(
                "several columns could hold the samples: {}. Choose one with --column",
                self.list(&[data, tagged].concat())
            )));
        }
        match self.why_not_words(&data, request.n).filter(|_| !takes_all && data.len() > 1) {
            // Text between the samples is a sample that cannot be read, and must not be left out.
            None => Ok((data[0]..=data[data.len() - 1])
                .filter(|column| {
                    data.binary_search(column).is_ok()
                        || self.numeric.binary_search(column).is_err()
                })
                .collect()),
            Some(reason) => Err(invalid(format!(
                "several columns could hold the samples: {}. Choose one with --column, or read \
                 them row by row with --column all ({reason})",
                self.list(&data)
            ))),
        }
    }

    fn goes_up_and_down(&self, column: usize) -> bool {
        let steps = || self.rows.windows(2).map(|pair| pair[1][column] - pair[0][column]);
        steps().any(|step| step > 0.0) && steps().any(|step| step < 0.0)
    }

    fn is_one_line(&self) -> bool {
        self.rows.len() == 1 && self.headers.is_empty()
    }

    fn has_axis_for_first_row(&self, n: usize) -> bool {
        matches!(&self.rows[..], [first, _] if first.len() > n && is_even(first.iter().copied()))
    }

    fn by_number(&self, number: usize, request: &Request) -> io::Result<usize> {
        if !(1..=self.width).contains(&number) {
            return Err(invalid(format!(
                "there is no column {number}; the columns of numbers are {}",
                self.list(&self.numeric)
            )));
        }
        if let Some(other) = (0..self.width)
            .find(|&column| column + 1 != number && self.name(column) == Some(&number.to_string()))
        {
            (request.notify)(&format!(
                "--column {number} counts from the left; the column headed \"{number}\" is --column {}",
                other + 1
            ));
        }
        Ok(number - 1)
    }

    pub(super) fn by_name(&self, wanted: &str) -> io::Result<usize> {
        let without_unit =
            |name: &str| name.split(['(', '[']).next().unwrap_or("").trim().to_lowercase();
        let tests: [&dyn Fn(&str) -> bool; 3] = [
            &|name| name == wanted,
            &|name| name.to_lowercase() == wanted.trim().to_lowercase(),
            &|name| without_unit(name) == wanted.trim().to_lowercase(),
        ];
        for (test, names) in
            tests.iter().flat_map(|test| self.headers.iter().map(move |names| (test, names)))
        {
            let found: Vec<usize> =
                (0..names.len().min(self.width)).filter(|&column| test(&names[column])).collect();
            match found[..] {
                [] => {}
                [column] => return Ok(column),
                _ => {
                    return Err(invalid(format!(
                        "several columns are named {}: {}. Choose one by its number",
                        quote(wanted),
                        self.list(&found)
                    )));
                }
            }
        }
        Err(invalid(format!(
            "no column is named {}; the columns of numbers are {}",
            quote(wanted),
            self.list(&self.numeric)
        )))
    }

    /// What speaks against taking each row for whole words.
    fn why_not_words(&self, data: &[usize], n: usize) -> Option<String> {
        let stem = |column: usize| {
            let stem = self.name(column).unwrap_or("").replace(|c: char| c.is_ascii_digit(), "");
            if stem.chars().count() == 1 { String::new() } else { stem }
        };
        let order = |column: usize| self.name(column).map(|name| (name.len(), name));
        let follows =
            |pair: &[usize]| stem(pair[0]) == stem(pair[1]) && order(pair[0]) <= order(pair[1]);
        let has_axis = self.has_stamps || data.len() < self.numeric.len();
        let has_row_labels = self.name(0) == Some("");

        if !data.len().is_multiple_of(n) {
            Some(format!("a row has {} of them, and a word has n = {n}", data.len()))
        } else if has_axis && !has_row_labels {
            Some("beside a time or an index, they may be channels".into())
        } else {
            let are_in_order = data.windows(2).all(follows);
            (!are_in_order).then(|| "their names do not count the cells of a word in order".into())
        }
    }

    /// Says what is being read, unless that is obvious.
    pub(super) fn announce(&self, columns: &[usize], request: &Request, first_line: Option<u64>) {
        let is_obvious =
            columns.len() == self.width && (self.width <= request.n || self.is_one_line());
        if first_line.is_some() || request.table.column.is_none() && !is_obvious {
            let what = match columns {
                [_] => format!("column {}", self.list(columns)),
                _ => format!("{} samples a row", columns.len()),
            };
            let start = first_line.map_or(String::new(), |line| format!(" from line {line} on"));
            (request.notify)(&format!("reading {what}{start}"));
        }
    }

    fn list(&self, columns: &[usize]) -> String {
        let show = |&column: &usize| match self.name(column) {
            Some(name) if !name.is_empty() => format!("{} ({})", column + 1, quote(name)),
            _ => (column + 1).to_string(),
        };
        let shown: Vec<String> = columns.iter().take(12).map(show).collect();
        let more = if columns.len() > shown.len() {
            format!(", … ({} in all)", columns.len())
        } else {
            String::new()
        };
        shown.join(", ") + &more
    }
}

impl TextTable {
    /// The column that the request names, or else the one with this heading.
    pub fn column(&self, request: &Request, heading: &str) -> io::Result<Option<usize>> {
        Ok(self.survey.asked_for(request)?.or(self.survey.by_name(heading).ok()))
    }

    /// The range of `count` adjacent columns of numbers, if the table has headings, and beside those columns only an
    /// index or text.
    pub fn headed_run(&self, count: usize) -> Option<Range<usize>> {
        let TextSurvey { width, numeric, headers, .. } = &self.survey;
        let has_index = numeric.len() == count + 1 && self.survey.is_axis(numeric[0]);
        let run = &numeric[usize::from(has_index)..];
        let is_run = run.len() == count && run[count - 1] - run[0] == count - 1;
        (is_run && count < *width && !headers.is_empty()).then(|| run[0]..run[0] + count)
    }
}
