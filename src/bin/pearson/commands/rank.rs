use crate::failure::Failure;
use crate::files::{Input, Output};
use crate::options::{Paths, TableOptions, WordOptions};
use crate::words::{MARKS, write_word};
use crate::{lists, terminal};
use pearson_codes::forms::{Content, Lines, Request};
use pearson_codes::text::{Decimal, Row, TextTable, quote};
use pearson_codes::{BigUint, Codebook, Error};
use std::io::Write;

#[derive(clap::Args)]
pub(crate) struct Ranking {
    #[command(flatten)]
    word: WordOptions,
    #[command(flatten)]
    paths: Paths,
    #[command(flatten)]
    table: TableOptions,
}

impl Ranking {
    pub(crate) fn rank(self) -> Result<(), Failure> {
        self.convert("word", Codebook::n, |book, fields| {
            let symbol = |text: &&str| {
                let value =
                    text.parse::<f64>().ok().filter(|&value| f64::from(value as u8) == value);
                value.map(|value| value as u8).ok_or_else(|| {
                    format!("{} is not a symbol from 0 to {}", quote(text), book.q() - 1)
                })
            };
            match book.rank(&fields.iter().map(symbol).collect::<Result<Vec<u8>, _>>()?) {
                Ok(rank) => Ok(rank.to_string().into_bytes()),
                Err(Error::WordLength { found, expected, .. }) => {
                    Err(format!("the word has {found} symbols, not n = {expected}"))
                }
                Err(error) => Err(error.to_string()),
            }
        })
    }

    pub(crate) fn unrank(self) -> Result<(), Failure> {
        self.convert(
            "rank",
            |_| 1,
            |book, fields| {
                let respelt = fields
                    .first()
                    .and_then(|text| lists::whole_number(text))
                    .map(|rank| rank.to_string());
                let digits = match fields {
                    [_] if respelt.is_some() => respelt.as_deref().unwrap_or_default(),
                    [digits] if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                        digits.trim_start_matches('0')
                    }
                    _ => {
                        return Err(format!(
                            "{} is not a rank: one whole number from 0 up",
                            quote(&fields.join(" "))
                        ));
                    }
                };
                // Parsing takes quadratic time, so what is plainly too long is refused first.
                if digits.len() > book.bits_per_word() / 3 + 80 {
                    return Err(format!(
                        "a rank of {} digits is not below the codebook's size",
                        digits.len()
                    ));
                }
                let word = book
                    .unrank(&digits.parse::<BigUint>().unwrap_or_default())
                    .map_err(|error| error.to_string())?;
                let mut line = Vec::new();
                write_word(&word, &mut line);
                Ok(line)
            },
        )
    }

    /// Converts the column with this heading, or else whole rows of `width` numbers.
    fn convert(
        self,
        heading: &str,
        width: impl Fn(&Codebook) -> usize,
        convert: impl Fn(&Codebook, &[&str]) -> Result<Vec<u8>, String>,
    ) -> Result<(), Failure> {
        let book = self.word.codebook()?;
        let mut output = Output::create(self.paths.output.as_deref())?;
        let Input { name, bytes, .. } =
            Input::open_with_progress(self.paths.file.as_deref(), &output)?;
        let unreadable = |error| Failure::file(&name, error);
        let at = |number: u64, problem: &str| {
            Failure::file(&name, format_args!("line {number}: {problem}"))
        };
        let mut request = self.table.request(&self.paths, Request::new(Content::Cells, book.n()));
        request.table.decimal.get_or_insert(Decimal::Point);
        let lines = Lines::open(bytes, &request)
            .map_err(unreadable)?
            .map(|line| line.map(|(number, line)| (number, unwrapped(&line))));
        let Some(mut table) =
            TextTable::open(lines, &request.table, &[heading]).map_err(unreadable)?
        else {
            return output.commit();
        };
        let columns = match table.column(&request, heading).map_err(unreadable)? {
            Some(column) => Some(column..column + 1),
            None => table.headed_run(width(&book)),
        };

        // Lines of text are a heading or a footer, unless they lie between rows.
        let (mut text, mut has_begun, mut is_headed) = (None, false, false);
        while let Some(row) = table.next_row().map_err(unreadable)? {
            let chosen = row.fields.iter().enumerate().filter(|(column, _)| {
                columns.as_ref().is_none_or(|columns| columns.contains(column))
            });
            let fields = chosen.flat_map(|(_, field)| {
                field.text.split(|c: char| c.is_whitespace() || ",;\"".contains(c))
            });
            let fields = Vec::from_iter(fields.filter(|field| !field.is_empty()));
            match convert(&book, &fields) {
                Ok(_) if row.is_above && columns.is_some() => {}
                Ok(mut converted) => {
                    match text.take() {
                        Some((_, problem)) if has_begun => return Err(problem),
                        Some(_) => terminal::note(&format!("reading from line {} on", row.number)),
                        None => {}
                    }
                    has_begun = true;
                    converted.push(b'\n');
                    output.write_all(&converted)?;
                }
                Err(problem) if is_text(&row, &fields, has_begun) && (has_begun || !is_headed) => {
                    is_headed = matches!(fields[..], [only] if only.eq_ignore_ascii_case(heading));
                    text.get_or_insert((row.number, at(row.number, &problem)));
                }
                Err(problem) => return Err(at(row.number, &problem)),
            }
        }
        match text {
            Some((_, problem)) if !has_begun => return Err(problem),
            Some((number, _)) => {
                terminal::warn(&format!("ignored the text from line {number} to the end"))
            }
            None => {}
        }
        output.commit()
    }
}

/// A word may be printed as a list, or saved as one quoted field.
fn unwrapped(line: &str) -> String {
    let inside = line
        .trim()
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inside| !inside.is_empty() && !inside.contains('"'));
    inside.unwrap_or(line).replace(['[', ']', '(', ')'], " ")
}

/// Whether a row that cannot be converted is a heading or prose, not damaged data. A mark from `detect` stands for a
/// word, so it is data.
fn is_text(row: &Row, fields: &[&str], has_begun: bool) -> bool {
    let is_name =
        |field: &&&str| field.starts_with(char::is_alphabetic) && field.parse::<f64>().is_err();
    let is_prose = !row.is_data
        && fields.first().is_some_and(|first| is_name(&first))
        && 2 * fields.iter().filter(is_name).count() > fields.len();
    // pandas heads columns that have no names with their numbers.
    let counts_columns = || {
        row.text.contains(',')
            && row.is_usual
            && fields.iter().enumerate().all(|(column, field)| *field == column.to_string())
    };
    let is_mark = fields.first().is_some_and(|first| MARKS.contains(first));
    let is_mangled =
        has_begun && matches!(fields, [only] if only.contains(|c: char| c.is_ascii_digit()));
    !is_mark
        && !is_mangled
        && (is_prose
            || row.is_above && !row.is_data
            || !has_begun && fields.len() > 2 && counts_columns())
}
