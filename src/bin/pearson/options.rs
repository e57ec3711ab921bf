//! Options that several commands share.

use crate::failure::Failure;
use crate::files::{self, Input, Output};
use crate::forms::{
    Block, Column, Content, Decimal, Delimiter, Element, Format, Layout, Request, Sink, Source,
    Style,
};
use crate::{lists, terminal};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pearson_codes::Codebook;
use pearson_codes::sim::{Channel, Scheme};
use pearson_codes::storage::PageCodec;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::{fmt, io};

/// A family of codes, before q and n are known.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Code {
    Optimal,
    /// `None` stands for the level q − 1.
    Constrained(Vec<Option<u8>>),
    Pilots,
    Balanced,
    Uncoded,
}

impl Code {
    pub(crate) fn codebook(&self, q: usize, n: usize) -> Result<Codebook, Failure> {
        let book = match self {
            Self::Optimal => Codebook::optimal(q, n),
            Self::Constrained(references) => {
                let references: Vec<u8> = references
                    .iter()
                    .map(|level| level.unwrap_or(q.wrapping_sub(1) as u8))
                    .collect();
                Codebook::t_constrained(q, n, &references)
            }
            Self::Pilots => Codebook::pilots(q, n),
            Self::Balanced => Codebook::balanced(q, n),
            Self::Uncoded => {
                return Err(Failure::usage("--code uncoded is only for simulating words"));
            }
        };
        book.map_err(|error| {
            Failure::Usage(if *self == Self::Optimal {
                error.to_string()
            } else {
                format!("--code {self}: {error}")
            })
        })
    }

    pub(crate) fn scheme(&self, q: usize, n: usize) -> Result<Scheme, Failure> {
        if *self == Self::Uncoded {
            Scheme::uncoded(q, n).map_err(Failure::usage)
        } else {
            Ok(Scheme::from(&self.codebook(q, n)?))
        }
    }
}

impl FromStr for Code {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let level = |text: &str| match text.trim() {
            "q-1" => Ok(None),
            text => text
                .parse()
                .map(Some)
                .map_err(|_| format!("{text:?} is not a level from 0 to 255, or q-1")),
        };
        match text.strip_prefix("t:") {
            Some(levels) => {
                levels.split(',').map(level).collect::<Result<_, _>>().map(Self::Constrained)
            }
            None => [Self::Optimal, Self::Pilots, Self::Balanced, Self::Uncoded]
                .into_iter()
                .find(|code| code.to_string() == text)
                .ok_or_else(|| {
                    "the codes are optimal, t:LEVELS (such as t:0,7), pilots, balanced and uncoded"
                        .into()
                }),
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Optimal => f.write_str("optimal"),
            Self::Constrained(levels) => {
                let levels: Vec<String> = levels
                    .iter()
                    .map(|level| level.map_or("q-1".into(), |level| level.to_string()))
                    .collect();
                write!(f, "t:{}", levels.join(","))
            }
            Self::Pilots => f.write_str("pilots"),
            Self::Balanced => f.write_str("balanced"),
            Self::Uncoded => f.write_str("uncoded"),
        }
    }
}

pub(crate) const CODE_HELP: &str =
    "optimal, t:LEVELS for a T-constrained code (such as t:0,7), pilots or balanced";

#[derive(clap::Args)]
pub(crate) struct WordOptions {
    /// Levels in a cell, from 2 to 256
    #[arg(short)]
    q: usize,
    /// Cells in a word, from 2 to 65536
    #[arg(short)]
    n: usize,
    #[arg(long, default_value = "optimal", help = CODE_HELP)]
    code: Code,
}

impl WordOptions {
    pub(crate) fn codebook(&self) -> Result<Codebook, Failure> {
        self.code.codebook(self.q, self.n)
    }
}

#[derive(clap::Args)]
pub(crate) struct PageOptions {
    /// Levels in a cell, from 2 to 256
    #[arg(short, default_value_t = 8)]
    q: usize,
    /// Cells in a word, from 2 to 65536
    #[arg(short, default_value_t = 64)]
    n: usize,
    #[arg(long, default_value = "optimal", help = CODE_HELP)]
    code: Code,
    /// Parity words for each 100 data words, from 0 to 100
    #[arg(long, value_name = "PERCENT", default_value_t = 12, value_parser = |text: &str| text.trim_end_matches('%').parse::<usize>())]
    parity: usize,
}

impl PageOptions {
    pub(crate) fn codec(&self) -> Result<PageCodec, Failure> {
        let builder = PageCodec::builder().codebook(&self.code.codebook(self.q, self.n)?);
        builder
            .payload_len(crate::stream::PAYLOAD)
            .parity_percent(self.parity)
            .build()
            .map_err(Failure::usage)
    }
}

