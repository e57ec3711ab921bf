//! Which code.

use crate::failure::Failure;
use crate::lists::MOST_POINTS;
use pearson_codes::Codebook;
use pearson_codes::sim::Scheme;
use std::fmt;
use std::str::FromStr;

/// The most bits in one word of each listed code, added up. Counting a code takes time and memory for each such bit.
const MOST_BITS: f64 = 2e8;

/// A family of codes, before q and n are known.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum CodeFamily {
    Optimal,
    /// `None` stands for the level q − 1.
    Constrained(Vec<Option<u8>>),
    Pilots,
    Balanced,
    Uncoded,
}

impl CodeFamily {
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
                return Err(Failure::usage("--code uncoded is only for simulating"));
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

impl FromStr for CodeFamily {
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

impl fmt::Display for CodeFamily {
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
    code: CodeFamily,
}

impl WordOptions {
    pub(crate) fn codebook(&self) -> Result<Codebook, Failure> {
        self.code.codebook(self.q, self.n)
    }
}

/// Refuses lists of q and n before any of their codes is built. Each pair gives `points_each` points.
pub(crate) fn check_shapes(qs: &[usize], ns: &[usize], points_each: usize) -> Result<(), Failure> {
    for (q, n) in qs.iter().map(|&q| (q, 2)).chain(ns.iter().map(|&n| (2, n))) {
        if !(2..=256).contains(&q) || !(2..=65_536).contains(&n) {
            Codebook::optimal(q, n).map_err(Failure::usage)?;
        }
    }
    let points = qs.len().saturating_mul(ns.len()).saturating_mul(points_each);
    if points > MOST_POINTS {
        return Err(Failure::Usage(format!(
            "the lists give {points} points, past the limit of {MOST_POINTS}"
        )));
    }
    let bits = qs.iter().map(|&q| (q as f64).log2()).sum::<f64>() * ns.iter().sum::<usize>() as f64;
    if bits > MOST_BITS {
        return Err(Failure::Usage(format!(
            "one word of each of these codes makes {bits:.1e} bits, past the limit of {MOST_BITS:.0e}: give the range of n a step"
        )));
    }
    Ok(())
}
