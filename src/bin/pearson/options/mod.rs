//! Options that several commands share.

mod capture;
mod cells;
mod channel;
mod chip;
mod code;
mod numbers;
mod page;

pub(crate) use capture::CaptureOptions;
pub(crate) use cells::{CELLS_HELP, Targets, read_table};
pub(crate) use channel::Distortion;
pub(crate) use chip::Sensing;
pub(crate) use code::{CODE_HELP, CodeFamily, WordOptions, check_shapes};
pub(crate) use numbers::{Numbers, Paths, StyleOptions, TableOptions, format_parser, sink};
pub(crate) use page::PageOptions;

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses the name of one of these.
pub(crate) fn by_name<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(all.iter().map(move |&each| name(each)));
    names.try_map(move |wanted| {
        all.iter().copied().find(|&each| name(each) == wanted).ok_or("unknown")
    })
}
