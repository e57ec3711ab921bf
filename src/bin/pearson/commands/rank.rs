use crate::failure::Failure;
use crate::files::{Input, Output};
use crate::forms::{Lines, quote, without_comment};
use crate::options::{Paths, WordOptions};
use crate::terminal;
use crate::words::{MARKS, write_word};
use pearson_codes::{BigUint, Codebook, Error};
use std::io::Write;

#[derive(clap::Args)]
pub(crate) struct Ranking {
    #[command(flatten)]
    word: WordOptions,
    #[command(flatten)]
    paths: Paths,
}

impl Ranking {
    pub(crate) fn rank(self) -> Result<(), Failure> {
        self.convert(|book, fields| {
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
        self.convert(|book, fields| {
            let digits = match fields {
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
        })
    }

    fn convert(
        self,
        convert: impl Fn(&Codebook, &[&str]) -> Result<Vec<u8>, String>,
    ) -> Result<(), Failure> {
        let book = self.word.codebook()?;
        let mut output = Output::create(self.paths.output.as_deref())?;
        let Input { name, bytes } = Input::open_with_progress(self.paths.file.as_deref(), &output)?;
        let at = |number: u64, problem: &str| {
            Failure::file(&name, format_args!("line {number}: {problem}"))
        };
        // Lines without a number are a title or a header, if data follows them.
        let (mut heading, mut has_begun) = (None, false);
        for line in Lines::open(bytes).map_err(|error| Failure::file(&name, error))? {
            let (number, line) = line.map_err(|error| Failure::file(&name, error))?;
            let fields =
                without_comment(&line).split(|c: char| c.is_whitespace() || ",;\"[]()".contains(c));
            let fields: Vec<&str> = fields.filter(|field| !field.is_empty()).collect();
            if fields.is_empty() {
                continue;
            }
            match convert(&book, &fields) {
                Ok(mut converted) => {
                    if heading.take().is_some() {
                        terminal::note(&format!("reading from line {number} on"));
                    }
                    has_begun = true;
                    converted.push(b'\n');
                    output.write_all(&converted)?;
                }
                Err(problem) if !has_begun && is_heading(&fields) => {
                    _ = heading.get_or_insert(at(number, &problem))
                }
                Err(problem) => return Err(at(number, &problem)),
            }
        }
        heading.map_or_else(|| output.commit(), Err)
    }
}

/// `flat` is how `detect` marks a word that it could not read.
fn is_heading(fields: &[&str]) -> bool {
    let words = fields
        .iter()
        .filter(|field| field.starts_with(char::is_alphabetic) && field.parse::<f64>().is_err())
        .count();
    fields[0].starts_with(char::is_alphabetic)
        && 2 * words > fields.len()
        && !MARKS.contains(&fields[0])
}
