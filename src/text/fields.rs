//! One line to its fields, and what each field is.

use super::options::{Decimal, Delimiter};
use crate::interrupt;
use std::{format, string::String, vec::Vec};

/// A line, and its number from 1.
pub(crate) type Line = (u64, String);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dialect {
    pub(crate) delimiter: Delimiter,
    pub(crate) decimal: Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FieldKind {
    Empty,
    /// A number, or a mark that stands for a missing one.
    Number,
    /// A number with a label or a unit, such as `adc:698` or `5mV`; or a whole word of symbols.
    Tagged,
    /// A date or a time of day.
    Stamp,
    Text,
}

#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub text: &'a str,
    pub(crate) kind: FieldKind,
    /// NaN unless the field is a finite number, with or without a tag.
    pub(crate) value: f64,
}

impl<'a> Field<'a> {
    /// Its value, if it is a finite number and nothing more.
    pub fn number(&self) -> Option<f64> {
        Some(self.value).filter(|value| self.kind == FieldKind::Number && !value.is_nan())
    }

    /// Its value, in the unit without a prefix.
    pub fn quantity(&self) -> Option<f64> {
        Some(self.value).filter(|value| !value.is_nan())
    }

    /// Its text, with CSV's doubled quotes made single.
    pub fn unescaped(&self) -> String {
        self.text.replace(EMPTY_QUOTES, "\"")
    }

    pub(crate) fn label(&self) -> &'a str {
        if self.kind == FieldKind::Tagged { split_label(self.text).0 } else { "" }
    }
}

const UNITS: [&str; 12] = ["V", "A", "S", "W", "s", "Hz", "Ω", "Ohm", "ohm", "Ohms", "dB", "%"];
const PREFIXES: [(&str, f64); 11] = [
    ("", 1.0),
    ("f", 1e-15),
    ("p", 1e-12),
    ("n", 1e-9),
    ("u", 1e-6),
    ("µ", 1e-6),
    ("μ", 1e-6),
    ("m", 1e-3),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
];

/// The name before `:` or `=`, which may be none, and the rest.
fn split_label(text: &str) -> (&str, &str) {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    text.split_once([':', '=']).filter(|(name, _)| is_name(name)).unwrap_or(("", text))
}

pub(crate) const EMPTY_QUOTES: &str = "\"\"";
/// What spreadsheets and libraries write for a missing value, besides NaN.
const MISSING: [&str; 13] = [
    EMPTY_QUOTES,
    "na",
    "n/a",
    "null",
    "none",
    "<na>",
    "#n/a",
    "#nv",
    "#div/0!",
    "#value!",
    "#num!",
    "#ref!",
    "#name?",
];

/// Infinity and NaN, as SCPI instruments write them.
const OVERLOADS: [f64; 2] = [9.9e37, 9.91e37];

fn is_missing(text: &str) -> bool {
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}

fn starts_as_missing(text: &str) -> bool {
    let first = text.split([',', ';', '\t', ' ', '|']).next().unwrap_or("");
    // Spreadsheets fill a cell that is too narrow with hashes.
    let is_hashes = first.len() > 2
        && first.bytes().all(|byte| byte == b'#')
        && text[first.len()..].starts_with([',', ';', '\t']);
    is_missing(first)
        || is_hashes
        || first.len() > 3 && first.ends_with('!') && first == first.to_uppercase()
}

/// The line up to its comment: `#`, `%`, `//` or a Markdown fence at its start, or ` # ` after data.
pub fn without_comment(line: &str) -> &str {
    let start = line.trim_start();
    let unquoted = start.trim_start_matches('"');
    if unquoted.starts_with(['#', '%']) && !starts_as_missing(unquoted)
        || start.starts_with("//")
        || start.starts_with("```")
    {
        return "";
    }
    let is_comment = |&(at, _): &(usize, &str)| {
        line[..at].ends_with([' ', '\t'])
            && line[at + 1..].starts_with(' ')
            && line[..at].contains(|c: char| c.is_ascii_digit())
    };
    line.match_indices('#').next().filter(is_comment).map_or(line, |(at, _)| &line[..at])
}