impl fmt::Display for PageOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "-q {} -n {} --code {} --parity {}", self.q, self.n, self.code, self.parity)
    }
}

#[derive(clap::Args)]
pub(crate) struct Mismatch {
    /// The gain, or a range from which each word draws its own
    #[arg(long, value_name = "A[..B]", default_value = "1", allow_hyphen_values = true, value_parser = lists::interval)]
    pub(crate) gain: RangeInclusive<f64>,
    /// The offset, or a range from which each word draws its own
    #[arg(long, value_name = "A[..B]", default_value = "0", allow_hyphen_values = true, value_parser = lists::interval)]
    pub(crate) offset: RangeInclusive<f64>,
}

impl Mismatch {
    pub(crate) fn apply(&self, channel: Channel) -> Result<Channel, Failure> {
        channel
            .with_gain(self.gain.clone())
            .and_then(|channel| channel.with_offset(self.offset.clone()))
            .map_err(Failure::usage)
    }
}

#[derive(clap::Args)]
pub(crate) struct Paths {
    /// The input; none, or -, is standard input
    pub(crate) file: Option<PathBuf>,
    /// Write to this file, which appears only when it is whole
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
}

pub(crate) fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::NAMED.map(|(name, _)| name))
        .try_map(|name| Format::named(&name).ok_or("unknown"))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading tables")]
pub(crate) struct TableOptions {
    /// The column to read: a name, a number from 1, or `all` to go row by row
    #[arg(long, value_name = "C")]
    column: Option<Column>,
    /// What parts the columns [default: found out]
    #[arg(long)]
    delimiter: Option<Delimiter>,
    /// The decimal mark [default: found out]
    #[arg(long)]
    decimal: Option<Decimal>,
    /// Lines to pass over before looking for the table
    #[arg(long, value_name = "LINES")]
    skip_rows: Option<u64>,
}

/// An input of numbers.
pub(crate) struct Numbers {
    pub(crate) name: String,
    pub(crate) source: Source,
}

impl TableOptions {
    pub(crate) fn open(
        &self,
        paths: &Paths,
        format: Option<Format>,
        content: Content,
        n: usize,
        output: &Output,
    ) -> Result<Numbers, Failure> {
        let Input { name, bytes } = Input::open_with_progress(paths.file.as_deref(), output)?;
        let request = Request {
            content,
            n,
            format: format.or_else(|| Format::of_path(paths.file.as_deref()?)),
            column: self.column.clone(),
            delimiter: self.delimiter,
            decimal: self.decimal,
            skip_rows: self.skip_rows,
            notify: terminal::note,
        };
        let source = Source::open(bytes, &request).map_err(|error| Failure::file(&name, error))?;
        Ok(Numbers { name, source })
    }
}

impl Numbers {
    /// Blocks of `count` numbers, each with the index of its first.
    pub(crate) fn blocks(
        mut self,
        count: usize,
    ) -> impl Iterator<Item = io::Result<(u64, Block)>> + Send + 'static {
        (0..).step_by(count).map_while(move |first| {
            Some(self.source.read(count).transpose()?.map(|block| (first, block)))
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Writing numbers")]
pub(crate) struct StyleOptions {
    /// The output's form [default: by OUT's extension, or else raw u8 for cells and f32 for samples]
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
    /// The type in a .npy or text file, as NumPy names it: float64, int16, '>f4'
    #[arg(long, value_name = "TYPE")]
    dtype: Option<Element>,
    /// The shape of a .npy or text file
    #[arg(long, default_value = "column")]
    layout: Layout,
}

impl StyleOptions {
    pub(crate) fn style(&self, paths: &Paths, usual: Element, n: usize) -> Result<Style, Failure> {
        let format = self
            .format
            .or_else(|| Format::of_path(files::named(paths.output.as_deref())?))
            .unwrap_or(Format::Raw(usual));
        let element = match format {
            Format::Raw(_) if self.dtype.is_some() || self.layout == Layout::Fortran => {
                return Err(Failure::usage(
                    "--dtype and --layout are for .npy and text: choose one with --format or OUT's extension",
                ));
            }
            Format::Raw(element) => element,
            _ => self.dtype.unwrap_or(usual),
        };
        Ok(Style { format, element, layout: self.layout, n })
    }
}

pub(crate) fn sink(style: Style, output: Output) -> Result<Sink<Output>, Failure> {
    if output.is_terminal() && !matches!(style.format, Format::Text(_)) {
        return Err(Failure::usage(
            "binary output would garble the terminal: give -o OUT or --format text, or use a pipe",
        ));
    }
    Sink::new(style, output).map_err(|error| Failure::file("a temporary file", error))
}
