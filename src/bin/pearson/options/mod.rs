//! Options that several commands share.

mod channel;
mod code;
mod numbers;

pub(crate) use channel::{CELLS_HELP, Distortion, read_cells};
pub(crate) use code::{CODE_HELP, Code, PageOptions, WordOptions, ecc_parser};
pub(crate) use numbers::{StyleOptions, TableOptions, format_parser, sink};

use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Paths {
    /// The input; none, or -, is standard input
    pub(crate) file: Option<PathBuf>,
    /// Write to this file, which appears only when it is whole
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
}
