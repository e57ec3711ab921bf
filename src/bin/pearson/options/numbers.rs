//! How to read and write files of numbers.

use crate::failure::Failure;
use crate::files::{self, Input, Output};
use crate::terminal;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pearson_codes::forms::{
    self, Element, FileLayout, Format, NumberBlock, Request, Sink, Source, Style,
};
use pearson_codes::text::{Column, Decimal, Delimiter, Options};
use std::io;
use std::path::PathBuf;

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
    /// The column to read: a name, a number from 1, or `all` to go row by row. In a WAV file, the channel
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
    /// Adds these options to a request.
    pub(crate) fn request(&self, paths: &Paths, request: Request) -> Request {
        Request {
            path: files::named(paths.file.as_deref()).map(Into::into),
            table: Options {
                column: self.column.clone(),
                delimiter: self.delimiter,
                decimal: self.decimal,
                skip_rows: self.skip_rows,
            },
            notify: terminal::note,
            warn: terminal::warn,
            ..request
        }
    }

    pub(crate) fn open(
        &self,
        paths: &Paths,
        request: Request,
        output: &Output,
    ) -> Result<Numbers, Failure> {
        let Input { name, bytes, .. } = Input::open_with_progress(paths.file.as_deref(), output)?;
        let source = forms::open(bytes, &self.request(paths, request))
            .map_err(|error| Failure::file(&name, error))?;
        Ok(Numbers { name, source })
    }
}

impl Numbers {
    /// Blocks of `count` numbers, each with the index of its first.
    pub(crate) fn blocks(
        mut self,
        count: usize,
    ) -> impl Iterator<Item = io::Result<(u64, NumberBlock)>> + Send + 'static {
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
    /// The type in a .npy, WAV or text file, as NumPy names it: float64, int16, '>f4'
    #[arg(long, value_name = "TYPE")]
    dtype: Option<Element>,
    /// The shape of a .npy or text file
    #[arg(long, default_value = "column")]
    layout: FileLayout,
}

impl StyleOptions {
    pub(crate) fn style(&self, paths: &Paths, usual: Element, n: usize) -> Result<Style, Failure> {
        let format = self
            .format
            .or_else(|| Format::of_path(files::named(paths.output.as_deref())?))
            .unwrap_or(Format::Raw(usual));
        let element = match format {
            Format::Raw(_) if self.dtype.is_some() || self.layout == FileLayout::Fortran => {
                return Err(Failure::usage(
                    "--dtype and --layout are for .npy and text: choose one with --format or OUT's extension",
                ));
            }
            Format::Raw(element) => element,
            _ => self.dtype.unwrap_or(usual),
        };
        if let Some(path) = files::named(paths.output.as_deref()) {
            forms::check_output_name(path, format).map_err(Failure::Usage)?;
        }
        let style = Style { format, element, layout: self.layout, n };
        style.check().map_err(Failure::usage)?;
        Ok(style)
    }
}

pub(crate) fn sink(style: Style, output: Output) -> Result<Sink<Output>, Failure> {
    if output.is_terminal() && !matches!(style.format, Format::Text(_)) {
        return Err(Failure::usage(
            "binary output would garble the terminal: give -o OUT or --format text, or use a pipe",
        ));
    }
    Ok(Sink::new(style, output)?)
}
