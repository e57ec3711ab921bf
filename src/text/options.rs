//! What the user has said about a table.

use std::convert::Infallible;
use std::str::FromStr;
use std::string::String;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub column: Option<Column>,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    pub skip_rows: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// The column's number, from 1.
    Number(usize),
    Name(String),
    /// Every column except a time or an index, read row by row.
    All,
}

impl FromStr for Column {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(if text == "all" {
            Self::All
        } else {
            text.parse().map_or_else(|_| Self::Name(text.into()), Self::Number)
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Delimiter {
    #[cfg_attr(feature = "cli", value(alias = "\t", alias = "\\t"))]
    Tab,
    #[cfg_attr(feature = "cli", value(alias = ";"))]
    Semicolon,
    #[cfg_attr(feature = "cli", value(alias = ","))]
    Comma,
    #[cfg_attr(feature = "cli", value(alias = "|"))]
    Bar,
    #[cfg_attr(feature = "cli", value(alias = " "))]
    Space,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum Decimal {
    #[cfg_attr(feature = "cli", value(alias = "."))]
    Point,
    #[cfg_attr(feature = "cli", value(alias = ","))]
    Comma,
}

impl Delimiter {
    pub(super) const ALL: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Comma, Self::Bar, Self::Space];
}
