//! One line to its fields, and what each field is.

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Delimiter {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Bar,
    #[value(alias = " ")]
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    pub(super) delimiter: Delimiter,
    pub(super) decimal: Decimal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Empty,
    /// A number, or a mark that stands for a missing one.
    Number,
    /// A date or a time of day.
    Stamp,
    Text,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    pub(super) text: &'a str,
    pub(super) kind: Kind,
    /// NaN unless the field is a finite number.
    pub(super) value: f64,
}

/// What spreadsheets and libraries write for a missing value, besides NaN.
const MISSING: [&str; 13] = [
    "\"\"", "na", "n/a", "null", "none", "<na>", "#n/a", "#nv", "#div/0!", "#value!", "#num!",
    "#ref!", "#name?",
];

fn starts_as_missing(text: &str) -> bool {
    let first = text.split([',', ';', '\t', ' ', '|']).next().unwrap_or("");
    MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(first))
        || first.len() > 3 && first.ends_with('!') && first == first.to_uppercase()
}

/// The line up to its comment: `#`, `%` or `//` at its start, or `#` after a space.
pub(crate) fn without_comment(line: &str) -> &str {
    let start = line.trim_start();
    let unquoted = start.trim_start_matches('"');
    if unquoted.starts_with(['#', '%']) && !starts_as_missing(unquoted) || start.starts_with("//") {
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
    pub(super) fn split(self, line: &str) -> Vec<Field<'_>> {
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
        // Empty quotes alone on a line are a missing value, not an empty row.
        let is_lone = line.trim() == "\"\"";
        texts.map(|text| self.field(if is_lone { text } else { unquote(text) })).collect()
    }

    fn field(self, text: &str) -> Field<'_> {
        let (kind, value) = match self.number(text) {
            Some(value) if value.is_finite() => (Kind::Number, value),
            Some(_) => (Kind::Number, f64::NAN),
            None if text.is_empty() => (Kind::Empty, f64::NAN),
            None if MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(text)) && text != "nA" => {
                (Kind::Number, f64::NAN)
            }
            None if is_stamp(text) => (Kind::Stamp, f64::NAN),
            None => (Kind::Text, f64::NAN),
        };
        Field { text, kind, value }
    }

    fn number(self, text: &str) -> Option<f64> {
        // A typeset minus sign, and Fortran's exponent.
        let respelt = |text: &str| text.replace('−', "-").replace(['d', 'D'], "e").parse().ok();
        match self.decimal {
            Decimal::Point => text.parse().ok().or_else(|| respelt(text)),
            Decimal::Comma if text.contains('.') || text.ends_with(',') => None,
            Decimal::Comma => respelt(&text.replace(',', ".")),
        }
    }
}

fn unquote(text: &str) -> &str {
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(text, str::trim)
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
pub(super) fn trimmed<'a, 'b>(fields: &'a [Field<'b>]) -> &'a [Field<'b>] {
    &fields[..fields.iter().rposition(|field| field.kind != Kind::Empty).map_or(0, |last| last + 1)]
}
