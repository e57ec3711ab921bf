//! The rows of data among a file's first lines, and the headings above them.

use super::fields::Line;
use super::fields::{Dialect, EMPTY_QUOTES, Field, FieldKind, trimmed, without_comment};
use super::options::Delimiter;
use super::survey::{TextSurvey, is_even};
use std::collections::BTreeMap;
use std::{format, string::String, string::ToString, vec::Vec};

/// How many rows with text weigh as much as one row of numbers alone. With less, a preamble's keys and values could
/// outvote a short table. With more, a few stray numbers could outvote a table with a column of text.
const WEIGHT_OF_PLAIN_ROWS: usize = 16;
/// The fewest rows from which a common pattern is inferred. Fewer would match by chance, and more would miss it in
/// short tables.
const ROWS_THAT_TELL: usize = 4;
/// The lines above the data that are searched for headings and units. More would reach into a preamble.
const MAX_HEADER_ROWS: usize = 3;
const UNITS: [&str; 17] = [
    "s", "ms", "us", "µs", "ns", "sec", "second", "seconds", "v", "mv", "volt", "volts", "a", "ma",
    "ohm", "sequence", "-",
];

/// The commonest shape of row, as one dialect sees the lines.
pub(crate) struct Body {
    pub(crate) dialect: Dialect,
    pub(crate) shape: Vec<FieldKind>,
    pub(crate) rows: usize,
    /// The count of numbers that the dialect reads, with plain rows weighted up.
    pub(crate) score: usize,
}

impl Body {
    pub(crate) fn find(dialect: Dialect, lines: &[Line]) -> Option<Self> {
        let mut shapes = BTreeMap::<(Vec<FieldKind>, String), (usize, u64)>::new();
        for (number, line) in lines {
            let fields = dialect.split(without_comment(line));
            let shape: Vec<FieldKind> = trimmed(&fields).iter().map(|field| field.kind).collect();
            // Without plain numbers, only a common label tells data from a preamble's settings.
            let labels = fields
                .iter()
                .filter(|_| !shape.contains(&FieldKind::Number))
                .map(Field::label)
                .collect();
            if shape.contains(&numeric_kind(&shape)) {
                let (rows, last) = shapes.entry((shape, labels)).or_default();
                (*rows, *last) = (*rows + 1, *number);
            }
        }
        let score = |shape: &[FieldKind], rows: usize| {
            let has_text =
                shape.iter().any(|kind| matches!(kind, FieldKind::Text | FieldKind::Tagged));
            rows * if has_text { 1 } else { WEIGHT_OF_PLAIN_ROWS }
        };
        let ((shape, _), (rows, _)) = shapes
            .into_iter()
            .max_by_key(|((shape, _), (rows, last))| (score(shape, *rows), *last))?;
        let numbers = shape.iter().filter(|&&kind| kind == numeric_kind(&shape)).count();
        Some(Self { dialect, score: numbers * score(&shape, rows), shape, rows })
    }

    /// The first column of numbers or times. A line with text there is no row of data.
    fn key(&self) -> usize {
        let numeric = numeric_kind(&self.shape);
        self.shape.iter().position(|&kind| kind == numeric || kind == FieldKind::Stamp).unwrap_or(0)
    }

    /// Whether a line has a setting's name in the one leading column that the body leaves empty. Where the body leaves
    /// more, settings may stand beside the data.
    fn is_preamble(&self, fields: &[Field]) -> bool {
        self.key() == 1
            && self.shape[0] == FieldKind::Empty
            && fields
                .first()
                .is_some_and(|field| matches!(field.kind, FieldKind::Text | FieldKind::Tagged))
    }

    /// Whether a line has numbers and times wherever the body has them.
    fn is_sound(&self, fields: &[Field]) -> bool {
        let numeric = numeric_kind(&self.shape);
        let fits = |(kind, field): (&FieldKind, &Field)| {
            !(*kind == numeric || *kind == FieldKind::Stamp) || *kind == field.kind
        };
        fields.len() >= self.shape.len()
            && !self.is_preamble(fields)
            && self.shape.iter().zip(fields).all(fits)
    }

