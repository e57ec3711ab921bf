//! The `pearson` command. `docs/cli.md` is its reference.

#![forbid(unsafe_code)]

mod commands;
mod failure;
mod files;
mod interrupt;
mod lists;
mod options;
mod parallel;
mod plot;
mod records;
mod study;
mod terminal;
mod words;

use clap::{CommandFactory, Parser, Subcommand};
use commands::{channel, decode, design, detect, encode, info, merge, rank, simulate};
use failure::Failure;
use std::io::Write;
use std::process::ExitCode;

/// Pearson codes: store and read data whatever the channel's gain and offset
#[derive(Parser)]
#[command(name = "pearson", version, max_term_width = 100)]
#[command(after_help = "Example:
  pearson encode notes.txt | pearson channel --gain 0.5..2 --sigma 0.1 | pearson decode

Exit status: 0 success, 1 bad input or output, 2 wrong usage, 3 damaged stream, 130 interrupted")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print no summaries, notes or progress, only errors
    #[arg(long, global = true, display_order = 100)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Info(info::Info),
    /// Turn words, one a line, into their decimal ranks
    #[command(after_help = "Example:\n  echo 0 2 3 2 | pearson rank -q 4 -n 4")]
    Rank(rank::Ranking),
    /// Turn decimal ranks, one a line, into their words
    #[command(after_help = "Example:\n  seq 0 9 | pearson unrank -q 4 -n 4")]
    Unrank(rank::Ranking),
    Detect(detect::Detect),
    Encode(encode::Encode),
    Channel(channel::Transmit),
    Decode(decode::Decode),
    Simulate(Box<simulate::Simulate>),
    Merge(merge::Merge),
    Design(design::Choose),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(pearson completions bash)")]
    Completions {
        /// The shell that is to read the script
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self) -> Result<(), Failure> {
        match self {
            Self::Info(command) => command.run(),
            Self::Rank(command) => command.rank(),
            Self::Unrank(command) => command.unrank(),
            Self::Detect(command) => command.run(),
            Self::Encode(command) => command.run(),
            Self::Channel(command) => command.run(),
            Self::Decode(command) => command.run(),
            Self::Simulate(command) => command.run(),
            Self::Merge(command) => command.run(),
            Self::Design(command) => command.run(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "pearson", &mut script);
                Ok(std::io::stdout().write_all(&script)?)
            }
        }
    }
}

fn main() -> ExitCode {
    let Arguments { command, quiet } = Arguments::parse();
    terminal::set_quiet(quiet);
    interrupt::install();
    let outcome = command.run();
    if interrupt::is_requested() {
        interrupt::end();
    }
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