impl Dialect {
    pub(crate) fn split(self, line: &str) -> Vec<Field<'_>> {
        interrupt::poll();
        let is_delimiter = |c: char| match self.delimiter {
            Delimiter::Tab => c == '\t',
            Delimiter::Semicolon => c == ';',
            Delimiter::Comma => c == ',',
            Delimiter::Bar => c == '|',
            Delimiter::Space => c == ' ' || c == '\t',
        };
        let mut is_quoted = false;
        let texts = line.split(|c: char| {
            is_quoted ^= c == '"';
            !is_quoted && is_delimiter(c)
        });
        let texts = texts
            .map(str::trim)
            .filter(|text| self.delimiter != Delimiter::Space || !text.is_empty());
        // On a line of its own, `1,234.5` may be two numbers.
        let may_group = line.contains(|c: char| c == '"' || c == '\u{a0}' || is_delimiter(c));
        // Empty quotes alone on a line are a missing value, not an empty row.
        let is_lone = line.trim() == EMPTY_QUOTES;
        texts
            .map(|text| self.field(if is_lone { text } else { unquote(text) }, may_group))
            .collect()
    }

    fn field(self, text: &str, may_group: bool) -> Field<'_> {
        // The brackets that open or close a printed list.
        let bare = if text.starts_with(['[', '{']) {
            text.trim_start_matches(['[', '{'])
        } else {
            text.strip_suffix("};")
                .or(text.strip_suffix("];"))
                .unwrap_or(text)
                .trim_end_matches([']', '}'])
        };
        let number =
            self.number(bare).or_else(|| self.number(&self.ungrouped(text).filter(|_| may_group)?));
        let (kind, value) = match number {
            Some(value) if value.is_finite() && !OVERLOADS.contains(&value.abs()) => {
                (FieldKind::Number, value)
            }
            Some(_) => (FieldKind::Number, f64::NAN),
            None if text.is_empty() => (FieldKind::Empty, f64::NAN),
            // `nA` is nanoamperes, not the missing value `NA`.
            None if is_missing(text) && text != "nA" => (FieldKind::Number, f64::NAN),
            None if is_stamp(text) => (FieldKind::Stamp, f64::NAN),
            None if is_word(text) => (FieldKind::Tagged, f64::NAN),
            None => self
                .tagged(text)
                .map_or((FieldKind::Text, f64::NAN), |value| (FieldKind::Tagged, value)),
        };
        Field { text, kind, value }
    }

    fn tagged(self, text: &str) -> Option<f64> {
        let text = split_label(text).1.trim_start();
        let (digits, unit) = text.split_at(text.rfind(|c: char| c.is_ascii_digit())? + 1);
        let prefix = if unit.is_empty() {
            ""
        } else {
            UNITS.iter().find_map(|known| unit.trim_start().strip_suffix(known))?
        };
        let factor = PREFIXES.iter().find(|known| known.0 == prefix)?.1;
        self.number(digits)
            .filter(|value| !OVERLOADS.contains(&value.abs()))
            .map(|value| value * factor)
            .filter(|value| value.is_finite())
    }

    fn number(self, text: &str) -> Option<f64> {
        let respell = |c: char| match c {
            '−' => '-',
            ',' if self.decimal == Decimal::Comma => '.',
            // Fortran's exponent.
            'd' | 'D' => 'e',
            // Full-width signs and digits.
            '＋'..='９' => char::from((u32::from(c) - 0xfee0) as u8),
            _ => c,
        };
        let respelt = || text.chars().map(respell).collect::<String>().parse().ok();
        match self.decimal {
            Decimal::Point => text.parse().ok().or_else(respelt),
            Decimal::Comma if text.contains('.') || text.ends_with(',') => None,
            Decimal::Comma => respelt(),
        }
    }

    /// A number without its thousands separators, if its decimal mark shows that they are such.
    fn ungrouped(self, text: &str) -> Option<String> {
        let (mark, separator) =
            if self.decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
        let (whole, fraction) = text.split_once(mark)?;
        let groups: Vec<&str> = whole.split([separator, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
        let are_thousands = (1..=3).contains(&groups[0].trim_start_matches(['-', '+', '0']).len())
            && groups[1..].iter().all(|group| group.len() == 3);
        are_thousands.then(|| format!("{}{mark}{fraction}", groups.concat()))
    }
}

fn unquote(text: &str) -> &str {
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(text, str::trim)
}

/// Several symbols in one field: `0 2 3 2` or `0,2,3,2`.
fn is_word(text: &str) -> bool {
    let mut symbols = text.split([' ', ',']).filter(|symbol| !symbol.is_empty());
    (text.contains(' ') || text.matches(',').count() > 1)
        && symbols.all(|symbol| symbol.parse::<u8>().is_ok())
}

fn is_stamp(text: &str) -> bool {
    let count = |mark: char| text.matches(mark).count();
    let clock = text.trim_end_matches("AM").trim_end_matches("PM");
    text.starts_with(|c: char| c.is_ascii_digit())
        && clock.chars().all(|c| {
            c.is_ascii_digit()
                || "-/.:+ TZ".contains(c)
                || c == ',' && count(':') > 1 && count(',') == 1
        })
        && (count(':') > 0
            || text.len() >= 8 && ['-', '/', '.'].into_iter().any(|mark| count(mark) == 2))
}

/// The fields up to the last that is not empty.
pub(crate) fn trimmed<'a, 'b>(fields: &'a [Field<'b>]) -> &'a [Field<'b>] {
    &fields[..fields
        .iter()
        .rposition(|field| field.kind != FieldKind::Empty)
        .map_or(0, |last| last + 1)]
}