    /// Whether a line is a row of data, sound or not. Such a line is never skipped.
    pub(crate) fn is_data(&self, fields: &[Field]) -> bool {
        let numbers = || fields.iter().filter(|field| field.kind == FieldKind::Number);
        // Headings may be numbers, but then they count the columns.
        let are_headings = || {
            numbers().count() > 1
                && numbers().all(|field| field.text.parse::<u32>().is_ok())
                && numbers().zip(numbers().skip(1)).all(|(a, b)| b.value == a.value + 1.0)
        };
        let Some(key) = fields.get(self.key()).filter(|_| !self.is_preamble(fields)) else {
            return false;
        };
        let width = self.shape.len();
        match key.kind {
            FieldKind::Number => true,
            // A date alone is a title.
            FieldKind::Stamp => self.shape[self.key()] == FieldKind::Stamp || numbers().count() > 0,
            // pandas heads its index with nothing, and its first column with 0.
            FieldKind::Empty if fields.len() == 2 && fields[1].text == "0" => false,
            FieldKind::Empty => numbers().count() > 0 && !are_headings(),
            FieldKind::Tagged if self.shape[self.key()] == FieldKind::Tagged => true,
            FieldKind::Text | FieldKind::Tagged if is_mangled_number(key.text) => true,
            FieldKind::Text | FieldKind::Tagged => {
                width > 2
                    && trimmed(fields).len() == width
                    && numbers().count() == width - 1
                    && !are_headings()
            }
        }
    }

    /// Whether a line is `0,1,2,…`, which pandas writes above columns that have no names.
    pub(crate) fn counts_columns(&self, fields: &[Field]) -> bool {
        let is_plain = fields.len() == 1 || self.dialect.delimiter != Delimiter::Space;
        is_plain
            && trimmed(fields)
                .iter()
                .enumerate()
                .all(|(column, field)| field.text == column.to_string())
    }

    fn names_columns(&self, fields: &[Field]) -> bool {
        let fields = trimmed(fields);
        fields.len() == self.shape.len()
            && fields.iter().all(|field| field.kind != FieldKind::Number)
    }

    /// The text that begins each of the last rows, in a table that marks its rows by kind.
    fn tag<'a>(&self, lines: &'a [Line]) -> Option<&'a str> {
        let rows = lines.iter().rev().map(|(_, line)| self.dialect.split(without_comment(line)));
        let tags = rows
            .filter(|fields| self.is_sound(fields))
            .map(|fields| fields[0].text)
            .take(self.rows / 2 + 1);
        let tags = Vec::from_iter(tags.take_while(|_| self.shape[0] == FieldKind::Text));
        tags.first()
            .copied()
            .filter(|tag| tags.len() >= ROWS_THAT_TELL && tags.iter().all(|other| other == tag))
    }

    /// The index of the first line of data: the first sound row, or the damaged ones just above it.
    pub(crate) fn start(&self, lines: &[Line]) -> usize {
        let fields = |index: usize| self.dialect.split(without_comment(&lines[index].1));
        // Above the data, empty quotes are how CSV writers spell an empty row.
        let filled = || {
            (0..lines.len()).filter(|&index| {
                lines[index].1.trim() != EMPTY_QUOTES && !trimmed(&fields(index)).is_empty()
            })
        };
        let tag = self.tag(lines);
        let has_tag = |fields: &[Field]| {
            tag.is_none_or(|tag| fields.first().is_some_and(|field| field.text == tag))
        };
        let sound = filled()
            .find(|&index| self.is_sound(&fields(index)) && has_tag(&fields(index)))
            .unwrap_or(0);
        let below = || filled().skip_while(|&index| index <= sound);
        let above: Vec<usize> = filled().take_while(|&index| index < sound).collect();
        if self.shape.len() > 1
            && self.counts_columns(&fields(sound))
            && !above.last().is_some_and(|&index| self.names_columns(&fields(index)))
            && let Some(next) = below().next()
            && are_unlike_counts(below().map(fields), self.shape.len())
        {
            return next;
        }
        // Under a heading, an instrument's complaint stands for a value.
        let is_mark = |index: usize| match trimmed(&fields(index)) {
            [only] => self.shape.len() == 1 && is_complaint(only.text, index > above[0]),
            _ => false,
        };
        above
            .iter()
            .copied()
            .rev()
            .take_while(|&index| self.is_data(&fields(index)) || is_mark(index))
            .last()
            .unwrap_or(sound)
    }

    pub(crate) fn survey(&self, lines: &[Line], start: usize) -> TextSurvey {
        let (above, data) = lines.split_at(start);
        let width = self.shape.len();
        let rows = data
            .iter()
            .map(|(_, line)| self.dialect.split(without_comment(line)))
            .filter(|fields| self.is_data(fields))
            .take(2 * self.rows);
        let numeric = numeric_kind(&self.shape);
        let of_kind = |kind: FieldKind| {
            Vec::from_iter((0..width).filter(|&column| self.shape[column] == kind))
        };
        let mut headers = self.headers(above);
        let first = self.dialect.split(without_comment(&data[0].1));
        if first.iter().any(|field| !field.label().is_empty()) {
            headers.push(first.iter().map(|field| field.label().into()).collect());
        }
        let value = |fields: &[Field], column: usize| {
            fields.get(column).map_or(f64::NAN, |field| field.value)
        };
        TextSurvey {
            width,
            numeric: of_kind(numeric),
            tagged: if numeric == FieldKind::Number {
                of_kind(FieldKind::Tagged)
            } else {
                Vec::new()
            },
            rows: rows
                .map(|fields| (0..width).map(|column| value(&fields, column)).collect())
                .collect(),
            headers,
            has_stamps: self.shape.contains(&FieldKind::Stamp),
        }
    }

    /// The lines just above the data that have a heading for each column, with the names first.
    fn headers(&self, above: &[Line]) -> Vec<Vec<String>> {
        let mut headers = Vec::new();
        for (_, line) in above.iter().rev().take(MAX_HEADER_ROWS) {
            let is_comment = without_comment(line).is_empty();
            let headings = self.headings(if is_comment {
                line.trim_start_matches(['#', '%', '/', ' '])
            } else {
                line
            });
            // Prose splits into any number of words.
            let may_be_wider = !is_comment && self.dialect.delimiter != Delimiter::Space;
            if headings.len() == self.shape.len()
                || may_be_wider && headings.len() > self.shape.len()
            {
                headers.push((is_comment, headings));
            } else if !is_comment && !headings.is_empty() && !headers.is_empty() {
                break;
            }
        }
        let is_unit = |heading: &String| {
            heading.starts_with(['(', '[']) || UNITS.contains(&&*heading.to_lowercase())
        };
        headers.sort_by_key(|(is_comment, headings)| {
            (
                *is_comment,
                2 * headings.iter().filter(|heading| is_unit(heading)).count() >= headings.len(),
            )
        });
        headers.into_iter().map(|(_, headings)| headings).collect()
    }

    fn headings(&self, line: &str) -> Vec<String> {
        let mut headings: Vec<String> = Vec::new();
        for field in trimmed(&self.dialect.split(line)) {
            // Where spaces part the columns, a unit in brackets belongs to the name before it.
            let is_unit =
                self.dialect.delimiter == Delimiter::Space && field.text.starts_with(['(', '[']);
            match headings.last_mut().filter(|name| is_unit && !name.ends_with([')', ']'])) {
                Some(name) => *name = format!("{name} {}", field.text),
                None => headings.push(field.text.into()),
            }
        }
        headings
    }
}

