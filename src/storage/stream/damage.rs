//! What is wrong with which pages, in runs.

use alloc::{format, string::String, vec::Vec};
use core::fmt;

/// What is wrong with a page of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// It is damaged beyond correction, or has other parameters.
    Uncorrectable,
    /// Its samples are flat.
    Blank,
    /// It is intact, but not part of a file of pages that this release knows.
    UnknownFormat,
    /// Another page is in its place.
    #[non_exhaustive]
    Misplaced {
        /// The number of the page that was found, minus the number expected.
        by: i128,
    },
    /// It belongs to another file than the page before it.
    Foreign,
    /// It follows the file's last page.
    AfterEnd,
    /// The samples end within it.
    CutShort,
    /// It was found nowhere.
    Missing,
}

impl Fault {
    /// The name in lower case, such as `cut_short`.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Uncorrectable => "uncorrectable",
            Self::Blank => "blank",
            Self::UnknownFormat => "unknown_format",
            Self::Misplaced { .. } => "misplaced",
            Self::Foreign => "foreign",
            Self::AfterEnd => "after_end",
            Self::CutShort => "cut_short",
            Self::Missing => "missing",
        }
    }
}

/// Neighbouring pages with one fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Damage {
    /// The number of the first page, from 0.
    pub first: u64,
    /// The number of the last page.
    pub last: u64,
    /// What is wrong with them.
    pub fault: Fault,
}

impl Damage {
    pub(super) fn add(runs: &mut Vec<Self>, first: u64, last: u64, fault: Fault) {
        match runs.last_mut().filter(|run| run.fault == fault && run.last + 1 == first) {
            Some(run) => run.last = last,
            None => runs.push(Self { first, last, fault }),
        }
    }
}

fn pages(first: i128, last: i128) -> String {
    if first == last { format!("page {first}") } else { format!("pages {first} to {last}") }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = (i128::from(self.first), i128::from(self.last));
        write!(f, "{}: ", pages(first, last))?;
        f.write_str(match self.fault {
            Fault::Uncorrectable => "damaged beyond correction",
            Fault::Blank => "blank",
            Fault::UnknownFormat => "intact, but not in a stream format that this release knows",
            Fault::Misplaced { by } => {
                return write!(f, "out of order: found {} there", pages(first + by, last + by));
            }
            Fault::Foreign => "from another stream than the page before",
            Fault::AfterEnd => "after the stream's last page",
            Fault::CutShort => "cut short",
            Fault::Missing => "missing or damaged beyond correction",
        })
    }
}
