//! Options that several commands share.

mod code;
mod numbers;

pub(crate) use code::{CODE_HELP, Code, PageOptions, WordOptions};
pub(crate) use numbers::{StyleOptions, TableOptions, format_parser, sink};

use crate::failure::Failure;
use crate::lists;
use pearson_codes::sim::Channel;
use std::ops::RangeInclusive;
use std::path::PathBuf;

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