/// Numbers with tags are a table's numbers only if it has no plain ones.
fn numeric_kind(shape: &[FieldKind]) -> FieldKind {
    if shape.contains(&FieldKind::Number) { FieldKind::Number } else { FieldKind::Tagged }
}

/// Whether rows show that `0,1,2,…` above them is not one of them.
fn are_unlike_counts<'a>(rows: impl Iterator<Item = Vec<Field<'a>>>, width: usize) -> bool {
    let rows = Vec::from_iter(rows.map(|row| trimmed(&row).to_vec()));
    let firsts = rows.iter().map(|row| row.first().map_or(f64::NAN, |field| field.value));
    // The 0 may begin a time or an index.
    if rows.len() >= ROWS_THAT_TELL && is_even(std::iter::once(0.0).chain(firsts)) {
        return false;
    }
    let are_fractions = rows.iter().flatten().all(|field| field.text.contains(['.', 'e']));
    let is_small = |row: &Vec<Field>| {
        row.iter()
            .all(|field| (0.0..=width as f64).contains(&field.value) && field.value.fract() == 0.0)
    };
    // No word of samples counts up through more than eight values by chance.
    are_fractions
        || width > 8 && rows.len() > 1
        || rows.len() >= ROWS_THAT_TELL && !rows.iter().any(is_small)
}

/// Whether text is what instruments and programs write for a reading that failed.
fn is_complaint(text: &str, has_heading: bool) -> bool {
    let word = text.replace(|c: char| !c.is_alphabetic(), "").to_lowercase();
    let is_about_range = ["ov", "under", "outofrange"].iter().any(|start| word.starts_with(start))
        && ["ld", "ovl", "ovf", "ovr", "load", "flow", "range", "over", "under"]
            .iter()
            .any(|end| word.ends_with(end));
    let others =
        ["ol", "ofl", "err", "error", "fail", "failed", "invalid", "missing", "nodata", "timeout"];
    let is_bound =
        text.strip_prefix(['<', '>']).is_some_and(|rest| is_mangled_number(rest.trim_start()));
    // Microsoft's C library writes `1.#INF` and `-nan(ind)`.
    let is_not_finite = text.contains("1.#") || text.trim_start_matches('-').starts_with("nan(");
    is_about_range
        || is_bound
        || is_not_finite
        || has_heading && (others.contains(&&*word) || text.chars().all(|c| "?*".contains(c)))
}

/// `1.2.3` or `5mV`, but not `10MHz_clock`.
fn is_mangled_number(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit())
        && !text.contains(' ')
        && text.matches(char::is_alphabetic).count() <= 2
}
