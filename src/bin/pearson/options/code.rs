//! Which code, and which pages.

use crate::failure::Failure;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use pearson_codes::Codebook;
use pearson_codes::sim::Scheme;
use pearson_codes::storage::{Ecc, PageCodec};
use std::fmt;
use std::str::FromStr;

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
    pub(crate) fn codec(&self, ecc: Ecc) -> Result<PageCodec, Failure> {
        let builder = PageCodec::builder().codebook(&self.code.codebook(self.q, self.n)?);
        builder
            .payload_len(crate::stream::PAYLOAD)
            .parity_percent(self.parity)
            .ecc(ecc)
            .build()
            .map_err(Failure::usage)
    }

    pub(crate) fn has_parity(&self) -> bool {
        self.parity > 0
    }

    /// A codec that reads the pages of either scheme.
    pub(crate) fn reader(&self) -> Result<PageCodec, Failure> {
        self.codec(Ecc::Ldpc).or_else(|_| self.codec(Ecc::ReedSolomon))
    }
}

pub(crate) fn ecc_parser() -> impl TypedValueParser<Value = Ecc> {
    let names = PossibleValuesParser::new(Ecc::ALL.iter().map(|ecc| ecc.name()));
    names.try_map(|name| Ecc::ALL.iter().copied().find(|ecc| ecc.name() == name).ok_or("unknown"))
}

impl fmt::Display for PageOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "-q {} -n {} --code {} --parity {}", self.q, self.n, self.code, self.parity)
    }
}
